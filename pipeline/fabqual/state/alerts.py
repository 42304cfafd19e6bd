"""What about a qualification needs a person, or is news to one."""

from collections.abc import Iterator
from dataclasses import dataclass

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.number_formats import listed
from fabqual.state.outbox import outbox
from fabqual.state.releases import needs_person, seeks_release
from fabqual.state.revisions import read_draft, read_stamp
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace


@dataclass(frozen=True)
class Alert:
    """`key` stays the same for as long as the matter stands, and its first word is the kind."""

    key: str
    headline: str
    detail: str = ""

    @property
    def kind(self) -> str:
        return self.key.split()[0]


def news(workspace: Workspace, found: Survey) -> Iterator[Alert]:
    stamp = read_stamp(workspace, found.id)
    if found.published:
        verdict, revision = stamp["verdict"], stamp["revision"]
        lines = [*read_draft(workspace, found.id, revision).changes, str(workspace.reports.absolute() / found.id)]
        yield Alert(f"verdict {verdict}", f"the verdict is now {verdict}, in revision {revision}", "\n".join(lines))
    for file in found.rejections:
        key = f"rejected {file['sha256']} {file['path']}"
        yield Alert(key, f"{file['path']} was rejected", "\n".join(file["messages"]))


def release_alerts(workspace: Workspace, found: Survey) -> Iterator[Alert]:
    stamp, box, name = read_stamp(workspace, found.id), outbox(workspace, found), found.id
    if found.published and stamp["verdict"] != "PASS":
        reached = sorted(DeliveryLog(workspace, name).reached(), key=lambda event: event.revision)
        held = {event.customer: event for event in reached}
        if passes := {customer: event.revision for customer, event in held.items() if event.verdict == "PASS"}:
            yield Alert(
                f"overturned {max(passes.values())} {stamp['verdict']}",
                f"a delivered PASS is now {stamp['verdict']}",
                f"Last sent: {listed([f'revision {number} to {who}' for who, number in passes.items()], 20)}. "
                f"Revision {stamp['revision']} goes to them only if you approve it.",
            )
    for send in box.doubts:
        yield Alert(
            f"doubt {send.sha256} {send.to}",
            f"the send of revision {send.revision} to {send.customer} ({send.to}) is in doubt",
            f"{send.detail} Find out whether {send.message_id or send.file} arrived, then run "
            f"`fabqual deliver {name} --arrived {send.customer}` or `--resend {send.customer}`.",
        )
    automatic = seeks_release(workspace, found)
    reason = needs_person(workspace, found) if automatic else None
    if box.release and box.hold_reason and box.unsent and not (automatic and not reason):
        yield Alert(
            f"{'superseded' if box.superseded else 'waiting'} {box.release.revision}",
            f"released revision {box.release.revision} ({box.release.verdict}) is held back from "
            f"{listed(sorted({send.customer for send in box.unsent}))}",
            f"{box.hold_reason[0].upper()}{box.hold_reason[1:]}.",
        )
    approval = f"`fabqual approve {name} --by NAME` releases it."
    if reason:
        key = f"approval {stamp['revision']}"
        yield Alert(key, f"revision {stamp['revision']} needs an approval", f"Not automatic: {reason}. {approval}")
    elif box.lacking and box.release and not (automatic or box.hold_reason):
        yield Alert(
            f"lacking {box.release.revision} {box.lacking}",
            f"revision {box.release.revision} has no approved copy for {listed(box.lacking)}",
            approval,
        )
