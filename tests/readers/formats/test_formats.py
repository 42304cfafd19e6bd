"""The same results, however they were saved, are the same rows."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from decimal import Decimal

import polars as pl
import pytest

from fabqual.readers import sizes

CSV = """test,lot,unit,time,parameter,value
HTRB,0012,U1,0,Idss,0.5
HTRB,1E5,007,168,Idss,1250.25
HTRB,NA,U3,1000,vth_v,1.5e-12
"""
COLUMNS = "test lot unit time parameter value"
ROWS = [
    ("HTRB", "0012", "U1", 0, "Idss", 0.5),
    ("HTRB", "1E5", "007", 168, "Idss", 1250.25),
    ("HTRB", "NA", "U3", 1000, "vth_v", 1.5e-12),
]
HEADER, *LINES = CSV.splitlines(keepends=True)
BODY = "".join(LINES)
RECORDS = [dict(zip(COLUMNS.split(), row, strict=True)) for row in ROWS]
GERMAN = CSV.replace(",", ";").replace(".", ",")
READOUTS = "test,lot,time,tested,failed\n"


def zipped(**members):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in members.items():
                archive.writestr(name, text)
        return file.getvalue()


def parquet(frame):
    with io.BytesIO() as file:
        frame.write_parquet(file)
        return file.getvalue()


FORMATS = {
    "plain": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "Excel's Unicode text": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": CSV.replace("0.5", "0.5 µA").encode("cp1252"),
    "CR LF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "DOS end mark": CSV + "\x1a",
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "aligned with spaces": CSV.replace(",", "    "),
    "semicolons and decimal commas": GERMAN,
    "German thousands": GERMAN.replace("1250", "1.250").replace("1000", "1.000"),
    "French thousands": GERMAN.replace("1250", "1\u202f250").replace("1000", "1\xa0000"),
    "Swiss thousands": CSV.replace("1250", "1'250"),
    "English thousands": CSV.replace("1250.25", '"1,250.25"').replace("1000", '"1,000"'),
    "sep hint": "sep=;\n" + GERMAN,
    "titles": 'HTRB results, oven 3\n"Lab: ""B"""\nLot,several,Test,HTRB\n\n# exported\n' + CSV,
    "comments among rows": HEADER + "# first, with a comma\n" + BODY + "// done\n",
    "blank rows": HEADER + "\n,,,,,\n" + LINES[0] + "  \n" + "".join(LINES[1:]) + ",,,,,\n\n",
    "trailing empty columns": CSV.replace("\n", ",,,\n"),
    "rows closed by a delimiter": HEADER + BODY.replace("\n", ",\n"),
    "leading empty column": "".join("," + line for line in (HEADER, *LINES)),
    "pandas index": "," + HEADER + "".join(f"{index},{line}" for index, line in enumerate(LINES)),
    "capitals": HEADER.upper() + BODY.replace("HTRB", "htrb").replace("Idss", "IDSS"),
    "stray spaces": CSV.replace(",", " ,\xa0"),
    "all quoted": "".join('"' + line.rstrip().replace(",", '","') + '"\n' for line in (HEADER, *LINES)),
    "space before quotes": CSV.replace(",U1", ', "U1"'),
    "ids guarded from Excel": CSV.replace("0012", '="0012"'),
    "remarks over two lines": HEADER.replace("\n", ",Notes\n") + BODY.replace("\n", ',"a, b\nc"\n'),
    "inch marks": HEADER.replace("\n", ",Notes\n") + BODY.replace("\n", ',8" wafer\n'),
    "files joined": HEADER + LINES[0] + "\ufeff" + HEADER + "".join(LINES[1:]),
    "units row": HEADER + ",,,[h],,\n" + BODY,
    "footer": CSV + "\nEnd of report",
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(a=CSV),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON array": json.dumps(RECORDS, indent=2),
    "Parquet": parquet(pl.DataFrame(RECORDS)),
    "Parquet with narrow types": parquet(
        pl.DataFrame(RECORDS).with_columns(
            pl.col("value").cast(pl.Float32),
            pl.col("lot").cast(pl.Categorical),
            time=pl.Series([Decimal(f"{row[3]}.000") for row in ROWS]),
        )
    ),
}


@pytest.mark.parametrize("file_format", FORMATS)
def test_every_format_gives_the_same_rows(read, file_format):
    assert read(FORMATS[file_format]).rows(COLUMNS) == ROWS


@pytest.mark.parametrize(
    "file_format", ["titles", "CR LF", "remarks over two lines", "utf-16", "cp1252", "files joined"]
)
def test_where_blocks_end_changes_nothing(read, file_format, monkeypatch):
    whole = read(FORMATS[file_format]).table
    monkeypatch.setattr(sizes, "BLOCK_BYTES", 7)
    assert read(FORMATS[file_format]).table.equals(whole)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    assert read(FORMATS["blank rows"]).rows("row") == [(4,), (6,), (7,)]
    assert read(FORMATS["titles"]).rows("row") == [(7,), (8,), (9,)]


def test_a_column_with_both_decimal_marks_is_refused(refusal):
    assert "both points and commas" in refusal(CSV.replace("1250.25", '"1,25"'))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (READOUTS + "HTOL,A,1,000,77,0\n", "row 2: it has more cells than the header"),
        (READOUTS + 'HTOL,A,168,77,0\nHTOL,"A,500,77,1\nHTOL,A,1000,76,0\n', "row 3: a quotation mark"),
        (READOUTS[:-1] + ',notes\nHTOL,A,168,77,0,"x\nHTOL,A,500,77,1,y"\n', "row 2: a quotation mark"),
        (CSV[:-9], "seems cut off"),
        (CSV + "\0\0\0\0", "zero bytes"),
        (b"", "empty"),
        (BODY, "looks like data, not a header"),
        (gzip.compress(CSV.encode())[:-9], "cut off"),
        (parquet(pl.DataFrame(RECORDS))[:-9], "cut off"),
        (FORMATS["JSON Lines"][:-3], "row 3: this is not JSON"),
        ('{"time": 1, "time": 2}', "the same key twice"),
        (zipped(a=CSV, b=CSV), "holds 2 files"),
        (b"%PDF-1.7", "a PDF"),
        ("<html><table>", "web page"),
        ((CSV + "HTRB,A,U1,0,Idss,1 µA\n").encode() + b"HTRB,A,U2,0,Idss,1 \xb5A\n", "row 6: this is not UTF-8"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_by_name(refusal, content, expected):
    assert expected in refusal(content)


def test_a_code_page_is_not_guessed_in_silence(read, refusal):
    polish = (READOUTS + "HTOL,Łódź,168,77,0\n").encode("cp1250")
    assert "encoding = " in read(polish).warning_text
    assert read(polish, 'encoding = "cp1250"').rows("lot") == [("Łódź",)]
    assert "encoding = " in refusal((READOUTS + "HTOL,Партия,168,77,0\n").encode("cp1251"))
    japanese = "test,lot,time,tested,failed,temp\nHTOL,A,168,77,0,125℃\n".encode("cp932")
    assert "encoding = " in refusal(japanese)
    assert read(japanese, 'encoding = "cp932"').rows("temp_c") == [(125,)]


def test_sizes_past_the_limits_are_refused(refusal, monkeypatch):
    assert "line is longer than the limit of 4 MiB" in refusal(HEADER + "x" * (5 << 20))
    assert "the limit is 16384" in refusal("a," * 20_000 + "\n")
    monkeypatch.setattr(sizes, "ANY_RATIO_BYTES", 1 << 20)
    assert "300 times its size" in refusal(gzip.compress(b"\n" * (2 << 20)))
    monkeypatch.setattr(sizes, "FILE_BYTES", 130)
    assert "larger than the limit" in refusal(CSV * 2)
    assert "unpacks to more than the limit" in refusal(gzip.compress(CSV[:40].encode() * 9))
