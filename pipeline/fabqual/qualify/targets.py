"""An upper bound held against the most that a plan allows, in words."""

from dataclasses import dataclass

from fabqual.domain.number_formats import against, exact, percent
from fabqual.qualify.findings import Finding, Verdict, judge_bound


@dataclass(frozen=True)
class Ceiling:
    """`most` is None where the plan only asks for the figure."""

    unit: str
    most: float | None
    confidence: float

    @property
    def required(self) -> str | None:
        return None if self.most is None else f"at most {exact(self.most)} {self.unit}{self.at_confidence}"

    def achieved(self, bound: float) -> str:
        return f"{against(bound, self.most)} {self.unit}{self.at_confidence}"

    def judge(self, what: str, bound: float, estimate: float, cure: str) -> Finding:
        """`cure` says how much more testing would show a bound that misses while its estimate does not."""
        stated = f"{what} is at most {self.achieved(bound)}"
        if self.most is None:
            return Finding(Verdict.PASS, f"{stated}; the plan sets no target for it.")
        verdict = judge_bound(bound_meets=bound <= self.most, estimate_meets=estimate <= self.most)
        text = (
            f"{stated} (best estimate {against(estimate, self.most)}); "
            f"the most allowed is {exact(self.most)} {self.unit}."
        )
        if verdict is not Verdict.INCOMPLETE:
            return Finding(verdict, text)
        shortfall = f"{against(bound, self.most)} {self.unit} against {exact(self.most)}"
        return Finding(verdict, f"{text} {cure}", shortfall)

    @property
    def at_confidence(self) -> str:
        return f" at {percent(self.confidence)} confidence"
