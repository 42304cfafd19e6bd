"""Words that tell of a failure, in cells and rows that are not read as data."""

import re
from typing import Any

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.readers.context import ReadContext
from fabqual.readers.convert.identity import unit_ids
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.convert.times import times
from fabqual.readers.text.words import clean

_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_UNITS = r"(?:units?|parts?|pcs|pieces?|devices?|duts?|samples?|dies?|ea|x)"
_EVENT = (
    r"fail(?:ed|s|ing|ures?)?|reject(?:ed|s)?|rej|ng|dead|died|defective|destroyed|damaged|broken?|blown|blew|eos"
    r"|shorted|(?:short|open)[- ]circuit\w*|burn(?:t|ed)|crack(?:ed|s)?|delam\w*|corro(?:ded|sion)|leaky"
    r"|latched|replaced|swapped|substituted|scrapped|sent (?:to|for) fa|out[- ]of[- ](?:spec|limit)\w*|oos"
    r"|non[- ]?functional|not function\w*|no (?:output|response)|(?:did|does|do) ?n[o']t (?:pass|work|boot|respond)"
    r"|ausf[aä]ll\w*|ausgefallen|defekt"
)
_UNSPACED = "不良|失效|故障|不合格"
_MAY_TELL = rf"(?i)(?:^|[\W_])(?:{_EVENT}|short|open)|{_UNSPACED}"  # quick enough for every cell
_TELLS = re.compile(
    rf"(?<![^\W_])(?:{_EVENT})(?![^\W_])|{_UNSPACED}"
    r"|^\W*(?:\w*\d\w* (?:\w+ ){0,2})?short\W*$|\d\w* (?:\w+ ){0,2}open\W*$|\b(?:went|is|was|found) (?:short|open)\b"
)
_EQUIPMENT = (
    r"(?:power|mains|oven|chamber|tester|board|socket|supply|psu|fan|ups|handler|logger|network|fuse|cable|sensor|door"
    r"|thermocouple|program|probe|filter|heater|compressor|gasket|lamp)s?"
)
_HARMLESS_FORMS = (
    # That there were none.
    r"(?<![\w./-])(?:no|zero|nil|none|without|not|never|free (?:of|from)|keine?|0) "
    rf"(?:(?!but|except)[a-z]+ ){{0,2}}?(?:{_EVENT})(?:(?:,| or| nor|/) ?(?:{_EVENT}))*\b",
    rf"(?<![\w./-])0 ?(?:/|of|out of) ?\d+ (?:{_UNITS} )?(?:{_EVENT})\b",
    rf"\b(?:{_EVENT}) ?[:=]? ?(?:0(?![\d.]|\s?h)|none|nil|zero|no$|n/a)",
    r"(?:failure|defect)[- ]free|[无無零](?:不良|失效|故障)|(?:不良|故障)(?:なし|無し)",
    # Titles and legends.
    r"pass(?:ed)? ?(?:/|-|or|and) ?fail\w*|accept ?/ ?reject|(?:rej|fail)\w* ?/ ?(?:ss|qty|sample|test|total|unit|n\b)",
    r"(?:time|cycles|hours)s?[- ]to[- ]fail\w*|(?:test|run|stress)\w* to failure|fail[- ]?safe|burn\w*[- ]in\b|"
    r"\w ?= ?fail\w*",
    r"(?:fail|reject)\w* (?:criteri\w+|rates?|modes?|mechanisms?|limits?|times?|data|counts?|summary|is|if|means)\b",
    r"(?:number|no\.?|#|qty) of (?:fail|reject)\w*|(?:cum\w*\.?|total|max\w*\.?|allow\w*) (?:fail|reject)\w*$",
    # What happened to the lab's equipment.
    rf"\b{_EQUIPMENT} (?:\w+ )?(?:was |were )?(?:fail\w*|replaced|swapped|open|broken?|damaged|blown|blew)\b",
    rf"(?:replaced|swapped|broken|damaged|blown|failed) (?:the |a )?{_EQUIPMENT}\b",
)
_HARMLESS = re.compile("|".join(_HARMLESS_FORMS))
_HOW_MANY = re.compile(
    rf"(?:^|[,;:(]|\b(?:and|but|had|with|found)\b) ?(\d{{1,2}}|{'|'.join(_NUMBERS)})(?: ?/ ?\d+| of \d+)? ?"
    rf"(?:{_UNITS} )?(?:were |was )?(?:{_EVENT})\b"
)
_MOST_OF_A_COLUMN = 200


def failures_told(text: str) -> int | None:
    """How many failures a text tells of: 0 where it gives no number, and None where it tells of none."""
    rest = _HARMLESS.sub(" ", clean(text).casefold())
    if not _TELLS.search(rest):
        return None
    number = _HOW_MANY.search(rest)
    return (_NUMBERS.get(number[1]) or int(number[1])) if number else 0


def doubt_remark(context: ReadContext, place: str, text: str, test: str | None, **of: Any) -> None:
    """Notes a doubt if the text tells of a failure. It is settled later if the results have one.

    `of` may give the `lot`, `unit` and `time` of its row.
    """
    if (failures := failures_told(text)) is not None:
        text = clean(text)[:200]
        asked = context.with_sheet_name(f"{place} says {text!r}, and the results show no such failure.")
        options = [
            Option("It tells of no failure that is missing", "none"),
            Option("Correct the counts, and give a disposition"),
        ]
        context.doubt(Doubt("remark", [*of.values(), text], asked, options, failures, test, **of))


def check_unread_remarks(rows: RowBatch) -> None:
    """Looks through the columns that are not read."""
    for column in rows.layout.ignored:
        texts = rows.distinct(column).drop_nulls()
        telling = [text for text in texts.filter(texts.str.contains(_MAY_TELL)) if failures_told(text) is not None]
        if not telling:
            continue
        marked = RowBatch(
            rows.frame.filter(pl.col(column.key).is_in(telling)).head(_MOST_OF_A_COLUMN), rows.table, rows.test
        )
        lots, units = marked.role("lot", None, pl.String, required=False), unit_ids(marked, required=False)
        places = zip(
            marked.frame["row"], marked.frame[column.key], lots, units, times(marked, required=False), strict=True
        )
        for row, text, lot, unit, time in places:
            doubt_remark(
                rows.context, f"row {row}, column {column.name},", text, rows.test, lot=lot, unit=unit, time=time
            )
