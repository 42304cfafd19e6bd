"""`[[derating]]`: how far below its ratings a part runs."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fabqual.plan.laws import ActivationEnergy
from fabqual.plan.schema import Block, Size, Words

Celsius = Annotated[float, Field(ge=-100, le=1000)]
Share = Annotated[float, Field(ge=0, le=1)]


class VoltageDerating(Block):
    """The voltage in use and its rating, for SN 29500's πU."""

    voltage_v: float = Field(ge=0)
    max_voltage_v: Size

    @model_validator(mode="after")
    def _within_rating(self) -> Self:
        if self.voltage_v > self.max_voltage_v:
            raise ValueError(f"{self.voltage_v:g} V is above the rating of {self.max_voltage_v:g} V, where πU ends.")
        return self


class TemperatureDerating(Block):
    """The junction temperature in use, and the constants of SN 29500's πT."""

    temp_c: Celsius
    reference_c: Celsius
    a: Share
    ea1_ev: ActivationEnergy
    ea2_ev: ActivationEnergy


class JunctionDerating(Block):
    """The ambient and the share of power, for Tn. `curve` has points of (Tn, failure rate)."""

    ambient_c: Celsius
    max_junction_c: Celsius
    start_c: Celsius = 25.0
    power_of_allowed: Share | None = None
    power_of_rated: Share | None = None
    curve: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = []
    rate_unit: Words = "FIT"

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (self.power_of_allowed is None) == (self.power_of_rated is None):
            raise ValueError(
                "give either power_of_allowed (over the power allowed at the ambient) "
                "or power_of_rated (over the rating at start_c)."
            )
        if self.max_junction_c <= self.start_c or self.max_junction_c < self.ambient_c:
            raise ValueError(f"max_junction_c ({self.max_junction_c:g}) must be above start_c and the ambient.")
        places = {tn for tn, _ in self.curve}
        if self.curve and (len(places) < max(len(self.curve), 2) or any(rate <= 0 for _, rate in self.curve)):
            raise ValueError("a curve needs two or more points, each with its own Tn and a rate above 0.")
        return self


class Derating(Block):
    """One part, with any of the three deratings."""

    name: Words
    reference_fit: Size | None = None
    voltage: VoltageDerating | None = None
    temperature: TemperatureDerating | None = None
    junction: JunctionDerating | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not (self.voltage or self.temperature or self.junction):
            raise ValueError("give voltage, temperature or junction.")
        if self.reference_fit and not (self.voltage or self.temperature):
            raise ValueError("reference_fit is multiplied by the voltage and temperature factors: give one of them.")
        return self
