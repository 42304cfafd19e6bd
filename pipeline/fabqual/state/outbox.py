"""Where each customer's copy of the latest release stands. It changes nothing."""

from dataclasses import dataclass, field

from fabqual.delivery.log import FAILED, IN_DOUBT, DeliveryEvent, DeliveryLog
from fabqual.state.releases import Release, latest_release, recipients, why_stale
from fabqual.state.revisions import read_draft, read_stamp
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace

DUE = "due"


@dataclass(frozen=True)
class Outbox:
    """A qualification's latest release, and the state of each send of it."""

    release: Release | None = None
    sends: list[DeliveryEvent] = field(default_factory=list)  # one for each address and folder that the plan now names
    lacking: list[str] = field(default_factory=list)  # customers added or changed since the approval
    hold_reason: str | None = None  # why nothing may go
    superseded: bool = False  # by a later revision

    @property
    def unsent(self) -> list[DeliveryEvent]:
        """The sends that are due or have failed."""
        return [send for send in self.sends if send.state in (DUE, FAILED)]

    @property
    def doubts(self) -> list[DeliveryEvent]:
        """The sends that may or may not have arrived."""
        return [send for send in self.sends if send.state == IN_DOUBT]

    def state_of(self, send: DeliveryEvent) -> str:
        """The state to show: "held" in place of due or failed while nothing may go."""
        return "held" if self.hold_reason and send in self.unsent else send.state

    @property
    def ready(self) -> bool:
        """Whether delivering would do anything. A doubt about a folder counts: looking there settles it."""
        return not self.hold_reason and bool(self.unsent or any(send.channel == "folder" for send in self.doubts))


def read_outbox(workspace: Workspace, survey: Survey) -> Outbox:
    """Reads the outbox. Only the latest revision may go, since newer data may have overturned an earlier release."""
    if not (release := latest_release(workspace, survey.id)):
        return Outbox()
    logged = DeliveryLog(workspace, survey.id).latest()
    sends, lacking = [], []
    for recipient in recipients(survey.plan):
        if not recipient.customer:
            continue
        if not (copy := release.copy_for(recipient)):
            lacking.append(recipient.customer)
            continue
        customer = survey.plan.customers[recipient.customer]
        destinations = [("email", address) for address in customer.email]
        destinations += [("folder", customer.folder)] if customer.folder else []
        for channel, to in destinations:
            due = DeliveryEvent(
                release.revision, release.verdict, recipient.customer, channel, to, copy.file, copy.sha256, DUE
            )
            sends.append(logged.get(due.key, due))
    stamp = read_stamp(workspace, survey.id)
    hold_reason = why_stale(survey)
    superseded = not hold_reason and (
        stamp["revision"] != release.revision
        or read_draft(workspace, survey.id, release.revision).content != release.content
    )
    if superseded:
        hold_reason = f"revision {stamp['revision']} ({stamp['verdict']}) has superseded it; approve that one"
    return Outbox(release, sends, [] if superseded else lacking, hold_reason, superseded)
