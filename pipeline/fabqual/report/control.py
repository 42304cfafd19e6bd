"""Document control: which revision a report is, who approved it, and whom it is for."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Revision:
    number: int
    date: str  # ISO 8601
    verdict: str
    changes: list[str]


@dataclass(frozen=True)
class Control:
    """`history` ends with this revision. One that nobody has approved is a draft."""

    history: Sequence[Revision]
    approved_by: str | None = None
    approved_on: str | None = None  # ISO 8601
    customer: str | None = None
    edition: str | None = None  # an entry of the plan's `editions`

    @property
    def revision(self) -> Revision:
        return self.history[-1]

    @property
    def draft(self) -> bool:
        return not self.approved_by

    @property
    def day(self) -> str:
        """The date that the document bears."""
        return (self.approved_on or self.revision.date)[:10]
