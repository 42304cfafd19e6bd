"""A bug in a reader is a fault of fabqual, never a rejection of the file."""

import errno
import gzip
import io
import os
import zipfile
from pathlib import Path

import polars as pl
import pytest
from stdf_writer import datalog, part, ptr

TABLE = pl.DataFrame({"lot": "A", "unit": "1", "time": 168, "Idss": "0.5 uA", "temp": 125})
CSV = TABLE.write_csv().encode()
XLS = Path(__file__).parent / "formats" / "simulated.xls"
SOURCE = 'set = { test = "HTRB" }'


def written(write):
    with io.BytesIO() as file:
        write(file)
        return file.getvalue()


def write_zip(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.csv", CSV)


FILES = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "zip": written(write_zip),
    "json": TABLE.write_ndjson().encode(),
    "parquet": written(TABLE.write_parquet),
    "xlsx": written(TABLE.write_excel),
    "xls": XLS,
    "stdf": datalog(part("1", ptr(1, 1e-6, "Idss", unit="A"))),
}


def plant(monkeypatch, function, error):
    def broken(*args, **keys):
        raise error

    monkeypatch.setattr(f"fabqual.readers.{function}", broken)


@pytest.mark.parametrize("error_type", [ValueError, KeyError, RuntimeError, OverflowError])
@pytest.mark.parametrize(
    ("file", "function"),
    [
        ("csv", "formats.text_file._line_feeds"),
        ("csv", "formats.delimited._Splitter._split_fast"),
        ("gzip", "formats.raw_file.Allowance.spend"),
        ("zip", "formats.compression.zip_files"),
        ("json", "formats.json_records._cell"),
        ("parquet", "formats.parquet._as_text"),
        ("xlsx", "formats.workbooks.xlsx._column_number"),
        ("xlsx", "formats.workbooks.package.local_name"),
        ("xls", "formats.workbooks.workbook._text"),
        ("stdf", "formats.datalogs.stdf._results"),
        ("csv", "layout.header_row.infer_layout"),
        ("csv", "convert.times.quantity"),
        ("csv", "convert.stress.converted"),
        ("csv", "convert.readings.plan_units._factors"),
    ],
)
def test_a_bug_propagates(read, monkeypatch, file, function, error_type):
    plant(monkeypatch, function, error_type("planted"))
    with pytest.raises(error_type, match="planted"):
        read(FILES[file], SOURCE)


def test_a_panic_outside_decoding_becomes_an_ordinary_exception(read, monkeypatch):
    plant(monkeypatch, "convert.sheet.measurements", pl.exceptions.PanicException("planted"))
    with pytest.raises(RuntimeError, match="planted"):
        read(CSV, SOURCE)


def test_a_failing_disk_is_not_a_damaged_file(read, monkeypatch):
    plant(monkeypatch, "formats.compression.gzip.GzipFile.read", OSError(errno.EIO, "Input/output error"))
    with pytest.raises(OSError, match="Input/output error"):
        read(FILES["gzip"], SOURCE)


def test_a_bug_in_the_process_that_checks_a_workbook_propagates(read, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("from fabqual.readers import sizes\ndel sizes.SHEET_CELLS\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(RuntimeError, match=r"AttributeError.*SHEET_CELLS"):
        read(XLS)


def test_a_run_reports_a_bug_and_tries_the_file_again(lab, monkeypatch):
    lab.plan('[tests.HTRB]\nlimits = [{ parameter = "Idss", unit = "uA", max = 10 }]')
    lab.drop("q/a.csv", CSV.decode())
    with monkeypatch.context() as patch:
        plant(patch, "formats.delimited._choose_delimiter", ValueError("planted"))
        status, output, errors = lab("ingest")
    assert status == 1
    assert "a fault in fabqual itself (ValueError: planted)" in output + errors
    assert "rejected" not in lab("status")[1].lower()
    assert [(file["state"], file["rows"]) for file in lab.analysed()["files"]] == [("accepted", 1)]


@pytest.mark.parametrize("command", ["check", "fit"])
def test_a_command_on_one_file_reports_a_bug_as_its_own(cli, monkeypatch, tmp_path, command):
    (tmp_path / "a.csv").write_bytes(CSV)
    plant(monkeypatch, "formats.delimited._choose_delimiter", ValueError("planted"))
    status, _, errors = cli(command, tmp_path / "a.csv")
    assert status == 1
    assert errors.splitlines()[-1].startswith("error: a fault in fabqual itself (ValueError: planted)")
    assert "Traceback" in errors
