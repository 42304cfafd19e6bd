"""Each event is told once, to the lab's own people."""

import errno
import subprocess
import sys

import pytest
from office import ACME, AUTOMATIC, PLAN, lot


@pytest.fixture
def new_headlines(office):
    """Runs twice, and gives the headlines that were mailed."""
    office.settings('[notices]\nemail = "team@fab.test"\n')

    def run():
        before = len(office.post.to("team@fab.test"))
        office.run()
        office.run()
        lines = [line for letter in office.post.to("team@fab.test")[before:] for line in letter.body.splitlines()]
        return [line.partition("  [")[0] for line in lines if "  [" in line and not line.startswith(" ")]

    return run


def test_a_qualifications_life_is_told_event_by_event(office, new_headlines):
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A"))
    assert new_headlines() == ["q: the verdict is now PASS, in revision 1"]
    office.drop("q/b.csv", lot("B"))
    assert new_headlines() == []
    office.drop("q/c.csv", lot("C", failed="some"))
    assert new_headlines() == [
        "q: a delivered PASS is now INCOMPLETE",
        "q: c.csv was rejected",
        "q: the verdict is now INCOMPLETE, in revision 3",
    ]
    office.drop("q/c.csv", lot("C", failed=1))
    assert new_headlines() == ["q: a delivered PASS is now FAIL", "q: the verdict is now FAIL, in revision 4"]
    for _ in range(2):
        office.plan("titel = 1")
        assert new_headlines() == ["q: the report could not be updated"]
        office.plan(PLAN + ACME + AUTOMATIC)
        assert new_headlines() == []
    assert [letter.message["Subject"] for letter in office.post.to("qa@acme.test")] == [
        f"Qualification report: Gate driver, revision {number}" for number in (1, 2)
    ]
    assert (office.root / "data/notices.log").read_text().count("was rejected\n") == 1


def test_notices_wait_for_a_mail_server_that_is_down(office, new_headlines):
    office.plan(PLAN)
    office.post.down()
    assert "Notices are kept" in office.run()[2]
    office.post.up()
    assert new_headlines() == ["q: the verdict is now INCOMPLETE, in revision 1"]


def test_a_viewer_that_holds_the_store_fails_the_run_until_it_lets_go(office, new_headlines, monkeypatch):
    monkeypatch.setenv("FABQUAL_STORE_WAIT_S", "0")
    office.drafted()
    office.drop("q/b.csv", lot("B"))
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script, office.root / "data/fabqual.duckdb"], stdin=-1, stdout=-1
    ) as viewer:
        viewer.stdout.readline()
        assert new_headlines() == ["a run failed"]
        assert f"PID {viewer.pid}" in office.post.letters[-1].body
        viewer.communicate(b"\n")
    assert (new_headlines(), office.numbers("revisions")) == ([], [1, 2])


def test_a_disk_too_full_to_record_a_notice_is_still_told_once(office, new_headlines, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    office.drafted()
    office.drop("q/b.csv", lot("B"))
    with monkeypatch.context() as patch:
        patch.setattr("fabqual.workspace.records.write_whole", full)
        assert new_headlines() == ["q: the report could not be updated"]
        assert "The disk is full" in office.post.letters[-1].body
    assert (new_headlines(), office.numbers("revisions")) == ([], [1, 2])
