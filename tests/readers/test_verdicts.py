"""The same simulated results give the same verdict and counts in each format, through the store and the analysis."""

import polars as pl
import pytest
from stdf_writer import datalog, part, ptr

PLAN = """
[tests.HTRB]
accept = { units_per_lot = 2, duration = 1000 }
limits = [{ parameter = "idss_ua", max = 10 }, { parameter = "vth_v", max_drift_pct = 20 }]

[[sources]]
match = "*_{time}h.stdf"
unit_id = ["part_id"]
"""


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "stdf"])
@pytest.mark.parametrize(("last_a", "verdict", "failures"), [(1e-5, "PASS", 0), (1.01e-5, "FAIL", 1)])
def test_a_reading_on_its_limit_passes_and_one_past_it_fails(lab, file_format, last_a, verdict, failures):
    lab.plan(PLAN)
    inbox = lab.drop("q/.keep", "").parent
    rows = [
        ("L1", "1", 0, 1e-6, 3.0),
        ("L1", "2", 0, 1e-6, 3.0),
        ("L1", "1", 1000, 2e-6, 3.6),
        ("L1", "2", 1000, last_a, 3.1),
    ]
    table = pl.DataFrame(rows, schema=["Lot #", "S/N", "Hours", "Idss (A)", "Vth (V)"], orient="row")
    if file_format == "stdf":
        for (hours,), group in table.group_by("Hours"):
            parts = (
                part(unit, ptr(1, leak, "IDSS", unit="A"), ptr(2, vth, "VTH", unit="V"))
                for _, unit, _, leak, vth in group.rows()
            )
            (inbox / f"htrb_{hours}h.stdf").write_bytes(datalog(*parts))
    else:
        (table.write_csv if file_format == "csv" else table.write_excel)(inbox / f"htrb.{file_format}")
    result = lab.analysed()["tests"]["HTRB"]
    assert (result["verdict"], result["units"], result["failures"]) == (verdict, 2, failures)
