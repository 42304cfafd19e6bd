"""Where each customer's copy of the latest release stands. It changes nothing."""

from dataclasses import dataclass, field

from fabqual.delivery.log import FAILED, IN_DOUBT, DeliveryLog, Event
from fabqual.state.releases import Release, latest_release, recipients, staleness
from fabqual.state.revisions import read_draft, read_stamp
from fabqual.state.survey import Survey
from fabqual.workspace.paths import Workspace

DUE = "due"


@dataclass(frozen=True)
class Outbox:
    release: Release | None = None
    sends: list[Event] = field(default_factory=list)  # one for each address and folder that the plan now names
    lacking: list[str] = field(default_factory=list)  # customers added or changed since the approval
    hold_reason: str | None = None  # why nothing may go
    superseded: bool = False

    @property
    def unsent(self) -> list[Event]:
        return [send for send in self.sends if send.state in (DUE, FAILED)]

    @property
    def doubts(self) -> list[Event]:
        return [send for send in self.sends if send.state == IN_DOUBT]

    def state_of(self, send: Event) -> str:
        return "held" if self.hold_reason and send in self.unsent else send.state

    @property
    def ready(self) -> bool:
        """Whether delivering would do anything. A folder can be looked into, which a mailbox cannot."""
        return not self.hold_reason and bool(self.unsent or any(send.channel == "folder" for send in self.doubts))


def outbox(workspace: Workspace, found: Survey) -> Outbox:
    """Only the latest revision ever goes: whatever came after a release may have overturned it."""
    if not (release := latest_release(workspace, found.id)):
        return Outbox()
    logged = DeliveryLog(workspace, found.id).latest()
    sends, lacking = [], []
    for recipient in recipients(found.plan):
        if not recipient.customer:
            continue
        if not (copy := release.copy_for(recipient)):
            lacking.append(recipient.customer)
            continue
        customer = found.plan.customers[recipient.customer]
        places = [("email", address) for address in customer.email]
        places += [("folder", customer.folder)] if customer.folder else []
        for channel, to in places:
            new = Event(release.revision, release.verdict, recipient.customer, channel, to, copy.file, copy.sha256, DUE)
            sends.append(logged.get(new.key, new))
    stamp = read_stamp(workspace, found.id)
    held = staleness(found)
    superseded = not held and (
        stamp["revision"] != release.revision
        or read_draft(workspace, found.id, release.revision).content != release.content
    )
    if superseded:
        held = f"revision {stamp['revision']} ({stamp['verdict']}) has superseded it; approve that one"
    return Outbox(release, sends, [] if superseded else lacking, held, superseded)
