"""The unit that a title, a name or a note gives times whose column states none."""

import re
from collections.abc import Iterable
from unicodedata import normalize

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.time_units import is_clock_time
from fabqual.domain.units import TIME_WORDS, conversion
from fabqual.plan.tests import Test
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.row_batch import TableState
from fabqual.readers.text.words import REMARKS, word_key

_OF_TIME = (
    r"\b(?:times?|ttf|t_?bd|life|zeit|durations?|x[ _-]?axis)\b[\w .]{0,15}?(?:\bin |[:=,] ?|[(\[]|units?\W+)"
    r"|[时時][间間].{0,2}[:(] ?"
)
_OF_NUMBERS = r"\b(?:units?|uom|einheit)\b[ :=,(\[]+|\b(?:values|data|all) (?:are )?in |单位\W*|単位\W*"
_TIME_UNIT = (
    r"(s|secs?|seconds|sekunden|mins?|minutes|minuten|h|hrs|hours|stunden|days|秒|分钟|分|小时)(?![^\W_])(?!\W*\d)"
)
# Further from the table, the words must be plainer.
_OF_ALL_TIMES = (
    r"(?:^\W*|\b(?:all|the|failure|stress) |\b(?=ttf|t_?bd|life))(?:ttf|t_?bd|(?:life)?times?)s?"
    r" (?:(?:are|is) )?(?:given )?(?:in )?"
)


def has_bare_times(table: TableState) -> bool:
    """Whether it has a column of times, and neither that nor the plan's entry gives their unit."""
    layout, column = table.layout, table.layout.columns.get("time")
    if layout.kind == "lifetimes" and layout.result_columns:
        column = layout.result_columns[0].column
    return bool(column and not column.unit and not table.source.time_unit)


def time_unit_told(table: TableState) -> str | None:
    """With no readings, a bare `Unit: s` in a title can mean only the times."""
    if not has_bare_times(table):
        return None
    context = table.context
    remarks = [" ".join(filter(None, cells)) for _, cells in table.skipped]
    label = _OF_TIME if table.layout.kind == "measurements" else f"{_OF_TIME}|{_OF_NUMBERS}"
    comments = (text for own in table.layout.ignored if word_key(own.header) in REMARKS for text in own.samples)
    return _unit_after(label, [context.sheet or "", *table.preamble, *remarks]) or time_unit_aside(
        [*context.names, *context.asides, *comments]
    )


def time_unit_aside(lines: Iterable[str]) -> str | None:
    """The unit in words such as 'All times are in seconds'."""
    return _unit_after(_OF_ALL_TIMES, lines)


def _unit_after(label: str, lines: Iterable[str]) -> str | None:
    search = re.compile(f"(?i)(?:{label}){_TIME_UNIT}").search
    said = next(filter(None, (search(normalize("NFKC", line)) for line in lines)), None)
    return next(unit for unit in TIME_WORDS.values() if conversion(said[1], unit) == (1, 0)) if said else None


def doubt_time_unit(unit: str | None, name: str, test: Test, context: ReadContext, where: str = "") -> None:
    """Asks where that unit is not the test's. `where` names the file that says so, if it is another."""
    if unit and is_clock_time(test.time_unit) and unit != test.time_unit:
        options = [
            context.option(f"The times are in {unit}", time_unit=unit),
            Option(f"The times are in {test.time_unit}", "plan"),
        ]
        asked = f"{where or 'Its title, name or a note'} says {unit}, but its times are read as {test.time_unit}."
        context.doubt(Doubt("time", [context.name, unit], asked, options, test=name))
