"""CSV and other delimited text. Polars splits well-formed blocks; Python's more forgiving reader takes the others."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import count, dropwhile, islice, takewhile

import polars as pl

from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.context import ReadContext
from fabqual.readers.formats.binaries import log_kind
from fabqual.readers.formats.fixed_width import GAP, FixedColumns, fixed_columns
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.sheet import SURPLUS, Grid, Sheet, check_width, numbered, text_schema
from fabqual.readers.formats.text_file import TextFile
from fabqual.readers.text.numbers import Style, looks_numeric
from fabqual.readers.text.words import clean

_NO_DELIMITER = "\x1f"
_ALIGNED = "\x1e"  # stands for a run of spaces
_NAMES = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    " ": "spaces",
    ":": "colons",
    _ALIGNED: "runs of spaces",
}
_ONE_NUMBER = re.compile(r"[<>+-]?\.?\d[\d.]*(?:,\d{3})?(?:[eE][-+]?\d+)?\+?")
_BEFORE_A_UNIT = re.compile(r"(?<=\w) (?=[(\[][^\s()\[\]]+[)\]](?: |$))")
_HEAD_BYTES = 8 * sizes.MIB
_SLOW_CELLS = 1_000_000

csv.field_size_limit(sizes.LINE_BYTES)


def recognises(file: RawFile) -> bool:
    return file.may_be_text


def read(file: RawFile) -> Iterator[Sheet]:
    """The file as one sheet."""
    text, context = file.text, file.context
    lines = _first_lines(text)
    delimiter, head = _choose_delimiter(lines, file)
    fixed = (
        fixed_columns(lines) if delimiter in (" ", _ALIGNED, _NO_DELIMITER) and not context.source().delimiter else None
    )
    if fixed:
        rows = [[clean(cell) for cell in fixed.cells(line, row)] for row, line in enumerate(lines, 1)]
        fits = file.table_score(rows) >= max(file.table_score(head) - 0.1, 1)
        delimiter, head, fixed = (_ALIGNED, rows, fixed) if fits else (delimiter, head, None)
    context.facts.append(("Form", f"text, separated by {_NAMES[delimiter]}" if delimiter in _NAMES else "text"))
    context.facts.append(("Encoding", text.encoding))
    styles: dict[str, Style] = {",": "commas", _NO_DELIMITER: "commas", ";": "semicolons"}
    yield Sheet(head, _Splitter(text, delimiter, context, fixed).chunks, styles.get(delimiter, "other"))


def _first_lines(text: TextFile) -> list[str]:
    lines, size = list[str](), 0
    for block in text.blocks(sizes.MIB // 4):
        lines += _lines(block)
        size += len(block)
        if len(lines) >= sizes.HEAD_ROWS or size > _HEAD_BYTES:
            break
    return lines[: sizes.HEAD_ROWS]


def _choose_delimiter(lines: list[str], file: RawFile) -> tuple[str, Grid]:
    """The delimiter by which the lines read best as a known table, and the rows that it gives."""
    whole = "".join(lines)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", whole, re.IGNORECASE):
        raise Rejection("This is a web page or XML, whatever its name. Open it in Excel and save it as .xlsx or CSV.")
    if foreign := log_kind(whole[:4096]):
        raise foreign.rejection(file.context)
    hint = re.match(r'"?sep=([,;\t|])"?\n', whole, re.IGNORECASE)
    stated = file.context.source().delimiter or (hint[1] if hint else None)
    used = sorted((mark for mark in ",;\t|" if mark in whole), key=lambda mark: -sum(mark in line for line in lines))
    best: tuple[float, str, Grid] | None = None
    # Where most lines have the same mark equally often, spaces only part the words of a cell.
    is_regular = any(_splits_evenly(lines, mark) for mark in used)
    candidates = [*used, _NO_DELIMITER, " "] if " " in whole and not is_regular else [*used, _NO_DELIMITER]
    if " " in candidates and whole.strip() and _is_aligned(lines):
        candidates.insert(len(used), _ALIGNED)
    if column := _one_column(lines):  # as under the header 'TTF (min)' or 'TTF, min'
        candidates = [mark for mark in candidates if mark == _NO_DELIMITER or any(mark in line for line in column)]
    for mark in [stated] if stated else candidates:
        try:
            rows = [[clean(cell) for cell in row] for row in _reader(iter(lines), mark)]
        except csv.Error:
            rows = []
        rows = _without_hash(rows) if mark == " " else rows
        check_width(max(map(len, rows), default=0))
        score = file.table_score(rows)
        if best is None or (score > best[0] and (mark != " " or score >= 1)):
            best = score, mark, rows
        if score > 1.5:
            break
    assert best
    return best[1:]


def _is_aligned(lines: list[str]) -> bool:
    """Whether runs of spaces part a header and all rows below it alike, where single spaces would not."""
    filled = [line.strip() for line in lines if line.strip()]
    width = len(GAP.split(filled[-1]))
    table = list(takewhile(lambda line: len(GAP.split(line)) == width, reversed(filled)))
    has_header = not any(map(_ONE_NUMBER.fullmatch, GAP.split(table[-1])))
    return width > 1 and len(table) > 1 and has_header and any(len(line.split()) > width for line in table)


def _one_column(lines: list[str]) -> list[str]:
    """The rows of numbers, where most of those from the first on hold one number alone."""
    rows = [re.sub(r"(?<=\d) (?:h|hrs?|hours|d|days|min|s|sec|cycles)$", "", line.strip()) for line in lines]
    body = list(dropwhile(lambda row: not _ONE_NUMBER.fullmatch(row), rows))
    numbers = [row for row in body if re.match(r"[<>+-]?\.?\d", row)]
    return numbers if 2 * sum(bool(_ONE_NUMBER.fullmatch(row)) for row in body) > sum(map(bool, body)) else []


def _splits_evenly(lines: list[str], mark: str) -> bool:
    counts = [re.sub('"[^"]*"', "", line).count(mark) for line in lines if line.strip() and line[0] != "#"]
    return mark != "\t" and len(counts) > 1 and counts[0] > 1 and 10 * counts.count(counts[0]) >= 9 * len(counts)


def _lines(block: bytes) -> list[str]:
    return io.StringIO(block.decode(), newline="\n").readlines()


def _reader(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (_units_joined(line.replace("\t", " ").strip()) + "\n" for line in lines)
    elif delimiter == _ALIGNED:
        lines = (GAP.sub(_ALIGNED, line.strip()) + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _units_joined(line: str) -> str:
    """Among cells that spaces part, 'Idss (uA)' is one. A row of units has no such cell."""
    return line if line[:4].lower() == "unit" and line.count("(") > 1 else _BEFORE_A_UNIT.sub("", line)


def _without_hash(rows: Grid) -> Grid:
    """A header may be written as a comment, and then has one cell more than the row below it."""
    return [
        row[1:] if row[:1] == ["#"] and len(row) == len(below) + 1 and looks_numeric(below[-1]) else row
        for row, below in zip(rows, [*(row or [""] for row in rows[1:]), [""]], strict=False)
    ]


class _Splitter:
    def __init__(self, text: TextFile, delimiter: str, context: ReadContext, fixed: FixedColumns | None) -> None:
        self._text, self._delimiter, self._context, self._fixed = text, delimiter, context, fixed
        field = rf'(?:"(?:[^"\n]|"")*"|[^"\n\x{ord(delimiter):02x}]*)'
        self._well_quoted = rf"\A(?:{field}[\n\x{ord(delimiter):02x}])*\z"
        self._row = 1

    def chunks(self, skip: int, width: int) -> Iterator[pl.DataFrame]:
        """The rows in batches. A last line with no line break is read apart, and joins the batch before it."""
        held = None
        for frame in self._frames(skip, width):
            if held is not None and frame.height == 1:
                held = pl.concat([held, frame], how="diagonal")
                continue
            if held is not None:
                yield held
            held = frame
        if held is not None:
            yield held

    def _frames(self, skip: int, width: int) -> Iterator[pl.DataFrame]:
        self._row = 1
        blocks = self._text.blocks(sizes.BLOCK_BYTES)
        for block in blocks:
            stream = io.BytesIO(block)
            records = self._records(stream, blocks, width)
            self._row += sum(1 for _ in islice(records, max(skip + 1 - self._row, 0)))
            frame = self._split_fast(stream.getvalue()[stream.tell() :], width)
            if frame is not None:
                yield self._numbered(frame)
                continue
            while rows := list(islice(records, _SLOW_CELLS // width)):
                yield self._numbered(self._framed(rows, width))

    def _numbered(self, frame: pl.DataFrame) -> pl.DataFrame:
        self._row += frame.height
        return numbered(frame, self._row - frame.height)

    def _split_fast(self, block: bytes, width: int) -> pl.DataFrame | None:
        if self._delimiter in (" ", _ALIGNED) or not block.endswith(b"\n"):
            return None
        if b'"' in block and not pl.Series([block]).cast(pl.String).str.contains(self._well_quoted).item():
            return None
        first_line = block[: block.index(b"\n")]
        spare = 1 if first_line.endswith(self._delimiter.encode()) else 0  # some loggers end rows with one
        # Polars would take some first bytes for those of a compressed file, or for a mark.
        guard = b"" if block[:1].isalnum() and block[:1] != b"x" else b"\n"
        try:
            frame = pl.read_csv(
                guard + block,
                has_header=False,
                separator=self._delimiter,
                schema=text_schema(width + spare),
                missing_columns="insert",
            ).slice(len(guard))
        except pl.exceptions.PolarsError:
            return None
        return frame.rename({str(width): SURPLUS}) if spare else frame

    def _records(self, stream: io.BytesIO, blocks: Iterator[bytes], width: int) -> Iterator[list[str]]:
        """The records of a block. One that is still open at its end takes the next block with it."""
        taken: list[str] = []

        def lines() -> Iterator[str]:
            while True:
                line = stream.readline().decode()
                if not line and not taken:
                    return
                if line:
                    taken.append(line)
                    yield line
                elif more := next(blocks, None):
                    stream.write(more)
                    stream.seek(-len(more), io.SEEK_END)
                else:
                    raise csv.Error

        row = self._row
        try:
            for cells in (
                map(self._fixed.cells, lines(), count(row)) if self._fixed else _reader(lines(), self._delimiter)
            ):
                self._check_record(cells, taken, row, width)
                taken.clear()
                row += 1
                yield cells
        except csv.Error:
            raise _open_quote(row) from None

    def _check_record(self, cells: list[str], lines: list[str], row: int, width: int) -> None:
        swallowed = (line for cell in cells for line in cell.split("\n")[1:]) if len(lines) > 1 else ()
        if width > 2 and any(line.count(self._delimiter) >= width - 1 for line in swallowed):
            raise _open_quote(row)
        if lines[-1].endswith("\n") or not 0 < len(cells) < width or re.match(r"\s*(#|//|$)", cells[0]):
            return
        if len(cells) > 1 or " " not in cells[0]:  # a closing remark has a space; a cut-off row seldom does
            raise Rejection(
                f"row {row}: the file ends after {len(cells)} of this row's {width} cells, so it seems cut off. "
                "Copy it again; if it is whole, end it with a line break."
            )

    def _framed(self, rows: list[list[str]], width: int) -> pl.DataFrame:
        if self._delimiter in (" ", _ALIGNED):
            for number, cells in enumerate(rows, self._row):
                if 1 < len(cells) < width and not cells[0].startswith("#"):
                    self._context.problem(
                        f"row {number} has {len(cells)} of {width} cells, and spaces cannot show which are missing. "
                        "Write - for each."
                    )
        padded = [[*cells[:width], *[""] * (width - len(cells)), "".join(cells[width:])] for cells in rows]
        frame = pl.DataFrame(padded, schema=text_schema(width + 1), orient="row").rename({str(width): SURPLUS})
        return frame.select(pl.all().replace("", None))


def _open_quote(row: int) -> Rejection:
    return Rejection(f'row {row}: a quotation mark (") opens a cell here and is not closed. Close it or take it out.')
