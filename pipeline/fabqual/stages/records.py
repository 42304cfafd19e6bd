"""The small JSON files that record revisions, releases and notices."""

import json
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fabqual.durable import write_whole
from fabqual.errors import FabqualError

_FORMAT = 1


def write_record(path: Path, record: dict[str, Any]) -> None:
    write_whole(path, json.dumps({"format": _FORMAT} | record, indent=1, ensure_ascii=False).encode())


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        known = record.pop("format") <= _FORMAT
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        raise FabqualError(f"{path} is missing or damaged. Restore it from a backup.") from None
    if not known:
        raise FabqualError(f"{path} was written by a newer fabqual. Upgrade to open it.")
    return record


def numbers(folder: Path) -> list[int]:
    """Of the numbered folders in `folder`, in order."""
    return sorted(int(path.name) for path in folder.glob("[1-9]*") if path.name.isdecimal())


def moment() -> str:
    """Now, in ISO form with the machine's offset; or SOURCE_DATE_EPOCH, for reports that are the same each time."""
    if (epoch := os.environ.get("SOURCE_DATE_EPOCH", "")).isdecimal():
        return datetime.fromtimestamp(int(epoch), UTC).isoformat()
    return datetime.now().astimezone().isoformat(timespec="seconds")
