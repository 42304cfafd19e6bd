"""The delivery log of one qualification: what went where, and the one authority on what may not go again."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime

from fabqual.errors import FabqualError
from fabqual.workspace.paths import Workspace
from fabqual.workspace.records import parse_record
from fabqual.workspace.writes import write_whole

SENT, FAILED, IN_DOUBT = "sent", "failed", "in doubt"
UNDER_WAY = "The run ended during the send."  # true if no later event follows

SendKey = tuple[str, str, str]


@dataclass(frozen=True)
class DeliveryEvent:
    """The state of one send: one PDF to one address or folder.

    A send is logged as in doubt before it starts, so that is what a crash leaves.
    """

    revision: int
    verdict: str
    customer: str
    channel: str  # email or folder
    to: str
    file: str
    sha256: str
    state: str
    detail: str = ""
    message_id: str | None = None
    at: str = ""

    @property
    def key(self) -> SendKey:
        """The same for all events of one send: the PDF's SHA-256, the channel and the address."""
        return self.sha256, self.channel, self.to.lower() if self.channel == "email" else self.to


class DeliveryLog:
    """A qualification's log, read when this is made. Whoever adds to it holds the run lock."""

    def __init__(self, workspace: Workspace, qualification: str) -> None:
        self.path = workspace.deliveries / f"{qualification}.jsonl"
        # The number of events is kept apart from the log, so that losing data/ or reports/ cannot repeat a send.
        self._count_file = workspace.reports / qualification / ".delivered"
        try:
            self._lines = self.path.read_bytes().splitlines() if self.path.exists() else []
            self.events = [parse_record(line, DeliveryEvent, self.path) for line in self._lines]
        except ValueError:
            raise FabqualError(
                f"{self.path} is damaged, so what has been sent is not known. Restore it from a backup."
            ) from None

    def check_complete(self) -> None:
        """Raises a FabqualError if the log has fewer events than it once had."""
        count = self._count_file.read_bytes() if self._count_file.exists() else b"0"
        if not count.isdigit() or int(count) > len(self.events):
            raise FabqualError(
                f"{self.path} has lost entries, so a report could go twice. Restore it; or, to send whatever it "
                f"does not list, delete {self._count_file}."
            )

    def latest(self) -> dict[SendKey, DeliveryEvent]:
        """The last event of each send."""
        return {event.key: event for event in self.events}

    def history(self) -> list[DeliveryEvent]:
        """The events in order, leaving out the "in doubt" that starts a send once its outcome is known."""
        outcomes = self.latest()
        return [event for event in self.events if event.detail != UNDER_WAY or outcomes[event.key] is event]

    def reached(self) -> list[DeliveryEvent]:
        """The sends that arrived, or may have."""
        return [event for event in self.latest().values() if event.state != FAILED]

    def add(self, *events: DeliveryEvent) -> None:
        """Logs events with the present time, and flushes them to disk.

        One that only repeats the last event of its send is left out, as when a mail server is still down.
        """
        latest, at = self.latest(), datetime.now(UTC).isoformat(timespec="seconds")
        stamped = [replace(event, at=at) for event in events]
        new = [event for event in stamped if event.key not in latest or replace(latest[event.key], at=at) != event]
        if new:
            lines = [*self._lines, *(json.dumps(asdict(event)).encode() for event in new)]
            write_whole(self.path, b"\n".join(lines) + b"\n")
            self._lines = lines
            self.events += new
            with suppress(OSError):
                write_whole(self._count_file, str(len(self.events)).encode())
