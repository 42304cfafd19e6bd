"""A damaged file is rejected by name or read whole: never a traceback, and never a part of it."""

import gzip
import io
import json

import polars as pl
import pyarrow
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from stdf_writer import datalog, mpr, part, ptr

from fabqual.errors import Rejection

FRAME = pl.DataFrame({"test": "HTRB", "lot": "A", "unit": ["1", "2", "3"], "time": 168, "Idss": [0.5, 1.5, 20.0]})


def written(write):
    with io.BytesIO() as file:
        write(file)
        return file.getvalue()


def write_tdms(file):
    with TdmsWriter(file) as writer:
        writer.write_segment([ChannelObject("HTRB", column.name, column.to_list()) for column in FRAME])


SAMPLES = {
    "tdms": written(write_tdms),
    "lvm": b"LabVIEW Measurement\t\n***End_of_Header***\nChannels\t4\nY_Unit_Label\t\t\th\tuA\n***End_of_Header***\n"
    b"X_Value\tlot\tunit\ttime\tIdss\tComment\n0\tA\t1\t168\t0,5\n1\tA\t2\t168\t20\n",
    "readouts": b"test,lot,168h,500h,temp\nHTRB,A,0/77,1/77,125C\nHTRB,B,0/77,0/77,125C\n",
    "lifetimes": b'test;lot;lower;upper;status;count\r\nHTRB;"A";1,5;20;failed;2\r\nHTRB;A;;30;censored;9\r\n',
    "dispositions": b"test,lot,unit,time,count,action,reason\nHTRB,A,1,,,discount,EOS\nHTRB,A,,5,1,remove,FA\n",
    "measurements": FRAME.write_csv().encode(),
    "utf-16": FRAME.write_csv(separator="\t").encode("utf-16"),
    "json": "\n".join(map(json.dumps, FRAME.to_dicts())).encode(),
    "gzip": gzip.compress(FRAME.write_csv().encode(), mtime=0),
    "xlsx": written(FRAME.write_excel),
    "parquet": written(FRAME.write_parquet),
    "igxl": b"Datalog report\n Lot: A\n Device#: 1\n Number Site Test Name  Pin  Low   Measured   High\n"
    b" 10     0    Idss       D    N/A   0.5000 uA  5.0000 uA\n Site Sort Bin\n 0 1 1\n=====\n",
    "stdf": datalog(part("1", ptr(1, 1e-6, "Idss", unit="A"), mpr(2, [1, 2], "v", [1, 2])), part("2", ptr(1, 2e-6))),
}
CHECKSUMMED = ("gzip", "xlsx")
SOURCE = 'set = { test = "HTRB" }'

damage = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 2, 8, 10**6]),
    st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"-", b"e9", b"/", b" ", b"#"]),
)


@pytest.mark.parametrize("file_format", SAMPLES)
@settings(max_examples=40)
@given(faults=st.lists(damage, min_size=1, max_size=2))
def test_damage_gives_a_named_rejection_or_sound_rows(read, file_format, faults):
    content = SAMPLES[file_format]
    for share, lost, inserted in faults:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + lost :]
    try:
        result = read(content, SOURCE)
    except Rejection as rejection:
        assert rejection.problems
        assert "It cannot be read, and may be damaged" not in str(rejection)
        return
    for kind, table in result.tables.items():
        needed = {
            "readouts": "lot time tested failed",
            "lifetimes": "lot time failed count",
            "measurements": "lot unit parameter",
            "dispositions": "action reason count",
        }
        assert not any(table[name].has_nulls() for name in ("row", "test", "cell", *needed[kind].split()))
        assert (table["time"] >= 0).all()
        assert all(table[name].is_finite().all() for name in table.select(pl.col(pl.Float64)).columns)
    if file_format in CHECKSUMMED:
        assert result.table.equals(read(SAMPLES[file_format], SOURCE).table)


def test_a_fault_late_in_a_file_stores_none_of_it(lab, monkeypatch):
    monkeypatch.setattr("fabqual.readers.sizes.BLOCK_BYTES", 64)
    lab.plan('[tests.HTRB]\nlimits = [{ parameter = "Idss", max = 10 }]')
    lab.drop("q/a.csv", FRAME.write_csv() + "HTRB,A,4,168,1.2.3\n")
    results = lab.analysed()
    assert [(file["state"], file["rows"]) for file in results["files"]] == [("rejected", 0)]
    assert results["verdict"] == "INCOMPLETE"  # unit 3 would have failed it


def parquet_with(column):
    table = pyarrow.table({"lot": ["A"], "time": [1], "notes": column})
    return written(lambda file: pyarrow.parquet.write_table(table, file))


@pytest.mark.parametrize(
    ("content", "source"),
    [
        pytest.param(parquet_with(pyarrow.array([2**31 - 1], pyarrow.date32())), "", id="a date that panics"),
        pytest.param(parquet_with(pyarrow.array([1], pyarrow.timestamp("s", "Mars/Gale"))), "", id="a time zone"),
        pytest.param('{"time": 1, "lot": "\\ud800"}', "", id="half a surrogate pair in a value"),
        pytest.param('{"unit": 1, "lot": "A", "\\ud800": 1}', "", id="half a surrogate pair in a key"),
        pytest.param("lot,time\n+2AA-,1\n", 'encoding = "utf-7"', id="half a surrogate pair in text"),
    ],
)
def test_content_that_a_library_cannot_take_is_rejected(read, content, source):
    with pytest.raises(Rejection, match="It cannot be read, and may be damaged"):
        read(content, f"{SOURCE}\n{source}")
