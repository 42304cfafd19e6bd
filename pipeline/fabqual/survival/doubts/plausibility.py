"""Settled tables that hang together, and may still be wrong."""

import math
from collections.abc import Mapping

import polars as pl

from fabqual.domain.details import Details
from fabqual.domain.ids import loose_key
from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import MISHAP
from fabqual.domain.stress import STRESS_COLUMNS, cell_stress, is_bias, is_temperature, severity, show_stress
from fabqual.physics.acceleration import has_both_signs
from fabqual.plan.conditions import required_duration
from fabqual.plan.read_points import is_one_read_point
from fabqual.plan.tests import name_is_biased
from fabqual.survival.context import CORRECT_FILE, GROUP, BuildContext, Observed

# A slipped digit makes a time ten times as long. Labs extend a lot to two or three times.
_FAR_LONGER = 4
_FAR_HIGHER = 8  # as a voltage is that has lost its decimal point
_USUAL_C = (85, 100, 105, 110, 121, 125, 130, 135, 140, 150, 175)
# The share of its supply in use at which each of these tests runs a part at least. HTRB may be at 80 % of its rating.
_LEAST_BIAS = {"HTOL": 1.0, "LTOL": 1.0, "ELFR": 1.0, "HTRB": 0.8}
_CORRECT = Option("Correct the file or the plan")
_SIGN_CURE = "Its sign matters: in a life fit, rename it so that it does not end in _v; in a rate, make it positive"


def ask_of_long_lots(sample: Observed, visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a lot leaps far beyond its own last readout, the other lots and the required duration."""
    test = context.test
    if not (test.credits_time or test.accept):
        return
    totals = [name for name, own in context.samples.items() if own.is_total]  # their times are only means
    survivors = sample.survival.filter(~pl.col("lot").is_in(totals), state="survived")
    ends = survivors.group_by(GROUP).agg(end=pl.col("lower").max()).filter(pl.col("end") > 0)
    times = pl.concat([sample.read_points, sample.survival.select(*GROUP, time=pl.coalesce("found", "lower"))])
    before = times.join(ends, on=GROUP).filter(pl.col("time") < 0.99 * pl.col("end")).group_by(GROUP)
    ends = ends.join(before.agg(before=pl.col("time").max()), on=GROUP, how="left").fill_null(0.0)
    for (cell,), lots in ends.group_by("cell"):
        due = required_duration(context.plan, context.test, cell_stress(cell))
        for lot, end, earlier in lots.select("lot", "end", "before").iter_rows():
            others = lots.filter(pl.col("lot") != lot)["end"]
            usual = max(due, min(others, default=0)) if due else max(others, default=0)
            usual = next((other for other in others if end in (10 * other, 100 * other) and not due), usual)
            # Acceptance alone rests on the leap only if the lot had not finished before it.
            matters = test.credits_time or (len(others) and earlier < (due or 0))
            if matters and usual and end >= _FAR_LONGER * max(usual, earlier):
                text = f"Lot {lot} was last read at {context.at(end)}, far beyond the {context.at(usual)} of the rest."
                if others.is_empty():
                    text = text.replace("of the rest", "required")
                options = [Option(f"It did run for {context.at(end)}", "true"), CORRECT_FILE]
                context.ask(Doubt("long", [lot, cell, end], text, options), visits.filter(lot=lot, time=end)["file"])


def ask_of_large_lots(survival: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a figure rests on a lot whose size is that of the others with a doubled digit, or more zeros."""
    is_monitor = context.plan.kind == "monitor"  # whose samples come in all sizes
    sizes = dict(survival.group_by("lot").agg(pl.col("count").sum().cast(pl.String)).iter_rows())
    for lot, size in sizes.items() if context.test.credits_time and len(sizes) > 2 and not is_monitor else ():
        others = {other for name, other in sizes.items() if name != lot}
        usual = min(others)
        slips = {usual[:at] + usual[at - 1 :] for at in range(1, len(usual) + 1)} | {f"{usual}0", f"{usual}00"}
        if len(others) == 1 and len(size) > 2 and size in slips:
            text = f"Lot {lot} has {size} units, where each of the others has {usual}."
            context.ask(Doubt("long", [lot, size], text, [Option(f"It did have {size} units", "true"), CORRECT_FILE]))


def ask_of_products(details: Mapping[int, Details], context: BuildContext) -> None:
    """Asks where the files of one test name different products. A suffix, as for a package, makes no other one."""
    named = {
        (loose_key(name), name, file)
        for file in details
        for test, name in details[file].products
        if test == context.name
    }
    keys = {key for key, _, _ in named}
    if len({file for _, _, file in named}) > 1 and not all(key.startswith(min(keys)) for key in keys):
        text = f"The files name different products: {listed(sorted({name for _, name, _ in named}))}."
        options = [Option("They all count for this test", "count"), CORRECT_FILE]
        context.ask(Doubt("lots", sorted(keys), text, options), [file for _, _, file in named])


def ask_of_late_failures(survival: pl.DataFrame, context: BuildContext) -> None:
    """Asks about a failure that is timed after its lot's last survivor: it may have been found then, and be earlier."""
    lower, last = pl.col("lower"), pl.col("lower").filter(pl.col("state") == "survived").max().over(GROUP)
    late = survival.filter(pl.col("state") == "failed", lower == pl.col("upper"), lower > last)
    for lot, cell, time in (
        late.select(*GROUP, "lower").unique().sort(*GROUP, "lower").rows() if context.test.accept else ()
    ):
        due = required_duration(context.plan, context.test, cell_stress(cell))
        if due and time > due and not is_one_read_point(context.test, time, due):
            text = f"Lot {lot} has a failure at {context.at(time)}, after its other units had stopped."
            options = [
                Option(f"That unit was seen good at {context.at(due)}", "good"),
                Option("Give its last good time"),
            ]
            context.ask(Doubt("late", [lot, cell, time], text, options))


def ask_of_removed_results(survival: pl.DataFrame, readings: pl.DataFrame, context: BuildContext) -> None:
    """Asks where a unit that is removed has a one-shot result against the test, which its reason does not explain."""
    test, size = context.test, pl.col("value").abs()
    if test.ramp:
        parameter, least = test.ramp.parameter, test.ramp.thresholds_v(context.plan.use_of(test))[1]
    elif test.outcome and test.outcome.parameter and test.outcome.min_level:
        parameter, least = test.outcome.parameter, test.outcome.min_level
    elif test.soft_error or test.judges_cpk:
        parameter, least = None, math.inf  # any result that goes changes the figure
    else:
        return
    unexplained = survival.filter(~pl.col("reason").str.to_lowercase().str.contains(MISHAP), state="removed")
    removed = readings.join(unexplained, on=[*GROUP, "unit"], how="semi")
    if (
        units := removed.filter(size < least, **({"parameter": parameter} if parameter else {}))
        .select("lot", "unit")
        .unique()
        .sort("lot", "unit")
        .rows()
    ):
        though = f"its {parameter} is below {exact(least)}" if parameter else "it has results"
        text = f"Unit {units[0][1]} of lot {units[0][0]} is removed, though {though}."
        options = [
            Option("The removed units' results are not valid", "invalid"),
            Option("Count them, or discount them"),
        ]
        context.ask(Doubt("removal", units, text, options))


def ask_of_use(survival: pl.DataFrame, context: BuildContext) -> None:
    """Asks where the stress stands to the use condition in a way that the laws do not allow for."""
    plan, test = context.plan, context.test
    cells, use = [cell_stress(cell) for cell in survival["cell"].unique()], plan.use_of(test)
    if (
        name_is_biased(context.name)
        and ("voltage_v" not in test.stress or (plan.standards and not test.stress["voltage_v"]))
        and any(cell.get("voltage_v") == 0 for cell in cells)
    ):
        text = f"Units had 0 V, and {context.name} is usually biased."
        context.ask(Doubt("stress", "unbiased", text, [Option("This test needs no bias", "unbiased"), _CORRECT]))
    biases = [abs(cell["voltage_v"]) for cell in cells if cell.get("voltage_v")]
    if test.accept and (share := _LEAST_BIAS.get(context.name.upper())) and biases:
        supply = abs(use.get("voltage_v", 0))
        is_below = min(biases) < share * supply and not test.is_near("voltage_v", min(biases), share * supply)
        if is_below and not test.has_time_target:
            text = f"Units ran at {exact(min(biases))} V, below the {exact(supply)} V of use."
            context.ask(
                Doubt("milder", [min(biases), supply], text, [Option("That supply is as intended", "meant"), _CORRECT])
            )
    models = plan.models_of(test)
    modelled = set.intersection(*(set(model.columns) for model in models)) if models else set()
    for column in sorted(use):
        levels = sorted({cell[column] for cell in cells if column in cell})
        if not levels:
            continue
        in_use = show_stress(column, exact(use[column], 6))
        if models and test.has_time_target and column in ("temp_c", "voltage_v", "rh_pct") and column not in modelled:
            mildest = min(levels, key=lambda level: severity(column, level, use[column]))
            milder = severity(column, mildest, use[column]) < severity(column, use[column], use[column])
            if milder and not test.is_near(column, mildest, use[column]):
                text = (
                    f"The test ran at {show_stress(column, exact(mildest, 6))}, milder than the {in_use} of use, "
                    "and not every mechanism has a law for that."
                )
                options = [Option(f"{column} does not drive these mechanisms", "none"), _CORRECT]
                context.ask(Doubt("milder", [column, mildest, use[column]], text, options))
        if column == "temp_c" and column in plan.law_columns(test) and (hot := list(filter(_is_too_hot, levels))):
            text = f"The stress is {show_stress(column, exact(hot[-1], 6))}, which looks like kelvin or a slip."
            context.ask(Doubt("hot", hot, text, [Option("It is right, in °C", "celsius"), _CORRECT]))
        if column == "voltage_v" and column in modelled and max(map(abs, levels)) > _FAR_HIGHER * abs(use[column]) > 0:
            text = (
                f"The stress is {show_stress(column, exact(max(levels, key=abs), 6))}, far above the {in_use} of use."
            )
            context.ask(Doubt("hot", [column, levels], text, [Option("It is right", "true"), _CORRECT]))
        if min(levels[0], use[column]) < 0 and not has_both_signs(levels) and _size_is_a_guess(column, context):
            text = f"The law on {column} takes its negative values by their size, as it would a bias."
            options = [Option("The larger its size, the harsher the stress", "size"), Option(_SIGN_CURE)]
            context.ask(Doubt("sign", [column, levels, use[column]], text, options))


def _is_too_hot(temp_c: float) -> bool:
    """Ovens do run at 300 and 350 °C, but not at 358 or 398."""
    return temp_c > 450 or (temp_c > 273 and any(abs(temp_c - 273.1 - usual) < 0.2 for usual in _USUAL_C))


def _size_is_a_guess(column: str, context: BuildContext) -> bool:
    """For a user's own column with a given constant: −1 V of body bias may be milder than 0, and −12 dBm than −4."""
    test = context.test
    if is_temperature(column) or column in STRESS_COLUMNS:
        return False
    if is_bias(column):
        return any((law.fixed or 0) > 0 for law in (test.life.laws if test.life else {}).get(column, []))
    return any(column in model.columns for model in context.plan.models_of(test))
