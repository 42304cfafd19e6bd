"""The analysis stage, in two halves: `gather` needs the store, and `analyse` needs nothing but its argument."""

import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

from fabqual.domain.evidence import Evidence, TestEvidence
from fabqual.domain.results.qualification import Results
from fabqual.domain.tables import SCHEMAS
from fabqual.errors import FabqualError
from fabqual.plan.model import Plan
from fabqual.qualify.results import qualify
from fabqual.state.survey import Survey, take_survey
from fabqual.store.connection import connected
from fabqual.store.rows import measurement_parts, read_rows
from fabqual.survival.build import Inputs, build_evidence
from fabqual.workspace.paths import Workspace

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ReportInputs:
    """All that a qualification's report is made from. `inputs` is the survey's digest of it."""

    id: str
    plan: Plan
    evidence: Evidence
    inputs: str


def gather(workspace: Workspace, qualification: str) -> ReportInputs:
    found = take_survey(workspace, qualification)
    if found.rereads:
        raise FabqualError(
            f"{qualification}: its plan or fabqual has changed since {found.rereads[0].path} was read. "
            "Run `fabqual ingest` first."
        )
    tests = {name: _gather_test(workspace, found, name) for name in found.plan.tests}
    return ReportInputs(qualification, found.plan, Evidence(tests, tuple(found.files)), found.inputs)  # type: ignore


def analyse(case: ReportInputs) -> Results:
    log.info("%s: analysing", case.id)
    return qualify(case.id, case.plan, case.evidence)


def _gather_test(workspace: Workspace, found: Survey, name: str) -> TestEvidence:
    used = [
        each
        for each in found.standings
        if each.state in ("accepted", "superseded") and name in (each.entry.contents or {})
    ]
    if not used:
        return TestEvidence()
    sizes = {each.entry.id: (each.entry.contents or {})[name] for each in used}
    files = {kind: [file for file, kinds in sizes.items() if kind in kinds] for kind in SCHEMAS}
    measured = files.pop("measurements")
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="parts-", dir=workspace.scratch) as folder:
        with connected(workspace) as connection:
            tables = {kind: read_rows(connection, kind, name, ids) for kind, ids in files.items() if ids}
            rows = sum(sizes[file]["measurements"] for file in measured)
            parts = measurement_parts(connection, name, measured, rows, Path(folder) / "rows") if measured else []
        paths = {each.entry.id: each.entry.path for each in used}
        superseded = [each.entry.id for each in used if each.state == "superseded"]
        return build_evidence(found.plan, name, Inputs(paths, tables, parts, superseded))
