"""In a table of units, the cells of a column that is not judged by which a unit may have failed."""

import math
import re

import polars as pl

from fabqual.domain.units import conversion, is_unit, split_unit
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.layout.model import Column
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.remarks import MAY_TELL, failures_told
from fabqual.readers.text.words import (
    BIN,
    FAIL_WORDS,
    FAILING_MARKS,
    HEADERS,
    NO,
    NO_MODE,
    OF_FAILURES,
    OF_LABELS,
    PASS_WORDS,
    PLACES,
    REMARKS,
    YES,
    word_key,
)

_PASSING = PASS_WORDS | {"✓", "✔", "√", "○", "〇", "◯", "o", "i.o.", "io", "gut", "bon", "accept", "accepted"}
_PASSING |= {"conforme", "bestanden", "wahr", "vrai"}
_FAILING = FAIL_WORDS | {"✗", "✘", "×", "✕", "x", "n.i.o.", "nio", "scrap", "hold"}
_FAILING |= {"non", "nein", "nc", "non conforme", "nicht bestanden", "falsch", "faux", "ko", "rechazado"}
_GOOD_OF_A_VERDICT = _PASSING | YES | {"ja", "oui"} | NO_MODE - NO
_OF_A_VERDICT = re.compile(
    "pass|result|verdict|judg|status|outcome|good|ok$|check|visual|func|^pf|conform|bestanden|ergebnis|判定|良否|結果|结果|판정|binname"
)
_OF_AN_ALARM = re.compile(r"err|alarm|^alm|fault|trip|questionable|^limit\d*(?:high|low)$")
_OF_A_CLASS = re.compile("(?:.*bin|sort|cat|category)(?:no|num|code)?")
_NO_VERDICT = re.compile(
    "retest|stressed|bias|precon|control|sample|select|^pin|^ch(?!eck)|^leg|^run|^group|^lot|^test(?:no|num)"
)
_NAMES_A_FAILED_TEST = re.compile(
    "(?:first|1st)?fail(?:ed|ing|ure)?(?:item|test|step|param(?:eter)?|code|pin)s?(?:name|no|num)?|(?:first|1st)fail"
)
_DATES_A_FAILURE = re.compile(
    "(?:first)?(?:fail(?:ed|s|ure|ing)?|reject(?:ed)?|found|detected|died)(?:at|after|on|in)?"
    "(?:(?<=at)|(?<=after)|read(?:point|out)|hours?|hrs|cycles?)"
)
_UNDER_A_CONDITION = re.compile(
    r"(?i)(.+?)[ _@(]+(?:hot|cold|room|[hlr]t|post|final|after|re-?test|re-?check|re-?meas\w*|repeat|bench"
    r"|1st|2nd|[+-]?\d+ ?°?C)\)?"
)
_MAY_BE_A_LIMIT = re.compile(r"(?i)(.+?)[ _]+(limit|spec|max|min)\.?")
_TRIPPED = re.compile("trip(?:ped)?|shutdown|over(?:current|temp|voltage)|fault|runaway")  # of a rack's channel
_A_CODE = re.compile(r"(?i)-?\d+|0x[\da-f]+")
_ZERO = "^(?:0x)?0+$"
_MOST_WORDS = 10_000  # distinct, in one batch of a column
_USUAL_SHARE = 0.8  # of the rows, for a value from which others stand out


def unit_marks(rows: RowBatch, column: Column) -> pl.Series | None:
    """The rows that a column may mark as failed; None for a column that is of no such kind."""
    test = (rows.context.tests or {}).get(rows.test)
    if _DATES_A_FAILURE.fullmatch(word_key(split_unit(column.header)[0])) and not (test and test.judges_one_shots):
        return ~rows.blank(column)
    if test and test.soft_error and re.search("bit|soft|upset", word_key(column.header)):
        return None  # such errors are what the test counts
    texts = rows.distinct(column).drop_nulls()
    words = texts.filter(texts.str.contains(r"^\W*\pL{2}")).head(_MOST_WORDS).str.strip_chars()
    marked = [text for text in words if word_key(text) in FAILING_MARKS]
    if marked and not OF_LABELS.search(word_key(column.header)) and any(map(looks_numeric, column.samples)):
        return rows.frame[column.key].str.strip_chars().is_in(marked).fill_null(False)  # OPEN among readings
    if tripped := [text for text in words if _TRIPPED.fullmatch(word_key(text))]:
        others = _flag_marks(rows, column)
        is_tripped = rows.frame[column.key].str.strip_chars().is_in(tripped).fill_null(False)
        return is_tripped if others is None else is_tripped | others.fill_null(False)
    if column.numeric and not column.mostly(_A_CODE.fullmatch):
        return _reading_marks(rows, column)
    marks = _flag_marks(rows, column)
    return _reading_marks(rows, column) if marks is None else marks.fill_null(False)


def told_as_remark(rows: RowBatch, column: Column) -> pl.Series:
    """The cells whose plain words are asked about as remarks."""
    texts = rows.distinct(column).drop_nulls()
    telling = [text for text in texts.filter(texts.str.contains(MAY_TELL)) if failures_told(text) is not None]
    return rows.frame[column.key].is_in(telling).fill_null(False)


def _flag_marks(rows: RowBatch, column: Column) -> pl.Series | None:
    word, texts = word_key(column.header), rows.frame[column.key].str.strip_chars().str.to_lowercase()
    untold = ~told_as_remark(rows, column)
    if BIN.fullmatch(word) or (column.numeric and _OF_A_CLASS.fullmatch(word)):
        # Beside the tester's own verdict, a bin only grades.
        has_verdict = "status" in rows.layout or any(result.verdict for result in rows.layout.result_columns)
        is_good = texts.str.contains("^(?:bin)? ?0*1$|^$|pass|good")
        return ~is_good & (not has_verdict) & (bool(BIN.fullmatch(word)) or is_good.any())
    if _NAMES_A_FAILED_TEST.fullmatch(word):
        return ~texts.is_in([*NO_MODE, "-1"])
    # A letter or star beside a few readings is a tester's flag.
    letters = ["f", "*", *(("x", "h", "l", "!") if not word or _OF_AN_ALARM.search(word) else ())]
    is_sparse = (texts.fill_null("") == "").any() and not (word and OF_LABELS.search(word))
    if is_sparse and texts.drop_nulls().is_in([*letters, "", "p"]).all():
        return texts.is_in(letters)
    if word in ("flag", "flags", "mark") and rows.frame[column.key].has_nulls():
        return (texts != "") & untold
    if (
        word in PLACES | REMARKS
        or _NO_VERDICT.search(word)
        or (is_unit(split_unit(column.header)[1] or "") and word != "os")
    ):
        return None
    is_ticked = word in {*HEADERS["failed"][0], "f", "ng", "oos", "outofspec"} and not column.numeric
    if is_ticked or _OF_AN_ALARM.search(word) or (OF_FAILURES.search(word) and column.only(YES | NO | {"t", "f"})):
        return (
            ~texts.is_in([*NO_MODE - {"*"}, *NO, *_PASSING, "f", "off", "falsch", "nein", "non"])
            & ~texts.str.contains(rf"^l+$|{_ZERO}|^\W*0\W+no error")
            & untold
        )
    if "status" in word and (texts == "n").sum() >= _USUAL_SHARE * len(texts) and not (texts == "y").any():
        return (texts != "n") & (texts != "") & untold  # an SMU's letter for normal
    if word == "grade":
        return texts.is_in([*_FAILING, "r"]) & untold
    if _OF_A_VERDICT.search(word) and (not column.numeric or column.only(YES | NO)):
        is_usual = texts.is_in(list(_GOOD_OF_A_VERDICT))
        return (~is_usual if is_usual.any() else texts.is_in([*_FAILING, *NO])) & untold
    if word and OF_LABELS.search(word):
        return None
    if (texts == "in").any() and column.only({"in", "hi", "lo"}):  # a meter's comparator
        return texts.is_in(["hi", "lo"])
    if texts.is_in(list(_PASSING)).any() and texts.is_in(list(_FAILING)).any():
        return texts.is_in(list(_FAILING)) & untold
    return _standing_out(texts, column) & untold if len(rows.distinct(column)) in (2, 3, 4) else None


def _standing_out(texts: pl.Series, column: Column) -> pl.Series:
    """Under a name that says nothing, the rare values of a flag or a code."""
    usual = min(texts.drop_nulls().mode())
    is_flag = not column.numeric and column.only(YES | NO | {"t", "f", "oui", "non", "ja", "nein", "si", "sí"})
    is_good = usual in _PASSING or re.match(_ZERO, usual) or (usual == "1" and column.only({"0", "1"}))
    is_code = bool(is_good) and (texts == usual).sum() >= _USUAL_SHARE * len(texts)
    return (texts != usual) & (texts != "") & (is_flag or is_code)


def _reading_marks(rows: RowBatch, column: Column) -> pl.Series | None:
    """Beside a limited Vth: `Vth_hot` outside the plan's limits, or Vth beyond a column such as `Vth max`."""
    stem, unit = split_unit(column.header)
    stem = stem if unit and is_unit(unit) else column.header
    named = _UNDER_A_CONDITION.fullmatch(stem) or _MAY_BE_A_LIMIT.fullmatch(stem)
    parameters = rows.context.parameters[rows.test]
    found = named and parameters.find(named[1])
    if not (named and found and (limit := found[0].limit)):
        return None
    values = _in_unit(rows, column, found[0].unit)
    if named.re is _UNDER_A_CONDITION:
        low, high = -math.inf if limit.min is None else limit.min, math.inf if limit.max is None else limit.max
        return (~values.is_between(low, high)).fill_null(False)
    side = named[2].casefold()
    is_low = side == "min" or (side != "max" and limit.max is None and limit.min is not None)
    marks = rows.constant(False, pl.Boolean)
    for result in rows.layout.result_columns:
        if (own := parameters.find(result.parameter or "")) and own[0] == found[0]:
            readings = _in_unit(rows, result.column, found[0].unit)
            marks |= (readings < values if is_low else readings > values).fill_null(False)
    return marks


def _in_unit(rows: RowBatch, column: Column, unit: str | None) -> pl.Series:
    scale, offset = conversion(column.unit or split_unit(column.header)[1] or "", unit or "") or (1, 0)
    return (rows.frame[column.key].cast(pl.Float64, strict=False) * scale + offset).round_sig_figs(12)
