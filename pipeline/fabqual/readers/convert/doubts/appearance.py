"""What a workbook hides, merges, or shows beside a number, where that bears on a result."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import groupby

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.stress import READ_COLUMNS
from fabqual.domain.units import conversion, split_unit
from fabqual.plan.sources import IGNORED_ROWS, pattern_of
from fabqual.readers.convert.identity import implied_test
from fabqual.readers.convert.row_batch import RowBatch
from fabqual.readers.formats.sheet import ROW, Appearance, Merge
from fabqual.readers.layout.model import Column, ResultColumn
from fabqual.readers.layout.roles import RATIO
from fabqual.readers.text.headers import COUNTS, TIME_ZERO, TIMES, stress_unit
from fabqual.readers.text.words import NO_READING, NOT_YET, clean, word_key

_Row = Mapping[str, str]  # cleaned cells, by the keys of their columns
_ZERO = re.compile(r"0+(?:\.0*)?(?: ?[^\d/.,].*)?")
_NO_FAILURE = re.compile(r"0+(?: ?/.*)?")
_BARE = r"^\s*[+-]?[\d.,]+(?:[eE][+-]?\d+)?\s*$"
_MULTIPLIER = re.compile(r"(?i)\d|(?<![^\W_])(?:k|m|thousands?|millions?)(?![^\W_])|kpcs|[千万萬]")
_LOGGED_SPREAD = 0.05  # within which a stress that is logged at each read point is one stress


def heed_appearance(rows: RowBatch, appearance: Appearance, header_index: int) -> RowBatch:
    """Notes the doubts, and gives the rows without the hidden ones that the plan leaves out."""
    if appearance == Appearance() or rows.frame.is_empty():
        return rows
    rows = _without_ignored(rows, appearance.hidden_rows)
    if rows.frame.is_empty():
        return rows
    _doubt_hidden_rows(rows, appearance.hidden_rows)
    _doubt_hidden_columns(rows, appearance.hidden_columns)
    _doubt_labels(rows, appearance.labels, header_index)
    _doubt_units(rows, appearance.units)
    return _Merges(rows, appearance.merges).settled() if appearance.merges else rows


def _without_ignored(rows: RowBatch, hidden: frozenset[int]) -> RowBatch:
    spans = [[int(end) for end in span.split("-")] for span in rows.table.source.ignore_hidden_rows]
    last = max(hidden, default=0) + 1
    numbers = {row for span in spans for row in range(span[0], min(span[-1], last) + 1) if row - 1 in hidden}
    unwanted = rows.frame[ROW].is_in(list(numbers))
    if not unwanted.any():
        return rows
    rows.context.warn(f"{IGNORED_ROWS} hidden {_named_rows(rows.frame[ROW].filter(unwanted))}.")
    return RowBatch(rows.frame.filter(~unwanted), rows.table)


def _doubt_hidden_rows(rows: RowBatch, hidden: frozenset[int]) -> None:
    layout = rows.layout
    outcomes = [result.column for result in layout.result_columns] or [
        column for role, column in layout.columns.items() if role in (*TIMES, "passed", "action")
    ]
    frame = rows.frame.filter(pl.col(ROW).is_in([row + 1 for row in hidden]), _any_filled(outcomes))
    for test, own in _by_test(rows, frame):
        they = "it" if own.height == 1 else "them"
        options = [
            Option(f"Count {they}", "count"),
            rows.context.option(f"Leave the hidden {_named_rows(own[ROW])} out", ignore_hidden_rows=_spans(own[ROW])),
        ]
        text = f"The results in {_named_rows(own[ROW])} are hidden or filtered out, and may not be meant to count."
        _ask(rows, Doubt("hidden", _facts(rows, own.select(_read_keys(rows))), text, options, test=test))


def _doubt_hidden_columns(rows: RowBatch, hidden: frozenset[int]) -> None:
    layout = rows.layout
    results = {result.column.key: result for result in layout.result_columns}
    sizes = [result.tested for result in results.values() if result.tested]
    roles = {column.key: role for role, column in layout.columns.items()}
    read = {column.key: column for column in (*layout.columns.values(), *sizes, *(r.column for r in results.values()))}
    columns = [column for key, column in read.items() if int(key) in hidden and roles.get(key) != "reference"]
    for test, own in _by_test(rows, rows.frame) if columns else ():
        bearing = [
            column
            for column in columns
            if own.select(_any_filled([column]).any()).item()
            and (column.key not in results or _is_judged(rows, results[column.key], test))
        ]
        if not bearing:
            continue
        keys, names = [column.key for column in bearing], listed([column.name for column in bearing])
        they = "it" if len(bearing) == 1 else "them"
        options = [Option(f"Count {they}", "count")]
        optional = {*results, *(column.key for column in sizes)} if results.keys() - keys else set()
        optional |= {key for key, role in roles.items() if role in (*rows.context.stresses, "conditions", "mechanism")}
        if optional.issuperset(keys) and all(column.header for column in bearing):
            headers = [pattern_of(column.header) for column in bearing]
            options.append(rows.context.option(f"Leave {names} out, in later versions too", ignore_columns=headers))
        else:
            options.append(Option(f"Correct the file: the table cannot be read without {they}"))
        text = f"The results depend on the hidden column{'s' if len(bearing) > 1 else ''} {names}."
        _ask(
            rows,
            Doubt(
                "hidden",
                [names, *_facts(rows, own.select(keys).filter(_any_filled(bearing)))],
                text,
                options,
                test=test,
            ),
        )


def _doubt_labels(rows: RowBatch, labels: Mapping[int, Mapping[int, str]], header_index: int) -> None:
    """Asks about words in a number format that may be a unit, or that tell ids apart."""
    layout, source = rows.layout, rows.table.source
    results = {result.column.key: result for result in layout.result_columns}
    roles = {column.key: (role, column) for role, column in layout.columns.items()}
    roles |= {
        key: ("failed" if layout.kind == "readouts" else "value", result.column) for key, result in results.items()
    }
    labelled = [key for key in roles if int(key) in labels]
    for test, own in _by_test(rows, rows.frame) if labelled else ():
        for key in labelled:
            (role, column), shown, result = roles[key], labels[int(key)], results.get(key)
            words = {shown.get(row - 1, "") for row in own[ROW].filter(own[key].is_not_null())}
            if role in COUNTS:
                words = set(filter(_MULTIPLIER.search, words))
            elif role in (*TIMES, "cycles", "value", *rows.context.stresses):
                is_stated = word_key(column.header) in map(word_key, source.units)
                if is_stated or (result and not _is_judged(rows, result, test)):
                    words = set()
                words = {word for word in words if not _is_known_unit(rows, word, column, result, test)}
            elif len(words - {""}) < 2:
                words = set()
            if result and result.time:
                words |= {
                    shown[row] for row in (header_index, header_index + 1) if row in shown and row + 1 < own[ROW][0]
                }
            if said := listed([repr(word) for word in sorted(words) if word]):
                text = f"The number format in the column {column.name} adds {said}, which is not understood."
                options = [
                    Option("It changes nothing: the numbers stand as they are stored", "plain"),
                    Option("Correct the file: name a known unit, or type the text into the cells"),
                ]
                facts = [rows.context.name, rows.context.sheet, column.header, said]
                _ask(rows, Doubt("unit", facts, text, options, test=test))


def _doubt_units(rows: RowBatch, units: Mapping[int, Mapping[int, str]]) -> None:
    """Asks where a format's unit is not that of the header, or where other numbers of its column show none."""
    layout = rows.layout
    results = {result.column.key: result for result in layout.result_columns}
    measures = (column for role, column in layout.columns.items() if role in (*TIMES, *rows.context.stresses))
    columns = [column for column in (*measures, *(r.column for r in results.values())) if int(column.key) in units]
    parameter = layout.columns.get("parameter")
    for test, own in _by_test(rows, rows.frame) if columns else ():
        for column in columns:
            result, stored = results.get(column.key), units[int(column.key)]
            if result and parameter:  # each parameter has its own unit
                for (name,), part in own.group_by(parameter.key, maintain_order=True):
                    _doubt_unit(rows, part, column, replace(result, parameter=clean(name)), stored, test)
            elif not result or _is_judged(rows, result, test):
                _doubt_unit(rows, own, column, result, stored, test)


def _doubt_unit(
    rows: RowBatch,
    frame: pl.DataFrame,
    column: Column,
    result: ResultColumn | None,
    stored: Mapping[int, str],
    test: str | None,
) -> None:
    context, layout = rows.context, rows.layout
    name = (result and "parameter" in layout.columns and result.parameter) or column.header
    shown = sorted({stored[row - 1] for row in frame[ROW] if row - 1 in stored})
    if not shown or word_key(name) in map(word_key, rows.table.source.units):
        return
    facts = [context.name, context.sheet, name, shown]
    headed = column.unit or split_unit(name)[1]
    if headed and (others := [unit for unit in shown if conversion(unit, headed) not in (None, (1, 0))]):
        text = f"{name!r} is in {headed}, but its number format says {listed(others)}."
        options = [Option("The format is right", "format"), Option("Correct the format")]
        _ask(rows, Doubt("unit", facts, text, options, test=test))
    if headed or ("value_unit" if result else "time_unit") in layout:
        return
    texts = pl.col(column.key)
    bare = frame.filter(texts.str.contains(_BARE), texts.str.contains("[1-9]"))[ROW]
    if len(bare) and not all(_is_known_unit(rows, unit, column, result, test) for unit in shown):
        text = f"{name!r} is formatted in {listed(shown)}, but shows no unit in {_named_rows(bare)}."
        options = [context.option(f"Those are in {unit}", units={name: unit}) for unit in shown]
        options += [Option("Those are in the plan's unit", "plan"), Option("Correct the file")]
        _ask(rows, Doubt("unit", [*facts, len(bare)], text, options, test=test))


def _is_known_unit(rows: RowBatch, word: str, column: Column, result: ResultColumn | None, test: str | None) -> bool:
    """Whether the header or the plan gives the numbers this very unit."""
    units = [column.unit, split_unit(column.header)[1]]
    if result and not any(units):
        parameters = rows.context.parameters[test or ""]
        match = parameters.find(result.parameter or column.header)
        units = [match[0].unit] if match else [parameter.unit for parameter in parameters.judged]
    elif not any(units):
        role = next(role for role, other in rows.layout.columns.items() if other.key == column.key)
        planned = (rows.context.tests or {}).get(test or "")
        time_unit = rows.table.source.time_unit or (planned.time_unit if planned else None)
        units = [time_unit if role in TIMES else stress_unit(role)]
    return any(unit and conversion(word, unit) == (1, 0) for unit in units)


class _Merges:
    """Asks whether a merged count or reading is of all that it covers together, or of each."""

    def __init__(self, rows: RowBatch, merges: Iterable[Merge]) -> None:
        self._rows, self._merges, layout = rows, merges, rows.layout
        self._roles = {column.key: role for role, column in layout.columns.items()}
        self._counts = {key: role for key, role in self._roles.items() if role in COUNTS}
        for result in layout.result_columns:
            if not result.verdict:
                self._counts[result.column.key] = "failed" if layout.kind == "readouts" else "value"
            if result.tested:
                self._counts[result.tested.key] = "tested"
        self._read = _read_keys(rows)
        self._positions = {number - 1: position for position, number in enumerate(rows.frame[ROW])}
        self._spread: dict[str, dict[int, str]] = {}
        self._sized: dict[int, int] = {}  # for each row under a merged sample size, the first row of that cell

    def settled(self) -> RowBatch:
        """The rows, with a cell that is merged across columns of results standing in each."""
        for merge in self._merges:
            if str(merge.columns.start) in self._counts:
                self._check(merge)
        self._take_sizes_as_start()
        frame = self._rows.frame
        for key, texts in self._spread.items():
            frame = frame.with_columns(frame[key].clone().scatter(list(texts), list(texts.values())))
        return RowBatch(frame, self._rows.table)

    def _check(self, merge: Merge) -> None:
        rows, key = self._rows, str(merge.columns.start)
        positions = [self._positions[row] for row in merge.rows if row in self._positions]
        covered = [self._row(position) for position in positions]
        role, text = self._counts[key], covered[0][key] if covered else ""
        if not re.match(r"[<>≤≥+-]? ?\.?\d", text):
            return
        across = [str(column) for column in merge.columns[1:] if self._counts.get(str(column)) == role]
        is_repeat = role != "count" and all(row == covered[0] for row in covered)
        if is_repeat and role == "failed":
            rows.table.continued.update(merge_row + 1 for merge_row in merge.rows[1:])
        if not across and (len(covered) == 1 or is_repeat or (role != "value" and _ZERO.fullmatch(text))):
            return
        if not across and role == "tested" and self._is_one_group(covered):
            self._sized |= dict.fromkeys(positions, positions[0])
            return
        # Failures that stood at each read point would be more than the units can give.
        can_be_each = not across or role != "failed" or bool(_NO_FAILURE.fullmatch(text))
        for other in across if can_be_each else ():
            self._spread.setdefault(other, {}).update(dict.fromkeys(positions, text))
        frame = rows.frame[positions]
        places = [_named_rows(frame[ROW])] if len(covered) > 1 else []
        if across:
            places.append(f"{len(across) + 1} columns")
        asked = f"row {frame[ROW][0]}: one cell with {text!r} is merged over {listed(places)}. "
        asked += "It may be of all of them together, or of each."
        options = [Option(f"It is {text} for each", "each")] if can_be_each else []
        options.append(Option("Correct the file: give each a cell of its own"))
        # Later read points of the same groups leave the answer standing.
        about = frame.select(key, *self._keys("test", "lot", "unit")).unique(maintain_order=True)
        extent = [len(across), None if role == "tested" else len(covered)]
        results = [result for result in rows.layout.result_columns if result.column.key in (key, *across)]
        for test, _ in _by_test(rows, frame):
            if not results or any(_is_judged(rows, result, test) for result in results):
                _ask(rows, Doubt("merged", [key, extent, *_facts(rows, about)], asked, options, test=test))

    def _row(self, position: int) -> _Row:
        return {key: clean(self._rows.frame[key][position]) for key in self._read}

    def _keys(self, *roles: str) -> list[str]:
        return [key for key, role in self._roles.items() if role in roles]

    def _is_one_group(self, covered: list[_Row]) -> bool:
        """Whether rows are readouts of the same units: of one test, lot and stress, at different read points."""
        read_conditions = [*READ_COLUMNS, *self._rows.table.source.read_conditions]
        points = {tuple(row[key] for key in self._keys("time", "cycles", *read_conditions)) for row in covered}
        times = self._keys("time")
        stressed = [
            row
            for row in covered
            if not any(_ZERO.fullmatch(row[key]) or word_key(row[key]) in TIME_ZERO for key in times)
        ]
        stresses = self._keys(*(role for role in self._rows.context.stresses if role not in read_conditions))
        return (
            len(points) == len(covered)
            and all(len({row[key] for row in covered}) == 1 for key in self._keys("test", "lot"))
            and all(len({row[key] for row in stressed}) < 2 for key in self._keys("conditions"))
            and all(_is_one_level(row[key] for row in stressed) for key in stresses)
        )

    def _take_sizes_as_start(self) -> None:
        """Where no lot has more than one cell for its size, that can only be the size at the start."""
        rows, table = self._rows, self._rows.table
        if not self._sized or table.source.tested_is_start is not None or "passed" in table.layout:
            return
        cell = pl.Series("cell", [self._sized.get(position, position) for position in range(rows.frame.height)])
        group = self._keys("test", "lot", "conditions", *rows.context.stresses)
        cells = rows.frame.with_columns(cell).select(pl.col("cell").n_unique().over(group or pl.lit(0)))
        if cells.to_series().max() == 1 and not any(
            RATIO.fullmatch(text or "") for key in self._counts for text in rows.frame[key]
        ):
            table.source = table.source.model_copy(update={"tested_is_start": True})


def _is_one_level(texts: Iterable[str]) -> bool:
    levels = [float(match[0].replace(",", ".")) for text in texts if (match := re.match(r"-?\d+([.,]\d+)?", text))]
    return not levels or max(levels) - min(levels) <= _LOGGED_SPREAD * max(map(abs, levels))


def _is_judged(rows: RowBatch, result: ResultColumn, test: str | None) -> bool:
    if rows.layout.kind != "measurements" or result.verdict or not result.parameter:
        return True
    return _judges(rows, result.parameter, test)


def _judges(rows: RowBatch, parameter: str, test: str | None) -> bool:
    renamed = {name.casefold() for name in rows.table.source.parameters}
    is_renamed = not renamed.isdisjoint(name.casefold() for name in (parameter, split_unit(parameter)[0]))
    parameters = rows.context.parameters[test or ""]
    return is_renamed or not parameters.judged or bool(parameters.find(parameter))


def _by_test(rows: RowBatch, frame: pl.DataFrame) -> list[tuple[str | None, pl.DataFrame]]:
    """Some of the rows, for each test, without readings of parameters that it does not judge."""
    parts, column = _split(rows, frame), rows.layout.columns.get("parameter")
    if column and not any(result.verdict for result in rows.layout.result_columns) and "status" not in rows.layout:
        names = frame[column.key].drop_nulls().unique()
        parts = [
            (test, own.filter(pl.col(column.key).is_in([name for name in names if _judges(rows, clean(name), test)])))
            for test, own in parts
        ]
    return [(test, own) for test, own in parts if own.height]


def _split(rows: RowBatch, frame: pl.DataFrame) -> list[tuple[str | None, pl.DataFrame]]:
    """A test that is not known is reported where the rows are converted."""
    context, layout, source = rows.context, rows.layout, rows.table.source
    if frame.is_empty():
        return []
    if fixed := layout.fixed.get("test"):
        return [(context.find_test(fixed.samples[0], source), frame)]
    if not (column := layout.columns.get("test")):
        return [(implied_test(rows.table), frame)]
    tests = {text: context.find_test(clean(text), source) for text in frame[column.key].drop_nulls().unique()}
    return [
        (test, frame.filter(pl.col(column.key).is_in([text for text in tests if tests[text] == test])))
        for test in sorted(filter(None, set(tests.values())))
    ]


def _read_keys(rows: RowBatch) -> list[str]:
    results = (column for result in rows.layout.result_columns for column in (result.column, result.tested) if column)
    return sorted({column.key for column in (*rows.layout.columns.values(), *results)}, key=int)


def _any_filled(columns: list[Column]) -> pl.Expr:
    texts = pl.col([column.key for column in columns]).fill_null("").str.strip_chars().str.to_lowercase()
    return pl.any_horizontal(~texts.is_in(list(NO_READING | NOT_YET))) if columns else pl.lit(True)


def _facts(rows: RowBatch, cells: pl.DataFrame) -> list[str | None]:
    digest = hashlib.sha256(cells.write_csv(include_header=False).encode()).hexdigest()
    return [rows.context.name, rows.context.sheet, digest]


def _spans(numbers: Iterable[int]) -> list[str]:
    """4, 7, 8 and 9 as 4 and 7-9."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]


def _named_rows(numbers: pl.Series) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {listed(_spans(numbers))}"


def _ask(rows: RowBatch, doubt: Doubt) -> None:
    """A fit has no plan to hold an answer."""
    if rows.context.for_fit:
        rows.context.warn(doubt.text)
    else:
        rows.context.doubt(doubt)
