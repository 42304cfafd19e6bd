"""What a table's titles and the names of its sheet and file say, against what the plan declares."""

import re

from fabqual.domain.number_formats import exact
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import ROOM_C, severity, show_stress
from fabqual.domain.units import is_time_unit, is_unit
from fabqual.plan.tests import Test
from fabqual.readers.convert.doubts.stated_sizes import doubt_stated_size
from fabqual.readers.convert.doubts.told_time_units import doubt_time_unit, has_bare_times, time_unit_told
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.formats.sheet import Grid
from fabqual.readers.remarks import FULL_STRESS_OR_CORRECT, NO_FAILURE_OR_CORRECT, tests_named
from fabqual.readers.text.conditions import conditions, stress_voltages, with_degrees_last
from fabqual.readers.text.headers import TEMPERATURES
from fabqual.readers.text.words import OTHER_RADIATION

_USUAL_TESTS = "HTOL LTOL ELFR HTSL HTS THB H3TRB HAST UHAST HTRB HTGB TC PTC IOL HBM CDM TDDB HCI NBTI".split()  # noqa: SIM905
_SAME_TEST = ({"HTSL", "HTS"}, {"THB", "H3TRB"})
_A_FAILED_UNIT = re.compile(r"(?i)\w*\d[ -](?:fail|failed|ng)$|(?<![^\W_])(?:fail|ng)[ -]\w*\d$")
_OF_USE = re.compile(r"(?i)\b(?:t_?)?(?:use|field|application)\b[a-z ]{0,15}[=:]? ?\d+ ?°? ?C\b")
_BARE_RANGE = re.compile(r"(?<![\w.])(-\d[05]) ?(?:[ /~]|to) ?\+?(85|1\d[05])(?![\w.])")
_READ_POINT = re.compile(
    r"(?i)\W*(?:read ?(?:point|out)|stress (?:time|hours)|hours|cycles)[\W_]+(\d+) ?(?:h|hrs?|hours|cyc|cycles)?"
)


def check_title(above: Grid, table: TableState) -> None:
    """Checks the rows above the header and the names. Call it once the rows are read, and their tests known."""
    layout, context = table.layout, table.context
    title = _OF_USE.sub("", " ".join([context.sheet or "", *(cell for row in above for cell in row)]))
    title = with_degrees_last(title)
    time_unit = time_unit_told(table)
    read_as = context.time_unit or "hours"
    if context.for_fit and time_unit not in (None, read_as):
        context.warn(f"Its title says {time_unit}, but its times are read as {read_as}. Give --time-unit {time_unit}.")
    if context.for_fit or layout.kind == "dispositions":
        return
    if not any(role in layout for role in TEMPERATURES) and not any(
        result.conditions for result in layout.result_columns
    ):
        stated = conditions(title)
        for celsius in sorted({stated[role] for role in TEMPERATURES[:2] if role in stated}):
            _check_temperature(celsius, table)
    # A title over several tests may be of any one of them.
    if len(table.tests) == 1 and (test := (context.tests or {}).get(name := min(table.tests))):
        for text in (title, *context.names):
            _doubt_stress(text, name, test, table)
            _doubt_test(text, name, table)
            doubt_stated_size(text, name, test, context)
        if test.soft_error and (other := re.search(OTHER_RADIATION[test.soft_error.source], f"{title} {context.name}")):
            asked = f"Its name or title says {other[0]}, but the plan's source is {test.soft_error.source}."
            context.doubt(Doubt("note", [context.name, other[0]], asked, FULL_STRESS_OR_CORRECT, test=name))
        doubt_time_unit(time_unit, name, test, context)
        if has_bare_times(table) and not time_unit:
            context.details.bare_times.append(name)
        _doubt_quantity(title, name, table)
        _doubt_read_point(name, table)
        if layout.kind == "measurements" and (said := _A_FAILED_UNIT.search(context.names[-1])):
            asked = f"Its name says {said[0]!r}, and the results show no such failure."
            unit = layout.fixed["unit"].samples[0] if "unit" in layout.fixed else None
            context.doubt(Doubt("remark", [context.name], asked, NO_FAILURE_OR_CORRECT, 0, name, unit=unit))


def _check_temperature(celsius: float, table: TableState) -> None:
    """A title with a cooler oven than the plan's is a problem: the test might pass at a stress it never had."""
    context = table.context
    for name, test in (context.tests or {}).items():
        if name not in table.tests:
            continue
        declared = test.stress.get("ambient_c", test.stress.get("temp_c"))
        if declared is not None and ROOM_C < celsius < declared - test.tolerance_of("temp_c", declared):
            context.problem(
                f"The title mentions {celsius:g} °C, but the plan declares {declared:g} °C for {name}. To say which is "
                f"the stress, {context.advice(set={'ambient_c': celsius})}, or the same with the right temperature."
            )
            return
    context.warn(f"The title mentions {celsius:g} °C, which is not read: the plan's stress applies.")


def _doubt_stress(text: str, name: str, test: Test, table: TableState) -> None:
    layout, stated = table.layout, conditions(text)
    if "temp_min_c" in test.stress and "temp_min_c" not in stated and (ends := _BARE_RANGE.search(text)):
        stated |= {"temp_min_c": float(ends[1]), "temp_max_c": float(ends[2])}
    stated.pop("voltage_v", None)
    if rails := stress_voltages(text):  # a part has several terminals, and only one need have the declared bias
        stated["voltage_v"] = max(rails, key=abs)
    for role, value in stated.items() if "conditions" not in layout else ():
        is_oven = role in TEMPERATURES[:2]
        declared = test.stress.get("ambient_c", test.stress.get("temp_c")) if is_oven else test.stress.get(role)
        is_read = any(other in layout for other in (TEMPERATURES[:2] if is_oven else [role]))
        if (
            declared is None
            or is_read
            or (is_oven and value <= ROOM_C and (declared > ROOM_C or value >= 15))
            or test.is_near(role, value, declared)
        ):
            continue
        if severity(role, value, declared) < severity(role, declared, declared):
            said, planned = show_stress(role, exact(value)), show_stress(role, exact(declared))
            options = [
                table.context.option(f"The stress was {said}", set={role: value}),
                Option(f"The stress was {planned}", "plan"),
            ]
            asked = f"Its name or title says {said}, but the plan declares {planned}."
            table.context.doubt(Doubt("stress", [table.context.name, role, value, declared], asked, options, test=name))


def other_test(text: str, name: str) -> str | None:
    """A usual test that a text names, where the test `name` is another usual one."""
    return min(_usual_tests(text) - _names_of(name), default=None) if name.upper() in _USUAL_TESTS else None


def _usual_tests(text: str) -> set[str]:
    return set(tests_named(re.sub(r"\bTC[-_ ]?[BEJKNRST]\b", "", text), _USUAL_TESTS))  # a thermocouple is no test


def _names_of(name: str) -> set[str]:
    return next((names for names in _SAME_TEST if name.upper() in names), {name.upper()})


def _doubt_test(text: str, name: str, table: TableState) -> None:
    """A table that names no test is taken as the plan's only one."""
    if "test" not in table.layout and (other := other_test(text, name)) and not _usual_tests(text) & _names_of(name):
        options = [
            Option(f"They are results of {name}", "same"),
            table.context.option("Leave them out", ignore=f"Results of {other}, not of {name}."),
        ]
        asked = f"Its name or title says {other}, but it is read as {name}."
        table.context.doubt(Doubt("test", [table.context.name, other], asked, options, test=name))


def _doubt_read_point(name: str, table: TableState) -> None:
    """Asks where a line such as 'Read point: 500h' is earlier than the time from a name or the plan."""
    fixed = table.layout.fixed.get("time")
    given = fixed and re.fullmatch(r"(?i)\D{0,6}(\d+) ?(?:h|hrs?|hours|cyc|cycles)?", fixed.samples[0])
    for said in filter(None, map(_READ_POINT.fullmatch, table.preamble)):
        if given and int(said[1]) < 0.99 * int(given[1]):
            asked = f"It is read as of {given[0]}, but its title says {said[0]!r}."
            options = [Option(f"{given[0]} is right", "name"), Option("Correct its name or the plan")]
            table.context.doubt(Doubt("time", [table.context.name, said[0], given[0]], asked, options, test=name))


def _doubt_quantity(title: str, name: str, table: TableState) -> None:
    """Columns that are headed by stresses hold times, unless the title gives them another unit."""
    units = [unit for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", title) if is_unit(unit) and not is_time_unit(unit)]
    if units and any(result.conditions for result in table.layout.result_columns):
        options = [
            Option("They are times to failure", "times"),
            table.context.option("Leave it out", ignore="No lifetimes."),
        ]
        asked = f"Its columns are read as times to failure, but its title says {units[0]}."
        table.context.doubt(Doubt("time", [table.context.name, units[0]], asked, options, test=name))
