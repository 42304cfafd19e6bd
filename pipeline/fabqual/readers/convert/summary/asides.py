"""Words beside a summary's result that may take something back: in its cell, its comments or its footnotes."""

import re
from collections.abc import Iterator

from fabqual.domain.ids import id_key
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stated_results import cpk_in, levels_in, msl_in
from fabqual.domain.stress import ROOM_C
from fabqual.readers.convert.stress import applied_volts
from fabqual.readers.convert.summary.cells import SummaryRow
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.summary_cells import footnote_marks
from fabqual.readers.text.words import word_key

_REQUIREMENT = re.compile("^min|req|spec|criteri|accept|allow|target|method|standard|name")
_RESERVATION = re.compile(
    r"(?i)\b(?:except\w*|exclud\w*|interim|partial\w*|prelim\w*|so far|to date|due\b(?! to)|remaining|similar\w*|qbs"
    r"|generic|(?:different|another|other|previous|earlier|older|prior) "
    r"(?:die|device|product|part|package|rev|process))"
)
_OF_ANOTHER = ("similar", "qbs", "generic")
_TIME = re.compile(r"(?i)(\d+(?:,\d{3})?) ?(?:h|hrs?|hours?|cyc|cycles?)\b")
_A_CPK = re.compile(r"(?i)[cp]pk\D{1,24}?(?=[<>=]? ?\d+\.\d)|(?:actual|measured|achieved)\W+(?=\d\.\d+$)")
_ONE_LOT = re.compile(r"(?i)\b(?:from|of) (?:one|a single|the same|1) (?:wafer |fab |assembly )?lot\b")
_OF_BIAS = re.compile(r"(?i)bias|\bv_?(?:ds|gs|r|ce|ge|cc|dd|in)\b|stress")
_BEFORE_STRESS = re.compile(r"(?i)precon|soak|bake|reflow|steam|read ?(?:out|point)s? at|equivalent|within")


def doubt_asides(row: SummaryRow, result: ResultColumn, words: str, time: str | None) -> None:
    """`words` are those of the cell that were not understood, and `time` is the last that its row is credited with."""
    asides = list(_asides(row, result))
    told = [text for text in asides if _takes_back(text, row, result, time)]
    headed = (f"{own.header} {row.text(own)}" for own in _comments(row) if row.text(own))
    told += [text for text in (*asides, *headed) if _has_worse_figure(text, row, result)][:1]
    said = row.role("conditions")
    if time and re.search(r"(?i)complet|so far|to date|done", said) and _is_shorter(said, time):
        told.append(said)
    for text in dict.fromkeys(filter(None, [words, *told])):
        options = [Option("The result stands as it is read", "stands"), Option("Correct the row")]
        asked = f"row {row.cells['row']} has {text[:120]!r} beside its result, which may then not hold."
        row.rows.context.doubt(Doubt("result", [row.name, text], asked, options, test=row.name))


def _comments(row: SummaryRow) -> list[Column]:
    return [column for column in row.rows.layout.ignored if not _REQUIREMENT.search(word_key(column.header))]


def _asides(row: SummaryRow, result: ResultColumn) -> Iterator[str]:
    comments = list(map(row.text, _comments(row)))
    yield from filter(None, comments)
    own = [
        row.text(result.column),
        *map(row.role, ("test", "conditions", "time")),
        row.text(row.summary.verdict),
        *comments,
    ]
    marks = {mark for text in own for mark in footnote_marks(text)}
    for _, cells in row.rows.table.skipped if marks else ():
        note = " ".join(dict.fromkeys(filter(None, cells)))
        label = re.match(r"(?i)(?:note ?)?[(\[]?(\d|[a-z](?=[)\]])|[*†‡]+)[)\].:]? ?", note)
        if label and label[1] in marks:
            yield note


def _takes_back(text: str, row: SummaryRow, result: ResultColumn, time: str | None) -> bool:
    devices = row.rows.context.devices
    own = id_key(result.device or row.role("device") or (devices[0] if devices else ""))
    is_family = own in map(id_key, devices[1:])
    if any(not (is_family and word.casefold().startswith(_OF_ANOTHER)) for word in _RESERVATION.findall(text)):
        return True
    if not is_family and set(map(id_key, re.split(r"[\s,;:()/]+", text.rstrip(".")))) & set(map(id_key, devices[1:])):
        return True
    if _ONE_LOT.search(text) and row.test and row.test.accept and row.test.accept.lots > 1:
        return True
    if not time or _BEFORE_STRESS.search(text):
        return False
    told, stated = conditions(text), conditions(row.role("conditions"))
    heat, oven = told.get("temp_c"), stated.get("ambient_c", stated.get("temp_c"))
    is_cooler = bool(heat and oven and ROOM_C < heat < oven)
    ends = {end: at for end, at in told.items() if end in ("temp_min_c", "temp_max_c") and end in stated}
    is_cooler |= any(at > stated[end] if "min" in end else at < stated[end] for end, at in ends.items())
    return is_cooler or (_is_shorter(text, time) and not re.search(r"(?i)fail|rej|remov|discount|eos", text))


def _has_worse_figure(text: str, row: SummaryRow, result: ResultColumn) -> bool:
    """Whether a text has a Cpk, a level, an MSL or a bias that is worse than the test needs, or the row states."""
    if not (test := row.test):
        return False
    if test.min_cpk and (cpk := cpk_in(_A_CPK.sub("Cpk ", text))):
        return cpk.size < test.min_cpk
    if (outcome := test.outcome) and outcome.min_level:
        levels = levels_in(re.sub(r"(?i)\bclass\w*", "class", text), outcome.unit)
        return any(level.size < outcome.min_level for level in levels)
    if outcome and outcome.max_msl:
        said = msl_in(re.sub(r"(?i)\bmsl [a-z ]+", "MSL ", text))
        return bool(said and said > (msl_in(f"{row.role('conditions')} {row.text(result.column)}") or said))
    own, said_v = (applied_volts(words, row.rows.context, row.name) for words in (row.role("conditions"), text))
    own = own or abs(test.stress.get("voltage_v", 0))
    return bool(said_v and said_v < own and _OF_BIAS.search(text) and not re.search("(?i)read|meas|test", text))


def _is_shorter(text: str, time: str) -> bool:
    if not (credited := re.match(r"[\d.]+", time.replace(",", ""))):
        return False
    return any(0 < int(said.replace(",", "")) < float(credited[0]) for said in _TIME.findall(text))
