"""Finds the columns of a summary table: one that pools lots, has results in words, or has a column for each device."""

import re
from dataclasses import replace

from fabqual.domain.ids import id_key
from fabqual.domain.usual_tests import usual_name
from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.hours_column import take_device_hours
from fabqual.readers.layout.model import Column, ResultColumn, Summary
from fabqual.readers.layout.roles import Roles, tests_of
from fabqual.readers.layout.wide_columns import NOT_COUNTS, read_point_columns
from fabqual.readers.text.bias import RATED
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.summary_cells import counts_in, duration_in, is_blank, is_per_lot, lots_of_units, times_listed
from fabqual.readers.text.words import FAIL_WORDS, PASS_WORDS, REMARKS, word_key

OF_DEVICES = ("device", "part")

_OF_TESTS = re.compile("(?:test|stress)?(?:type|abv|abbr|abbrev|abbreviation|code|name|description)|test|stress|item")
_OF_DURATIONS = re.compile(
    "(?:test|stress|final|last)?(?:duration|readpoints?|readouts?|timepoints?|interval)(?:level)?"
)
_REQUIRED = re.compile("^min|req|spec|criteri|accept|allow|plan|target")
_OF_LOTS = re.compile("(?:no|num|number|qty|total)?(?:of)?lots(?:tested)?|lot(?:qty|quantity|count)")
_OF_SIZES = re.compile(
    "(?:total|overall|sumof|lotsx?)?(?:ss|samples?|samplesize|sampleqty|units|devices|parts|qty|quantity|pcs)(?:total|(?:per)?lot)?"
)
_OF_CPK = re.compile("(?:min|worst|actual|measured)?cpk(?:result|actual)?")
_OF_RESULTS = re.compile(
    "(?:test|qual|qualification)?(?:results?|status|outcome|verdict|passfail|pf)(?:.*(?:fail|rej).*)?|.*lot.*(?:fail|rej).*|.*(?:fail|rej).*lot.*"
)
_A_LOT = re.compile(r"(?i)(?:^|\s)lot[ #:_]*(?!s\b|qty|size|count|id\b|no\b|number)(\w[\w.-]*)")
_A_DEVICE = re.compile(
    r"(?i)(?:qual\w*|qbs|generic|family|reference|supporting|similar\w*|test)? ?"
    r"(?:device|process|package|product|part|data|vehicle)(?: ref\w*)? ?[:=(] ?([^\s()]+)\)?"
)


def summary_of(roles: Roles, source: Source, context: ReadContext) -> tuple[Summary, list[ResultColumn]] | None:
    """The summary's own columns and those of its results, which it takes out of `roles`. None for any other table."""
    unit = roles.columns.get("unit")
    if len(roles.columns) + len(roles.others) < 2:
        return None  # as where text is split at the wrong mark
    if context.for_fit or roles.judged or "action" in roles or source.unit_columns or "time_from" in roles:
        return None
    if (unit and word_key(unit.header) not in OF_DEVICES) or "unit" in roles.fixed or "entry" in roles:
        return None
    trial = replace(roles, columns=dict(roles.columns), rivals=dict(roles.rivals), others=list(roles.others))
    _choose_tests(trial, source, context)
    summary, results = _columns(trial, source, context)
    if not (results and _needs_unfolding(trial, summary, results, context)):
        return None
    is_of_samples = summary.lots or summary.device_hours or "test" in trial.columns or any(map(_has_counts, results))
    if not is_of_samples and (unit or (summary.tested is None and "time" in trial)):
        return None  # verdicts of single units
    vars(roles).update(vars(trial))
    return summary, results


def _choose_tests(roles: Roles, source: Source, context: ReadContext) -> None:
    """Of columns such as Test, Type and Name, the one that names the most tests."""

    def known(column: Column) -> int:
        return sum(
            bool(context.find_test(text, source) if context.tests else usual_name(text))
            for text in column.samples[:100]
        )

    own = roles.columns.get("test")
    others = [column for column in roles.others if _OF_TESTS.fullmatch(word_key(column.header))]
    best = max([*filter(None, [own]), *others], key=known, default=None)
    if best and known(best) and "test" not in roles.declared and "test" not in roles.fixed:
        roles.others = [column for column in (*filter(None, [own]), *roles.others) if column.key != best.key]
        roles.columns["test"] = best
        roles.rivals.pop("test", None)
        roles.tests = tests_of(best, source, context)


def _columns(roles: Roles, source: Source, context: ReadContext) -> tuple[Summary, list[ResultColumn]]:
    # What was taken for the lot, a verdict or a reading may be the lots' number, or a result.
    for role, column in list(roles.columns.items()):
        is_lots = role == "lot" and re.match(r"(?i)#|no\b|num", column.header) and "lots" in word_key(column.header)
        is_triple = role in ("failed", "tested") and column.header.count("/") > 1
        if role not in roles.declared and (is_lots or is_triple or role in ("status", "value", "count")):
            roles.others.append(roles.columns.pop(role))
            roles.rivals.pop(role, None)
    roles.others.sort(key=lambda column: int(column.key))

    def take(role: str, pattern: re.Pattern[str]) -> Column | None:
        named = (column for column in roles.others if pattern.fullmatch(word_key(column.header)))
        column = roles.columns.pop(role, None) or next(
            (own for own in named if role == "time" or not _has_counts(ResultColumn(own))), None
        )
        roles.others = [other for other in roles.others if not column or other.key != column.key]
        return column

    lots, tested, cpk = take("lots", _OF_LOTS), take("tested", _OF_SIZES), take("cpk", _OF_CPK)
    is_rated = any(word_key(own.header) == "bias" and own.mostly(_is_rated) for own in roles.others)
    if is_rated and "voltage_v" not in roles and (bias := take("voltage_v", re.compile("bias"))):
        roles.columns["voltage_v"] = bias
    if "conditions" not in roles and (said := take("conditions", re.compile(".*condition.*|.*parameters"))):
        roles.columns["conditions"] = said
    if "time" not in roles and (duration := take("time", _OF_DURATIONS)):  # mostly of lists or words
        roles.columns["time"] = duration
    results = _results(roles, source, context)
    verdict = take("status", _OF_RESULTS)
    if verdict and not results:
        results, verdict = [ResultColumn(verdict)], None
    is_of_hours = context.is_monitor and not any(own.time for own in results)
    hours = take_device_hours(roles, source, context) if is_of_hours else None
    return Summary(lots, tested, cpk, verdict, *(hours or ())), results


def _results(roles: Roles, source: Source, context: ReadContext) -> list[ResultColumn]:
    failed = roles.columns.pop("failed", None)
    if failed and ("failed" in roles.declared or not (_lot_in(failed) or _device_in(failed, context))):
        timed = [] if "time" in roles or "failed" in roles.declared else _at_read_points(roles, source, context)
        roles.others += [failed] if timed else []
        results = timed or [ResultColumn(failed)]
    else:
        roles.others += [failed] if failed else []
        results = _at_read_points(roles, source, context) or _of_lots_and_devices(roles, context)
    taken = {result.column.key for result in results}
    roles.others = [column for column in roles.others if column.key not in taken]
    return results


def _at_read_points(roles: Roles, source: Source, context: ReadContext) -> list[ResultColumn]:
    timed = read_point_columns(roles, source, context)
    is_plain = all(not result.parameter or re.search("(?i)fail|rej|result", result.parameter) for result in timed)
    return [ResultColumn(result.column, result.time) for result in timed if is_plain and not _lot_in(result.column)]


def _of_lots_and_devices(roles: Roles, context: ReadContext) -> list[ResultColumn]:
    results, unnamed = [], []
    for column in sorted(roles.others, key=lambda column: int(column.key)):
        word, device = word_key(column.header), _device_in(column, context)
        lot = None if "lot" in roles.columns else _lot_in(column)
        if _REQUIRED.search(word) and not device:
            continue
        if device or lot:
            if any(map(_is_result, column.samples)) or column.mostly(str.isdecimal):
                results.append(ResultColumn(column, lot=lot, device=device))
        elif _has_counts(ResultColumn(column)) and word not in REMARKS:
            is_other = re.search(f"{NOT_COUNTS}|cond|temp|stress|dur", word) and not _OF_RESULTS.fullmatch(word)
            unnamed += [] if is_other else [column]
    headed = [column for column in unnamed if not _OF_RESULTS.fullmatch(word_key(column.header))]
    if len(unnamed) == 1 and not results and not re.search(r"\d", unnamed[0].header):
        return [ResultColumn(unnamed[0])]
    for column in headed if "lot" not in roles.columns else ():
        # A column that pools lots is not itself one.
        pools = any(len(count.numbers) > 2 for text in column.samples for count in counts_in(text)[0])
        results.append(ResultColumn(column, device=column.header) if pools else ResultColumn(column, lot=column.header))
    return results or [ResultColumn(column) for column in unnamed[:1]]


def _lot_in(column: Column) -> str | None:
    said = (
        _A_LOT.search(column.header)
        if not is_per_lot(column.header) and "/" not in column.header.split("(")[0]
        else None
    )
    return said[1] if said and (re.search(r"\d", said[1]) or len(said[1]) <= 2) else None


def _device_in(column: Column, context: ReadContext) -> str | None:
    words = set(map(id_key, re.split(r"[\s:()=,]+", column.header)))
    known = [name for name in context.devices if id_key(name) in words or id_key(name) == id_key(column.header)]
    said = _A_DEVICE.match(column.header)
    return known[0] if len(known) == 1 else said[1] if said and re.search(r"\d", said[1]) else None


def _is_rated(text: str) -> bool:
    return is_blank(text) or RATED.search(text) is not None


def _is_result(text: str) -> bool:
    return (
        bool(counts_in(text)[0])
        or word_key(text) in PASS_WORDS | FAIL_WORDS
        or re.search(r"(?i)pass|fail|cpk|\d ?k?v\b|^qbs$", text) is not None
    )


def _has_counts(result: ResultColumn) -> bool:
    """Whether some cell is counts and no more, as 85/85 among conditions is not."""
    counts = (counts_in(text) for text in result.column.samples[:200])
    return any(own and len(rest) < 12 and not conditions(rest) for own, rest in counts)


def _needs_unfolding(roles: Roles, summary: Summary, results: list[ResultColumn], context: ReadContext) -> bool:
    """Whether the table says something that a plain one of counts cannot."""
    cells = [counts_in(text) for result in results for text in result.column.samples[:200]]
    counts = [count for own, _ in cells for count in own]
    time, said = roles.columns.get("time"), roles.columns.get("conditions")
    has_lots = "lot" in roles.columns or any(result.lot for result in results)
    if summary.device_hours or "lots" in roles.fixed or any(result.device for result in results):
        return True
    if summary.lots and not (
        has_lots and summary.lots.mostly(str.isdecimal) and "lots" not in roles.declared and not _names_pools(roles)
    ):
        return True
    if any(len(count.numbers) > 2 or count.time or count.lot for count in counts) or any(own[1:] for own, _ in cells):
        return True
    if summary.tested and any(lots_of_units(text) or is_per_lot(text) for text in summary.tested.samples):
        return True
    if time and any(times_listed(text)[1:] for text in time.samples[:200]):
        return True
    if any(result.lot for result in results) and (
        context.is_monitor
        or context.devices
        or "unit" in roles
        or "device" in roles
        or any(
            word_key(result.lot or "") != word_key(re.sub(r"(?i)^lot", "", result.column.header))
            for result in results
            if result.lot
        )
    ):
        return bool(counts)
    is_timed = "time" in roles or any(result.time for result in results)
    if not is_timed and said and any(map(duration_in, said.samples)):
        return True
    return _has_outcomes(roles, is_timed, context) and (bool(counts) or "unit" not in roles or "test" in roles.columns)


def _names_pools(roles: Roles) -> bool:
    """Whether a column of lots has cells such as 'All' or 'A, B, C', or none in some rows."""
    lots, tests = roles.columns.get("lot"), roles.columns.get("test")
    if not lots:
        return False
    has_gaps = bool(tests and len(lots.samples) < len(tests.samples))
    return has_gaps or any(is_blank(text) or re.search(r"(?i)[,;+&/]|^all\b|lots", text) for text in lots.samples)


def _has_outcomes(roles: Roles, is_timed: bool, context: ReadContext) -> bool:
    """Whether it has rows with no duration, or of a test whose result nothing else states."""
    time, named = roles.columns.get("time"), roles.columns.get("test")
    has_gaps = not is_timed or bool(
        time and named and sum(not is_blank(text) for text in time.samples) < len(named.samples)
    )
    if context.tests is None:
        return has_gaps and named is not None
    tests = [context.tests[name] for name in roles.tests]
    if "test" not in roles and len(tests) != 1:
        return False
    awaited = any(
        test.takes_no_time and test.outcome and not test.outcome.is_stated and not test.outcome.parameter
        for test in tests
    )
    return awaited or (has_gaps and any(test.takes_no_time and not (test.ramp or test.soft_error) for test in tests))
