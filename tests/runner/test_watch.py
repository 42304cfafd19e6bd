"""The watcher, on a clock that the test turns."""

import os

import pytest
from office import ACME, AUTOMATIC, PLAN, lot

from fabqual.runner.run import run_all
from fabqual.runner.watch import Watcher
from fabqual.state.inbox import scan
from fabqual.workspace.paths import Workspace

SETTLE_S = 5


@pytest.fixture
def watcher(office):
    office.plan(PLAN + ACME + AUTOMATIC)
    watcher = Watcher(Workspace(office.root))
    assert [due(watcher, now) for now in (-10, -6, -5)] == [False, False, True]  # it catches up at the start
    watcher.take_settled()
    return watcher


def due(watcher, now):
    watcher.poll(now, SETTLE_S)
    return watcher.due


def test_a_burst_of_files_is_one_run_after_the_last_has_stopped_growing(office, watcher):
    for now, (name, text) in enumerate([("a", "1"), ("b", "1"), ("b", "12"), ("b", "123")]):
        os.utime(office.drop(f"q/{name}.csv", text), (0, 0))  # as from a file server whose clock is wrong
        assert not due(watcher, 4 * now)
    assert [due(watcher, now) for now in (16, 17)] == [False, True]
    assert all(map(watcher.take_settled(), scan(office.root / "data/inbox/q")))
    office.drop("q/~$b.xlsx", "an editor's lock")
    assert [due(watcher, now) for now in (18, 99)] == [False, False]


def test_a_changed_plan_is_due(office, watcher):
    office.plan(PLAN)
    assert [due(watcher, now) for now in (0, 5)] == [False, True]


def test_a_file_that_never_stops_growing_holds_up_the_others_for_a_minute(office, watcher):
    office.drop("q/a.csv", lot("A"))
    for now in range(0, 61, 4):
        office.drop("q/log.csv", "x" * now)
        assert due(watcher, now) == (now == 60)
    assert list(map(watcher.take_settled(), scan(office.root / "data/inbox/q"))) == [True, False]


def test_a_file_that_lands_as_a_run_starts_is_not_read_half_and_not_missed(office, watcher):
    office.drop("q/a.csv", lot("A"))
    assert [due(watcher, now) for now in (0, 5)] == [False, True]
    settled = watcher.take_settled()
    office.drop("q/b.csv", lot("B"))  # its failure is still on the way
    run_all(Workspace(office.root), ["q"], is_whole=settled)
    assert (office.status()["verdict"], office.status()["waiting"], office.post.letters) == ("PASS", ["b.csv"], [])
    office.drop("q/b.csv", lot("B") + "HTOL,C,1000,77,1\n")
    assert [due(watcher, now) for now in (6, 11)] == [False, True]
    run_all(Workspace(office.root), ["q"], is_whole=watcher.take_settled())
    assert (office.status()["verdict"], office.post.letters) == ("FAIL", [])
