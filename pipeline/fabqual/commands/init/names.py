"""What the name of a file, a folder or a sheet says."""

import re
import unicodedata
from collections.abc import Collection
from pathlib import PurePosixPath

from fabqual.domain.usual_tests import WITH_PRECONDITIONING, Match, TestNames, words_of

USUALLY_IN_CYCLES = ("TC", "PTC", "TS", "TF", "IOL")

# Beside a test's name in that of a file, these words say nothing of the test, and the next may say that it is another.
_PLAIN = re.compile(
    r"(?:results?|data(?:log)?|log|read(?:out|ing|point)?s?|summary|final|raw|lifetimes|measurements|counts|lab"
    r"|inbox|sn|dut|wafer|run|qual|rel|pre|post|initial|sheet|table|tabelle|feuil|hoja|foglio|工作表)?\d*|t0|\d+[a-z]{1,6}"
)
_UNSTRESSED = re.compile("unbiased|nobias|unpowered|0v|controls?|ctrl|ref|reference|golden|dummy|setup")
_QUALIFYING = re.compile(f"{_UNSTRESSED.pattern}|un?|non?|not|off|without|low|cold|power|mim|imd")
_LOT = re.compile(r"(?<![^\W_])(?i:lot|batch)(?:[ _#-]+|(?=[A-Z\d]))([^\W_]+(?:[.-]\d+(?![^\W_]))*)")
_TIME = re.compile(
    r"(?i)(?<![^\W_])(?<!\d[.,])(?:(\d+(?:\.\d+)?) ?(h|hrs?|hours?|cyc|cycles?)"
    r"|t0|pre(?:[ _-]?stress)?|initial)(?![^\W_])"
)
_DATE = r"(?:19|20)\d\d([-_.]?)[01]\d\1[0-3]\d|[0-3]?\d([-_.])[0-3]?\d\2(?:19|20)\d\d|\d\d?-?[a-z]{3}-?20\d\d"
# A bare number may be a temperature or a voltage, unless it is padded or long.
_SERIAL = r"(?:s/?n|serial|dut|unit|no|run)[ _#-]?\d+|#\d+|(?<!\d[.,])(?:0\d+|\d{5,})(?![.,]\d)|\(\d+\)"
_DATE_OR_SERIAL = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:{_DATE})(?:[T _-][0-2]\d(?:[-_.:]?[0-5]\d){{1,2}})?|{_SERIAL})(?![^\W_])"
)
_LAST_NUMBER = re.compile(r"(.*[ _-])(\d{1,4})")
# What the report's own fonts lack: all but Latin, Greek, Cyrillic and common punctuation.
_NEEDS_A_FONT = re.compile("[^\x20-\u017f\u0391-\u03c9\u0400-\u045f–—‘’“”−]+")


def match_of_name(names: TestNames, name: str) -> Match:
    """What the name of a file, folder or sheet means. It may hold other words, such as a lot and a read point."""
    words = words_of(without_lot_and_time(WITH_PRECONDITIONING.sub(" ", name)))
    found = list(names.found(words, names.sure))
    rest = [word for at, word in enumerate(words) if not any(start <= at < end for _, start, end in found)]
    tests = {names.sure[key] for key, _, _ in found}
    unknown = [word for word in rest if not _PLAIN.fullmatch(word)]
    # AC may be an autoclave, or the timing parameters.
    is_short = all(len(key) < 3 or key in ("pct", "elf") for key, _, _ in found)
    is_doubtful = any(map(_QUALIFYING.fullmatch, rest)) or any(names.found(rest, names.unsure))
    if len(tests) == 1 and not (is_doubtful or (is_short and unknown)):
        return Match(tests.pop())
    return Match(None, names.choices(words))


def without_ending(path: str) -> str:
    """A file's path without .csv or .stdf.gz."""
    return re.sub(r"(?i)(?:\.[a-z][a-z\d]{1,6})?(?:\.(?:gz|bz2|xz|zst|zip))?$", "", path) or PurePosixPath(path).name


def lot_in(name: str) -> str | None:
    """The one lot that a name gives, as in lotA or Lot_0012."""
    lots = set(_LOT.findall(name))
    is_id = len(lots) == 1 and all(re.search(r"\d", lot) or len(lot) <= 2 or lot.isupper() for lot in lots)
    return lots.pop() if is_id else None


def times_in(name: str) -> list[str]:
    """The read points that a name gives, as in 168h or T0."""
    return list(dict.fromkeys(f"{time[1]} {time[2].lower()}" if time[1] else "0" for time in _TIME.finditer(name)))


def without_lot_and_time(name: str) -> str:
    """What the names of one test's files have in common."""
    name = _TIME.sub(" ", _LOT.sub(" ", name) if lot_in(name) else name)
    return " ".join(re.split(r"[\s_/]+", name)).strip(" -")


def without_ids(name: str, ids: Collection[str]) -> str:
    """A name without dates, serial numbers and the `ids` that its table states. A lot such as CONTROL stays."""
    for own in sorted(ids, key=len, reverse=True):
        if (words := re.findall(r"[^\W_]+", own)) and not any(map(_QUALIFYING.fullmatch, words_of(own))):
            spelt = r"[\W_]?".join(map(re.escape, words))
            name = re.sub(rf"(?i)(?<![^\W_])(?<!\d\.)(?:(?:lot|batch)[ _#-]*)?{spelt}(?![^\W_]|\.\d)", " ", name)
    # The lot and the read point go first, or "Lot 0012" and "0168 h" would leave a word behind.
    bare = without_lot_and_time(name) if lot_in(name) else _TIME.sub(" ", name)
    return _DATE_OR_SERIAL.sub(" ", bare)


def without_counter(path: str, paths: Collection[str]) -> str:
    """A path without the number at its end, where another has the next or the last: log_7 beside log_8."""
    end = _LAST_NUMBER.fullmatch(path)
    return end[1] if end and any(f"{end[1]}{int(end[2]) + step}" in paths for step in (-1, 1)) else path


def in_report_letters(name: str) -> str:
    """A name without the characters for which the report would need a further font."""
    if not _NEEDS_A_FONT.search(name):
        return name
    return " ".join(_NEEDS_A_FONT.sub(" ", unicodedata.normalize("NFKC", name)).replace("( )", "").split())


def tells_of_less_stress(name: str) -> bool:
    """Whether a name has a word such as unbiased or control."""
    return any(map(_UNSTRESSED.fullmatch, words_of(re.sub(r"(?i)no[ _-]bias", "nobias", name))))


def is_plain(name: str) -> bool:
    """Whether a name, such as Sheet1 or Results, tells no table from another."""
    return all(map(_PLAIN.fullmatch, words_of(without_lot_and_time(name))))
