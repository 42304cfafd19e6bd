"""Columns that are not read, and may still show another stress or fewer units."""

import re

import polars as pl

from fabqual.domain.number_formats import exact, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import ROOM_C, is_temperature, severity, show_cell, show_stress
from fabqual.domain.units import conversion, split_unit
from fabqual.plan.tests import Test
from fabqual.readers.convert.doubts.cells import numbers_in, rows_with
from fabqual.readers.convert.doubts.unread_times import doubt_unread_times, times_as_written
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.layout.model import Column
from fabqual.readers.remarks import FULL_STRESS_OR_CORRECT
from fabqual.readers.text.conditions import conditions, is_range, stress_voltages
from fabqual.readers.text.headers import TEMPERATURES
from fabqual.readers.text.words import NO, OTHER_RADIATION, YES, word_key

_TRUE_SAMPLE = re.compile(
    "(?:actual|real|effective|net)(?:ss|qty|samples?|samplesize|units|tested)|(?:ss|qty|samplesize)?actual"
    "|(?:qty|units)?(?:loaded|(?<=[ys])stressed|(?<=[ys])completed)(?:qty|units)?"
    "|(?:qty|units|no|number|pcs)(?:read|readout|measured|sampled)|(?:measured|sampled)(?:qty|units)?|readqty"
)
_CELSIUS = re.compile(r"(?i)[+-]?\d{2,3}(?:\.\d+)? ?(?:°|deg)? ?C")
_LETTER = re.compile(r"(?i)(?:tc)?\W*(?:cond(?:ition)?)?\W*([A-N])")
_HINTS = {
    "°C": re.compile(
        "temp(?!o|l)|^(?:act|meas|av|est|calc|real)[a-z]*t[aj]$|^t[aj]c?(?:$|act|meas|av|est|calc|real)|"
        "drybulb|oven|chamber|cold|hot|^setp(?:oin)?t$|烘箱|温度|槽"
    ),
    "%": re.compile("hum|^rh"),
    "V": re.compile("^v(?:gs|ds|r|ce|ge|dd|cc|in|bias|g|d)$|v(?:dd|cc|gs|ds)|bias|volt|supply"),
}
_A_TERMINAL = re.compile("v(?:gs|ds|r|ce|ge)")
_OF_AN_OVEN = re.compile("oven|chamber|烘箱")
_OF_A_HEATER = re.compile("oven|chamber|plate|heater")
_NUMBERS_AN_OVEN = re.compile(r"(?i)(?:oven|chamber)[ _]?(?:#|id\b|no\b|nr\b|num)")
_OF_A_CORNER = re.compile("corner|^v(?:dd|cc|core)|voltage|supply|ecc")
_MUST_BE_SO = ("stressed", "valid", "isvalid", "datavalid", "include", "included", "complete", "completed", "done")
_DEVICE_HOURS = re.compile("(?:total)?(?:device|unit)(?:hours|hrs)")
_ROLES = {"°C": ("temp_c", "ambient_c", "temp_min_c", "temp_max_c"), "%": ("rh_pct",), "V": ("voltage_v",)}


def doubt_unread_conditions(rows: RowBatch) -> None:
    """Holds the columns that are not read against the test in the plan."""
    if test := (rows.context.tests or {}).get(rows.test):
        _doubt_stresses(rows, test)
        _doubt_settings(rows, test)
        _doubt_oven(rows, test)
        _doubt_only_temperature(rows, test)
        _doubt_short_conditions(rows, test)
        doubt_unread_times(rows)


def _doubt_stresses(rows: RowBatch, test: Test) -> None:
    """Asks about a column that looks like a declared stress, and is milder. Beside readings it is their condition."""
    layout = rows.layout
    logged = [result.column for result in layout.result_columns if _OF_A_HEATER.search(word_key(result.column.header))]
    if any(_OF_A_HEATER.search(word_key(column.header)) for column in (*logged, *layout.columns.values())):
        # In a log from the oven, a terminal's voltage is the bias.
        columns = (result.column for result in layout.result_columns if not result.time)
        logged += (column for column in columns if _A_TERMINAL.fullmatch(word_key(split_unit(column.header)[0])))
    for unit, hint in _HINTS.items():
        declared = {role: test.stress[role] for role in _ROLES[unit] if role in test.stress}
        alike = {
            column: levels for column in (*layout.ignored, *logged) if (levels := _levels(rows, column, unit, hint))
        }
        matching = [
            column
            for column, levels in alike.items()
            if all(any(test.is_near(role, level, at) for role, at in declared.items()) for level in levels)
        ]
        # A part has several terminals, and only one need have the declared bias.
        if not declared or (unit == "V" and (matching or "voltage_v" in layout)):
            continue
        for column, levels in alike.items():
            role = min(declared, key=lambda role: abs(levels[0] - declared[role]))
            at = declared[role]
            level = min(levels, key=lambda level: severity(role, level, at))
            is_room = is_temperature(role) and role != "temp_min_c" and 15 <= level <= ROOM_C
            if severity(role, level, at) < severity(role, at, at) and not (is_room or test.is_near(role, level, at)):
                _doubt_stress(rows, column, role, level, at)


def _doubt_only_temperature(rows: RowBatch, test: Test) -> None:
    """Where nothing gives the temperature of a test with a life to show, asks about a column that may."""
    if not test.has_time_target or any(role in test.stress or role in rows.layout for role in TEMPERATURES):
        return
    for column in rows.layout.ignored:
        word, context = word_key(column.header), rows.context
        if column.samples and not re.match("lab|room|read|meas", word) and column.mostly(_CELSIUS.fullmatch):
            options = [
                context.option(f"{column.name} is the stress", columns={"temp_c": column.header}),
                Option("It is not the temperature under stress", "other"),
            ]
            text = f"The column {column.name} is not read, and may be the temperature under stress."
            context.doubt(Doubt("stress", [context.name, column.header], text, options, test=rows.test))


def _levels(rows: RowBatch, column: Column, unit: str, hint: re.Pattern[str]) -> list[float]:
    """A column's values under stress, if it may be a stress in this unit."""
    stem, own = split_unit(column.header)
    own = column.unit or own
    fits = conversion(own, unit) == (1, 0) if own and unit != "%" else not own or unit == "%"
    if re.match("use|usage|field|operating|normali[sz]ed|derat", word_key(stem)):
        return []
    if not (fits and column.numeric and (hint.search(word_key(stem)) or (own and unit == "°C"))):
        return []
    levels = sorted(set(numbers_in(rows, column).filter(times(rows, required=False).ne_missing(0)).drop_nulls()))
    are_ids = _OF_AN_OVEN.fullmatch(word_key(column.header)) and any(level < ROOM_C or level % 5 for level in levels)
    return [] if are_ids or _NUMBERS_AN_OVEN.search(column.header) else levels


def _doubt_stress(rows: RowBatch, column: Column, role: str, level: float, declared: float) -> None:
    context, planned = rows.context, show_stress(role, exact(declared))
    text = f"The column {column.name} is not read, but has {exact(level)} where the plan declares {planned}."
    options = [
        context.option(f"{column.name} is the stress", columns={role: column.header}),
        Option(f"The stress was {planned}", "plan"),
        Option("Correct the file or the plan"),
    ]
    facts = [context.name, column.header, level, declared]
    context.doubt(Doubt("stress", facts, text, options, test=rows.test))


def _doubt_settings(rows: RowBatch, test: Test) -> None:
    """Asks about a column of power, bias, downtime, radiation or the like that says less than the plan assumes."""
    unjudged = (result.column for result in rows.layout.result_columns if rows.layout.kind == "measurements")
    for column in (*rows.layout.ignored, *unjudged):
        word, marks = word_key(column.header), None
        if word in ("powerw", "power", "pw", "pdw", "dissipationw") and test.power_w:
            marks = numbers_in(rows, column) < 0.99 * test.power_w
        elif word in ("bias", "biased") and test.is_biased(rows.test):
            marks = rows.frame[column.key].str.contains(r"(?i)^\s*(?:off|no|none|n)\s*$")
        elif word in ("duty", "dutycycle", "dutypct", "dutycyclepct") and (test.rate or test.field_life):
            marks = ~numbers_in(rows, column).is_in([1.0, 100.0])
        elif word.startswith(("downtime", "outage")) and "time" in rows.layout.columns:
            marks = numbers_in(rows, column) > 0.01 * times_as_written(rows)
        elif word in ("source", "particle", "beam") and test.soft_error:
            marks = rows.frame[column.key].str.contains(OTHER_RADIATION[test.soft_error.source])
        elif test.soft_error and _OF_A_CORNER.search(word):
            marks = rows.constant(len(rows.distinct(column).drop_nulls()) > 1, pl.Boolean)
        elif word in ("control", "iscontrol", "exclude", "excluded", "invalid", *_MUST_BE_SO):
            flags = rows.frame[column.key].str.strip_chars().str.to_lowercase()
            marks = flags.is_in(list(NO if word in _MUST_BE_SO else YES))
        elif _TRUE_SAMPLE.fullmatch(word) and "tested" in rows.layout.columns:
            tested, failed = (rows.layout.columns.get(role) for role in ("tested", "failed"))
            left = numbers_in(rows, tested or column) - (numbers_in(rows, failed).fill_null(0) if failed else 0)
            marks = numbers_in(rows, column) < left
        elif test.early_life and re.search("(?:prior|pre|production)\\w*burnin", word):
            marks = numbers_in(rows, column) > 0
        elif word in ("prefix", "exponent", "multiplier", "scale") and rows.layout.kind == "measurements":
            marks = ~rows.frame[column.key].str.strip_chars().is_in(["", "-", "0", "1"])
        elif word in ("pctcomplete", "completepct", "pctdone", "progress", "progresspct"):
            marks = ~numbers_in(rows, column).is_in([1.0, 100.0])
        elif _DEVICE_HOURS.fullmatch(word) and {"time", "tested"} <= rows.layout.columns.keys():
            units = numbers_in(rows, rows.layout.columns["tested"])
            is_only_readout = rows.frame.height == (
                len(rows.distinct(lots)) if (lots := rows.layout.columns.get("lot")) else 1
            )
            marks = (numbers_in(rows, column) < 0.8 * units * times_as_written(rows)) & is_only_readout
        if marks is not None:
            marks = (marks & times(rows, required=False).ne_missing(0)).fill_null(False)
            if told := sorted({text for _, text, _ in rows_with(rows, column, marks)}):
                asked = (
                    f"The column {column.name} is not read, but has {listed(told)}, which the plan does not allow for."
                )
                facts = [rows.context.name, column.header, told]
                rows.context.doubt(Doubt("note", facts, asked, FULL_STRESS_OR_CORRECT, test=rows.test))


def _doubt_oven(rows: RowBatch, test: Test) -> None:
    """A temperature from the file's name or from `set` is the junction's, and would hide a colder logged oven."""
    column, fixed = rows.layout.columns.get("ambient_c"), rows.layout.fixed.get("temp_c")
    if column and fixed and not (test.power_w or test.joule_heating):
        stated = conditions(fixed.samples[0].removesuffix("C") + "C").get("temp_c")
        levels = _levels(rows, column, "°C", _HINTS["°C"])
        if stated and levels and levels[0] < stated and not test.is_near("temp_c", levels[0], stated):
            text = f"The column {column.name} has {exact(levels[0])} °C, where [[sources]] gives {exact(stated)} °C."
            facts = [rows.context.name, levels[0], stated]
            rows.context.doubt(Doubt("stress", facts, text, FULL_STRESS_OR_CORRECT, test=rows.test))


def _doubt_short_conditions(rows: RowBatch, test: Test) -> None:
    """Asks about a milder condition that is only a letter of JESD22-A104, or numbers with no unit such as 85/85."""
    layout = rows.layout
    named = [column for column in layout.ignored if re.search("cond|^stress", word_key(column.header))]
    for column in (*named, *filter(None, [layout.columns.get("conditions")])):
        for text in rows.distinct(column).drop_nulls().head(50):
            ends = (
                conditions(f"TC cond {letter[1]}")
                if (letter := _LETTER.fullmatch(text.strip()))
                else _cooler_end(text, test) or _bare_stress(text, test) or _highest_rail(text)
            )
            declared = {role: test.stress[role] for role in ends if role in test.stress}
            if any(
                severity(role, ends[role], at) < severity(role, at, at) and not test.is_near(role, ends[role], at)
                for role, at in declared.items()
            ):
                asked = f"{text!r} is {show_cell(ends)}, but the plan declares {show_cell(declared)}."
                rows.context.doubt(
                    Doubt("stress", [rows.context.name, text], asked, FULL_STRESS_OR_CORRECT, test=rows.test)
                )


def _highest_rail(text: str) -> dict[str, float]:
    """Of several voltages none is read, but one of them must be the declared one."""
    rails = stress_voltages(text)
    return {"voltage_v": max(rails, key=abs)} if len(set(rails)) > 1 else {}


def _cooler_end(text: str, test: Test) -> dict[str, float]:
    """A range of temperatures, in a test at one temperature, as its lower end."""
    ends = conditions(re.sub(r"^(\d{2,3}) ?- ?(?=\d{2,3} ?°?C)", r"\1/", text))
    if "temp_min_c" not in ends or "temp_max_c" in test.stress:
        return {}
    return {"ambient_c" if "ambient_c" in test.stress else "temp_c": ends["temp_min_c"]}


def _bare_stress(text: str, test: Test) -> dict[str, float]:
    """Numbers with no unit, as the stresses that the plan declares. A small one alone only numbers a condition."""
    text = text.strip()
    if "temp_max_c" in test.stress:
        return conditions(f"{text} C") if is_range(text) else {}
    numbers = re.fullmatch(r"(\d{2,3})(?: ?[/,-] ?(\d{2,3}))?(?: ?/.*)?", text)
    oven = "ambient_c" if "ambient_c" in test.stress else "temp_c"
    if not numbers or int(numbers[1]) <= ROOM_C:
        return {}
    return {oven: float(numbers[1])} | ({"rh_pct": float(numbers[2])} if numbers[2] else {})
