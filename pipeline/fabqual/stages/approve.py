"""Releases the latest revision: a PDF for each customer, and a record of who approved it."""

import logging
import re
from dataclasses import replace

from fabqual.errors import FabqualError, UsageError
from fabqual.report.control import Control
from fabqual.stages.publish import revision_history
from fabqual.stages.render import render_release
from fabqual.state.releases import (
    RELEASE_RECORD,
    Copy,
    Recipient,
    Release,
    latest_release,
    recipients_without_copy,
    release_folder,
    wants_automatic_release,
    why_approval_is_needed,
    why_stale,
)
from fabqual.state.revisions import is_intact, read_drafts, read_stamp, revision_folder
from fabqual.state.survey import Survey, take_survey
from fabqual.workspace.checksums import sha256_of
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import extend_record, timestamp, write_record
from fabqual.workspace.scratch import staging_folder
from fabqual.workspace.writes import move_whole

log = logging.getLogger(__name__)

AUTOMATIC = "Automatic release, as the plan allows"


def approve(workspace: Workspace, qualification: str, by: str, revision: int | None) -> tuple[Release, list[Copy]]:
    """Releases the latest revision in the name of `by`, and gives the release and the copies that were added to it.

    It refuses a report that is out of date, or a `revision` that is not the latest. The caller holds the run lock.
    """
    if not (name := " ".join(by.split())):
        raise UsageError("Give the approver's name with --by: the report prints it.")
    survey = take_survey(workspace, qualification)
    if reason := why_stale(survey):
        raise FabqualError(f"{qualification} was not released: {reason}. Run `fabqual run`, and read the new draft.")
    latest = read_stamp(workspace, qualification)["revision"]
    if revision not in (None, latest):
        raise FabqualError(f"{qualification} was not released: its latest revision is {latest}, not {revision}.")
    return _release(workspace, survey, name, automatic=False)


def release_automatically(workspace: Workspace, qualification: str) -> None:
    """Releases the latest revision if the plan asks for that and nothing needs a person's approval."""
    survey = take_survey(workspace, qualification)
    if wants_automatic_release(workspace, survey) and not why_approval_is_needed(workspace, survey):
        release, _ = _release(workspace, survey, AUTOMATIC, automatic=True)
        log.info("%s: revision %d released automatically", qualification, release.revision)


def _release(workspace: Workspace, survey: Survey, by: str, *, automatic: bool) -> tuple[Release, list[Copy]]:
    """A copy that exists is never written again. A customer who has none yet gets one added."""
    revisions, stamp = read_drafts(workspace, survey.id), read_stamp(workspace, survey.id)
    draft = revisions[-1]
    source = revision_folder(workspace, survey.id, draft.number)
    if draft.number != stamp["revision"] or not is_intact(workspace, survey.id, draft):
        raise FabqualError(
            f"{source} has been changed since it was made, and was not released. Delete "
            f"{workspace.reports / survey.id / 'report.pdf'} and run again, which makes a sound revision."
        )
    release = latest_release(workspace, survey.id)
    if not release or release.revision != draft.number:
        checksum = draft.files["report.pdf"]
        release = Release(draft.number, stamp["title"], draft.verdict, draft.content, checksum, draft.exceptions, [])
        release = replace(release, is_monitor=survey.plan.kind == "monitor")
    if not (waiting := recipients_without_copy(workspace, survey)):
        return release, []
    added: list[Copy] = []
    target, at = release_folder(workspace, survey.id, draft.number), timestamp()
    with staging_folder(workspace) as folder:
        for recipient in waiting:
            file = _file_name(survey.id, draft.number, recipient, [*release.copies, *added])
            log.info("%s: rendering %s", survey.id, file)
            control = Control(revision_history(revisions), by, at[:10], recipient.name, recipient.edition)
            (folder / file).write_bytes(render_release(workspace, source, control))
            added.append(copy := Copy(recipient, file, sha256_of(folder / file), by, at, automatic))
            (folder / f"{file}.sha256").write_bytes(f"{copy.sha256}  {file}\n".encode())
        if (
            reason := why_stale(later := take_survey(workspace, survey.id))
        ) or later.inputs_digest != survey.inputs_digest:
            raise FabqualError(f"{survey.id} was not released: {reason or 'it changed meanwhile'}. Run `fabqual run`.")
        has_copies = bool(release.copies)
        release = replace(release, copies=[*release.copies, *added])
        if has_copies:
            extend_record(target / RELEASE_RECORD, folder / RELEASE_RECORD, "copies", added)
        else:
            write_record(folder / RELEASE_RECORD, release)
        if target.exists():
            # The record goes last, so that it never names a copy that is not there.
            for path in sorted(folder.iterdir(), key=lambda path: path.name == RELEASE_RECORD):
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
