"""Lot ids, and the file names that may hold them, replaced wherever they stand."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from fabqual.domain.evidence import TABLES, Problem, TestEvidence

_UNKNOWN = "(masked)"
_LETTER_OR_DIGIT = "[A-Za-z0-9]"
# What is left after the word "lot" and still looks like an id is one that the data no longer hold.
_ID_LIKE = r"[A-Za-z0-9][\w./-]*(?<![./-])"


class Mask:
    """Aliases sort as the ids do, so that results computed from masked data keep their order.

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
        self.files = {path: f"file-{n}{_suffix(path)}" for n, path in enumerate(paths, start=1)}
        known = _any(re.escape(lot) for lot in ids)
        self._item = re.compile(rf"(?i:{known})(?!{_LETTER_OR_DIGIT})|{_ID_LIKE}")
        item = rf"'?(?:{self._item.pattern})'?"
        self._pattern = re.compile(
            rf"(?P<file>{_any(map(re.escape, paths))})"
            rf"|(?P<lead>\b(?:[Ll]ots|not measured in) )(?P<many>{item}(?:(?:, | and ){item})*)"
            rf"|(?P<word>\b(?i:lot)[ _#-]?)(?P<one>{item})"
            rf"|(?P<id>{_any(map(_anywhere, sorted(ids, key=len, reverse=True)), ordered=True)})"
        )
        self._ids = re.compile(_any(map(_anywhere, sorted(ids, key=len, reverse=True)), ordered=True))

    def text(self, text: str) -> str:
        return self._pattern.sub(self._replacement, text)

    def data(self, data: Any) -> Any:
        """Every text in JSON data, keys included."""
        if isinstance(data, dict):
            return {self.text(key): self.data(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return [self.data(item) for item in data]
        return self.text(data) if isinstance(data, str) else data

    def evidence(self, test: TestEvidence) -> TestEvidence:
        tables: dict[str, Any] = {name: self._table(getattr(test, name)) for name in TABLES}
        return replace(
            test,
            **tables,
            measured={self.text(name): [self.lots[lot] for lot in lots] for name, lots in test.measured.items()},
            problems=tuple(Problem(self.text(each.text), self.data(each.shortfall)) for each in test.problems),
            warnings=tuple(map(self.text, test.warnings)),
        )

    def _table(self, rows: pl.DataFrame) -> pl.DataFrame:
        for column, kind in rows.schema.items():
            if kind == pl.String and column not in ("cell", "state"):
                values = rows[column].drop_nulls().unique()
                masked = self.lots if column == "lot" else {value: self.text(value) for value in values}
                rows = rows.with_columns(pl.col(column).replace(masked)) if len(values) else rows
        return rows

    def _alias(self, found: re.Match[str]) -> str:
        return self.lots.get(found[0]) or self._folded[found[0].lower()]

    def _listed(self, found: re.Match[str], *, spaced: bool) -> str:
        word = found[0]
        if word in self.lots or (word.lower() in self._folded and len(word) > 1):
            return self._alias(found)
        masked = self._ids.sub(self._alias, word)
        stale = spaced and masked == word and len(word) > 2 and re.search(r"\d", word) and re.search("[A-Za-z]", word)
        return _UNKNOWN if stale else masked

    def _replacement(self, found: re.Match[str]) -> str:
        if found["file"]:
            return self.files[found["file"]]
        if found["id"]:
            return self._alias(found)
        lead = found["lead"] or found["word"]
        if not lead.endswith(" ") and found[0].lower() in self._folded:  # the id is itself "LOT-7"
            return self._alias(found)
        if lead[-1].isalpha() and found["one"][0].islower():  # "lots", "lottery"
            return self._ids.sub(self._alias, found[0])
        items = self._item.sub(lambda item: self._listed(item, spaced=lead.endswith(" ")), found[0][len(lead) :])
        return self._ids.sub(self._alias, found[0]) if lead + items == found[0] else lead + items


def _any(patterns: Iterable[str], *, ordered: bool = False) -> str:
    return "|".join(patterns if ordered else sorted(patterns, key=len, reverse=True)) or "(?!)"


def _anywhere(lot: str) -> str:
    """The pattern of an id in running text. The more it looks like an id, the more freely it matches."""
    id_, digits, letters = re.escape(lot), re.search(r"\d", lot), re.search(r"[^\W\d_]", lot)
    if not lot.isascii() or (digits and letters and len(lot) >= 5):
        return rf"(?i:{id_})"
    if digits and (letters or len(lot) >= 5 or lot.startswith("0")):
        return rf"(?<!{_LETTER_OR_DIGIT})(?<!\d\.)(?i:{id_})(?!\d)"
    if letters and len(lot) >= 3:
        return rf"(?<!{_LETTER_OR_DIGIT}){id_}(?![A-Za-z])"
    return rf"(?<![\w.-]){id_}(?=[-_/][A-Z]?\d)"


def _suffix(path: str) -> str:
    suffix = PurePosixPath(path).suffix.lower()
    return suffix if suffix in (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".stdf", ".parquet", ".gz", ".zip") else ""
