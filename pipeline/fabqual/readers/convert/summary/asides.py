"""Words beside a summary's result that may take something back: in its cell, its comments or its footnotes."""

import re
from collections.abc import Iterator

from fabqual.domain.ids import id_key
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stated_results import cpk_in, levels_in
from fabqual.domain.stress import ROOM_C
from fabqual.readers.convert.summary.cells import SummaryRow
from fabqual.readers.layout.model import ResultColumn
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
_BEFORE_STRESS = re.compile(r"(?i)precon|soak|bake|reflow|steam|read ?(?:out|point)s? at|equivalent|within")


def doubt_asides(row: SummaryRow, result: ResultColumn, words: str, time: str | None) -> None:
    """`words` are those of the cell that were not understood, and `time` is the last that its row is credited with."""
    told = [text for text in _asides(row, result) if _takes_back(text, row, result, time)]
    said = row.role("conditions")
    if time and re.search(r"(?i)complet|so far|to date|done", said) and _is_shorter(said, time):
        told.append(said)
    for text in dict.fromkeys(filter(None, [words, *told])):
        options = [Option("The result stands as it is read", "stands"), Option("Correct the row")]
        asked = f"row {row.cells['row']} has {text[:120]!r} beside its result, which may then not hold."
        row.rows.context.doubt(Doubt("result", [row.name, text], asked, options, test=row.name))


def _asides(row: SummaryRow, result: ResultColumn) -> Iterator[str]:
    layout = row.rows.layout
    comments = [row.text(column) for column in layout.ignored if not _REQUIREMENT.search(word_key(column.header))]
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
    devices, test = row.rows.context.devices, row.test
    own = id_key(result.device or row.role("device") or (devices[0] if devices else ""))
    is_family = own in map(id_key, devices[1:])
    if any(not (is_family and word.casefold().startswith(_OF_ANOTHER)) for word in _RESERVATION.findall(text)):
        return True
    if not is_family and set(map(id_key, re.split(r"[\s,;:()/]+", text.rstrip(".")))) & set(map(id_key, devices[1:])):
        return True
    if test and test.min_cpk and (cpk := cpk_in(re.sub(r"(?i)[cp]pk\D{1,24}?(?=[<>=]? ?\d+\.\d)", "Cpk ", text))):
        return cpk.size < test.min_cpk
    if test and (outcome := test.outcome) and outcome.min_level:
        return any(level.size < outcome.min_level for level in levels_in(text, outcome.unit))
    if not time or _BEFORE_STRESS.search(text):
        return False
    heat, stated = conditions(text).get("temp_c"), conditions(row.role("conditions"))
    oven = stated.get("ambient_c", stated.get("temp_c"))
    is_cooler = bool(heat and oven and ROOM_C < heat < oven)
    return is_cooler or (_is_shorter(text, time) and not re.search(r"(?i)fail|rej|remov|discount|eos", text))


def _is_shorter(text: str, time: str) -> bool:
    credited = re.match(r"[\d.]+", time.replace(",", ""))
    return bool(credited) and any(
        0 < int(said.replace(",", "")) < float(credited[0] if credited else 0) for said in _TIME.findall(text)
    )
