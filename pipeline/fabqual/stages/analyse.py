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
    """All that a qualification's report is made from. `inputs_digest` is that of the survey."""

    id: str
    plan: Plan
    evidence: Evidence
    inputs_digest: str


def gather(workspace: Workspace, qualification: str) -> ReportInputs:
    """Builds each test's evidence from the store. Raises a FabqualError if a file must be read again first."""
    survey = take_survey(workspace, qualification)
    if survey.rereads:
        raise FabqualError(
            f"{qualification}: its plan or fabqual has changed since {survey.rereads[0].path} was read. "
            "Run `fabqual ingest` first."
        )
    tests = {name: _gather_test(workspace, survey, name) for name in survey.plan.tests}
    return ReportInputs(qualification, survey.plan, Evidence(tests, tuple(survey.files)), survey.inputs_digest)


def analyse(inputs: ReportInputs) -> Results:
    """Judges the evidence against the plan. It reads no file, so any worker can do it."""
    log.info("%s: analysing", inputs.id)
    return qualify(inputs.id, inputs.plan, inputs.evidence)


def _gather_test(workspace: Workspace, survey: Survey, name: str) -> TestEvidence:
    versions = [
        version
        for version in survey.versions
        if version.state in ("accepted", "superseded") and name in (version.entry.contents or {})
    ]
    if not versions:
        return TestEvidence()
    row_counts = {version.entry.id: (version.entry.contents or {})[name] for version in versions}
    files = {kind: [file for file, kinds in row_counts.items() if kind in kinds] for kind in SCHEMAS}
    measurement_files = files.pop("measurements")
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="parts-", dir=workspace.scratch) as folder:
        with connected(workspace) as connection:
            tables = {kind: read_rows(connection, kind, name, ids) for kind, ids in files.items() if ids}
            rows = sum(row_counts[file]["measurements"] for file in measurement_files)
            parts = (
                measurement_parts(connection, name, measurement_files, rows, Path(folder) / "rows")
                if measurement_files
                else []
            )
        paths = {version.entry.id: version.entry.path for version in versions}
        superseded = [version.entry.id for version in versions if version.state == "superseded"]
        return build_evidence(survey.plan, name, Inputs(paths, tables, parts, superseded))
