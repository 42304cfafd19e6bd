"""The unit of readings that neither their cells nor their column state: from their name, the plan or the preamble."""

import math
import re
from collections.abc import Iterable, Sequence
from unicodedata import normalize

from fabqual.domain.questions import Doubt, Option
from fabqual.domain.units import conversion, is_unit, split_unit, unit_within
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.parameters import Parameter
from fabqual.readers.text.words import REMARKS, UNIT_LABELS, word_key

_MOST_CELLS = 200
_RANGE_STEP = 10
_FEW_SETTINGS = 4  # values in a column, such as a meter's range
# How far beyond its limit, and how far within it, a typical reading may lie.
_BEYOND, _WITHIN = 2, 100
_BRACKETS = re.compile(r"[(\[{（［【]\s*([^()\[\]{}（）［］【】=]{1,16}?)\s*[)\]}）］】]")
_SCALE = re.compile(r"(?i)[x×*] ?\d.*|\d+e[-+]?\d+.*|10\^.*|e-\d+.*")
_FACTOR = re.compile(
    r"(?i)\W*(?:(?:scal(?:e|ing)(?: factor)?|multiplier)\W+?[x×]?|(?:(?:all )?(?:values|readings|data)\W+)?[x×] ?)"
    r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?: ?[AVΩ])?\W*"
)
_NO_UNIT_WORDS = re.compile(
    r"pre|post|before|after|initial|final|min|max|typ|avg|mean|abs|on|off|th|sat|hot|cold|room|rt"
)
_TOKEN = re.compile(r"[^\s()\[\]【】,;:=/は为為]+")
_INTRODUCES = re.compile(r"(?i)(?:\b(?:in|en|em) |[(\[【:=/は为為] ?|\b(?:units?|uom|label)[ ,]+)$")
_OF_PEOPLE = re.compile(r"(?i)operator|engineer|user|owner|\bby\b|author|tech")
_OF_ALL = re.compile(
    r"(?i)\b(?:units?|uom|all|values?|readings?|results?|data|currents|voltages|leakages?|einheit|unité)\b|单位|単位|단위"
)
_OF_A_LETTER = re.compile(
    r"(?i)^\W*(?:[xy]\W*)?(?:units?|uom|unité|einheit)|单位|単位|단위"
    r"|curr|volt|leak|meas|valu|read|result|data|label|scale|\bin $|[(\[]$"
)
_OF_SETTING = re.compile(r"(?i)bias|forc|compliance|range|stress|supply|limit|resolution|clamp|\d")


def unit_of_name(name: str, rows: RowBatch) -> str | None:
    """The unit that the plan gives a file's name for a parameter, or else a known one in the name."""
    declared = rows.table.declared_units.get(name.casefold())
    ending = split_unit(name)[1]
    is_sure = ending and is_unit(ending) and (len(ending) > 1 or not name.endswith(ending))
    return declared or (ending if is_sure else unit_within(name))


def unit_from_preamble(name: str, parameter: Parameter, rows: RowBatch) -> str | None:
    """The unit that the rows above the header give a judged parameter. A mere hint at another is a doubt."""
    table = rows.table
    table.unitless[rows.test, name] = parameter
    stated = {unit for unit, is_sure in _mentions(table.preamble, name, parameter) if is_sure}
    if len(stated) == 1:
        for row, cells in table.skipped:
            for unit, is_sure in _mentions([" ".join(filter(None, cells))], name, parameter):
                if is_sure and conversion(unit, min(stated)) != (1, 0):
                    rows.context.problem(
                        f"row {row} gives {unit}, and the rows above the header {min(stated)}. "
                        "Give each section a file or sheet of its own."
                    )
        del table.unitless[rows.test, name]
        rows.context.note(f"  {name}", f"in {min(stated)}, from the rows above the header")
        return min(stated)
    return None


def doubt_unit_hints(table: TableState) -> None:
    """Asks about readings that were taken to be in the plan's unit, where the file hints at another."""
    context = table.context
    remarks = [" ".join(filter(None, cells)) for _, cells in table.skipped]
    comments = (column for column in table.layout.ignored if word_key(column.header) in REMARKS)
    asides = [*context.names, table.sheet or "", *context.asides, *{text for own in comments for text in own.samples}]
    anywhere = _units_anywhere(table, [*table.preamble, *table.heading, *remarks, *asides]) if table.unitless else set()
    for (test, name), parameter in table.unitless.items():
        mentioned = {unit for unit, _ in _mentions([*table.preamble, *remarks], name, parameter)}
        mentioned |= units_aside(asides, name, parameter)
        fitting = (unit for unit in anywhere if _fits_limit(table.typical.get((test, name), 0), unit, parameter))
        mentioned.update(_units_of_ranges(table, table.typical.get((test, name), 0)))
        mentioned.update(fitting, _units_of_limits([*table.preamble, *remarks], name))
        unknown = next(filter(_may_be_unit, (*_BRACKETS.findall(name), *_labelled_words(table.preamble))), None)
        if not doubt_other_units(context, test, name, parameter, mentioned, "the file") and unknown and parameter.unit:
            _ask(context, test, name, [parameter.unit], f"{unknown!r} may be one that is not known")
        context.details.unitless.append((test, name, parameter.name))


def units_aside(lines: Sequence[str], name: str, parameter: Parameter) -> set[str]:
    """The units that words away from the table may give a parameter. There, A is a lot and FA a lab."""
    mentioned = _mentions(lines, name, parameter)
    plain = {unit for unit, is_sure in mentioned if (unit[1:] and not unit.isupper()) or is_sure}
    return plain | set(_units_of_limits(lines, name))


def doubt_other_units(
    context: ReadContext, test: str, name: str, parameter: Parameter, mentioned: set[str], where: str
) -> bool:
    """Asks about readings with no unit, if one of the `mentioned` is another than the plan's. True if it did."""
    others = [unit for unit in sorted(mentioned) if conversion(unit, parameter.unit or unit) not in (None, (1, 0))]
    if others:
        _ask(context, test, name, [*others, *filter(None, [parameter.unit])], f"{where} mentions {others[0]}")
    return bool(others)


def _ask(context: ReadContext, test: str, name: str, units: list[str], why: str) -> None:
    options = [context.option(f"{name} is in {unit}", units={name: unit}) for unit in units]
    cure = "If it is in yet another, give that under `units` in its [[sources]] entry."
    text = f"{name} states no known unit, and {why}."
    context.doubt(Doubt("unit", [context.name, name], text, options, test=test, cure=cure))


def _units_anywhere(table: TableState, lines: list[str]) -> set[str]:
    """The units in these lines and in cells that are not judged, alone or after a number, whatever they are of."""
    layout = table.layout
    judged = {name for _, name in table.unitless}
    beside = [result.column for result in layout.result_columns if result.parameter not in (None, *judged)]
    texts = {text for column in layout.ignored for text in column.samples[:_MOST_CELLS] or [column.header]}
    texts |= {text for column in beside if len(set(column.samples)) <= _FEW_SETTINGS for text in column.samples}
    words = {word for text in {*lines, *texts} for word in re.findall(r"[^\W\d_]+", normalize("NFKC", text))}
    return {word for word in words if word[1:] and not word.isupper() and is_unit(word)}


def _units_of_limits(lines: Sequence[str], name: str) -> Iterable[str]:
    """The units in words such as 'Idss spec: 5 mA max', where the readings may be in the unit of their limit."""
    named = rf"(?i)(?<![^\W_]){re.escape(name)}\W+(?:(?:spec|limits?|usl|max|min)\W+)*"
    for line in lines:
        said = re.search(rf"{named}\d[\d.]* ?([^\W\d_]+)", line)
        if said and is_unit(said[1]) and re.search(r"(?i)spec|limit|usl|max|min|criteri|[<>≤≥]", line):
            yield said[1]


def _units_of_ranges(table: TableState, typical: float) -> Iterable[str]:
    """The unit of a meter's range that the readings would fill."""
    lines = [line for line in (*table.preamble, *table.heading) if re.match("(?i)range", line)]
    columns = (*table.layout.ignored, *(result.column for result in table.layout.result_columns))
    lines += (text for column in columns if word_key(column.header) == "range" for text in set(column.samples))
    for size, unit in re.findall(r"(\d+(?:\.\d+)?) ?([^\W\d_]+)", " ; ".join(lines)):
        if is_unit(unit) and float(size) / _RANGE_STEP <= typical <= float(size):
            yield unit


def _fits_limit(typical: float, unit: str, parameter: Parameter) -> bool:
    """Whether readings would be worse in this unit than in the plan's, and lie near their limit."""
    limit, factors = parameter.limit, conversion(unit, parameter.unit or "")
    bounds = [abs(bound) for bound in ((limit.min, limit.max, limit.max_drift) if limit else ()) if bound]
    if not (typical and limit and bounds and factors) or factors[0] == 1:
        return False
    size, bound = typical * factors[0], max(bounds)
    if limit.max is None and limit.min:
        return factors[0] < 1 and bound / _BEYOND <= size <= bound * _WITHIN
    return factors[0] > 1 and bound / _WITHIN <= size <= bound * _BEYOND


def doubt_scale_factor(table: TableState) -> None:
    """Asks about readings below a line such as 'Scale factor: 1000'."""
    context = table.context
    for line in table.preamble if table.layout.kind == "measurements" else ():
        if (factor := _FACTOR.fullmatch(line)) and float(factor[1]) != 1 and _may_scale(line, float(factor[1])):
            options = [
                Option("The readings are already scaled", "scaled"),
                Option("Give them their unit, with `units`"),
            ]
            if not table.source.units:
                context.doubt(
                    Doubt("unit", [context.name, line], f"Its title says {line!r}, which is not applied.", options)
                )


def _may_scale(line: str, factor: float) -> bool:
    """A bare 'X 12' is a place on a wafer."""
    return re.search("(?i)scal|multi", line) is not None or (factor > 0 and round(math.log10(factor), 9) % 3 == 0)


def _mentions(lines: Iterable[str], name: str, parameter: Parameter) -> Iterable[tuple[str, bool]]:
    """Each unit of the parameter's kind in these lines, and whether its line surely speaks of the readings."""
    own = re.compile(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])")
    for line in lines:
        for clause in re.split(r"[;.] |, (?=\S+ in )| and ", normalize("NFKC", line)):
            for token in _TOKEN.finditer(clause):
                unit, before, after = token[0].rstrip("."), clause[: token.start()], clause[token.end() :]
                if (
                    unit == "a"
                    or not is_unit(unit)
                    or _OF_PEOPLE.search(before)
                    or re.search(r"\d ?$", own.sub("x", before))
                ):
                    continue
                is_named, is_introduced = bool(own.search(before)), bool(_INTRODUCES.search(before))
                if not (conversion(unit, parameter.unit or unit) and (is_named or (parameter.unit and is_introduced))):
                    continue
                if len(unit) == 1 and not (is_named or _OF_A_LETTER.search(before)):  # as in "Oven: A"
                    continue
                # "Bias (mA): 1" says nothing of the readings.
                is_setting = _OF_SETTING.search(own.sub("", before)[-25:])
                if not (is_setting and re.search(r"\d", after)):
                    yield unit, is_introduced and (is_named or bool(_OF_ALL.search(before))) and not is_setting


def _labelled_words(lines: Iterable[str]) -> Iterable[str]:
    for line in lines:
        label, *words = re.split(r"[\s:=]+", normalize("NFKC", line).lstrip("# "))
        if len(words) == 1 and (
            word_key(label) in UNIT_LABELS or (word_key(label) == "scale" and _SCALE.fullmatch(words[0]))
        ):
            yield words[0]


def _may_be_unit(text: str) -> bool:
    if _SCALE.fullmatch(text):
        return True
    return not (is_unit(text) or re.search(r"[\d@]", text) or _NO_UNIT_WORDS.fullmatch(word_key(text)))
