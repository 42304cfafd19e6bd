"""The notify stage: one notice of each alert to the lab's own people, and another only if it clears and returns."""

import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fabqual.errors import FabqualError
from fabqual.plan.settings import Settings
from fabqual.state.alerts import Alert
from fabqual.state.digests import digest
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import read_record, timestamp, write_record

log = logging.getLogger(__name__)

WORKSPACE = ""  # the subject of an alert that concerns no one qualification
_MARKER_PREFIX = "told-"
_MOST_URGENT_FIRST = ("overturned", "doubt", "failed", "undelivered", "superseded", "rejected", "question")


@dataclass(frozen=True)
class Notice:
    id: str
    at: str
    kind: str
    headline: str
    detail: str


@dataclass(frozen=True)
class NoticeRecord:
    """The file notices.json. `notified` has, by qualification, the keys of the alerts that have had their notice."""

    notified: Annotated[dict[str, list[str]], Field(alias="told")]
    unsent: list[Notice]


def notify(
    workspace: Workspace, settings: Settings, alerts: Mapping[str, Sequence[Alert]], complete: Collection[str]
) -> bool:
    """Logs and mails a notice of each alert that is new. Gives False if some mail has yet to go.

    `alerts` are by qualification. For those in `complete` no other alert stands, so their earlier ones are forgotten.
    """
    path = workspace.notices.with_suffix(".json")
    with file_lock(workspace.scratch / "notices.lock", "another fabqual command to send its notices"):
        before = NoticeRecord({}, [])
        with suppress(FabqualError):  # with no record, every alert has a notice again
            before = read_record(path, NoticeRecord)
        notified = dict(before.notified)
        new: list[Notice] = []
        for subject, subject_alerts in alerts.items():
            known = notified.get(subject, [])
            new += (_notice(subject, alert) for alert in subject_alerts if alert.key not in known)
            kept = [] if subject in complete else known
            if any(alert.kind == "verdict" for alert in subject_alerts):  # only one verdict stands at a time
                kept = [key for key in kept if not key.startswith("verdict ")]
            notified[subject] = sorted({*kept, *(alert.key for alert in subject_alerts)})
        unmailed = [notice for notice in new if not _marker(workspace, notice).exists()]
        record = NoticeRecord(notified, [*before.unsent, *unmailed] if settings.notices.email else [])
        try:
            if record != before:
                write_record(path, record)
        except OSError:
            # A full disk is worth a mail, but only one. An empty marker file takes no space, and records that it went.
            if sent := _mail_notices(workspace, settings, unmailed):
                for notice in unmailed:
                    with suppress(OSError):
                        _marker(workspace, notice).touch()
            return sent
        for marker in workspace.scratch.glob(f"{_MARKER_PREFIX}*"):
            marker.unlink()
        if new:
            with suppress(OSError), workspace.notices.open("a", encoding="utf-8") as file:
                file.writelines(f"{notice.at}  {notice.headline}\n{_indented(notice.detail)}" for notice in new)
        if not _mail_notices(workspace, settings, record.unsent):
            return False
        if record.unsent:
            write_record(path, replace(record, unsent=[]))
        return True


def notify_failure(workspace: Workspace, settings: Settings, fault: FabqualError) -> None:
    """Gives notice that a whole run failed. It raises no OSError, which would hide the fault itself."""
    with suppress(OSError):
        notify(workspace, settings, {WORKSPACE: [Alert("failed", "a run failed", str(fault))]}, ())


def _notice(subject: str, alert: Alert) -> Notice:
    headline = f"{subject}: {alert.headline}" if subject else alert.headline
    return Notice(digest(subject, alert.key)[:16], timestamp(), alert.kind, headline, alert.detail)


def _marker(workspace: Workspace, notice: Notice) -> Path:
    return workspace.scratch / f"{_MARKER_PREFIX}{notice.id}"


def _indented(text: str) -> str:
    return "".join(f"  {line}\n" for line in text.splitlines())


def _mail_notices(workspace: Workspace, settings: Settings, notices: list[Notice]) -> bool:
    """Mails them in one message, and gives False if that failed.

    After a crash just past the send, it goes again with the same Message-ID: better twice than never.
    """
    if not (notices and settings.mail and settings.notices.email):
        return True
    from fabqual.delivery.mail import compose, mail_session, message_id_for

    rank = {kind: index for index, kind in enumerate(_MOST_URGENT_FIRST)}
    ordered = sorted(notices, key=lambda notice: rank.get(notice.kind, len(rank)))
    subject = f"fabqual: {ordered[0].headline}" + (f" (and {len(ordered) - 1} more)" if ordered[1:] else "")
    body = "\n".join(f"{notice.headline}  [{notice.at}]\n{_indented(notice.detail)}" for notice in ordered)
    body += f"\nWorkspace: {workspace.root.absolute()}\n"
    to = settings.notices.email
    message_id = message_id_for(settings.mail, digest([asdict(notice) for notice in notices]))
    try:
        with mail_session(settings.mail, workspace.root) as server:
            refused = server.set_recipients(to)
            if len(refused) == len(to):
                raise refused[to[0]]
            server.send(compose(settings.mail, to, subject, body, message_id).as_bytes())
    except FabqualError as fault:
        log.warning("Notices are kept, and not mailed yet. %s", fault)
        return False
    for refusal in refused.values():
        log.warning("%s", refusal)
    return True
