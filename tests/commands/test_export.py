import csv

import openpyxl
import polars as pl
import pytest

PLAN = "[tests.HTOL]\nstress = { temp_c = 125 }\naccept = { duration = 500 }"
COUNTS = "lot,time,tested,failed\n=1+1,0,78,1\n=1+1,168,77,1\n=1+1,500,76,2\n"
LIFE = ("temp_c", "start", "end", "censored", "count")
EXPECTED = {(125, None, 168, 0, 1), (125, 168, 500, 0, 2), (125, 500, None, 1, 74)}


@pytest.fixture
def folder(lab):
    lab.plan(PLAN)
    lab.drop("q/a.csv", COUNTS)
    lab("ingest")
    assert lab("export", "q")[0] == 0
    return lab.root / "reports" / "q" / "export"


def test_every_format_holds_the_survival_table(folder):
    assert set(pl.read_parquet(folder / "q_survival.parquet").select(LIFE).rows()) == EXPECTED
    assert set(pl.read_csv(folder / "q_survival.csv").select(LIFE).rows()) == EXPECTED
    header, *rows = openpyxl.load_workbook(folder / "q.xlsx")["survival"].values
    assert {tuple(row[header.index(name)] for name in LIFE) for row in rows} == EXPECTED
    assert pl.read_csv(folder / "q_time_zero.csv").select("state", "count").rows() == [("time_zero", 1)]
    results = pl.read_csv(folder / "q_results.csv").filter(test="HTOL")
    assert results.filter(key="failures")["value"].item() == 3
    assert results.filter(key="verdict")["text"].item() == "FAIL"


def test_no_cell_is_a_formula(folder):
    book = openpyxl.load_workbook(folder / "q.xlsx")
    assert book["survival"]["C2"].value == "=1+1"
    assert all(cell.data_type != "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    cells = [
        cell
        for path in folder.glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


def test_text_that_is_no_formula_keeps_its_apostrophe_and_gets_no_other(lab):
    lab.plan(PLAN + '\n[lots.A]\nnote = "\'0012"')
    assert lab("export", "q", "--format", "csv")[0] == 0
    results = pl.read_csv(lab.root / "reports" / "q" / "export" / "q_results.csv")
    assert results.filter(key="lots.A.note")["text"].item() == "'0012"


def test_export_goes_where_asked_but_not_into_the_inbox(lab, tmp_path):
    lab.plan(PLAN)
    status, out, _ = lab("export", "q", "--format", "xlsx", "--out", tmp_path / "out")
    assert (status, out.split()) == (0, [str(tmp_path / "out" / name) for name in ("q.xlsx", "q_summary.xlsx")])
    assert lab("export", "q", "--out", lab.root / "data" / "inbox" / "q")[0] == 2
