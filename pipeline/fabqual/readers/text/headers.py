"""What one header cell may mean: a column of an input table, a stress, or a read point."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fabqual.domain.units import TIME_WORDS, conversion, ends_in_brackets, is_time_unit, split_unit, unit_in_name
from fabqual.readers.text.clock import is_clock_unit
from fabqual.readers.text.words import COUNT_UNITS, HEADERS, STRESS_UNITS, word_key

EXACT, SURE, LIKELY = range(3)

TIMES = ("time", "time_from", "entry")
COUNTS = ("tested", "failed", "cumulative", "passed", "count")
TEMPERATURES = ("temp_c", "ambient_c", "temp_max_c", "delta_t_k", "conditions")
TIME_ZERO = frozenset({"t0", "pre", "prestress", "pretest", "initial", "fresh", "timezero", "baseline"})

_NAMED_UNITS = {"celsius": "°C", "degc": "°C", "kelvin": "K", "fahrenheit": "°F", "volts": "V", "volt": "V"}
_STRESS_WORDS = "stress(?:ed)?|age?ing|burnin|exposure|soak|bake|storage"
_BESIDE_A_TIME_UNIT = re.compile(f"(?:{_STRESS_WORDS}|test|cum|cumulative|total|of|noof|numberof|ontest|elapsed|in)*")
_STRESS_TIME = re.compile(
    f"(?:elapsed)?(?:(?:{_STRESS_WORDS})(?:time|duration)|timeunderstress|time(?=elapsed))(?:elapsed)?"
)
_NOT_BY_THEMSELVES = frozenset(
    {"min", "day", "year", "second", "week", "wk", "wks", "ms", "us", "ns", "ps", "fs", "ks"}
)
_NUMBERED = ("lot", "lotno", "wafer", "board", "dut", "unit", "sn", "sample", "device", "week", "day")
_COUNT_PREFIX = re.compile("^(numberof|noof|numof|number|num|no|nr|of|n)(?=[a-z]{3})")
_POINT_UNITS = "|".join([*TIME_WORDS, "wks?|weeks?|kh|k ?hrs?|k ?hours|小时|小時|時間|次|回|サイクル"])
_READ_POINT = re.compile(
    rf"(?<![^\W_])(?<![.,])(?:(?:t|rp)\s?=?\s?)?(\d+(?:[.,]\d+)?[ _-]?(?:{_POINT_UNITS}))(?![^\W_])\.?"
    rf"|(?<![^\W_])(?:t|rp)\s?=?\s?(0|\d{{2,}})(?![^\W_])"
    rf"|(?<![^\W_])(pre[ _-]?(?:stress|test)|pre|initial|fresh)(?![^\W_])"
    r"|(?:^|(?<=[ _@]))(\d+(?:[.,]\d+)?)$",
    re.IGNORECASE,
)
_FILLER = re.compile(r"(?<![^\W_])(post|after|at|read[ _]?(point|out)?)(?![^\W_])|\(\s*\)|\[\s*\]|@", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    """A role that a header may stand for, how surely (EXACT, SURE or LIKELY), and the unit that it states."""

    role: str
    rank: int
    unit: str | None = None


@lru_cache(maxsize=1 << 14)
def meanings(header: str, stresses: frozenset[str]) -> tuple[Meaning, ...]:
    """Each column that a header may stand for, the likeliest first."""
    word = word_key(header)
    if not word or len(header) > 80:
        return ()
    stem, unit = split_unit(header)
    in_brackets = unit is not None and ends_in_brackets(header)
    # "Current (mA/cm2)" has the letters of current_ma_cm2, but not its unit.
    candidates = [
        Meaning(role, rank, _NAMED_UNITS.get(word)) for role, rank in _named(word, stresses) if not in_brackets
    ]
    if in_brackets:
        candidates += (Meaning(role, rank) for role, rank in _named(word, frozenset()) if rank != EXACT)
    if unit and word_key(stem) not in TIME_WORDS:
        candidates += _with_unit(word_key(stem), unit, in_brackets, stresses)
    candidates += _timed(stem if in_brackets else header, unit if in_brackets else None)
    candidates += (
        Meaning(role, SURE)
        for role, _ in _named(_COUNT_PREFIX.sub("", word), frozenset())
        if role in COUNTS and not candidates
    )
    known = [meaning for meaning in candidates if meaning.role in stresses or meaning.role not in STRESS_UNITS]
    return tuple(sorted(known, key=lambda meaning: meaning.rank))


def stress_unit(column: str) -> str | None:
    """The unit in which a stress column is kept."""
    return STRESS_UNITS.get(column) or unit_in_name(column)


@lru_cache(maxsize=1 << 14)
def read_point(header: str) -> tuple[str, str] | None:
    """'Idss (µA) @ 168h' to ('168h', 'Idss (µA)'). The second is empty for a read point alone."""
    match = _READ_POINT.search(header)
    if not match or len(header) > 120:
        return None
    time = re.sub(r"[_-]", " ", match[1]) if match[1] else match[2] or match[4] or "0"
    rest = _FILLER.sub("", f"{header[: match.start()].rstrip('_')} {header[match.end() :].lstrip('_')}")
    rest = " ".join(rest.split()).strip(" _-:,")
    # "Readout 2" and "Lot 168" only number their columns.
    if match[4] and match.start() and (re.fullmatch(r"[1-9]|1\d", time) or word_key(rest) in _NUMBERED):
        return None
    return time, rest


def _named(word: str, stresses: frozenset[str]) -> list[tuple[str, int]]:
    exact = [(role, EXACT) for role in stresses if word_key(role) == word]
    if not exact and _STRESS_TIME.fullmatch(word) and word not in HEADERS["time"][0]:
        return [("time", LIKELY)]
    return exact or [
        (role, rank)
        for role, (sure, likely) in HEADERS.items()
        for rank, names in ((EXACT, () if role in STRESS_UNITS else (word_key(role),)), (SURE, sure), (LIKELY, likely))
        if word in names
    ] + [(role, SURE) for role in stresses - set(STRESS_UNITS) if word_key(split_unit(role)[0]) == word]


def _with_unit(stem: str, unit: str, in_brackets: bool, stresses: frozenset[str]) -> list[Meaning]:
    named = _named(stem, stresses)
    if stem in ("t", "stress"):  # the unit says which
        named += [(role, LIKELY) for role in ("temp_c", "voltage_v", "field_mv_cm") if role == "temp_c" or stem != "t"]
    candidates = []
    for role, rank in named:
        if role in TIMES:
            if word_key(unit) in HEADERS["time"][0]:  # "hrs/cyc": whichever the test runs in
                return [Meaning(role, SURE)]
            fits = is_time_unit(unit) or is_clock_unit(unit) or (in_brackets and rank != LIKELY)
        elif role in stresses or role in STRESS_UNITS:
            own = stress_unit(role)
            fits = bool(own and conversion(unit, own)) or (in_brackets and rank != LIKELY)
        elif role in COUNTS:
            fits = word_key(unit) in COUNT_UNITS or (not word_key(unit) and unit != "%")
        else:
            fits = in_brackets or role in ("value", "result")
        if fits:
            candidates.append(Meaning(role, max(rank, SURE), unit))
    return candidates


def _timed(header: str, in_brackets: str | None) -> list[Meaning]:
    """A header whose name holds the unit: 'hours', 'Stress hrs', 'cycles_to_failure'."""
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold().strip(" .#"))
    for index, word in enumerate(words):
        if word == "h" or (len(word) > 1 and is_time_unit(word) and word not in _NOT_BY_THEMSELVES):
            rest = "".join(words[:index] + words[index + 1 :])
            roles = ["time"] if _BESIDE_A_TIME_UNIT.fullmatch(rest) else [role for role, _ in _named(rest, frozenset())]
            # "Hours (x1000)" must not pass for hours.
            unit = in_brackets if in_brackets and _may_scale(in_brackets, word) else word
            return [Meaning(role, SURE, unit) for role in roles if role in TIMES]
    return []


def _may_scale(in_brackets: str, word: str) -> bool:
    is_other = is_time_unit(in_brackets) and conversion(in_brackets, word) != (1, 0)
    return is_other or re.search(r"(?i)\d|^k|thousand|million", in_brackets) is not None


def time_unit_in(header: str) -> str | None:
    """The one word of a header that is a unit of time, or is meant as one, as in 'Dauer in Tagen' or 'Months'."""
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold())
    units = {word for word in words if len(word) > 1 and (is_time_unit(word) or word in ("month", "months"))}
    scaled = any(word in ("k", "thousand", "thousands", "million", "millions", "x1000") for word in words)
    return header if units and scaled else units.pop() if len(units) == 1 else None
