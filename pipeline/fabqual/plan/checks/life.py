"""A test's `life` block."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fabqual.errors import suggest
from fabqual.plan.laws import StressLaw
from fabqual.plan.schema import Block, Confidence, Fraction, Positive

Distribution = Literal[
    "weibull",
    "lognormal",
    "exponential",
    "loglogistic",
    "normal",
    "gamma",
    "weibull3",
    "defective",
    "mixture",
    "competing",
    "auto",
]
Method = Literal["maximum_likelihood", "weibayes", "rank_x", "rank_y"]

TWO_POPULATIONS = ("early", "wear_out")  # the one of lower shape first

_TAKE_SHAPE = ("weibull", "loglogistic", "gamma", "weibull3", "defective")
_STRAIGHT_ON_PAPER = ("weibull", "lognormal", "exponential", "loglogistic")
_MOST_CANDIDATES = 32


def _as_list(given: Any) -> list[Any]:
    return [{"law": law} if isinstance(law, str) else law for law in (given if isinstance(given, list) else [given])]


class Area(Block):
    """In any one unit. For lines, give lengths."""

    test: Positive
    product: Positive


class Life(Block):
    """A life distribution with a law for each stress, and the life that it must show at use."""

    distribution: Distribution = "weibull"
    method: Method = "maximum_likelihood"
    shape: float | None = Field(None, ge=0.01, le=200)
    sigma: float | None = Field(None, ge=0.005, le=100)
    laws: dict[str, Annotated[list[StressLaw], BeforeValidator(_as_list), Field(min_length=1)]] = {}
    onset: dict[str, dict[str, float]] = {}
    burn_in: Positive | None = None
    burn_in_included: bool = False

    area: Area | None = None
    duty: float = Field(1.0, gt=0, le=1)
    fraction: Fraction = 0.001
    fractions: list[Fraction] = []
    times: list[Positive] = []
    confidence: Confidence = 0.95
    bounds: Literal["likelihood", "wald"] = "likelihood"
    min_life: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.shape and self.distribution not in _TAKE_SHAPE:
            cure = " For a lognormal, fix sigma." if self.distribution == "lognormal" else ""
            raise ValueError(f"shape can be fixed for {', '.join(_TAKE_SHAPE)}, not for {self.distribution}.{cure}")
        if self.sigma and self.distribution != "lognormal":
            raise ValueError(f"sigma can be fixed for a lognormal, not for {self.distribution}. Fix its shape instead.")
        if self.method == "weibayes" and not self.suits_weibayes:
            raise ValueError("weibayes needs a Weibull with its shape given, and the constant of every law given.")
        if self.method.startswith("rank") and (self.distribution not in _STRAIGHT_ON_PAPER or self.burn_in):
            raise ValueError(f"rank regression is for {', '.join(_STRAIGHT_ON_PAPER)}, with no burn_in.")
        if self.burn_in_included and not self.burn_in:
            raise ValueError("burn_in_included needs burn_in, the time that the units had already survived.")
        if math.prod(map(len, self.laws.values())) > _MOST_CANDIDATES:
            raise ValueError(f"the candidate laws make more than {_MOST_CANDIDATES} combinations. List fewer.")
        if not 1e-30 < self.area_ratio < 1e30:
            raise ValueError("area: give test and product in the same unit.")
        if self.onset and self.distribution not in ("mixture", "competing"):
            raise ValueError('onset is for the distributions "mixture" and "competing".')
        for name, stress in self.onset.items():
            if self.distribution == "mixture" and name not in TWO_POPULATIONS:
                raise ValueError(f"onset: a mixture has no population {name!r}. {suggest(name, TWO_POPULATIONS)}")
            if unknown := set(stress) - set(self.laws):
                raise ValueError(f"onset.{name} names {min(unknown)}, which has no law under laws.")
        for column, candidates in self.laws.items():
            for law in candidates:
                law.check_suits(column, any_header=True)
        return self

    @property
    def suits_weibayes(self) -> bool:
        """Whether only the scale is unknown, so that a bound exists even with no failure."""
        known_shape = self.distribution == "exponential" or (self.distribution == "weibull" and bool(self.shape))
        return known_shape and all(law.fixed is not None for laws in self.laws.values() for law in laws)

    @property
    def area_ratio(self) -> float:
        """How many test structures one product stands for."""
        return self.area.product / self.area.test if self.area else 1.0

    @property
    def fixed_sigma(self) -> float | None:
        """The σ of ln t that the plan's shape or distribution fixes, if any."""
        if self.shape:
            return self.shape ** (-0.5 if self.distribution == "gamma" else -1)
        return 1.0 if self.distribution == "exponential" else self.sigma

    def stress_columns(self) -> set[str]:
        """The stresses that have a law."""
        return set(self.laws)
