"""A test's `life` block."""

from typing import Literal

from fabqual.plan.schema import Block, Confidence, Fraction, Positive


class Life(Block):
    distribution: Literal["weibull", "lognormal"] = "weibull"
    laws: dict[str, Literal["arrhenius", "power", "exponential"]] = {}
    fraction: Fraction = 0.001
    confidence: Confidence = 0.95
    bounds: Literal["likelihood", "wald"] = "likelihood"
    min_life: Positive | None = None

    def stress_columns(self) -> set[str]:
        return set(self.laws)
