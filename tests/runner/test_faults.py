"""Kills, a full disk, and two runs at once. The first two are short runs of the fault benchmark."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from office import ACME, AUTOMATIC, PLAN, lot

from fabqual.errors import FabqualError
from fabqual.plan.settings import RunSettings
from fabqual.runner.stage_runner import StageRunner
from fabqual.workspace.paths import Workspace

BENCHMARK = [sys.executable, Path(__file__).parents[2] / "benchmarks" / "faults.py"]


def test_a_run_killed_at_random_moments_loses_and_doubles_nothing():
    assert "3 trials: nothing lost" in subprocess.check_output([*BENCHMARK, "--trials", "3"], text=True)


def test_a_disk_that_fills_up_loses_nothing(tmp_path):
    mount = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", tmp_path]
    if not shutil.which("unshare") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this system lets a test mount no small file system of its own")
    output = subprocess.check_output(["unshare", "-rm", *BENCHMARK, "--disk", "--trials", "1"], text=True)
    assert "failed plainly" in output and "nothing lost" in output


def test_two_runs_at_once_take_turns(office):
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A"))
    with office.process("run", "--direct") as first, office.process("run", "--direct") as second:
        assert (first.wait(600), second.wait(600)) == (0, 0)
    assert (first.output() + second.output()).count("Nothing new.") == 1
    assert (office.numbers("revisions"), len(office.post.letters)) == ([1], 1)


def test_a_worker_that_dies_takes_only_its_own_qualification_with_it(tmp_path):
    Workspace(tmp_path).scratch.mkdir(parents=True)
    runner, outcomes = StageRunner(Workspace(tmp_path), RunSettings(workers=2)), {}

    def job(name):
        try:
            outcomes[name] = (
                runner.run_in_worker("analyse", name, partial(os._exit, 9) if name < "c" else os.getpid) != os.getpid()
            )
        except FabqualError as fault:
            outcomes[name] = str(fault)[:27]

    with runner.parallel_jobs(4) as start_job:
        for name in "abcd":
            start_job(partial(job, name))
    assert outcomes == {"a": "a worker ended unexpectedly", "b": "a worker ended unexpectedly", "c": True, "d": True}
