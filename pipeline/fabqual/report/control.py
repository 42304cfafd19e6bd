"""Document control: which revision a report is, who approved it, and whom it is for."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Revision:
    """A line of the revision history. `changes` are sentences."""

    number: int
    date: str  # ISO 8601
    verdict: str
    changes: list[str]


@dataclass(frozen=True)
class Control:
    """What a report says of itself. `history` ends with this revision, which is a draft until someone approves it."""

    history: Sequence[Revision]
    approved_by: str | None = None
    approved_on: str | None = None  # ISO 8601
    customer: str | None = None
    edition: str | None = None  # an entry of the plan's `editions`

    @property
    def revision(self) -> Revision:
        """The revision that this document is."""
        return self.history[-1]

    @property
    def draft(self) -> bool:
        return not self.approved_by

    @property
    def day(self) -> str:
        """The date that the document bears."""
        return (self.approved_on or self.revision.date)[:10]
