"""The small JSON files that record revisions, releases, deliveries and notices.

A field may be added within a format, with a default: an earlier record then lacks it, and an earlier fabqual passes
over it. Any other change raises the format, which an earlier fabqual refuses.
"""

import json
import os
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from fabqual.errors import FabqualError
from fabqual.workspace.writes import write_whole

T = TypeVar("T")

_FORMAT = 1
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)


def write_record(path: Path, record: object) -> None:
    """Writes a dataclass as JSON, whole or not at all."""
    _write(path, {"format": _FORMAT} | _as_fields(record))


def extend_record(source: Path, target: Path, key: str, items: Sequence[object]) -> None:
    """Writes the record at `source` to `target`, with these dataclasses added to its list `key`.

    All else is copied as it stands, so a field that a later version added is kept. The caller has read `source`.
    """
    fields = json.loads(source.read_bytes())
    fields[key] += map(_as_fields, items)
    _write(target, fields)


def read_record(path: Path, kind: type[T]) -> T:
    """The dataclass that `write_record` wrote. Raises a FabqualError if the file is missing, damaged or too new."""
    try:
        return parse_record(path.read_bytes(), kind, path)
    except (FileNotFoundError, ValueError):
        raise FabqualError(f"{path} is missing or damaged. Restore it from a backup.") from None


def parse_record(content: bytes, kind: type[T], path: Path) -> T:
    """One JSON object from the file at `path`, as a dataclass or TypedDict.

    Raises ValueError if it is damaged, and a FabqualError if its format is newer.
    """
    fields = json.loads(content)
    if is_newer(fields, _FORMAT):
        raise FabqualError(f"{path} was written by a newer fabqual. Upgrade to open it.")
    return _adapter(kind).validate_python(fields)


def is_newer(fields: object, known_format: int) -> bool:
    """Whether a JSON object states a format above `known_format`. Raises ValueError if what it states is no format."""
    # The stamp and the lines of a delivery log state no format while they have the first.
    stated = fields.get("format", 1) if isinstance(fields, dict) else 1
    if type(stated) is not int or stated < 1:
        raise ValueError(f"{stated!r} is not a format")
    return stated > known_format


def numbered_folders(folder: Path) -> list[int]:
    """The numbers that name the folders in `folder`, lowest first."""
    return sorted(int(path.name) for path in folder.glob("[1-9]*") if path.name.isdecimal())


def timestamp() -> str:
    """Now, in ISO form with the machine's offset; or SOURCE_DATE_EPOCH, for reports that are the same each time."""
    if (epoch := os.environ.get("SOURCE_DATE_EPOCH", "")).isdecimal():
        return datetime.fromtimestamp(int(epoch), UTC).isoformat()
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _as_fields(record: object) -> dict[str, Any]:
    return _adapter(type(record)).dump_python(record, by_alias=True)


def _write(path: Path, fields: dict[str, Any]) -> None:
    write_whole(path, json.dumps(fields, indent=1, ensure_ascii=False).encode())
