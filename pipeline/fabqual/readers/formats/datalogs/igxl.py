"""A Teradyne IG-XL text datalog, as the records that STDF would have. A record's number is that of its line."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.errors import Rejection
from fabqual.readers import sizes
from fabqual.readers.formats.datalogs import records as codes
from fabqual.readers.formats.datalogs.datalog import Datalog, note_form
from fabqual.readers.formats.datalogs.igxl_lines import HEADING, Headings
from fabqual.readers.formats.datalogs.records import shaped
from fabqual.readers.formats.raw_file import RawFile

_FORM = "IG-XL"
_LARGEST_BYTES = 1024 * sizes.MIB
_MOST_SITES = 256

_TITLE = re.compile(r"\s*Datalog report\s*$", re.IGNORECASE)
_LOT = re.compile(r"\s*Lot:(.*)")
_DEVICE = re.compile(r"\s*Device#:(.*)")
_RANGE = re.compile(r"(\d{1,9})-(\d{1,9})")
_TABLE = re.compile(r"\s*Site\s+(Failed tests/Executed tests|Sort\s+Bin|X_Coord\s+Y_Coord)\s*$")
_TABLE_ROW = re.compile(r"\s*(\d{1,3})\s+(-?\d{1,9}|N/A)\s+(-?\d{1,9}|N/A)\s*$")
_LIKE_A_RESULT = re.compile(
    r"^\s*\d\S*\s+\d+\s+.*[A-Za-z]|^\s*(?:\S+\s+){1,2}(?:PASS|FAIL|ALARM)\s.*\S|\s\([FA]\)(?!\S)"
    r"|(?:\s[-+]?\d+\.\d+ \S*\s.*){3}"
)
_COUNTS, _BINS, _PLACES = "Fail", "Sort", "X_Co"  # how the heading of each table goes on after "Site"
_RESULTS = pl.Schema(
    {
        **dict.fromkeys(("row", "number", "site"), pl.Int64()),
        "text": pl.String(),
        "flags": pl.Int64(),
        "pin": pl.String(),
        "value": pl.Float64(),
        "stated": pl.String(),
        "scale": pl.Int64(),
        **dict.fromkeys(("low", "high"), pl.Float64()),
    }
)


def recognises(file: RawFile) -> bool:
    """Whether the file is text with two of these: IG-XL's title, its program's name, a device, a heading of results."""
    if not file.may_be_text:
        return False
    lines = file.text.start().decode(errors="replace").splitlines()
    signs = (_TITLE, re.compile(r"\s*Prog Name:  "), _DEVICE, HEADING)
    return sum(any(map(sign.match, lines)) for sign in signs) > 1


def read(file: RawFile) -> Iterator[Datalog]:
    """The file as one datalog, with a doubt for what its lines leave open."""
    note_form(file, _FORM)
    if file.path.stat().st_size > _LARGEST_BYTES:
        raise Rejection(f"It is larger than the limit of {sizes.format_size(_LARGEST_BYTES)}. Send the STDF file.")
    log = _Log(file.context.source().passing_bins)
    for block in file.text.blocks(sizes.BLOCK_BYTES // 4):
        log.add(block.decode())
    log.close()
    datalog = Datalog(log.records, _FORM, as_shown=True)
    datalog.doubts += log.doubts(file.context.name)
    yield datalog


@dataclass
class _Touchdown:
    """The devices that were tested together. `tables` has the line and the two numbers of each site's row."""

    line: int
    devices: list[str]
    sites: dict[int, None] = field(default_factory=dict)  # as they come
    failing: set[int] = field(default_factory=set)
    tables: defaultdict[str, dict[int, tuple[int, int | None, int | None]]] = field(
        default_factory=lambda: defaultdict(dict)
    )


class _Log:
    """Takes the lines of a file once, and then gives their records as often as they are asked for."""

    def __init__(self, passing_bins: Collection[object]) -> None:
        self._passing_bins = {str(number) for number in passing_bins}
        self._line, self._lot, self._headings = 0, "", Headings()
        self._touchdown: _Touchdown | None = None
        self._table: str | None = None
        self._has_places = False
        self._new: list[tuple[object, ...]] = []
        self._results: list[pl.DataFrame] = []
        self._pins: defaultdict[str, set[str]] = defaultdict(set)
        self._parts: dict[str, list[dict[str, object]]] = {"PIR": [], "PRR": []}
        self._unread: list[tuple[int, str]] = []
        self._disputed: list[tuple[int, str]] = []

    def add(self, text: str) -> None:
        """Takes a block of lines. A last line with no line end may be cut off, and so is not read."""
        *lines, unended = text.split("\n")
        for line in lines:
            self._line += 1
            if line.strip(" \t-"):
                self._take(line.expandtabs())
        if (start := unended.strip()) and "Device#:".startswith(start[:8]):
            self._line += 1
            self._open("")
        if self._new:
            self._results.append(pl.DataFrame(self._new, _RESULTS, orient="row"))
            self._new = []

    def close(self) -> None:
        """Ends the file."""
        self._finish(is_last=True)

    def records(self, kinds: Collection[str]) -> Iterator[tuple[str, pl.DataFrame]]:
        """The records of these kinds. IG-XL writes nothing to close a file, so only a device can be seen to be cut."""
        rows = self._parts | {"MIR": [{"row": 1, "lot": self._lot}], "MRR": [{"row": self._line + 1}]}
        for kind in kinds:
            if rows.get(kind):
                yield kind, shaped(kind, pl.DataFrame(rows[kind], infer_schema_length=None))
        of_several_pins = pl.col("text").is_in([text for text, pins in self._pins.items() if len(pins) > 1])
        for results in self._results if "PTR" in kinds else ():
            # With both bits of `rules`, a result on its limit passes. Functional tests are those with no value.
            named = results.with_columns(
                text=pl.when(of_several_pins, pl.col("pin") != "")
                .then(pl.format("{}:{}", "text", "pin"))
                .otherwise("text"),
                head=1,
                rules=codes.LOW_PASSES | codes.HIGH_PASSES,
                values=pl.concat_list("value"),
            )
            yield "PTR", shaped("PTR", named)

    def doubts(self, name: str) -> Iterator[Doubt]:
        """The lines that were not read, and the good parts whose count of failed tests disagrees with their lines."""
        if self._unread:
            numbers, (_, first) = listed([str(line) for line, _ in self._unread]), self._unread[0]
            subject = (
                f"Lines {numbers} look like results" if self._unread[1:] else f"Line {numbers} looks like a result"
            )
            text = f"{subject}, but cannot be read: {first[:120]!r}."
            options = [
                Option("No result of a unit is lost", "no_result"),
                Option("Correct the file, or send the STDF file"),
            ]
            failures = sum("FAIL" in line or "(F)" in line for _, line in self._unread)
            yield Doubt("rows", [name, str(self._unread)], text, options, failures)
        if self._disputed:
            text = (
                f"Device# {listed([device for _, device in self._disputed])} is in a good bin, but either its results "
                "or its count of failed tests show a failure that the other does not."
            )
            options = [Option("The bin stands, where the plan has no limit", "bin"), Option("Correct the file")]
            yield Doubt("bins", [name, str(self._disputed)], text, options, len(self._disputed))

    def _take(self, line: str) -> None:
        touchdown = self._touchdown
        if touchdown and self._table and (row := _TABLE_ROW.match(line)) and int(row[1]) < _MOST_SITES:
            site, table = int(row[1]), touchdown.tables[self._table]
            if site in table:
                raise self._no_device()
            first, second = (None if cell == "N/A" else int(cell) for cell in row.groups()[1:])
            table[site], touchdown.sites[site] = (self._line, first, second), None
            return
        self._table = None
        if result := self._headings.result(line):
            if not touchdown or result.site in touchdown.tables[_BINS]:
                raise self._no_device()
            touchdown.sites[result.site] = None
            if result.flags & codes.FAILED:
                touchdown.failing.add(result.site)
            self._pins[result.text].add(result.pin)
            self._new.append((self._line, *result))
        elif HEADING.match(line):
            self._headings.take(line)
        elif device := _DEVICE.match(line):
            self._open(device[1])
        elif heading := _TABLE.match(line):
            if not touchdown:
                raise self._no_device()
            self._table = heading[1][:4]
        elif touchdown and _TITLE.match(line):
            raise Rejection(f"line {self._line}: a second datalog starts here. Put each run in a file of its own.")
        elif not touchdown and (lot := _LOT.match(line)):
            self._lot = lot[1].strip()
        elif touchdown and _LIKE_A_RESULT.search(line[:400]):
            self._unread.append((self._line, " ".join(line.split())))

    def _no_device(self) -> Rejection:
        return Rejection(
            f"line {self._line}: this belongs to no device, since a Device# line is missing. Export it again."
        )

    def _open(self, text: str) -> None:
        self._finish(is_last=False)
        devices: list[str] = []
        for item in filter(None, re.split(r"[,\s]+", re.sub(r"\s*-\s*", "-", text))):
            span = _RANGE.fullmatch(item)
            numbers = range(int(span[1]), int(span[2]) + 1) if span else ()
            devices += map(str, numbers) if 0 < len(numbers) <= _MOST_SITES else [item]
        self._touchdown = _Touchdown(self._line, devices)

    def _finish(self, *, is_last: bool) -> None:
        """Opens a part for each site, and closes those that have a bin. Devices go to the sites in rising order."""
        if not (touchdown := self._touchdown):
            return
        sites, devices, tables = sorted(touchdown.sites), touchdown.devices, touchdown.tables
        # No two parts may open on one line, and each site has a line of its own further down.
        for line, site in enumerate(touchdown.sites or [0], touchdown.line):
            self._parts["PIR"].append({"row": line, "head": 1, "site": site})
        lacks_places = self._has_places and len(tables[_PLACES]) < len(sites)
        if not tables[_BINS] or (is_last and (lacks_places or len(sites) < len(devices))):
            return
        if len(devices) > 1 and len(devices) != len(sites):
            raise Rejection(
                f"line {touchdown.line}: it names {len(devices)} devices, but {len(sites)} of the sites follow, so it "
                "is not known which is which. Export the file again, or send the STDF file."
            )
        self._has_places = bool(tables[_PLACES])
        ids = dict(zip(sites, devices if devices[1:] else (devices or [""]) * len(sites), strict=True))
        for site, (line, soft_bin, hard_bin) in tables[_BINS].items():
            if hard_bin is None or not 0 <= hard_bin < 2**16:
                continue
            passes = str(hard_bin) in (self._passing_bins or {"1"})
            failed_tests = tables[_COUNTS].get(site, (0, None))[1]
            if passes and failed_tests is not None and bool(failed_tests) != (site in touchdown.failing):
                self._disputed.append((line, ids[site]))
            x, y = (
                at if at is not None and abs(at) < 2**15 else None
                for at in tables[_PLACES].get(site, (0, None, None))[1:]
            )
            self._parts["PRR"].append(
                {
                    **{"row": line, "head": 1, "site": site, "part_id": ids[site] or None, "x": x, "y": y},
                    "flags": 0 if passes else codes.PART_FAILED,
                    "bin": hard_bin,
                    "soft_bin": soft_bin if soft_bin is not None and 0 <= soft_bin < 2**16 else None,
                }
            )
