"""Internal notices: each matter is told once, when it arises, and again only if it goes and comes back."""

import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

from fabqual.errors import FabqualError
from fabqual.plan.settings import Settings
from fabqual.state.alerts import Alert
from fabqual.state.digests import digest
from fabqual.workspace.locks import file_lock
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import moment, read_record, write_record

log = logging.getLogger(__name__)

WORKSPACE = ""  # the subject of a matter that concerns no one qualification
_MOST_URGENT_FIRST = ("overturned", "doubt", "failed", "undelivered", "superseded", "rejected")


@dataclass(frozen=True)
class Notice:
    id: str
    at: str
    kind: str
    headline: str
    detail: str


@dataclass(frozen=True)
class NoticeRecord:
    """`told` has the keys of the matters that were told and still stand, by qualification."""

    told: dict[str, list[str]] = field(default_factory=dict)
    unsent: list[Notice] = field(default_factory=list)


def notify(
    workspace: Workspace, settings: Settings, matters: Mapping[str, Sequence[Alert]], settled: Collection[str]
) -> bool:
    """`matters` are by qualification. For those in `settled` they are all that stand. False if mail is still to go."""
    path = workspace.notices.with_suffix(".json")
    with file_lock(workspace.scratch / "notices.lock", "another fabqual command to send its notices"):
        before = NoticeRecord()
        with suppress(FabqualError):  # with no record, all that stands is told again
            before = read_record(path, NoticeRecord)
        told = dict(before.told)
        new: list[Notice] = []
        for subject, standing in matters.items():
            known = told.get(subject, [])
            new += (_notice(subject, matter) for matter in standing if matter.key not in known)
            kinds = {matter.kind for matter in standing} & {"verdict"}  # only one verdict stands at a time
            kept = [] if subject in settled else [key for key in known if key.split()[0] not in kinds]
            told[subject] = sorted({*kept, *(matter.key for matter in standing)})
        marked = {each.id for each in new if (workspace.scratch / f"told-{each.id}").exists()}
        fresh = [each for each in new if each.id not in marked]
        state = NoticeRecord(told, [*before.unsent, *fresh] if settings.notices.email else [])
        try:
            if state != before:
                write_record(path, state)
        except OSError:
            # The disk is full, which is worth telling. An empty file takes no space, and keeps that to once.
            if sent := _mailed(workspace, settings, fresh):
                for each in fresh:
                    with suppress(OSError):
                        (workspace.scratch / f"told-{each.id}").touch()
            return sent
        for marker in workspace.scratch.glob("told-*"):
            marker.unlink()
        if new:
            with suppress(OSError), workspace.notices.open("a", encoding="utf-8") as file:
                file.writelines(f"{each.at}  {each.headline}\n{_indented(each.detail)}" for each in new)
        if not _mailed(workspace, settings, state.unsent):
            return False
        if state.unsent:
            write_record(path, replace(state, unsent=[]))
        return True


def notify_failure(workspace: Workspace, settings: Settings, fault: FabqualError) -> None:
    """Of a run that stopped as a whole. Nothing here may hide the fault itself."""
    with suppress(OSError):
        notify(workspace, settings, {WORKSPACE: [Alert("failed", "a run failed", str(fault))]}, ())


def _notice(subject: str, matter: Alert) -> Notice:
    headline = f"{subject}: {matter.headline}" if subject else matter.headline
    return Notice(digest(subject, matter.key)[:16], moment(), matter.kind, headline, matter.detail)


def _indented(text: str) -> str:
    return "".join(f"  {line}\n" for line in text.splitlines())


def _mailed(workspace: Workspace, settings: Settings, notices: list[Notice]) -> bool:
    """In one message. A crash just after it repeats it with the same Message-ID: better twice than never."""
    if not (notices and settings.mail and settings.notices.email):
        return True
    from fabqual.delivery.mail import compose, new_message_id, session

    rank = {kind: index for index, kind in enumerate(_MOST_URGENT_FIRST)}
    ordered = sorted(notices, key=lambda each: rank.get(each.kind, len(rank)))
    subject = f"fabqual: {ordered[0].headline}" + (f" (and {len(ordered) - 1} more)" if ordered[1:] else "")
    body = "\n".join(f"{each.headline}  [{each.at}]\n{_indented(each.detail)}" for each in ordered)
    body += f"\nWorkspace: {workspace.root.absolute()}\n"
    to, message_id = (
        settings.notices.email,
        new_message_id(settings.mail, digest([asdict(notice) for notice in notices])),
    )
    try:
        with session(settings.mail, workspace.root) as server:
            refused = server.address(to)
            if len(refused) == len(to):
                raise refused[to[0]]
            server.send(compose(settings.mail, to, subject, body, message_id).as_bytes())
    except FabqualError as fault:
        log.warning("Notices are kept, and not mailed yet. %s", fault)
        return False
    for refusal in refused.values():
        log.warning("%s", refusal)
    return True
