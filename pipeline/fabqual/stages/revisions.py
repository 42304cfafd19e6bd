"""What has been published for a qualification."""

import json
from pathlib import Path
from typing import Any

from fabqual.workspace import Workspace

REPORT_FILES = ("results.json",)


def stamp_path(workspace: Workspace, qualification: str) -> Path:
    """Written last, with the digest of the inputs that the report beside it was made from."""
    return workspace.reports / qualification / ".published.json"


def read_stamp(workspace: Workspace, qualification: str) -> dict[str, Any]:
    """`inputs`, and the `title`, `verdict` and `progress` of the report; empty where there is none."""
    try:
        return json.loads(stamp_path(workspace, qualification).read_bytes())
    except (OSError, ValueError):
        return {}


def is_published(workspace: Workspace, qualification: str, inputs: str) -> bool:
    folder = workspace.reports / qualification
    whole = all((folder / name).is_file() for name in REPORT_FILES)
    return whole and read_stamp(workspace, qualification).get("inputs") == inputs
