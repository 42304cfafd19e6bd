"""What fabqual cannot decide by itself. A doubt arises in reading or building; under a plan it is a question."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Option:
    """One way to settle a doubt.

    `choice` is what an `[[answers]]` entry gives, and `sources` are `[[sources]]` entries that have files read another
    way. With neither, only a correction helps.
    """

    label: str
    choice: str | None = None
    sources: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True)
class Doubt:
    """`facts` is the data in doubt, as JSON. The question's id follows from it, so an answer lapses when it changes.

    `failures` is how many failures it tells of that no count holds. A reader may name a `test`, `lot` and `unit`, whose
    failures from `since` to `time` then account for those. `cure` follows the text while the question is open.
    """

    topic: str
    facts: Any
    text: str
    options: list[Option]
    failures: int = 0
    test: str | None = None
    lot: str | None = None
    unit: str | None = None
    since: float | None = None
    time: float | None = None
    cure: str = ""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Doubt":
        """The doubt that `dataclasses.asdict` was given."""
        return cls(**stored | {"options": [Option(**option) for option in stored["options"]]})


@dataclass(frozen=True)
class Answer:
    """`plan` is TOML to append to the plan, or None where only a correction helps."""

    label: str
    plan: str | None


@dataclass(frozen=True)
class Question:
    """It is open until the plan gives an answer, whose label is then `answered`."""

    id: str
    test: str | None
    file: str | None
    text: str
    answers: tuple[Answer, ...] = ()
    failures: int = 0
    answered: str | None = None
    reason: str | None = None
