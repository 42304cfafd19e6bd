"""Replaces lot ids, and the file names that may hold them, with aliases."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from fabqual.domain.evidence import SAMPLE_TABLES, TABLES, Problem, TestEvidence
from fabqual.domain.questions import Question

_UNKNOWN = "(masked)"
_NO_MATCH = "(?!)"
_LETTER_OR_DIGIT = "[A-Za-z0-9]"
# After the word "lot", an unknown word of this form may be the id of a lot that the data no longer hold.
_ID_LIKE = r"[A-Za-z0-9][\w./-]*(?<![./-])"


class Mask:
    """An alias for each lot and file. Aliases sort as the ids do, so that masked results keep their order.

    An id such as "A" or "12" is also an ordinary word or number. It is replaced only where it is plainly a lot:
    after the word "lot", and at the start of a unit's id. Any other id is replaced everywhere.
    """

    def __init__(self, lots: Iterable[str], files: Iterable[str]) -> None:
        ids = sorted(set(lots))
        folded = list(dict.fromkeys(lot.lower() for lot in ids))
        prefix = "X"
        while any(re.fullmatch(rf"{prefix}\d+", lot, re.IGNORECASE) for lot in ids):
            prefix += "X"
        self._folded = {lot: f"{prefix}{n:0{len(str(len(folded)))}d}" for n, lot in enumerate(folded, start=1)}
        # Two spellings of one lot stay two spellings of one alias.
        self.lots: dict[str, str] = {}
        for lot in ids:
            alias = self._folded[lot.lower()]
            self.lots[lot] = alias.lower() if alias in self.lots.values() else alias
        paths = list(dict.fromkeys(files))
        self.files = {path: f"file-{n}{_known_suffix(path)}" for n, path in enumerate(paths, start=1)}
        known = _alternatives(re.escape(lot) for lot in ids)
        self._item = re.compile(rf"(?i:{known})(?!{_LETTER_OR_DIGIT})|{_ID_LIKE}")
        item = rf"'?(?:{self._item.pattern})'?"
        any_id = "|".join(map(_id_pattern, sorted(ids, key=len, reverse=True))) or _NO_MATCH
        self._pattern = re.compile(
            rf"(?P<file>{_alternatives(map(re.escape, paths))})"
            rf"|(?P<lead>\b(?:[Ll]ots|not measured in) )(?P<items>{item}(?:(?:, | and ){item})*)"
            rf"|(?P<word>\b(?i:lot)[ _#-]?)(?P<item>{item})"
            rf"|(?P<id>{any_id})"
        )
        self._ids = re.compile(any_id)

    def text(self, text: str) -> str:
        return self._pattern.sub(self._replacement, text)

    def texts(self, texts: Iterable[str]) -> list[str]:
        return [self.text(text) for text in texts]

    def data(self, data: Any) -> Any:
        """Masks every text in a plan's JSON data, keys included."""
        if isinstance(data, dict):
            return {self.text(key): self.data(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return [self.data(item) for item in data]
        return self.text(data) if isinstance(data, str) else data

    def evidence(self, test: TestEvidence) -> TestEvidence:
        tables: dict[str, Any] = {name: self._table(getattr(test, name)) for name in TABLES | SAMPLE_TABLES}
        return replace(
            test,
            **tables,
            measured={self.text(name): [self.lots[lot] for lot in lots] for name, lots in test.measured.items()},
            problems=tuple(map(self._problem, test.problems)),
            warnings=tuple(map(self.text, test.warnings)),
            spellings=(),
            questions=self.questions(test.questions),
        )

    def questions(self, questions: Iterable[Question]) -> tuple[Question, ...]:
        """A question may quote a remark, or a spelling that the data no longer hold. So only its kind is told."""
        return tuple(
            Question(
                f"{question.id.partition('-')[0]}-{number}",
                question.test and self.text(question.test),
                self.files.get(question.file or ""),
                "The text of this question is not part of this edition.",
                failures=question.failures,
                answered=question.answered and self.text(question.answered),
                reason=question.reason and self.text(question.reason),
            )
            for number, question in enumerate(questions, start=1)
        )

    def _problem(self, problem: Problem) -> Problem:
        return Problem(self.text(problem.text), problem.shortfall and self.text(problem.shortfall))

    def _table(self, rows: pl.DataFrame) -> pl.DataFrame:
        for column, kind in rows.schema.items():
            if kind == pl.String and column not in ("cell", "read", "logged", "state", "cpk_side"):
                values = rows[column].drop_nulls().unique()
                masked = self.lots if column == "lot" else {value: self.text(value) for value in values}
                rows = rows.with_columns(pl.col(column).replace(masked)) if len(values) else rows
        return rows

    def _alias(self, match: re.Match[str]) -> str:
        return self.lots.get(match[0]) or self._folded[match[0].lower()]

    def _list_item(self, match: re.Match[str], *, spaced: bool) -> str:
        word = match[0]
        if word in self.lots or (word.lower() in self._folded and len(word) > 1):
            return self._alias(match)
        masked = self._ids.sub(self._alias, word)
        stale = spaced and masked == word and len(word) > 2 and re.search(r"\d", word) and re.search("[A-Za-z]", word)
        return _UNKNOWN if stale else masked

    def _replacement(self, match: re.Match[str]) -> str:
        if match["file"]:
            return self.files[match["file"]]
        if match["id"]:
            return self._alias(match)
        lead = match["lead"] or match["word"]
        if not lead.endswith(" ") and match[0].lower() in self._folded:  # the id is itself "LOT-7"
            return self._alias(match)
        if lead[-1].isalpha() and match["item"][0].islower():  # "lots", "lottery"
            return self._ids.sub(self._alias, match[0])
        items = self._item.sub(lambda item: self._list_item(item, spaced=lead.endswith(" ")), match[0][len(lead) :])
        return self._ids.sub(self._alias, match[0]) if lead + items == match[0] else lead + items


def _alternatives(patterns: Iterable[str]) -> str:
    """Longest first, so that no pattern cuts a longer one short."""
    return "|".join(sorted(patterns, key=len, reverse=True)) or _NO_MATCH


def _id_pattern(lot: str) -> str:
    """The pattern of an id in running text. The more it looks like an id, the more freely it matches."""
    id_, digits, letters = re.escape(lot), re.search(r"\d", lot), re.search(r"[^\W\d_]", lot)
    if not lot.isascii() or (digits and letters and len(lot) >= 5):
        return rf"(?i:{id_})"
    if digits and (letters or len(lot) >= 5 or lot.startswith("0")):
        return rf"(?<!{_LETTER_OR_DIGIT})(?<!\d\.)(?i:{id_})(?!\d)"
    if letters and len(lot) >= 3:
        return rf"(?<!{_LETTER_OR_DIGIT}){id_}(?![A-Za-z])"
    return rf"(?<![\w.-]){id_}(?=[-_/][A-Z]?\d)"


def _known_suffix(path: str) -> str:
    suffix = PurePosixPath(path).suffix.lower()
    return (
        suffix
        if suffix
        in (
            ".csv",
            ".tsv",
            ".txt",
            ".xlsx",
            ".xls",
            ".stdf",
            ".std",
            ".atd",
            ".atdf",
            ".lvm",
            ".tdms",
            ".parquet",
            ".gz",
            ".zip",
        )
        else ""
    )
