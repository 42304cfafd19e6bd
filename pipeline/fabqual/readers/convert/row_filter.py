"""Leaves out the rows of a table that are no data: blanks, comments, totals and repeated headers."""

import re
from functools import partial

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.periods import OF_PERIODS, period_of
from fabqual.domain.usual_tests import usual_name
from fabqual.plan.sources import IGNORED_ROWS
from fabqual.readers.convert.doubts.skipped_rows import doubt_bin_count, note_heading
from fabqual.readers.convert.lots import lots_stated
from fabqual.readers.convert.row_batch import RowBatch, TableState
from fabqual.readers.formats.sheet import ROW, SURPLUS
from fabqual.readers.layout.header_row import HeaderRow
from fabqual.readers.layout.model import Column
from fabqual.readers.layout.roles import matches_pattern
from fabqual.readers.text.conditions import conditions
from fabqual.readers.text.headers import read_point
from fabqual.readers.text.words import BIN, SUMMARIES, UNIT_LABELS, clean, word_key

# "#7" and "# 7" are units.
_COMMENT = re.compile(r"#+$|##|#\s(?!\d+$)|//")
_SIGNED = r"(?i)^\W*(?:(?:tested|approved|checked|prepared|reviewed|measured) by|signature)\b"
_MAY_BE_NO_DATA = rf"(?i)^\W*(?:{'|'.join(sorted({word[:2] for word in SUMMARIES | UNIT_LABELS}))})\D*$|^\s*(?:#|//)"
# What an engineer writes below the units.
_A_FIGURE = (
    r"(?i)^ ?(?:weibull )?(?:eta|beta|η|β|σ|mu|shape|scale|slope|mt[tb]f|r(?:\^2|²)|ave|range|count|n|delta|target|typ"
    r"|stdev\.[sp]|x-?bar|mean ?[+±-].*|[+±-]?[36] ?(?:sigma|σ)"
    r"|mittelwert|moyenne|平均[値值]?|最[大小][値值]?)\W*(?:\(.*\))?$"
)
_A_QUANTILE = r"(?i)^t_?(?:50|63(?:\.2)?)\W*(?:\(.*\))?$"
_A_READ_POINT = re.compile(r"(?i)\W*(?:(?:read ?(?:point|out)|after|post)\W+)?\d+ ?(?:h|hrs?|hours|cyc|cycles)\W*")
# The header of a summary of bins, which a tester writes below its units.
_OF_BINS = re.compile(
    "(?:[hs]w?|hard|soft)?bin(?:no|num|number|name|count)?|name|description|count|qty|pct|percent|yield|pf"
)
_A_GROUP = re.compile(r"(?i)(?:test )?group [a-g]\b")  # of a standard, as a heading among its tests
_MAX_REMARKS_SHOWN = 3


class RowFilter:
    """Filters the batches of one table, in order. `remark_count` counts the remarks and summaries left out."""

    def __init__(self, table: TableState, header_row: HeaderRow) -> None:
        header, heading = header_row.header, header_row.heading
        self._table = table
        self._heading = {tuple(filter(None, map(str.casefold, row))) for row in heading}
        self._heading_starts = [row[0] for row in heading if row and row[0]]
        layout = table.layout
        columns = [Column(str(index), text) for index, text in enumerate(header) if text]
        self._width = len(columns)
        self._filled_down = {
            column.key: ""
            for column in columns
            if any(matches_pattern(name, column.header) for name in table.source.fill_down)
        }
        self._ignored_rows = [
            (column, pattern)
            for column in columns
            for name in table.source.ignore_rows
            if matches_pattern(name, column.header)
            for pattern in table.source.rows_ignored(name)
        ]
        self._first = Column("0", heading[0][0])
        self._labels = [layout.columns[role] for role in ("test", "lot", "unit") if role in layout.columns]
        if not any(
            column.key == "0" for role, column in layout.columns.items() if role in ("parameter", "mechanism", "reason")
        ):
            self._labels.append(self._first)
        self._kept = set(map(word_key, table.source.keep_rows))
        self.remark_count = 0
        table.limit_rows |= {key: dict(sides) for key, sides in header_row.limits.items()}
        table.skipped += header_row.summaries

    def data_rows(self, frame: pl.DataFrame) -> RowBatch:
        """The rows that are data, with the plan's `fill_down` and `ignore_rows` applied."""
        rows = RowBatch(frame, self._table)
        cells = [name for name in frame.columns if name != ROW]
        skipped = rows.constant(False, pl.Boolean)
        first = rows.distinct(self._first)
        if any(frame[name].has_nulls() for name in cells if name != SURPLUS) or not first.str.contains(r"\S").all():
            filled = frame.select(pl.sum_horizontal(pl.col(cells).str.contains(r"[^\s\u{feff}\u{200b}]"))).to_series()
            skipped = filled == 0
            if self._width > 1:
                skipped |= self._remarks(frame, filled == 1, cells)
            if self._width > 2 and self._table.layout.kind != "dispositions":
                skipped |= self._labelled_values(rows, filled == 2, cells)
        skipped |= self._bin_summary(rows, cells, skipped)
        for column in {label.key: label for label in (*self._labels, self._first)}.values():
            distinct = rows.distinct(column)
            odd = [
                raw
                for raw in distinct.filter(distinct.str.contains(f"{_MAY_BE_NO_DATA}|{_SIGNED}"))
                if self._is_not_data(clean(raw), column)
            ]
            if odd:
                marked = frame[column.key].is_in(odd).fill_null(False)
                self._report_skipped(frame.filter(marked & ~skipped), cells)
                skipped |= marked
        if (unit := self._table.layout.columns.get("unit")) and self._table.layout.kind != "dispositions":
            fitted = frame[unit.key].is_in(self._figures(rows.distinct(unit).drop_nulls())).fill_null(False)
            self._report_skipped(frame.filter(fitted & ~skipped), cells)
            skipped |= fitted
        skipped |= self._repeated_headings(rows, cells)
        if skipped.any():
            rows = RowBatch(frame.filter(~skipped), self._table)
        if SURPLUS in frame.columns:
            why = (
                "it has more cells than the header. Head every column, and put quotation marks around "
                "any cell that holds the delimiter, such as 1,000."
            )
            rows.refuse(rows.frame[SURPLUS].str.contains(r"\S"), None, why)
        if self._filled_down and rows.frame.height:
            rows = self._fill_down(rows)
        for column, pattern in self._ignored_rows:
            unwanted = rows.parsed(column, partial(_fits, pattern), pl.Boolean, required=False).fill_null(False)
            if unwanted.any():
                self._table.context.warn(f"{IGNORED_ROWS} rows whose {column.header} is {pattern!r}.")
                rows = RowBatch(rows.frame.filter(~unwanted), self._table)
        return rows

    def _bin_summary(self, rows: RowBatch, cells: list[str], skipped: pl.Series) -> pl.Series:
        """The rows from a header such as `Bin, Name, Count` to the next blank one. Any bin but 1 may be a failure."""
        frame, first = rows.frame, rows.distinct(self._first)
        labels = [text for text in first.filter(first.str.contains("(?i)bin")) if BIN.fullmatch(word_key(text))]
        marks = rows.constant(False, pl.Boolean)
        for start in (
            frame["0"].is_in(labels).arg_true() if labels and self._table.layout.kind == "measurements" else ()
        ):
            words = [word_key(text or "") for text in frame.select(cells).row(start)]
            count = next((at for at, word in enumerate(words) if word.endswith(("count", "qty"))), None)
            if count is None or not all(map(_OF_BINS.fullmatch, filter(None, words))):
                continue
            end = next(iter(skipped[start:].arg_true()), frame.height - start)
            marks = marks.scatter(range(start, start + end), True)
            for row, *texts in frame.slice(start + 1, end - 1).select(ROW, *cells).iter_rows():
                doubt_bin_count(self._table, row, list(map(clean, texts)), count)
        return marks

    def _figures(self, ids: pl.Series) -> list[str]:
        """Ids such as Range, Beta and t50 among numbered units. Beside T49, T50 is a unit, and so is R2 beside R1."""
        figures = ids.str.contains(_A_FIGURE)
        for pattern, of_units in ((_A_QUANTILE, r"(?i)^t_?\d+$"), ("(?i)^r2$", r"(?i)^r\d+$")):
            alike = ids.str.contains(pattern)
            if not (ids.str.contains(of_units) & ~alike).any() and (pattern == _A_QUANTILE or figures.any()):
                figures |= alike
        are_numbered = 2 * ids.filter(~figures).str.contains(r"\d").sum() > (~figures).sum()
        return [text for text in ids.filter(figures) if are_numbered and word_key(text) not in self._kept]

    def _is_not_data(self, text: str, column: Column) -> bool:
        summary = word_key(text) in SUMMARIES or re.match(r"(?i)(sub)?total\b\D*$", text) is not None
        summary = summary and word_key(text) not in self._kept
        is_units = column.key == "0" and word_key(text) in UNIT_LABELS - {word_key(column.header)}
        is_remark = bool((column.key == "0" and _COMMENT.match(text)) or re.match(_SIGNED, text))
        return is_units or is_remark or (summary and column in self._labels)

    def _remarks(self, frame: pl.DataFrame, alone: pl.Series, cells: list[str]) -> pl.Series:
        """A row with nothing but words in its first cell."""
        remarks = alone & frame["0"].str.contains(r"^\s*(?:[^\s\d+\-.,<>≥]|[-+.]{3})").fill_null(False)
        if (unit := self._table.layout.columns.get("unit")) and unit.key == "0":
            # An id alone is a unit with no readings.
            remarks &= ~frame["0"].str.contains(r"^\s*[\w\-#]*\s?\d[\w\-/.]*\s*$").fill_null(False)
        self._report_skipped(frame.filter(remarks), cells)
        return remarks

    def _labelled_values(self, rows: RowBatch, are_two: pl.Series, cells: list[str]) -> pl.Series:
        """A row such as `Operator, Lee` or `Fail, 0`, in a wider table of numbered units or with counts."""
        layout, first = self._table.layout, rows.distinct(self._first).drop_nulls()
        is_id = any(column.key == "0" for role, column in layout.columns.items() if role in ("unit", "lot"))
        words = first.filter(first.str.contains(r"^\D{4,}$"))
        labels = [text for text in words if word_key(text) not in {*SUMMARIES, *UNIT_LABELS, *self._kept}]
        if not (is_id and labels and first.str.contains(r"\d").any()):
            return rows.constant(False, pl.Boolean)
        marks = (are_two & rows.frame["0"].is_in(labels) & rows.frame["1"].is_not_null()).fill_null(False)
        self._report_skipped(rows.frame.filter(marks), cells)
        return marks

    def _repeated_headings(self, rows: RowBatch, cells: list[str]) -> pl.Series:
        """As where files were joined end to end."""
        first = rows.distinct(self._first)
        if (
            not self._heading_starts
            or not first.str.contains_any(self._heading_starts, ascii_case_insensitive=True).any()
        ):
            return rows.constant(False, pl.Boolean)
        starts = [text.casefold() for text in self._heading_starts]
        opening = rows.frame["0"].str.strip_chars(" \ufeff").str.to_lowercase().is_in(starts)
        opening |= opening.shift(fill_value=False) & rows.frame["0"].is_null()  # its row of units
        repeats = [
            row
            for row, *texts in rows.frame.filter(opening).select(ROW, *cells).iter_rows()
            if tuple(filter(None, (clean(text).casefold() for text in texts))) in self._heading
        ]
        return rows.frame[ROW].is_in(pl.Series(repeats, dtype=pl.Int64).implode())

    def _report_skipped(self, skipped: pl.DataFrame, cells: list[str]) -> None:
        for row, *texts in skipped.select(ROW, *cells).head(1000).iter_rows():
            text = ", ".join(filter(None, map(clean, texts)))
            self._table.skipped.append((row, list(map(clean, texts))))
            note_heading(self._table, row, list(map(clean, texts)))
            fixed = self._table.layout.fixed.get("lot")
            lots = set(map(id_key, lots_stated([clean(cell).lstrip("#/ ") for cell in texts if cell])))
            if fixed and lots == {id_key(fixed.samples[0])}:
                continue
            if lots and "lot" not in self._table.layout.columns:
                self._refuse_section(row, text, "lot")
                continue
            # A comment needs no warning, unless it is a row of results that someone has commented out.
            if _A_GROUP.match(text) and len(set(filter(None, texts))) == 1:
                continue
            if not word_key(text) or (text.startswith(("#", "//")) and sum(map(bool, texts)) < max(self._width, 2)):
                continue
            self.remark_count += 1
            if sum(map(bool, texts)) < max(self._width, 3) and (role := self._section(text)):
                self._refuse_section(row, text, role)
            if self.remark_count <= _MAX_REMARKS_SHOWN:
                self._table.context.warn(
                    f"row {row} is taken as a remark or a summary, and is not read: {text[:80]!r}."
                )
            else:
                self._table.context.warn("More rows are taken as remarks or summaries, and are not read.")

    def _refuse_section(self, row: int, text: str, role: str) -> None:
        self._table.context.problem(
            f"row {row}: {text[:80]!r} seems to start a section with another {role}. "
            f"Give the {role} a column, or each section a file or sheet of its own."
        )

    def _section(self, text: str) -> str | None:
        """What a title among the rows says of those below it, where no column says it."""
        layout, context = self._table.layout, self._table.context
        if len(text) > 40 or text.startswith(("#", "//")) or word_key(text.split(",")[0]) in SUMMARIES:
            return None
        name = re.sub(r"(?i)\s+(?:test )?(?:results?|data|summary)\W*$|:$", "", text)
        if "test" not in layout.columns and context.tests:
            own = context.find_test(name, self._table.source)
            if context.find_test(text, self._table.source) or (usual_name(name) and not own):
                return "test"
        if context.is_monitor and period_of(name, "") and not any(map(OF_PERIODS.fullmatch, layout.labels)):
            return "period"
        if "lot" not in layout.columns and re.match(r"(?i)lot\b", text):
            return "lot"
        if "time" not in layout.columns and _A_READ_POINT.fullmatch(text) and (point := read_point(text)):
            fixed = layout.fixed.get("time")
            is_same = fixed and re.findall(r"\d+", point[0]) == re.findall(r"\d+", fixed.samples[0])
            return None if is_same or any(result.time for result in layout.result_columns) else "read point"
        is_stress = conditions(text) and not re.match(r"(?i)read|meas|tested", text)
        return "stress" if is_stress and not {*context.stresses, "conditions"} & set(layout.columns) else None

    def _fill_down(self, rows: RowBatch) -> RowBatch:
        frame = rows.frame.with_columns(
            pl.when(pl.col(name).str.contains(r"\S")).then(name).forward_fill().fill_null(above)
            for name, above in self._filled_down.items()
        )
        self._filled_down = {name: frame[name][-1] for name in self._filled_down}
        return RowBatch(frame, self._table)


def _fits(pattern: str, text: str, column: Column) -> bool:
    return matches_pattern(pattern, text)
