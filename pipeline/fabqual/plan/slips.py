"""Slips in a plan that would flatter a test's figures."""

import math
from collections.abc import Iterator

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.statements import denies_pass
from fabqual.domain.stress import STRESS_COLUMNS, StressValues
from fabqual.errors import suggest
from fabqual.plan.model import Plan
from fabqual.plan.tests import Test

_CORRECT = Option("Correct the plan")
# A value given under one name of a family may have been meant for another.
_FAMILIES = (
    {"temp_c", "ambient_c", "temp_min_c", "temp_max_c", "delta_t_k"},
    {"voltage_v", "field_mv_cm"},
    {"current_ma_um", "current_ma_cm2"},
)
_USUAL_YEARS = (5, 10, 15, 20, 25)
_USUAL_HOURS = tuple(years * hours for years in _USUAL_YEARS for hours in (8760, 8766))
_DAY_HOURS = 24
_RETICLE_CM2 = 8.58  # 26 by 33 mm, the largest field that a scanner prints
_TERABIT_MBIT = 1e6
_LEAST_FLUX = {"neutron": 1.0, "alpha": 1e-5}  # per cm² and hour: far below sea level, and below the purest compounds
_CYCLING = {"cycles_per_day", "dwell_min"}


def plan_slips(plan: Plan, name: str) -> Iterator[Doubt]:
    """The doubts that the plan alone raises about one test."""
    test = plan.tests[name]
    read = plan.columns_read_in_use(test)
    yield from _target_in_other_unit(test)
    yield from _sizes_in_other_units(test)
    yield from _statement_against_pass(test)
    uses = [plan.use_as_written(test), *plan.phase_uses(test)]
    if read:
        yield from _unused_keys(plan, test, read)
        yield from _lost_factors(plan, name)
        yield from _unused_blocks(plan, test)
    for use in uses if "temp_c" in read else ():
        if use.get("temp_c", math.inf) < use.get("ambient_c", -math.inf):
            text = f"In use, temp_c = {exact(use['temp_c'])} is below ambient_c = {exact(use['ambient_c'])}."
            options = [Option("The junction's temp_c is right", "junction"), _CORRECT]
            yield Doubt("use", [use["temp_c"], use["ambient_c"]], text, options)
    fractions = [use["rh_pct"] for use in uses if "rh_pct" in use and "rh_pct" in read]
    for condition in test.accept.conditions() if test.accept else []:
        if "rh_pct" in condition.stress:
            fractions.append(condition.stress["rh_pct"].min or 0)
    for value in sorted({value for value in fractions if 0 < value <= 1}):
        text = f"The plan has rh_pct = {exact(value)}, which looks like a fraction."
        cure = f"For {value * 100:g} %, write {value * 100:g}."
        yield Doubt("humidity", value, text, [Option(f"It is {exact(value)} % RH", "percent"), _CORRECT], cure=cure)
    if "temp_c" in read and any(_is_unheated(plan, test, use) for use in uses):
        text = "The junction runs above the oven under stress, but is taken to run at the ambient temperature in use."
        cure = "Give use_power_w under [thermal], or the junction's temp_c in use."
        facts = [test.power_w, test.stress, uses]
        yield Doubt(
            "self-heating", facts, text, [Option("Self-heating in use is negligible", "none"), _CORRECT], cure=cure
        )


def _target_in_other_unit(test: Test) -> Iterator[Doubt]:
    """A bare target is in the test's unit, but a usual number of years or hours is hardly meant in a smaller one."""
    usual = {"seconds": (*_USUAL_YEARS, *_USUAL_HOURS), "minutes": _USUAL_HOURS}.get(test.time_unit, ())
    targets = [block.min_life for block in (test.life, test.field_life) if block]
    in_use = [
        block.min_life for block in (test.life if test.life and test.life.laws else None, test.field_life) if block
    ]
    for target in filter(None, targets):
        if not (target in usual or (test.time_unit == "hours" and target in in_use and target in _USUAL_YEARS)):
            continue
        meant = f"{exact(target)} {'years' if target in _USUAL_YEARS else 'hours'}"
        text = f"The target life is {exact(target)} {test.time_unit}."
        options = [Option(f"It is meant in {test.time_unit}", "meant"), _CORRECT]
        yield Doubt("time", [target, test.time_unit], text, options, cure=f'For {meant}, write min_life = "{meant}".')


def _sizes_in_other_units(test: Test) -> Iterator[Doubt]:
    """Values that no real test has in the unit of their key."""
    odd = []
    if test.early_life and test.early_life.period_hours < _DAY_HOURS:
        odd.append(("period_hours", test.early_life.period_hours, "years"))
    if test.ramp and test.ramp.area_cm2 > _RETICLE_CM2:
        odd.append(("area_cm2", test.ramp.area_cm2, "µm²"))
    if beam := test.soft_error:
        if beam.mbit >= _TERABIT_MBIT:
            odd.append(("mbit", beam.mbit, "bits"))
        if beam.field_flux_per_cm2_h < _LEAST_FLUX[beam.source]:
            odd.append(("flux_per_cm2_h", beam.field_flux_per_cm2_h, "particles per second"))
    if test.life and test.life.min_life and (area := test.life.area) and area.product < area.test:
        text = "The product's area is smaller than the test structure's, so the two may be swapped."
        yield Doubt("size", [area.test, area.product], text, [Option("The product is the smaller", "meant"), _CORRECT])
    for key, value, unit in odd:
        text = f"The plan has {key} = {exact(value)}, which looks like {unit}."
        yield Doubt("size", [key, value], text, [Option("It is right, in the unit of its key", "meant"), _CORRECT])


def _statement_against_pass(test: Test) -> Iterator[Doubt]:
    outcome = test.outcome
    if not outcome or not outcome.statement or outcome.passed is False:
        return
    if denies_pass(outcome.statement, outcome.min_level, outcome.unit):
        text = f"The statement may tell of a failure: {outcome.statement!r}."
        yield Doubt("remark", [outcome.statement], text, [Option("It tells of none that counts", "none"), _CORRECT])


def _is_unheated(plan: Plan, test: Test, use: StressValues) -> bool:
    if "temp_c" in use or "ambient_c" not in use or (plan.thermal and plan.thermal.use_power_w):
        return False
    stated_rise = test.stress.get("temp_c", -273) > test.stress.get("ambient_c", float("inf"))
    return bool(test.power_w or stated_rise or (test.joule_heating and test.joule_heating.column not in use))


def _unused_keys(plan: Plan, test: Test, read: set[str]) -> Iterator[Doubt]:
    """A known stress that no law reads may stand in `use`, as a supply voltage often does, unless it has a double."""
    named = set().union(*(plan.columns_read_in_use(other) | set(other.stress) for other in plan.tests.values()))
    tables = (("use", plan.use, named), ("use", test.use, read), ("nominal_use", test.nominal_use, read))
    for key, table, used in (*tables, *(("phases", use, read) for use in plan.phase_uses(test))):
        for column in sorted(set(table) - used - _CYCLING):
            family = next((family for family in _FAMILIES if column in family), set())
            is_double = column != "ambient_c" and family & read and not family & (read | {"ambient_c"}) & set(table)
            if (column not in STRESS_COLUMNS and column not in test.stress) or (is_double and table is not plan.use):
                text = f"Nothing uses {column} = {exact(table[column])} in `{key}`."
                options = [Option(f"{column} only describes the use, and changes no figure", "unused"), _CORRECT]
                yield Doubt("use", [column, table[column]], text, options, cure=suggest(column, sorted(read)))


def _unused_blocks(plan: Plan, test: Test) -> Iterator[Doubt]:
    """A mechanism or mission that no test names was meant for one that falls back on the default."""
    tests = plan.tests.values()
    unused: dict[str, str] = {}
    if "generic" in _mechanisms_of(test) and "generic" not in plan.mechanisms:
        named = {name for other in tests for name in _mechanisms_of(other)}
        unused |= {
            f"mechanisms.{name}": "the generic mechanism" for name in plan.mechanisms if id_key(name) not in named
        }
    if test.field_life and not test.field_life.mission:
        missions = {other.field_life.mission for other in tests if other.field_life}
        unused |= {f"missions.{name}": "the use condition" for name in plan.missions if name not in missions}
    for block, default in unused.items():
        options = [Option(f"This test is meant to take {default}", "unused"), _CORRECT]
        yield Doubt("use", block, f"No test names [{block}], and this one takes {default}.", options)


def _mechanisms_of(test: Test) -> set[str]:
    blocks = (test.rate, test.early_life, test.burn_in, *test.pooled_in.values())
    names = [name for block in blocks if block for name in block.mechanisms]
    return {id_key(name) for name in (*names, test.field_life and test.field_life.mechanism) if name}


def _lost_factors(plan: Plan, name: str) -> Iterator[Doubt]:
    """A standard's margin that is lost is a deviation instead."""
    test, printed = plan.tests[name], {deviation.text for deviation in plan.deviations if deviation.test == name}
    for column, text in plan.lost_factors(test).items():
        if text not in printed:
            cure = "Correct its name, or give the value that it multiplies under [use] or in `nominal_use`."
            options = [Option("The use condition is right without that factor", "unused"), _CORRECT]
            facts = [column, test.use_factor[column], test.use.get(column)]
            yield Doubt("factor", facts, text, options, cure=cure)
