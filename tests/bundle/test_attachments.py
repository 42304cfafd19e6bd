import csv
import io
import json

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import plan_of

from fabqual.bundle.attachments import Basis, pack, unpack
from fabqual.domain.evidence import READ_POINTS, Evidence, Problem, TestEvidence

PLAN = plan_of("[tests.T]\naccept = {}")
TEXTS = st.text("'=+-@＝＋－＠ \t\r\n\",$1a", max_size=5) | st.text(max_size=5)


def packed(**evidence):
    return pack(Basis("q", PLAN, Evidence({"T": TestEvidence(**evidence)})))


def unpacked(files):
    return unpack(files, "report.pdf").evidence.tests["T"]


def read_points(lots):
    return pl.DataFrame([(lot, "{}", -1.0) for lot in lots], schema=READ_POINTS, orient="row")


@settings(max_examples=300)
@given(st.lists(st.none() | TEXTS, min_size=1))
def test_any_text_comes_back_exactly_and_none_is_stored_as_a_formula(lots):
    files = packed(read_points=read_points(lots))
    assert unpacked(files).read_points.rows() == [(lot, "{}", -1.0) for lot in lots]
    for row in csv.DictReader(io.StringIO(files["read_points.csv"].decode(), newline="")):
        assert not row["lot"].lstrip().startswith(tuple("=+-@＝＋－＠"))


def test_a_table_as_release_0_1_0_guarded_it_comes_back_exactly():
    """That release guarded neither a leading space nor a full-width sign."""
    stored = "test,lot,cell,time\nT,'=1,{},1\nT,''0012,{},1\nT,''=1,{},1\nT, =1,{},1\nT,＝1,{},1\n"
    lots = unpacked(packed() | {"read_points.csv": stored.encode()}).read_points["lot"]
    assert lots.to_list() == ["=1", "'0012", "'=1", " =1", "＝1"]


def test_a_field_that_a_later_version_added_to_a_problem_is_passed_over():
    problems = (Problem("A unit is missing.", "1 unit missing"), Problem("Two files disagree."))
    files = packed(problems=problems)
    manifest = json.loads(files["evidence.json"])
    for problem in manifest["tests"]["T"]["problems"]:
        problem["added"] = 1
    assert unpacked(files | {"evidence.json": json.dumps(manifest).encode()}).problems == problems
