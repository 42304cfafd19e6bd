"""The blocks that judge one-shot measurements: a voltage ramp, and a beam or alpha run."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from fabqual.plan.rates import Size
from fabqual.plan.schema import Block, Confidence, Words

_USUAL_INTRINSIC_RATIO = 2.3
REFERENCE_NEUTRON_FLUX_PER_CM2_H = 13.0  # JESD89: New York City at sea level


class Ramp(Block):
    parameter: Words = "vbd_v"
    area_cm2: Size
    operating_v: Size | None = None
    intrinsic_v: Size | None = None
    intrinsic_ratio: float | None = Field(None, gt=1, le=100)
    confidence: Confidence = 0.95
    max_density_per_cm2: Size | None = None
    max_mode_a_per_cm2: Size | None = None
    product_area_cm2: Size | None = None

    def thresholds_v(self, use: Mapping[str, float]) -> tuple[float, float]:
        """Mode A ends at the first, and mode C starts at the second."""
        operating_v = self.operating_v or abs(use.get("voltage_v", 0))
        if not operating_v:
            raise ValueError("give operating_v, or voltage_v under [use].")
        if self.intrinsic_v and self.intrinsic_ratio:
            raise ValueError("give intrinsic_v or intrinsic_ratio, not both.")
        # Rounded, so that a reading typed as 2.3 times the operating voltage is on the limit, not a bit under it.
        intrinsic_v = self.intrinsic_v or round(operating_v * (self.intrinsic_ratio or _USUAL_INTRINSIC_RATIO), 10)
        if intrinsic_v <= operating_v:
            raise ValueError(f"intrinsic_v ({intrinsic_v:g}) must be above the operating voltage ({operating_v:g}).")
        return operating_v, intrinsic_v


class SoftError(Block):
    source: Literal["neutron", "alpha"] = "neutron"
    mbit: Size
    flux_per_cm2_h: Size | None = None
    upsets: Words = "upsets"
    fluence: Words = "fluence_per_cm2"
    confidence: Confidence = 0.9
    max_fit_per_mbit: Size | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.source == "alpha" and not self.flux_per_cm2_h:
            raise ValueError("alpha particles need flux_per_cm2_h, the emissivity of the package.")
        if self.upsets.casefold() == self.fluence.casefold():
            raise ValueError("upsets and fluence must name two different parameters.")
        return self

    @property
    def field_flux_per_cm2_h(self) -> float:
        return self.flux_per_cm2_h or REFERENCE_NEUTRON_FLUX_PER_CM2_H
