"""The usual tests, by the names that labs give them. A match is sure, or it is only offered."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

SHARES = ("process", "package", "product")

_LONGEST_NAME = 8  # in words
_SAME_WORDS = {"temperature": "temp", "hi": "high", "test": "", "testing": ""}
# Preconditioning comes before a test, and does not change which test it is.
_PRECONDITIONING = r"(?:pc|pre-?con(?:d|ditioning|ditioned)?|msl ?\d[a]?)"
WITH_PRECONDITIONING = re.compile(
    rf"(?i)^{_PRECONDITIONING}\s*[+&]\s*|(?:\s*[+&]\s*|[ _]+(?:with|w/|after|post)[ _]*){_PRECONDITIONING}(?![^\W_])"
    rf"|\s*\((?:with |w/ ?|after |post )?{_PRECONDITIONING}\)"
)


@dataclass(frozen=True)
class Match:
    """`test` is set where a name can mean nothing else. Otherwise `choices` are the tests that it may mean."""

    test: str | None = None
    choices: tuple[str, ...] = ()


class TestNames:
    """The usual names of tests, with those of a plan's standards. `tests` has each standard test's table."""

    __test__ = False  # not a pytest class

    def __init__(self, tests: Mapping[str, Mapping[str, Any]]) -> None:
        usual = _usual_names()
        own = {_key(name): name for name in tests}
        self.sure = {
            _key(alias): own.get(_key(name), name)
            for name, aliases in usual["sure"].items()
            for alias in (name, *aliases)
        }
        titles = [(_key(table["title"]), name) for name, table in tests.items() if "title" in table]
        self.sure |= {key: name for key, name in titles if sum(key == other for other, _ in titles) == 1} | own
        self.sure.pop("", None)
        self.unsure = {_key(alias): names for alias, names in usual["unsure"].items()}

    def of_label(self, label: str) -> Match:
        """What a `test` column's text means. Anything more in it, such as a temperature or a polarity, may matter."""
        text = WITH_PRECONDITIONING.sub("", label).strip()
        # "Autoclave (AC)" names one test twice.
        parts = re.fullmatch(r"([^()]+)\(([^()]+)\)", text)
        for names in ([text], parts.groups() if parts else ()):
            tests = {self.sure.get(_key(name)) for name in names}
            if len(tests) == 1 and None not in tests and not re.search(r"[+−-]$", text):
                return Match(tests.pop())
        return Match(None, self.choices(words_of(text)))

    def choices(self, words: list[str]) -> tuple[str, ...]:
        """Each test that some of these words may name."""
        known = {key: [name] for key, name in self.sure.items()} | self.unsure
        return tuple(dict.fromkeys(name for key, _, _ in self.found(words, known) for name in known[key]))

    @staticmethod
    def found(words: list[str], known: Mapping[str, object]) -> Iterator[tuple[str, int, int]]:
        """Each known name among some words, the longest that starts at each place, with its start and end."""
        start = 0
        while start < len(words):
            ends = range(min(len(words), start + _LONGEST_NAME), start, -1)
            end = next((end for end in ends if "".join(words[start:end]) in known), None)
            if end:
                yield "".join(words[start:end]), start, end
            start = end or start + 1


@lru_cache(maxsize=1024)
def usual_name(label: str) -> str | None:
    """The usual test that a label surely names: AC for 'Autoclave'."""
    return _usual_tests().of_label(label).test


def usual_shares(name: str) -> list[str] | None:
    """What another device must share, any one of these, to stand in for a test. None for a test that is not known."""
    match, table = _usual_tests().of_label(name), _usual_names()["shares"]
    named = {match.test} if match.test else set(match.choices)
    tests = named.intersection(test for own in table.values() for test in own)
    return [share for share in SHARES if tests <= set(table[share])] if tests else None


def number_order(number: str) -> list[str]:
    """Sorts test numbers: E2 before E10."""
    return [part.zfill(6) if part.isdigit() else part for part in re.split(r"(\d+)", number)]


@cache
def _usual_tests() -> TestNames:
    return TestNames({})


def words_of(text: str) -> list[str]:
    """The words of a name, as they are compared."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())
    return list(filter(None, (_SAME_WORDS.get(word, word) for word in words)))


def _key(text: str) -> str:
    return "".join(words_of(text))


@cache
def _usual_names() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
