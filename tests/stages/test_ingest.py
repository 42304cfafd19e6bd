"""Files into the store, and what corrections, withdrawals and plan changes do to the results."""

import hashlib
import itertools
import json
import os

import duckdb
import pytest
from lab import Lab

from fabqual.store import rows

PLAN = """
[tests.HTOL]
stress = { temp_c = 125 }
accept = { lots = 1, units_per_lot = 77, duration = 1000 }
"""
HEAD = "test,lot,time,tested,failed\n"
GOOD = f"{HEAD}HTOL,0012,500,77,0\nHTOL,0012,1000,77,0\n"
FAILING = f"{HEAD}HTOL,0012,500,77,1\nHTOL,0012,1000,76,0\n"
BAD = f"{HEAD}HTOL,B,500,77,0\nHTOL,B,1000,many,0\n"


@pytest.fixture
def lab(lab):
    lab.plan(PLAN)
    return lab


def states(results):
    return [(file["path"], file["state"]) for file in results["files"]]


def test_a_file_is_archived_by_its_digest_and_left_as_it_was(lab):
    path = lab.drop("q/lot/htol.csv", GOOD)
    results = lab.analysed()
    digest = hashlib.sha256(GOOD.encode()).hexdigest()
    assert [(lab.root / "data" / "raw" / digest).read_text(), path.read_text()] == [GOOD, GOOD]
    assert results["files"] == [
        {"path": "lot/htol.csv", "sha256": digest, "state": "accepted", "rows": 2, "messages": []}
    ]
    assert (results["verdict"], results["tests"]["HTOL"]["lots"][0]["lot"]) == ("PASS", "0012")


def test_saving_the_same_content_again_or_deleting_the_file_changes_nothing(lab):
    lab.drop("q/a.csv", FAILING)
    first = lab.analysed()
    path = lab.drop("q/a.csv", FAILING)
    assert lab("ingest")[1] == "Nothing new.\n"
    path.unlink()
    assert lab.analysed() == first


def test_a_change_that_keeps_the_size_and_the_date_is_seen(lab, monkeypatch):
    monkeypatch.setattr("fabqual.state.inbox._CLOCK_TICK_S", 0)
    path = lab.drop("q/a.csv", GOOD)
    before = path.stat()
    lab("ingest")
    lab.drop("q/a.csv", FAILING)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert lab.analysed()["verdict"] == "FAIL"


def test_a_bad_file_is_rejected_whole_and_blocks_a_pass_until_it_is_corrected(lab):
    lab.drop("q/a.csv", GOOD)
    path = lab.drop("q/b.csv", BAD)
    status, _, error = lab("ingest")
    assert status == 1
    assert all(part in error.lower() for part in ("q/b.csv", "row 3", "tested", "many"))
    path.unlink()
    results = lab.analysed()
    assert (results["verdict"], results["tests"]["HTOL"]["units"]) == ("INCOMPLETE", 77)
    lab.drop("q/b.csv", BAD.replace("many", "77"))
    results = lab.analysed()
    assert (results["verdict"], states(results)) == ("PASS", [("a.csv", "accepted"), ("b.csv", "accepted")])


def test_a_fault_late_in_a_long_file_leaves_none_of_its_rows(lab, monkeypatch):
    monkeypatch.setattr("fabqual.readers.sizes.BLOCK_BYTES", 4096)
    lines = "".join(f"HTOL,A,U{unit},0,v,1\n" for unit in range(5000))
    text = f"test,lot,unit,time,parameter,value\n{lines}"
    lab.drop("q/good.csv", text)
    lab.drop("q/bad.csv", f"{text}HTOL,A,U1,-5,v,1\n")
    assert "row 5002" in lab("ingest")[2].lower()
    with duckdb.connect(lab.root / "data" / "fabqual.duckdb") as connection:
        assert connection.execute("SELECT count(*) FROM measurements").fetchall() == [(5000,)]


def test_withdrawing_a_rejected_correction_leaves_the_good_version_and_prints_the_reason(lab):
    lab.drop("q/a.csv", GOOD)
    lab("ingest")
    path = lab.drop("q/a.csv", BAD)
    assert lab.analysed()["verdict"] == "INCOMPLETE"
    assert lab("withdraw", path, "--reason", "saved by mistake")[0] == 0
    results = lab.analysed()
    assert (results["verdict"], states(results)) == ("PASS", [("a.csv", "accepted"), ("a.csv", "withdrawn")])
    assert results["files"][1]["messages"] == ["saved by mistake"]


def test_a_correction_that_drops_a_failure_needs_the_old_version_withdrawn(lab):
    lab.drop("q/a.csv", FAILING)
    assert lab.analysed()["verdict"] == "FAIL"
    lab.drop("q/a.csv", GOOD)
    assert lab.analysed()["verdict"] == "INCOMPLETE"
    assert lab("withdraw", "a.csv", "--old", "--reason", "a typing slip")[0] == 0
    assert lab.analysed()["verdict"] == "PASS"
    lab.drop("q/a.csv", FAILING)
    assert lab.analysed()["verdict"] == "FAIL"


def test_a_withdrawn_file_stays_out_although_it_is_still_in_the_inbox(lab):
    lab.drop("q/a.csv", GOOD)
    digest = lab.analysed()["files"][0]["sha256"]
    assert lab("withdraw", digest[:10], "--reason", "another product")[0] == 0
    results = lab.analysed()
    assert (results["verdict"], results["tests"]["HTOL"]["units"]) == ("INCOMPLETE", 0)


@pytest.mark.parametrize(("file", "text"), [("a.csv", "could mean q/a.csv and q/old/a.csv"), ("q/b.csv", "q/a.csv")])
def test_withdraw_never_guesses_which_file_is_meant(lab, file, text):
    lab.drop("q/a.csv", GOOD)
    lab.drop("q/old/a.csv", GOOD)
    lab("ingest")
    status, _, error = lab("withdraw", file, "--reason", "why")
    assert status == 2
    assert text in error


def test_the_order_of_arrival_does_not_matter(tmp_path, cli):
    files = {
        "first.csv": f"{HEAD}HTOL,A,500,78,1\n",
        "all.csv": f"{HEAD}HTOL,A,500,78,1\nHTOL,A,1000,77,0\n",
        "fa.csv": "test,lot,time,count,action,reason\nHTOL,A,500,1,discount,Overstress\n",
    }
    outcomes = []
    for number, order in enumerate(itertools.permutations(files)):
        lab = Lab(tmp_path / str(number), cli)
        lab.plan(PLAN)
        for name in order:
            lab.drop(f"q/{name}", files[name])
            lab("ingest")
        outcomes.append(lab.analysed())
    assert outcomes[0]["verdict"] == "PASS"
    assert outcomes == [outcomes[0]] * 6


def test_a_changed_source_rereads_from_the_archive_and_retries_a_rejection(lab):
    source = '[[sources]]\nmatch = "*.csv"\ncolumns = {{ time = "soak" }}\nset = {{ test = "HTOL", lot = "{}" }}'
    path = lab.drop("q/a.csv", "soak,tested,failed\n1000,77,0\n")
    assert states(lab.analysed()) == [("a.csv", "rejected")]
    lab.plan(PLAN + source.format("A"))
    assert lab.analysed()["verdict"] == "PASS"
    path.unlink()
    lab.plan(PLAN + source.format("B"))
    assert [tally["lot"] for tally in lab.analysed()["tests"]["HTOL"]["lots"]] == ["B"]


def test_the_tables_are_rebuilt_from_the_archive_and_a_damaged_copy_is_named(lab):
    lab.drop("q/a.csv", GOOD).parent.joinpath("notes.pdf").write_text("")
    first = lab.analysed()
    with duckdb.connect(lab.root / "data" / "fabqual.duckdb") as connection:
        connection.execute("DELETE FROM readouts")
    assert lab("ingest", "--rebuild")[0] == 0
    assert lab.analysed() == first
    (lab.root / "data" / "raw" / first["files"][0]["sha256"]).write_text(FAILING)
    status, _, error = lab("ingest", "--rebuild")
    assert (status, lab.analysed()["verdict"]) == (1, "INCOMPLETE")
    assert "missing or damaged" in error


def test_temporary_files_are_passed_over_and_any_other_unread_file_is_listed(lab):
    lab.plan(PLAN + '[[sources]]\nmatch = "oven*"\nignore = "An oven log."')
    for name in ("~$a.xlsx", ".hidden.csv", "a.csv.tmp", ".git/x.csv", "Thumbs.db", "photo.JPG", "oven.csv", "x.zip"):
        lab.drop(f"q/{name}", "PK\x03\x04")
    lab.drop("qq/a.csv", GOOD)
    assert "no plan is named qq.toml" in lab("ingest")[2]
    assert states(lab.analysed()) == [("oven.csv", "unread"), ("photo.JPG", "unread"), ("x.zip", "rejected")]


def test_a_file_that_cannot_be_opened_is_rejected_once(lab):
    lab.drop("q/a.csv", GOOD).with_name("b.csv").symlink_to("nowhere")
    assert "cannot be opened" in lab("ingest")[2]
    assert lab("ingest")[:2] == (1, "Nothing new.\n")


def test_one_broken_plan_does_not_stop_the_others(lab):
    lab.plan(PLAN.replace("duration", "duraton"), "broken")
    lab.drop("q/a.csv", GOOD)
    status, _, error = lab("ingest")
    assert status == 2
    assert "tests.HTOL.accept: unknown key 'duraton'. Did you mean 'duration'?" in error
    qualifications = json.loads(lab("status", "--json")[1])["qualifications"]
    assert (qualifications["q"]["verdict"], qualifications["broken"]["verdict"]) == ("PASS", None)


def test_measurements_give_the_same_results_when_they_are_judged_in_parts(lab, monkeypatch):
    lab.plan('[tests.T]\nlimits = [{ parameter = "v", max_drift_pct = 20 }]')
    lines = (f"T,A,U{unit},{time},v,{1 + unit * time / 1000}\n" for time in (0, 5, 10) for unit in range(60))
    lab.drop("q/a.csv", "test,lot,unit,time,parameter,value\n" + "".join(lines))
    whole = lab.analysed()["tests"]["T"]
    monkeypatch.setattr(rows, "PART_ROWS", 40)
    parted = lab.analysed()["tests"]["T"]
    # A unit drifts by its number in per cent at 10 h, so 21 to 59 fail.
    assert (whole["failures"], whole["events"], whole["lots"]) == (39, parted["events"], parted["lots"])
    assert whole["limits"]["parameters"][0]["paths"] == parted["limits"]["parameters"][0]["paths"]


def test_status_says_what_is_missing_and_what_it_has_not_read(lab):
    lab.drop("q/a.csv", f"{HEAD}HTOL,3,500,77,0\n")
    lab("ingest")
    lab.drop("q/b.csv", GOOD)
    out = lab("status", "q")[1]
    assert "Lot 3 needs 500 more hours" in out
    assert 'shortfall = "lot 3: 500 of 1000 hours"' in out
    assert "Not in this verdict yet: b.csv" in out


@pytest.mark.parametrize(("stated", "verdict"), [(125, "PASS"), (105, "INCOMPLETE")])
def test_a_title_that_names_a_cooler_oven_is_rejected_until_the_plan_settles_it(lab, stated, verdict):
    lab.drop("q/a.csv", f"HTOL at 105C\n{GOOD}")
    assert "mentions 105 °C, but the plan declares 125 °C" in lab("ingest")[2]
    lab.plan(f'{PLAN}[[sources]]\nmatch = "a.csv"\nset = {{ ambient_c = {stated} }}')
    results = lab.analysed()
    assert (states(results), results["verdict"]) == ([("a.csv", "accepted")], verdict)
