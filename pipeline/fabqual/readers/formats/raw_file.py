"""A file as it is handed to the module of each format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.binaries import by_signature
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.formats.signatures import COMPRESSIONS
from fabqual.readers.formats.text_file import TextFile


@dataclass
class Allowance:
    """How many bytes may be unpacked from a file of `packed_bytes`, in all its members and layers together."""

    packed_bytes: int
    spent_bytes: int = 0
    is_exceeded: bool = False

    def spend(self, size_bytes: int) -> None:
        """Rejects content above the limit, or out of all proportion to its packed size."""
        self.spent_bytes += size_bytes
        if self.spent_bytes > sizes.FILE_BYTES:
            self.is_exceeded = True
            raise too_large(sizes.FILE_BYTES)
        if self.spent_bytes > max(sizes.ANY_RATIO_BYTES, self.packed_bytes * sizes.PACKING_RATIO):
            self.is_exceeded = True
            raise Rejection(
                f"It unpacks to more than {sizes.PACKING_RATIO} times its size, which is the limit. "
                "If it really is a table, unpack it or save it as CSV."
            )


def too_large(limit_bytes: int) -> Rejection:
    return Rejection(
        f"It unpacks to more than the limit of {sizes.format_size(limit_bytes)}. Split it, or save it as CSV."
    )


@dataclass
class RawFile:
    """`table_score` rates how well rows read as a known table, for a format that must choose how to split them."""

    path: Path
    context: ReadContext
    table_score: Callable[[Grid], float]
    allowance: Allowance = field(default_factory=lambda: Allowance(0))

    @cached_property
    def start(self) -> bytes:
        """The first 4096 bytes."""
        with self.path.open("rb") as file:
            return file.read(4096)

    @property
    def may_be_text(self) -> bool:
        """False for a compressed file, a document and any other binary file."""
        return not (self.start.startswith(tuple(COMPRESSIONS)) or by_signature(self.start) or self.text.is_binary)

    @cached_property
    def text(self) -> TextFile:
        """The content, decoded from whichever encoding it is in."""
        return TextFile(self.path, self.context)
