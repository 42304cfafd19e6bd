"""What there is to do for each qualification."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fabqual.domain.results.qualification import FileResult
from fabqual.errors import FabqualError
from fabqual.plan.load import load_plan
from fabqual.plan.model import Plan
from fabqual.plan.sources import ignored
from fabqual.state.digests import Recipes, code_digest, digest, files_digest
from fabqual.state.files import FileVersion, file_results, file_versions, unread_reason, versions_by_path
from fabqual.state.inbox import InboxFile, scan
from fabqual.state.presentation import presentation_digest
from fabqual.state.revisions import is_published
from fabqual.store import ledger
from fabqual.store.connection import connected
from fabqual.store.ledger import LedgerEntry
from fabqual.workspace.checksums import sha256_of
from fabqual.workspace.file_names import is_hidden_or_temporary, is_note
from fabqual.workspace.paths import Workspace


@dataclass(frozen=True)
class Survey:
    """One qualification as it stands."""

    id: str
    plan: Plan
    versions: list[FileVersion]
    files: list[FileResult]  # as the results list them
    arrivals: list[InboxFile]  # new, changed, or rejected under a plan that has changed since
    rereads: list[LedgerEntry]  # stored, but read under another recipe
    inputs_digest: str  # of all that the report is made from
    published: bool  # whether the report in place was made from those inputs
    notes: list[InboxFile]  # readmes, whose words are held against the results
    new_signatures: dict[int, str]  # by ledger id, of files that were saved again with the same content

    @property
    def needs_work(self) -> bool:
        """Whether a file waits to be read, or the report is out of date."""
        return bool(self.arrivals or self.rereads or not self.published)

    @property
    def rejections(self) -> list[FileResult]:
        """The files that stand rejected."""
        return [file for file in self.files if file["state"] == "rejected"]


def take_survey(workspace: Workspace, qualification: str) -> Survey:
    """Compares a qualification's plan, inbox, ledger and report."""
    return _survey(workspace, qualification, _read_ledger(workspace, qualification).get(qualification, []))


def take_surveys(workspace: Workspace, ids: Sequence[str]) -> tuple[list[Survey], dict[str, FabqualError]]:
    """The surveys that could be taken, and by id the fault of each that could not. It opens the store only once."""
    entries = _read_ledger(workspace, None)
    surveys, faults = [], {}
    for qualification in ids:
        try:
            surveys.append(_survey(workspace, qualification, entries.get(qualification, [])))
        except FabqualError as error:
            faults[qualification] = error
        except OSError as error:
            faults[qualification] = FabqualError(str(error))
    return surveys, faults


def stray_warnings(workspace: Workspace) -> list[str]:
    """A line for each thing in the inbox that belongs to no plan, and so is not read."""
    ids = set(workspace.qualifications())
    return [
        f"{path} is not read: no plan is named {path.name}.toml."
        if path.is_dir()
        else f"{path} is not read: move it into the folder of its qualification."
        for path in sorted(workspace.inbox.glob("*"))
        if not is_hidden_or_temporary(path.name) and not (path.name in ids and path.is_dir())
    ]


def _read_ledger(workspace: Workspace, qualification: str | None) -> dict[str, list[LedgerEntry]]:
    if not workspace.database.exists():
        return {}
    with connected(workspace) as connection:
        return ledger.entries(connection, qualification)


def _survey(workspace: Workspace, qualification: str, entries: list[LedgerEntry]) -> Survey:
    plan = load_plan(workspace.plan(qualification))
    recipes, by_path = Recipes(plan), versions_by_path(entries)
    inbox = scan(workspace.inbox / qualification)
    arrivals, new_signatures = [], {}
    for file in inbox:
        if unread_reason(file, plan):
            continue
        latest = by_path[file.name][-1] if file.name in by_path else None
        if latest is None or not _same_content(file, latest):
            arrivals.append(file)
        elif latest.contents is None and not latest.withdrawal and latest.recipe != recipes(file.name):
            arrivals.append(file)  # a rejected file is not archived, so it is tried again from the inbox
        elif file.signature and file.signature != latest.signature:
            new_signatures[latest.id] = file.signature
    versions = file_versions(entries, plan)
    rereads = [
        version.entry
        for version in versions
        if version.state != "withdrawn"
        and version.entry.contents is not None
        and version.entry.recipe != recipes(version.entry.path)
    ]
    files = file_results(versions, inbox, plan)
    recipes_used = [version.entry.recipe for version in versions]
    notes = [file for file in inbox if is_note(file.name) and file.size and not ignored(plan.sources, file.name)]
    said = files_digest([Path(file.location) for file in notes])
    inputs_digest = digest(
        code_digest(), plan.model_dump_json(), files, recipes_used, said, presentation_digest(workspace, plan)
    )
    published = is_published(workspace, qualification, inputs_digest)
    return Survey(
        qualification, plan, versions, files, arrivals, rereads, inputs_digest, published, notes, new_signatures
    )


def _same_content(file: InboxFile, entry: LedgerEntry) -> bool:
    if entry.sha256 and file.signature and file.signature == entry.signature:
        return True
    if entry.sha256 and file.size != entry.size:
        return False
    try:
        return sha256_of(Path(file.location)) == entry.sha256
    except OSError:
        return not entry.sha256
