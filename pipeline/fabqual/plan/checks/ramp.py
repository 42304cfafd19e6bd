"""A test's `ramp` block: breakdown voltages, and the defect density that they show."""

from collections.abc import Mapping

from pydantic import Field

from fabqual.plan.schema import Block, Confidence, Size, Words

_USUAL_INTRINSIC_RATIO = 2.3


class Ramp(Block):
    """`area_cm2` is that of one structure. Mode A breaks down by `operating_v`, and mode C from `intrinsic_v` on."""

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
