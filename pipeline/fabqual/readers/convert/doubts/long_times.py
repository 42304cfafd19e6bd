"""Times that look like dates, or that no test could last."""

import polars as pl

from fabqual.domain.number_formats import exact, figure
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.tables import Kind
from fabqual.domain.time_units import is_clock_time, time_factor
from fabqual.readers.convert.row_batch import TableState

# The days by which Excel counts the years 2000 to 2050. As hours, the first is four years.
_EXCEL_DATES = (36_526, 54_789)
_MOST_YEARS = 20  # of lifetimes whose unit is stated


def note_times(table: TableState, test: str, times: pl.Series) -> None:
    """Keeps the shortest and the longest time under stress of each test."""
    if len(stressed := times.filter(times > 0)):
        table.time_spans.setdefault(test, []).extend(
            stressed.to_frame().select(pl.first().min(), last=pl.first().max()).row(0)
        )


def check_times(table: TableState, kind: Kind) -> None:
    """Notes a doubt for each test whose times are not to be believed."""
    context, layout = table.context, table.layout
    column = layout.columns.get("time")
    has_unit = not column or bool(
        column.unit or table.source.time_unit or "time_unit" in layout or column.mostly(lambda text: text[-1].isalpha())
    )
    for name, span in table.time_spans.items() if context.tests else ():
        unit, longest = (context.tests or {})[name].time_unit, max(span)
        said = f"a time of {exact(longest)} {unit}"
        in_excel = _EXCEL_DATES[0] <= min(span) <= longest <= _EXCEL_DATES[1] and longest % 100 and unit != "seconds"
        if in_excel or (_is_written_date(longest) and _is_written_date(min(span))):
            why = "looks like a date"
        elif is_clock_time(unit) and (hours := longest * time_factor(unit, "hours")) >= _EXCEL_DATES[0]:
            years = hours * time_factor("hours", "years")
            if has_unit and kind == "lifetimes" and years < _MOST_YEARS:
                continue
            why = f"is {figure(years, 2)} years"
        else:
            continue
        options = [
            context.option(f"The times are in {other}", time_unit=other)
            for other in (("seconds", "minutes") if is_clock_time(unit) and not has_unit else ())
            if other != unit
        ]
        options += [Option(f"The times are right, in {unit}", "true"), Option("Correct the file")]
        text = f"It has {said}, which {why}."
        context.doubt(Doubt("time", [context.name, longest], text, options, test=name))


def _is_written_date(time: float) -> bool:
    """As in 20250210."""
    return (
        time == int(time) and 2000 <= time // 10_000 <= 2050 and 1 <= time // 100 % 100 <= 12 and 1 <= time % 100 <= 31
    )
