"""The analysis stage, in two halves: `gather` needs the store, and `analyse` needs nothing but its argument."""

import logging
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fabqual.domain.evidence import Evidence, TestEvidence
from fabqual.domain.questions import Doubt, Question
from fabqual.domain.results.qualification import Results
from fabqual.domain.tables import SCHEMAS
from fabqual.errors import FabqualError
from fabqual.plan.answers import put
from fabqual.plan.model import Plan
from fabqual.plan.sources import matching, naming_members
from fabqual.qualify.results import qualify
from fabqual.readers.notes import doubts_of_note, note_lines
from fabqual.state.digests import digest
from fabqual.state.survey import Survey, take_survey
from fabqual.store.connection import connected
from fabqual.store.ledger import LedgerEntry
from fabqual.store.rows import measurement_parts, read_rows
from fabqual.survival.build import build_evidence
from fabqual.survival.inputs import Inputs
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
    notes = _doubts_of_notes(survey)
    tests = {name: _gather_test(workspace, survey, name, notes) for name in survey.plan.tests}
    evidence = Evidence(tests, tuple(survey.files), tuple(_questions_of_files(survey)))
    return ReportInputs(qualification, survey.plan, evidence, survey.inputs_digest)


def analyse(inputs: ReportInputs) -> Results:
    """Judges the evidence against the plan. It reads no file, so any worker can do it."""
    log.info("%s: analysing", inputs.id)
    return qualify(inputs.id, inputs.plan, inputs.evidence)


def _questions_of_files(survey: Survey) -> Iterator[Question]:
    """The cures of each rejected file, and the answers that have changed how a file is read."""
    for version in survey.versions:
        path = version.entry.path
        if version.state == "rejected":
            yield from (put(doubt, None, path, [])[0] for doubt in version.entry.doubts)
        elif version.state != "superseded":
            own = [(path, source) for source in matching(survey.plan.sources, path)]
            of_members = [(source.match, source) for source in naming_members(survey.plan.sources, path)]
            for subject, source in (*own, *of_members):
                if source.answer:
                    name = f"source-{digest(subject, source.answer)[:8]}"
                    yield Question(
                        name, None, path, f"How {subject} is read.", answered=source.answer, reason=source.reason
                    )


def _doubts_of_notes(survey: Survey) -> dict[str, list[Doubt]]:
    details = {version.entry.path: version.entry.details for version in survey.versions if version.state == "accepted"}
    return {
        note.name: list(doubts_of_note(note.name, note_lines(Path(note.location)), survey.plan, details))
        for note in survey.notes
    }


def _gather_test(workspace: Workspace, survey: Survey, name: str, notes: dict[str, list[Doubt]]) -> TestEvidence:
    versions = [
        version
        for version in survey.versions
        if version.state in ("accepted", "superseded") and name in (version.entry.contents or {})
    ]
    if not versions:
        is_stated = (outcome := survey.plan.tests[name].outcome) and outcome.statement
        return build_evidence(survey.plan, name, Inputs({})) if is_stated else TestEvidence()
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
        accepted = [version.entry for version in survey.versions if version.state == "accepted"]
        paths = {version.entry.id: version.entry.path for version in versions}
        same_bytes = _same_bytes(accepted, paths)
        paths |= {entry.id: entry.path for entry in accepted if any(entry.id in ids for ids in same_bytes.values())}
        doubts = {version.entry.id: version.entry.doubts for version in versions}
        for number, path in enumerate(filter(notes.get, notes), start=1):
            paths[-number], doubts[-number] = path, notes[path]  # no stored file has such an id
        superseded = [version.entry.id for version in versions if version.state == "superseded"]
        details = {version.entry.id: version.entry.details for version in versions}
        inputs = Inputs(paths, tables, parts, superseded, doubts, same_bytes, details)
        evidence = build_evidence(survey.plan, name, inputs)
    days = [day for entry in accepted for day in entry.dates.get(name, [])]
    return replace(evidence, dates=(min(days), max(days)) if days else None)


def _same_bytes(accepted: list[LedgerEntry], files: Collection[int]) -> dict[int, list[int]]:
    """For each of these files that has any, the others that equal it."""
    by_digest = defaultdict(list)
    for entry in accepted:
        by_digest[entry.sha256].append(entry.id)
    return {
        file: [other for other in equal if other != file]
        for equal in by_digest.values()
        if equal[1:]
        for file in equal
        if file in files
    }
