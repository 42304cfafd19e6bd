"""A ramp's breakdown voltages that count as intrinsic, and may not be."""

import polars as pl

from fabqual.domain.number_formats import counted, exact
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import CORRECT_FILE, BuildContext

_FAR_ABOVE = 2
_LEAST_OTHERS = 3  # distinct voltages, to show where the oxide does break down


def ask_of_breakdowns(readings: pl.DataFrame, context: BuildContext) -> None:
    """Asks about readings at the end of the ramp, and about an operating voltage that is below the one of use."""
    ramp, use = context.test.ramp, context.plan.use_of(context.test)
    if not ramp or not (ramp.max_density_per_cm2 or ramp.max_mode_a_per_cm2):
        return
    operating_v, intrinsic_v = ramp.thresholds_v(use)
    volts = (
        readings.filter(pl.col("parameter").str.to_lowercase() == ramp.parameter.lower())["value"].drop_nulls().abs()
    )
    intrinsic = sorted(volts.filter(volts >= intrinsic_v))
    levels = sorted(set(intrinsic))
    if len(levels) > _LEAST_OTHERS and levels[-1] > _FAR_ABOVE * levels[-2]:
        count = intrinsic.count(levels[-1])
        text = (
            f"The ramp gives {exact(levels[-1])} V for {counted(count, 'structure')}, and at most "
            f"{exact(levels[-2])} V for the others. An open contact reads so."
        )
        options = [Option("They did hold that voltage", "true"), CORRECT_FILE]
        context.ask(Doubt("code", [ramp.parameter, levels[-1], count], text, options))
    # A thinner oxide than that of the plan's supply would not hold the higher threshold at all.
    supply = abs(use.get("voltage_v", 0))
    higher = intrinsic_v * supply / operating_v
    if intrinsic and not ramp.intrinsic_v and intrinsic[0] < higher <= intrinsic[len(intrinsic) // 2]:
        text = (
            f"The ramp is judged at operating_v = {exact(operating_v)}. At the {exact(supply)} V of use, "
            "more of its structures would be defective."
        )
        options = [Option(f"This oxide works at {exact(operating_v)} V", "meant"), Option("Correct the plan")]
        context.ask(Doubt("use", [operating_v, supply], text, options))
