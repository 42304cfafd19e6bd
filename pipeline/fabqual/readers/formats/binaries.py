"""Files that are in no format that is read: what each is, and the way forward."""

import mmap
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fabqual.errors import Rejection
from fabqual.readers.context import ReadContext

# Text has none of these. Tabs, line and page ends, escapes, separators and the end mark of DOS are left out.
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x7f]")
_MOST_CONTROLS = 0.02  # random bytes have 8 %


@dataclass(frozen=True)
class Foreign:
    """`way` says how to get at any results that such a file holds."""

    what: str
    way: str = "Save its results as a workbook or as CSV"

    def rejection(self, context: ReadContext) -> Rejection:
        return Rejection(
            f"This is {self.what}, which is not read. {self.way}; "
            f"if it holds no results, {context.advice(ignore='the reason')}."
        )


_UNPACK = "Unpack it, or pack its files as a zip"
_COPY = "Copy any table of results into a workbook"
_UNKNOWN = Foreign(
    "a binary file of an unknown kind",
    "Export its results as CSV from the program that wrote it, or copy it again if it is damaged text",
)
_IMAGE = Foreign("an image", "Ask for the numbers behind it")
_PROGRAM = Foreign("a program", "Take it out of the inbox")
_MATLAB = Foreign("a MATLAB file", "Write its results as CSV in MATLAB, with writetable")
_NUMPY = Foreign("a NumPy file", "Write its results as CSV, with a header")
_JMP = Foreign("a JMP data table", "Save it from JMP as a workbook or as CSV")
_MINITAB = Foreign("a Minitab file", "Save its worksheet from Minitab as a workbook or as CSV")
_ORIGIN = Foreign("an Origin file", "Export its worksheet from Origin as CSV")
_WORD = Foreign("a Word document", _COPY)
_POWERPOINT = Foreign("a PowerPoint presentation", _COPY)
_TABLE = "Export its table of results as CSV"

# These begin with words, or with bytes that no text does.
_SURE = {
    rb"%PDF": Foreign("a PDF", "Ask for the file that it was made from"),
    rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*|GIF8[79]a": _IMAGE,
    rb"MATLAB \d\.\d MAT-file": _MATLAB,
    rb"\x89HDF\r\n|\x0e\x03\x13\x01": Foreign("an HDF5 or HDF4 file", _TABLE),
    rb"SQLite format 3\x00": Foreign("an SQLite database", _TABLE),
    rb"\x00\x01\x00\x00Standard (Jet|ACE) DB": Foreign("an Access database", _TABLE),
    rb"\xff\xff\x00\x00[\x01-\x0f]\x00\x00\x00|\x00\x00\xff\xff\x00\x00\x00[\x01-\x0f]": _JMP,
    rb"CPYU?A \d": _ORIGIN,
    rb"\x93NUMPY": _NUMPY,
    rb"ARROW1\x00|FEA1\x00": Foreign("an Arrow or Feather file", "Write it as Parquet"),
    rb"RSRC\r\n": Foreign("a LabVIEW program", "Ask for the .lvm or .tdms file that it writes"),
    rb"TDSh[\x00-\xff]\x00": Foreign("the index of a TDMS file", "Put the .tdms file in its place"),
    rb"\{\\rtf": Foreign("an RTF document", _COPY),
    rb"7z\xbc\xaf": Foreign("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": Foreign("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": Foreign("a Zstandard archive", _UNPACK),
    rb"\x04\x22\x4d\x18": Foreign("an LZ4 archive", _UNPACK),
    rb".{257}ustar(\x00|  \x00)": Foreign("a tar archive", _UNPACK),
    rb"PK\x05\x06": Foreign("an empty zip file", "Pack it again"),
    rb"\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe": _PROGRAM,
    rb"L\x00\x00\x00\x01\x14\x02\x00": Foreign("a Windows shortcut", "Copy the file that it points to"),
}
# Text may begin so too, so these name only a file that is binary.
_LIKELY = {
    rb"MZ": _PROGRAM,
    rb"BM|RIFF....WEBP": _IMAGE,
    rb"RIFF|....ftyp": Foreign("a video or sound file", "Ask for the numbers behind it"),
    rb"CDF[\x01\x02\x05]": Foreign("a NetCDF file", _TABLE),
    rb"\x80[\x02-\x05]": Foreign("a Python pickle", "Write its results as CSV or Parquet"),
    rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]": Foreign("an R data file", "Write its results as CSV in R"),
    rb"\$FL[23]": Foreign("an SPSS data file"),
    rb"\x00{12}\xc2\xea\x81\x60": Foreign("a SAS data set"),
    rb"MSCF": Foreign("a cabinet archive", _UNPACK),
    rb"\x1f\x9d": Foreign("a compressed .Z file", _UNPACK),
    rb"MTB|Minitab": _MINITAB,
}
# Where the content is binary and does not say what it is, the name may.
_BY_ENDING = {".mat": _MATLAB, ".jmp": _JMP} | {
    ending: foreign
    for foreign, endings in ((_MINITAB, ".mtw .mpj .mwx .mpx"), (_ORIGIN, ".opj .opju .ogw .ogwu"))
    for ending in endings.split()
}
_BY_STREAM = {
    "WordDocument": _WORD,
    "PowerPoint Document": _POWERPOINT,
    "__substg1.0_": Foreign("an Outlook message", "Save its attachments as files"),
}
_BY_PART = {
    r"word/document\.xml": _WORD,
    r"ppt/presentation\.xml": _POWERPOINT,
    r"\[Content_Types\]\.xml": Foreign("an Office document", _COPY),
    r"Index/Document\.iwa": Foreign("an Apple Numbers or Pages document", "Export it as .xlsx"),
    r"/?(project|sheet)_metadata\w*\.json": _MINITAB,
}
_EXPORT = "Export it as STDF, or as CSV with a row for each unit"
_LOGS = {
    r"\A\{@(?:BATCH|BTEST)\|": Foreign("an i3070 log of records", _EXPORT),
    r"(?m)^<EOH>\s*$": Foreign("a Keithley data file (KDF)", _EXPORT),
    r'(?m)^10,\d+\.\d+,.*\n100,\d+\.\d+,"': Foreign("an Eagle log of numbered records", _EXPORT),
}


def is_binary(start: bytes, encoding: str | None = None) -> bool:
    """Whether bytes are no text. Zeros at the end, which a failed copy leaves, do not count."""
    text = start.decode(encoding or "latin-1", "ignore")
    text = text.rstrip("\0") or text
    return len(_CONTROLS.findall(text)) > max(_MOST_CONTROLS * len(text), 1)


def by_signature(start: bytes) -> Foreign | None:
    """What a file surely is, by its first bytes."""
    return _first_match(_SURE, start)


def log_kind(start: str) -> Foreign | None:
    """What a text is that holds a tester's records, and no table."""
    return next((foreign for pattern, foreign in _LOGS.items() if re.search(pattern, start)), None)


def binary_kind(start: bytes, name: str) -> Foreign:
    """What a file is that is no text."""
    return by_signature(start) or _first_match(_LIKELY, start) or _by_ending(name) or _UNKNOWN


def zipped_kind(parts: Sequence[str], name: str) -> Foreign | None:
    """What a zip file is that a program saved as one document."""
    if parts and all(part.endswith(".npy") for part in parts):
        return _NUMPY
    known = (foreign for pattern, foreign in _BY_PART.items() if any(re.fullmatch(pattern, part) for part in parts))
    return next(known, None) or _by_ending(name)


def compound_kind(path: Path, name: str) -> Foreign | None:
    """What a file is that has the container of an .xls, and holds no workbook."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        for stream, foreign in _BY_STREAM.items():
            if content.find(stream.encode("utf-16-le")) >= 0:
                return foreign
    return _by_ending(name)


def _by_ending(name: str) -> Foreign | None:
    return _BY_ENDING.get(PurePosixPath(name).suffix.lower())


def _first_match(signatures: dict[bytes, Foreign], start: bytes) -> Foreign | None:
    return next((foreign for pattern, foreign in signatures.items() if re.match(pattern, start, re.DOTALL)), None)
