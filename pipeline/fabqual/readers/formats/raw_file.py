"""A file as it is handed to the module of each format."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fabqual.readers.context import ReadContext
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.formats.signatures import COMPRESSIONS, NOT_TABLES
from fabqual.readers.formats.text_file import TextFile


@dataclass
class RawFile:
    """`table_score` rates how well rows read as a known table, for a format that must choose how to split them."""

    path: Path
    context: ReadContext
    table_score: Callable[[Grid], float]

    @cached_property
    def start(self) -> bytes:
        """The first 4096 bytes."""
        with self.path.open("rb") as file:
            return file.read(4096)

    @property
    def may_be_text(self) -> bool:
        """False for a compressed file, a document or an image."""
        return not self.start.startswith((*COMPRESSIONS, *NOT_TABLES))

    @cached_property
    def text(self) -> TextFile:
        """The content, decoded from whichever encoding it is in."""
        return TextFile(self.path, self.context)
