"""Public files, read as they are. The counts are those of their sources."""

import polars as pl
import pytest

from fabqual.errors import Rejection, UsageError
from fabqual.readers.lifefile import read_life_file

PLACE = 'set = { test = "T", lot = "A" }\n'
CODES = 'status = { 3 = "failed", 0 = "censored" }'


def plan(time_unit="hours", more=""):
    return f'[tests.T]\ntime_unit = "{time_unit}"\nstress = {{ ratio = 1 }}\n{more}'


@pytest.mark.parametrize(
    ("name", "time_unit", "source", "units", "failures", "cells"),
    [
        ("devicea", "hours", "", 165, 33, 4),
        ("icdevice2", "hours", "", 250, 56, 5),
        ("tantalum", "hours", "", 2204, 40, 8),
        ("mylarsub", "minutes", "", 36, 36, 4),
        ("mylarpoly", "minutes", "", 46, 46, 5),
        ("printedcircuitboard", "hours", CODES, 278, 219, 4),
        ("nist_arrhenius", "hours", "", 175, 64, 3),
        ("nist_electromigration", "hours", "", 59, 59, 1),
        ("lfp1370", "hours", "", 4156, 28, 1),
        ("deviceg", "kilocycles", "", 30, 22, 1),
        ("voltageendurance", "hours", "", 58, 45, 1),
    ],
)
def test_life_data(read, shared, name, time_unit, source, units, failures, cells):
    path = shared / "data" / f"{name}.csv"
    table = read(path, PLACE + source, plan=plan(time_unit)).tables["lifetimes"]
    assert (table["count"].sum(), table.filter("failed")["count"].sum(), table["cell"].n_unique()) == (
        units,
        failures,
        cells,
    )
    alone = read_life_file(path, status={"3": "failed", "0": "censored"} if source else None)
    assert alone.time_unit == time_unit
    assert alone.table.drop("test", "lot", "cell").equals(table.drop("test", "lot", "cell"))


def test_new_failures_need_the_units_per_cell(read, refusal, shared):
    path = shared / "data" / "tob171_capacitors.csv"
    assert "units_per_cell" in refusal(path, PLACE, plan=plan())
    result = read(path, PLACE + "units_per_cell = 40", plan=plan())
    assert result.rows("time temp_c tested failed")[:3] == [(24, 85, 40, 1), (24, 105, 40, 2), (24, 125, 40, 5)]


def test_more_failures_than_units_is_refused(refusal, shared):
    problems = refusal(shared / "data" / "tob179_modules.csv", PLACE + "units_per_cell = 50", plan=plan())
    assert "105 °C, 16 V: the failures sum to 54" in problems
    assert len(problems.splitlines()) == 1


@pytest.mark.parametrize(
    ("name", "parameter", "units", "rows"), [("gaaslaser", "increase", 15, 255), ("deviceb", "powerdrop", 34, 570)]
)
def test_degradation_data(read, shared, name, parameter, units, rows):
    limits = f'limits = [{{ parameter = "{parameter}", max = 10 }}]'
    table = read(shared / "data" / f"{name}.csv", PLACE, plan=plan(more=limits)).tables["measurements"]
    assert (table["unit"].n_unique(), table.height, set(table["parameter"])) == (units, rows, {parameter})


def test_traces_with_a_column_to_each_unit(read, shared):
    source = PLACE + 'unit_columns = "V{unit}_V"\nignore_columns = ["T_C"]'
    limits = 'limits = [{ parameter = "drop", unit = "mV", max = 1000 }]'
    table = read(shared / "data" / "solder_em_trace.csv", source, plan=plan(more=limits)).table
    opened = table.filter(pl.col("value") > 1000).group_by("unit").agg(pl.min("time")).sort("unit")
    assert opened["time"].to_list() == pytest.approx([0.986, 0.708, 0.933], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "source", "parts", "units", "good", "values"),
    [
        ("lot2.stdf.gz", "", 1569, 1456, 1389, 52403),
        ("v93000.stdf", 'unit_id = ["order"]', 3, 3, 3, 48),  # the RSLT_CNT of its executed records
        ("d10_1.std", "", 1, 1, 1, 133),
    ],
)
def test_stdf(read, shared, name, source, parts, units, good, values):
    table = read(shared / "data" / name, PLACE + source, plan=plan()).table.sort("row")
    bins = table.filter(parameter="hard_bin")
    last = bins.unique("unit", keep="last")
    assert (bins.height, last.height, last.filter(value=1).height) == (parts, units, good)
    assert table["value"].count() - parts == values
    assert table.filter("failing")["unit"].n_unique() == bins.filter("failing")["unit"].n_unique()


def test_a_fit_finds_a_stress_by_either_name_and_converts_time(shared):
    path = shared / "data" / "tantalum.csv"
    assert read_life_file(path, stress_columns=["temp_c", "volts"]).table["cell"][0] == '{"temp_c":85.0,"volts":35.0}'
    in_minutes = read_life_file(path, time_unit="minutes")
    assert (in_minutes.time_unit, in_minutes.table["time"][0]) == ("minutes", 1200)
    assert in_minutes.table["cell"][0] == '{"temp_c":85.0,"voltage_v":35.0}'


def test_a_fit_names_flags_in_its_advice(shared):
    for name, keys, expected in [
        ("printedcircuitboard", {}, "--status 3=failed"),
        ("tob171_capacitors", {}, "--units-per-cell"),
        ("devicea", {"stress_columns": ["rh_pct"]}, "--column rh_pct="),
        ("gaaslaser", {}, "measurements"),
    ]:
        with pytest.raises(Rejection, match=expected):
            read_life_file(shared / "data" / f"{name}.csv", **keys)
    with pytest.raises(UsageError, match="ask for temp_c"):
        read_life_file(shared / "data" / "devicea.csv", stress_columns=["kelvin"])
