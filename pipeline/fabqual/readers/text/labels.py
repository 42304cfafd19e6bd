"""The labels in a line of a log, such as `Device: 7  Site 2  Bin #01  FAIL`."""

import re
from dataclasses import dataclass

from fabqual.readers.text.clock import is_time_of_day
from fabqual.readers.text.words import FAIL_WORDS, PASS_WORDS, word_key

# The headers under which the readers know what a line says of its unit.
ID, VERDICT, REMARK = "Serial number", "UUT result", "Remark"

_BETWEEN = r"(?: ?(?:#|no\b\.?|number|num\b|id\b))?[\s#:=]+"
# Device and Part may also label the product, which has letters.
_AN_ID = re.compile(
    rf"(?i)^\W*(?:datalog for |testing )?(?:(?:(?:uut|dut|unit|part|device) )?(?:serial|s/?n)|dut|uut|part ?id)"
    rf"{_BETWEEN}((?=[\w./-]*\d)[\w./-]+)"
    rf"|^\W*(?:device|unit|part(?! ?n)){_BETWEEN}([a-z]?\d{{1,3}}|\d{{4,5}})(?![\w.-])"
    r"|^\W*dut(\d+)\b"
)
_A_PLACE = re.compile(rf"(?i)(?<![^\W_])((?:hard|soft|[hs]w?)? ?bin|site){_BETWEEN}(\d+)(?![\w.])")
_A_PAIR = re.compile(r"([^\W\d](?:[\w/#()]| (?! ))*?) ?[:=] *([^\s,;]+(?: (?![\w/#]+(?: [\w/#]+)? ?[:=])[^\s,;]+)*)")
_OF_A_VERDICT = re.compile(
    "(?:device|dut|uut|unit|part|test|overall|final|result|status|verdict|judge?ment|pf|passfail)*"
)
_VERDICTS = (PASS_WORDS | FAIL_WORDS) - {"go"}


@dataclass(frozen=True)
class Labelled:
    """`rest` has the words that belong to no label."""

    labels: dict[str, str]
    rest: str = ""


def labels_in(line: str) -> Labelled:
    """A unit's id, bin, site and verdict are found with or without a colon. Any other label needs one."""
    labels, line = {}, re.sub(r" ?\.{3,} ?(?=\S)", ": ", line)
    if said := _AN_ID.match(line):
        labels[ID], line = said[1] or said[2] or said[3], line[said.end() :]
    labels |= {name.strip().capitalize(): str(int(number)) for name, number in _A_PLACE.findall(line)}
    line = _A_PLACE.sub("  ", line)
    words = re.findall(r"[^\W_]+", line)
    if words and word_key(words[-1]) in _VERDICTS and _OF_A_VERDICT.fullmatch(word_key("".join(words[:-1]))):
        return Labelled(labels | {VERDICT: words[-1]})
    rest = [_A_PAIR.sub(" ", line)]
    for name, value in _A_PAIR.findall(line):
        first, *others = value.split()
        if word_key(first) in _VERDICTS and _OF_A_VERDICT.fullmatch(word_key(name)):
            labels[VERDICT] = first.strip("*[]()")
            rest += others
        else:
            labels[f"{name} of day" if is_time_of_day(value) else name] = value
    words = re.findall(r"[^\W_]+", " ".join(rest))
    if len(words) == 1 and word_key(words[0]) in _VERDICTS:
        return Labelled(labels | {VERDICT: words[0]})
    return Labelled(labels, " ".join(" ".join(rest).split()) if words else "")
