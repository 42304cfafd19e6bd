"""The publish stage: results to the files under reports/. It does not touch the store."""

import json
from typing import Any

from fabqual.durable import write_whole
from fabqual.stages.analyse import Case
from fabqual.stages.revisions import stamp_path
from fabqual.workspace import Workspace


def publish(workspace: Workspace, case: Case, results: dict[str, Any]) -> None:
    write_whole(
        workspace.reports / case.id / "results.json", json.dumps(results, indent=1, ensure_ascii=False).encode()
    )
    stamp = {"inputs": case.inputs} | {key: results[key] for key in ("title", "verdict", "progress")}
    write_whole(stamp_path(workspace, case.id), json.dumps(stamp).encode())
