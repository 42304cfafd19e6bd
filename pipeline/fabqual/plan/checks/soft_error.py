"""A test's `soft_error` block: runs under a beam or an alpha source."""

from typing import Literal, Self

from pydantic import model_validator

from fabqual.plan.schema import Block, Confidence, Size, Words

REFERENCE_NEUTRON_FLUX_PER_CM2_H = 13.0  # JESD89: New York City at sea level


class SoftError(Block):
    """`upsets` and `fluence` name the two parameters that each run reports. `mbit` is the memory exposed."""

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
        """The flux in use: the plan's, or the reference flux of neutrons."""
        return self.flux_per_cm2_h or REFERENCE_NEUTRON_FLUX_PER_CM2_H
