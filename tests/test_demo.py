"""The demo, against the truth that its simulator was given, and `init`."""

import runpy

import pytest
from lab import assert_typed

from fabqual.commands.demo import lay_out_demo
from fabqual.domain.results.qualification import Results
from fabqual.runner.run import run_stages
from fabqual.stages.analyse import analyse, gather
from fabqual.workspace.bundled import DEMO
from fabqual.workspace.paths import Workspace

SIMULATOR = runpy.run_path(str(DEMO / "simulate.py"))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("demo"))
    ids = lay_out_demo(workspace)
    for name in ids:
        run_stages(workspace, [name], reports=False)
    return {name.removeprefix("demo-"): analyse(gather(workspace, name)) for name in ids}


def test_the_lab_files_are_what_the_simulator_writes():
    inbox = DEMO / "inbox"
    kept = {path.relative_to(inbox).as_posix(): path.read_text(encoding="utf-8") for path in inbox.rglob("*.csv")}
    assert kept == SIMULATOR["simulate"]()


def test_one_passes_with_a_discount_one_is_in_progress_one_fails_and_the_monitor_has_no_verdict(demo):
    assert {name: results["verdict"] for name, results in demo.items()} == {
        "platform": "PASS",
        "automotive": "INCOMPLETE",
        "triac": "FAIL",
        "monitor": None,
    }
    assert sum(test["discounted"] for test in demo["platform"]["tests"].values()) == 1
    assert "HTOL: Lot SIM-A120 needs 500 more hours: it has 500 of 1000 hours." in demo["automotive"]["reasons"]
    assert [name for name, test in demo["triac"]["tests"].items() if test["verdict"] != "PASS"] == ["HTRB"]
    assert all(results["simulated"] and not results["deviations"] for results in demo.values())


def test_the_results_have_their_declared_types(demo):
    for results in demo.values():
        assert_typed(results, Results)


@pytest.mark.parametrize("name", SIMULATOR["TRUTH"])
def test_each_fit_recovers_the_truth(demo, name):
    """One draw of seven 95 % bounds may miss one, so this asks for three standard errors; a benchmark counts misses."""
    life = (demo["platform"]["tests"] | demo["triac"]["tests"])[name]["life"]
    truth = SIMULATOR["TRUTH"][name]
    errors = {parameter["column"]: parameter["se"] for parameter in life["parameters"]}
    for column, (law, coefficient) in truth.laws.items():
        assert life["laws"][column]["law"] == law
        assert life["coefficients"][column] == pytest.approx(coefficient, abs=3 * errors[column])
    quantile, true = life["quantiles"][0], SIMULATOR["true_life"](name, life)
    lower, upper = (
        quantile["time"] * (quantile[side] / quantile["time"]) ** (3 / 1.645) for side in ("lower", "upper")
    )
    assert lower < true < upper


def test_the_demo_overwrites_nothing(lab):
    mine = lab.plan("mine", "demo-triac"), lab.drop("demo-platform/simulated_htol.csv", "mine")
    lay_out_demo(Workspace(lab.root))
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert not (lab.root / "data" / "inbox" / "demo-triac").exists()


def test_a_new_qualification_passes_once_it_has_results(lab):
    assert lab("init", "q")[0] == 0
    assert lab.analysed()["reasons"] == ["HTOL: No results yet."]
    lab.drop("q/readouts.csv", "test,lot,time,tested,failed\n" + "".join(f"HTOL,{lot},1000,77,0\n" for lot in "ABC"))
    results = lab.analysed()
    assert (results["verdict"], results["tests"]["HTOL"]["rate"]["fit"]) == ("PASS", pytest.approx(51.086, rel=1e-4))


@pytest.mark.parametrize("words", [["q"], ["../q"], ["p", "--standard", "jesd"]])
def test_init_refuses_an_id_in_use_a_path_and_an_unknown_standard(lab, words):
    plan = lab.plan("mine")
    assert lab("init", *words)[0] == 2
    assert ([path for path in lab.root.parent.rglob("*") if path.is_file()], plan.read_text()) == ([plan], "mine")
