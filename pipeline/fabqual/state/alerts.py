"""What a person should know or do about a qualification."""

from collections.abc import Iterator
from dataclasses import dataclass

from fabqual.delivery.log import DeliveryLog
from fabqual.domain.number_formats import listed
from fabqual.domain.results.qualification import NO_TARGET
from fabqual.state.outbox import read_outbox
from fabqual.state.releases import wants_automatic_release, why_approval_is_needed
from fabqual.state.revisions import read_draft, read_stamp
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace

_MOST_MISSING = 10


@dataclass(frozen=True)
class Alert:
    """One thing to tell a person. `key` stays the same for as long as its cause lasts."""

    key: str
    headline: str
    detail: str = ""

    @property
    def kind(self) -> str:
        """The first word of the key, such as "verdict", "rejected" or "doubt"."""
        return self.key.split()[0]


def result_alerts(workspace: Workspace, survey: Survey) -> Iterator[Alert]:
    """The verdict of a report that is up to date, each open question, and each rejected file."""
    stamp = read_stamp(workspace, survey.id)
    if survey.published:
        verdict, revision = stamp["verdict"], stamp["revision"]
        missing = [f"Still missing: {text}" for text in stamp.get("missing", [])[:_MOST_MISSING]]
        lines = [
            *read_draft(workspace, survey.id, revision).changes,
            *missing,
            str(workspace.reports.absolute() / survey.id),
        ]
        headline = (
            f"revision {revision} is ready"
            if verdict == NO_TARGET
            else f"the verdict is now {verdict}, in revision {revision}"
        )
        yield Alert(f"verdict {verdict}", headline, "\n".join(lines))
        for name, text in stamp.get("questions", {}).items():
            if not name.startswith("rejected"):  # the rejection has its own notice
                lines = [text, f"`fabqual answer {survey.id}` shows the answers.", *missing]
                yield Alert(f"question {name}", f"there is a question, {name}", "\n".join(lines))
        yield from (Alert(f"target {text}", text, figures) for text, figures in stamp.get("over_target", {}).items())
    for file in survey.rejections:
        key = f"rejected {file['sha256']} {file['path']}"
        yield Alert(key, f"{file['path']} was rejected", "\n".join(file["messages"]))


def release_alerts(workspace: Workspace, survey: Survey) -> Iterator[Alert]:
    """A delivered PASS that no longer holds, each send in doubt, a held release, and an approval that is needed."""
    stamp, outbox, name = read_stamp(workspace, survey.id), read_outbox(workspace, survey), survey.id
    if survey.published and stamp["verdict"] not in ("PASS", NO_TARGET):
        reached = sorted(DeliveryLog(workspace, name).reached(), key=lambda event: event.revision)
        last_sent = {event.customer: event for event in reached}
        if passes := {customer: event.revision for customer, event in last_sent.items() if event.verdict == "PASS"}:
            deliveries = [f"revision {number} to {customer}" for customer, number in passes.items()]
            yield Alert(
                f"overturned {max(passes.values())} {stamp['verdict']}",
                f"a delivered PASS is now {stamp['verdict']}",
                f"Last sent: {listed(deliveries, 20)}. "
                f"Revision {stamp['revision']} goes to them only if you approve it.",
            )
    for send in outbox.doubts:
        yield Alert(
            f"doubt {send.sha256} {send.to}",
            f"the send of revision {send.revision} to {send.customer} ({send.to}) is in doubt",
            f"{send.detail} Find out whether {send.message_id or send.file} arrived, then run "
            f"`fabqual deliver {name} --arrived {send.customer}` or `--resend {send.customer}`.",
        )
    automatic = wants_automatic_release(workspace, survey)
    reason = why_approval_is_needed(workspace, survey) if automatic else None
    if outbox.release and outbox.hold_reason and outbox.unsent and not (automatic and not reason):
        yield Alert(
            f"{'superseded' if outbox.superseded else 'waiting'} {outbox.release.revision}",
            f"released revision {outbox.release.revision} ({outbox.release.verdict}) is held back from "
            f"{listed(sorted({send.customer for send in outbox.unsent}))}",
            f"{outbox.hold_reason[0].upper()}{outbox.hold_reason[1:]}.",
        )
    approval = f"`fabqual approve {name} --by NAME` releases it."
    if reason:
        key = f"approval {stamp['revision']}"
        yield Alert(key, f"revision {stamp['revision']} needs an approval", f"Not automatic: {reason}. {approval}")
    elif outbox.lacking and outbox.release and not (automatic or outbox.hold_reason):
        yield Alert(
            f"lacking {outbox.release.revision} {outbox.lacking}",
            f"revision {outbox.release.revision} has no approved copy for {listed(outbox.lacking)}",
            approval,
        )
