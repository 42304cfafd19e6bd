"""The workspace's files that shape a report besides its results. A change to one makes the report stale."""

from pathlib import Path

from fabqual.plan.model import Plan
from fabqual.workspace import Workspace


def presentation_files(workspace: Workspace, plan: Plan) -> list[Path]:
    return [workspace.settings]
