"""Releases the latest revision: a PDF for each customer, and a record of who approved it."""

import logging
import re
from dataclasses import replace

from fabqual.errors import FabqualError, UsageError
from fabqual.report.control import Control
from fabqual.stages.publish import history
from fabqual.stages.render import render_release
from fabqual.state.releases import (
    RECORD,
    Copy,
    Recipient,
    Release,
    latest_release,
    needs_person,
    release_folder,
    seeks_release,
    staleness,
    unreleased,
)
from fabqual.state.revisions import drafts, is_intact, read_stamp, revision_folder
from fabqual.state.survey import Survey, take_survey
from fabqual.store.archive import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import moment, write_record
from fabqual.workspace.scratch import unfinished
from fabqual.workspace.writes import move_whole

log = logging.getLogger(__name__)

AUTOMATIC = "Automatic release, as the plan allows"


def approve(workspace: Workspace, qualification: str, by: str, revision: int | None) -> tuple[Release, list[Copy]]:
    """The release, and the copies that this call added to it. The caller holds the run lock."""
    if not (name := " ".join(by.split())):
        raise UsageError("Give the approver's name with --by: the report prints it.")
    found = take_survey(workspace, qualification)
    if reason := staleness(found):
        raise FabqualError(f"{qualification} was not released: {reason}. Run `fabqual run`, and read the new draft.")
    latest = read_stamp(workspace, qualification)["revision"]
    if revision not in (None, latest):
        raise FabqualError(f"{qualification} was not released: its latest revision is {latest}, not {revision}.")
    return _release(workspace, found, name, automatic=False)


def release_automatically(workspace: Workspace, qualification: str) -> None:
    found = take_survey(workspace, qualification)
    if seeks_release(workspace, found) and not needs_person(workspace, found):
        release, _ = _release(workspace, found, AUTOMATIC, automatic=True)
        log.info("%s: revision %d released automatically", qualification, release.revision)


def _release(workspace: Workspace, found: Survey, by: str, *, automatic: bool) -> tuple[Release, list[Copy]]:
    """A copy that exists is never written again. A customer who has none yet gets one added."""
    revisions, stamp = drafts(workspace, found.id), read_stamp(workspace, found.id)
    draft = revisions[-1]
    source = revision_folder(workspace, found.id, draft.number)
    if draft.number != stamp["revision"] or not is_intact(workspace, found.id, draft):
        raise FabqualError(
            f"{source} has been changed since it was made, and was not released. Delete "
            f"{workspace.reports / found.id / 'report.pdf'} and run again, which makes a sound revision."
        )
    release = latest_release(workspace, found.id)
    if not release or release.revision != draft.number:
        checksum = draft.files["report.pdf"]
        release = Release(draft.number, stamp["title"], draft.verdict, draft.content, checksum, draft.exceptions, [])
    if not (waiting := unreleased(workspace, found)):
        return release, []
    added: list[Copy] = []
    target, at = release_folder(workspace, found.id, draft.number), moment()
    with unfinished(workspace) as folder:
        for recipient in waiting:
            file = _file_name(found.id, draft.number, recipient, [*release.copies, *added])
            log.info("%s: rendering %s", found.id, file)
            control = Control(history(revisions), by, at[:10], recipient.name, recipient.edition)
            (folder / file).write_bytes(render_release(workspace, source, control))
            added.append(copy := Copy(recipient, file, sha256_of(folder / file), by, at, automatic))
            (folder / f"{file}.sha256").write_bytes(f"{copy.sha256}  {file}\n".encode())
        if (reason := staleness(now := take_survey(workspace, found.id))) or now.inputs != found.inputs:
            raise FabqualError(f"{found.id} was not released: {reason or 'it changed meanwhile'}. Run `fabqual run`.")
        release = replace(release, copies=[*release.copies, *added])
        write_record(folder / RECORD, release)
        if target.exists():
            for path in sorted(folder.iterdir(), key=lambda path: path.name == RECORD):
                move_whole(path, target / path.name)
        else:
            target.parent.mkdir(exist_ok=True)
            move_whole(folder, target)
    return release, added


def _file_name(qualification: str, revision: int, recipient: Recipient, others: list[Copy]) -> str:
    words = filter(None, [qualification, f"rev{revision}", recipient.customer or recipient.edition])
    stem, taken = re.sub(r"[^\w.-]+", "_", "-".join(words)), {copy.file.casefold() for copy in others}
    names = (f"{stem}{f'-{count}' if count > 1 else ''}.pdf" for count in range(1, len(taken) + 2))
    return next(name for name in names if name.casefold() not in taken)
