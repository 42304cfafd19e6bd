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
UNDER_WAY = "The run ended during the send."  # true of any such entry that nothing follows


@dataclass(frozen=True)
class Event:
    """A send is logged as in doubt before it starts, so that is what a crash leaves."""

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
    def key(self) -> tuple[str, str, str]:
        return self.sha256, self.channel, self.to.lower() if self.channel == "email" else self.to


class DeliveryLog:
    """Whoever adds to it holds the run lock."""

    def __init__(self, workspace: Workspace, qualification: str) -> None:
        self.path = workspace.deliveries / f"{qualification}.jsonl"
        # Kept apart from the log, so that losing either data/ or reports/ cannot lead to a second send.
        self._tally = workspace.reports / qualification / ".delivered"
        try:
            self._lines = self.path.read_bytes().splitlines() if self.path.exists() else []
            self.events = [parse_record(line, Event, self.path) for line in self._lines]
        except ValueError:
            raise FabqualError(
                f"{self.path} is damaged, so what has been sent is not known. Restore it from a backup."
            ) from None

    def check_whole(self) -> None:
        tally = self._tally.read_text() if self._tally.exists() else "0"
        if not tally.isdecimal() or int(tally) > len(self.events):
            raise FabqualError(
                f"{self.path} has lost entries, so a report could go twice. Restore it; or, to send whatever it "
                f"does not list, delete {self._tally}."
            )

    def latest(self) -> dict[tuple[str, str, str], Event]:
        return {event.key: event for event in self.events}

    def history(self) -> list[Event]:
        """Without the doubt that each send begins with, where its outcome followed."""
        outcomes = self.latest()
        return [event for event in self.events if event.detail != UNDER_WAY or outcomes[event.key] is event]

    def reached(self) -> list[Event]:
        """The sends that arrived, or may have."""
        return [event for event in self.latest().values() if event.state != FAILED]

    def add(self, *events: Event) -> None:
        """An event that only repeats the last of its send, as a mail server that is still down does, is left out."""
        latest, at = self.latest(), datetime.now(UTC).isoformat(timespec="seconds")
        stamped = [replace(event, at=at) for event in events]
        new = [each for each in stamped if each.key not in latest or replace(latest[each.key], at=at) != each]
        if new:
            lines = [*self._lines, *(json.dumps(asdict(event)).encode() for event in new)]
            write_whole(self.path, b"\n".join(lines) + b"\n")
            self._lines = lines
            self.events += new
            with suppress(OSError):
                write_whole(self._tally, str(len(self.events)).encode())
