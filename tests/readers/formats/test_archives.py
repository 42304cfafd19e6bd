"""A zip of many files. All data are simulated."""

import gzip
import io
import zipfile

import pytest
from lab import plan_of

from fabqual.readers import sizes
from fabqual.state.digests import Recipes

PLAN = """[tests.HTRB]
accept = { lots = 1, units_per_lot = 2, duration = 168, max_failures = 0 }
limits = [{ parameter = "Idss", unit = "uA", max = 10 }]
"""
GOOD = "S/N,Idss\n1,1.5\n2,2.5\n"
BY_NAME = '[[sources]]\nmatch = "{lot}.zip/{time}h.csv*"\n'


def zipped(members):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return file.getvalue()


def readout(hours, *values, lot="A"):
    return "Lot,S/N,Hours,Idss\n" + "".join(f"{lot},{unit},{hours},{value}\n" for unit, value in enumerate(values, 1))


def analysed(lab, members, more=""):
    lab.plan(PLAN + more)
    lab.drop("q/K1.zip", "").write_bytes(zipped(members))
    return lab.analysed()


@pytest.mark.parametrize(
    "sources",
    [BY_NAME, '[[sources]]\nmatch = "{lot}.zip"\n[[sources]]\nmatch = "{time}h.csv*"\n'],
    ids=["one entry", "the zip's and the members'"],
)
def test_names_state_the_lot_and_time(read, sources):
    content = zipped({"168h.csv.gz": gzip.compress(GOOD.encode()), "0h.csv": GOOD})
    result = read(content, name="K1.zip", plan=PLAN + sources)
    assert result.rows("lot unit time") == [("K1", "1", 0), ("K1", "2", 0), ("K1", "1", 168), ("K1", "2", 168)]


def test_junk_is_passed_over_and_documents_and_ignored_members_are_listed(read):
    junk = dict.fromkeys(
        ["__MACOSX/._a.csv", "x/Thumbs.db", ".git/config", "~$a.xlsx", "x/", "a.pdf", "oven.log"], "\0"
    )
    content = zipped({**junk, "../x\\a.csv": readout(168, 1, 2)})
    result = read(content, 'match = "*.log"\nignore = "the oven"', name="a.ZIP", plan=PLAN)
    assert result.table.height == 2
    assert result.warnings == [
        "The plan leaves out the file oven.log: the oven",
        "Not read, as documents or pictures: a.pdf.",
    ]


def test_a_zip_of_one_file_has_the_zips_name_unless_the_plan_names_the_member(read):
    content = zipped({"168h.csv": GOOD})
    other = '[[sources]]\nmatch = "{lot}_{time}h.zip"\n[[sources]]\nmatch = "*.csv"\nignore = "x"\n'
    assert read(content, name="K1_500h.zip", plan=PLAN + other).rows("lot time")[0] == ("K1", 500)
    assert read(content, name="K1.zip", plan=PLAN + BY_NAME).rows("lot time")[0] == ("K1", 168)


def test_problems_name_each_member(refusal):
    members = {"a.csv": readout(168, "x"), "b/c.mat": b"MATLAB 5.0 MAT-file\0", "d.zip": zipped({"e": "1", "f": "2"})}
    problems = refusal(zipped(members), name="a.zip", plan=PLAN)
    for expected in ("a.csv, row 2, column 'Idss'", "b/c.mat: This is a MATLAB", "d.zip: This zip file holds 2"):
        assert expected in problems
    assert "holds no table" in refusal(zipped({"a.pdf": "", "b.png": ""}), name="a.zip")


def test_the_cure_of_a_member_is_for_that_member_and_is_reported(lab):
    members = {"a.csv": readout(168, 1, 2), "trace.mat": b"MATLAB 5.0 MAT-file\0"}
    cure = analysed(lab, members)["questions"][0]["answers"][0]["plan"]
    assert 'match = "K1.zip/trace.mat"' in cure
    lab.plan(PLAN + cure)
    results = lab.analysed()
    assert (results["verdict"], len(results["answers"])) == ("PASS", 1)


def test_the_limits_hold_over_the_sum(refusal, monkeypatch):
    monkeypatch.setattr(sizes, "FILE_BYTES", 2500)
    members = {f"{hours}.csv": readout(hours, 1) + "\n" * 1000 for hours in range(3)}
    assert refusal(zipped(members), name="a.zip", plan=PLAN).count("unpacks to more than") == 1
    monkeypatch.setattr(sizes, "MEMBERS", 2)
    assert "the limit is 2" in refusal(zipped(members), name="a.zip")


def test_a_later_member_does_not_replace_a_bad_reading_in_silence(lab):
    members = {"a.csv": readout(0, 1, 50), "b.csv": readout(0, 1, 2), "c.csv": readout(168, 1, 2)}
    results = analysed(lab, members)
    (question,) = results["questions"]
    assert results["verdict"] == "INCOMPLETE"
    assert "a.csv (row 3) and b.csv (row 3) disagree" in question["text"]
    for answer in question["answers"][:2]:
        lab.plan(PLAN + answer["plan"])
        assert lab.analysed()["verdict"] == "PASS"


def test_a_failure_under_stress_stands_against_a_later_member(lab):
    assert analysed(lab, {"a.csv": readout(168, 1, 50), "b.csv": readout(168, 1, 2)})["verdict"] == "FAIL"


def test_members_that_agree_are_silent(lab):
    members = {"a.csv": readout(0, 1, 2), "b.csv": readout(0, 1, 2), "c.csv": readout(168, 1, 2)}
    assert analysed(lab, members)["verdict"] == "PASS"


@pytest.mark.parametrize(
    ("content", "topic"),
    [
        ("lot,time,status,count\nA,168,censored,40\n", "groups"),
        ("lot,time,count,action,reason\nA,168,1,discount,EOS\n", "groups"),
        ("S/N,Hours,Idss\n1,168,1.5\n2,168,2.5\n3,168,3.5\n", "copy"),
    ],
)
def test_a_member_that_is_there_twice_is_asked_about(read, content, topic):
    source = 'match = "{lot}.csv"' if topic == "copy" else ""
    result = read(zipped({"a.csv": content, "b.csv": content}), source, name="a.zip", plan=PLAN)
    assert [(doubt.topic, doubt.test) for doubt in result.doubts] == [(topic, "HTRB")]


@pytest.mark.parametrize(
    ("match", "noticed"),
    [("a.csv", True), ("x/K1.zip/a.csv", True), ("*/*/{lot}.csv", True), ("x/**", True), ("y/*.csv", False)],
)
def test_a_zip_is_read_again_when_an_entry_that_may_match_a_member_changes(match, noticed):
    before, after = (Recipes(plan_of(f'{PLAN}[[sources]]\nmatch = "{match}"\ndecimal = "{mark}"')) for mark in ".,")
    assert (before("x/K1.zip") != after("x/K1.zip")) == noticed
    assert before("other.txt") == after("other.txt")
