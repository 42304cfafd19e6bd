"""What there is to do. It loads no numerical library, so that a run with nothing new ends at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fabqual.errors import FabqualError
from fabqual.plan.load import load_plan
from fabqual.plan.model import Plan
from fabqual.state.digests import Recipes, code_digest, digest
from fabqual.state.files import FileVersion, file_list, standings, unread_reason, versions_by_path
from fabqual.state.inbox import InboxFile, passed_over, scan
from fabqual.state.revisions import is_published, look_digest
from fabqual.store import ledger
from fabqual.store.archive import sha256_of
from fabqual.store.connection import connected
from fabqual.store.ledger import LedgerEntry
from fabqual.workspace.paths import Workspace


@dataclass(frozen=True)
class Survey:
    """One qualification as it stands."""

    id: str
    plan: Plan
    standings: list[FileVersion]
    files: list[dict[str, Any]]  # as the results list them
    arrivals: list[InboxFile]  # new, changed, or rejected under a plan that has changed since
    rereads: list[LedgerEntry]  # stored, but read under another recipe
    inputs: str  # a digest of all that the report is made from
    published: bool  # whether the report in place was made from `inputs`
    touched: dict[int, str] = field(default_factory=dict)  # new signatures of files whose content is the same

    @property
    def needs_work(self) -> bool:
        return bool(self.arrivals or self.rereads or not self.published)

    @property
    def rejections(self) -> list[dict[str, Any]]:
        return [file for file in self.files if file["state"] == "rejected"]


def take_survey(workspace: Workspace, qualification: str) -> Survey:
    return _survey(workspace, qualification, _ledger(workspace, qualification).get(qualification, []))


def take_surveys(workspace: Workspace, ids: Sequence[str]) -> tuple[list[Survey], dict[str, FabqualError]]:
    """The qualifications that could be surveyed, and the fault of each other one."""
    entries = _ledger(workspace, None)
    surveys, faults = [], {}
    for qualification in ids:
        try:
            surveys.append(_survey(workspace, qualification, entries.get(qualification, [])))
        except FabqualError as error:
            faults[qualification] = error
        except OSError as error:
            faults[qualification] = FabqualError(str(error))
    return surveys, faults


def remember_touched(workspace: Workspace, surveys: Sequence[Survey]) -> None:
    """Saves hashing those files again. It is only a saving, so a store that is held is no fault."""
    if touched := {file: signature for each in surveys for file, signature in each.touched.items()}:
        with suppress(FabqualError), connected(workspace, write=True, wait=False) as connection:
            ledger.note_signatures(connection, touched)


def stray_warnings(workspace: Workspace) -> list[str]:
    """A line for each thing in the inbox that belongs to no plan, and so is not read."""
    ids = set(workspace.qualifications())
    return [
        f"{path} is not read: no plan is named {path.name}.toml."
        if path.is_dir()
        else f"{path} is not read: move it into the folder of its qualification."
        for path in sorted(workspace.inbox.glob("*"))
        if not passed_over(path.name) and not (path.name in ids and path.is_dir())
    ]


def _ledger(workspace: Workspace, qualification: str | None) -> dict[str, list[LedgerEntry]]:
    if not workspace.database.exists():
        return {}
    with connected(workspace) as connection:
        return ledger.entries(connection, qualification)


def _survey(workspace: Workspace, qualification: str, entries: list[LedgerEntry]) -> Survey:
    plan = load_plan(workspace.plan(qualification))
    recipes, versions = Recipes(plan), versions_by_path(entries)
    inbox = scan(workspace.inbox / qualification)
    arrivals, touched = [], {}
    for file in inbox:
        if unread_reason(file, plan):
            continue
        latest = versions[file.name][-1] if file.name in versions else None
        if latest is None or not _same_content(file, latest):
            arrivals.append(file)
        elif latest.contents is None and not latest.withdrawal and latest.recipe != recipes(file.name):
            arrivals.append(file)  # a rejected file is not archived, so it is tried again from the inbox
        elif file.signature and file.signature != latest.signature:
            touched[latest.id] = file.signature
    standing = standings(entries, plan)
    rereads = [
        each.entry
        for each in standing
        if each.state != "withdrawn"
        and each.entry.contents is not None
        and each.entry.recipe != recipes(each.entry.path)
    ]
    files = file_list(standing, inbox, plan)
    read_by = [each.entry.recipe for each in standing]
    inputs = digest(code_digest(), plan.model_dump_json(), files, read_by, look_digest(workspace, plan))
    published = is_published(workspace, qualification, inputs)
    return Survey(qualification, plan, standing, files, arrivals, rereads, inputs, published, touched)


def _same_content(file: InboxFile, entry: LedgerEntry) -> bool:
    if entry.sha256 and file.signature and file.signature == entry.signature:
        return True
    if entry.sha256 and file.size != entry.size:
        return False
    try:
        return sha256_of(Path(file.location)) == entry.sha256
    except OSError:
        return not entry.sha256
