"""Paths and crossings, on hand-made curves and on published measurements."""

import math
import shutil

import numpy as np
import pytest
from lab import evidence_of, plan_of, results_of, table

from fabqual.qualify.subject import Subject
from fabqual.stages.analyse import analyse, gather
from fabqual.stats.paths import fit_path
from fabqual.workspace.paths import Workspace

TIMES = [0, 1, 2, 4, 8, 16, 32, 48, 64, 80, 100]


# Each curve starts from 5 and reaches the bound at the time given, solved by hand.
@pytest.mark.parametrize(
    ("model", "curve", "bound", "crossing"),
    [
        ("linear", lambda t: 5 + 0.01 * t, 9, 400),
        ("linear", lambda t: 5 - 0.01 * t, 2, 300),
        ("power", lambda t: 5 - 0.1 * t**0.5, 2, 900),
        ("log", lambda t: 5 + 0.5 * np.log(np.maximum(t, 1)), 9, math.exp(8)),
        ("saturating", lambda t: 5 + 4 * (1 - np.exp(-t / 200)), 7, 200 * math.log(2)),
        ("saturating", lambda t: 5 + 4 * (1 - np.exp(-t / 200)), 9.1, math.inf),
        ("linear", lambda t: 5 - 0.01 * t, 9, math.inf),
        ("power", lambda t: 5 + 0 * t, 9, math.inf),
    ],
)
def test_a_path_finds_the_crossing_of_its_own_curve(model, curve, bound, crossing):
    time = np.array(TIMES, dtype=float)
    limits = (bound, None) if bound < 5 else (None, bound)
    assert fit_path(model, time, curve(time), 5).crossing(*limits) == pytest.approx(crossing, rel=1e-5)


def plan(degradation):
    return f'[tests.T]\nlimits = [{{ parameter = "v", max_drift = 4 }}]\ndegradation = {{ {degradation} }}'


def paths(**curves):
    rows = ((unit, time, curve(time)) for unit, curve in curves.items() for time in TIMES)
    return table("measurements", "unit time value", *rows, parameter="v")


def test_pseudo_failures_are_marked_capped_and_never_counted_as_failures():
    text = plan('path = "linear", max_reach = 5')
    data = paths(seen=lambda t: t / 10, near=lambda t: t / 100, far=lambda t: t / 200)
    lives = Subject(plan_of(text), "T", evidence_of(text, data)).lives
    assert lives.sort("lower").select("unit", "lower", "upper", "pseudo").rows() == [
        ("seen", pytest.approx(40), pytest.approx(40), False),
        ("near", pytest.approx(400), pytest.approx(400), True),
        ("far", 500, None, False),
    ]
    test = results_of(text, data)["tests"]["T"]
    assert (test["failures"], test["degradation"]["pseudo_failures"], test["degradation"]["beyond_reach"]) == (1, 1, 1)


def test_a_crossing_on_a_power_path_is_interpolated_along_it():
    evidence = evidence_of(plan('path = "power"'), paths(U=lambda t: 1 + 4 * (t / 25) ** 0.2))
    assert evidence.survival["crossing"].to_list() == [pytest.approx(25)]


def test_a_path_that_flatters_a_quickening_drift_cannot_pass():
    test = results_of(plan('path = "linear"'), paths(U=lambda t: (t / 100) ** 3))["tests"]["T"]
    assert test["checks"]["degradation"]["shortfalls"] == ["linear path too slow"]


def published(lab, shared, name, test, source):
    lab.plan(f'[tests.T]\n{test}\n[[sources]]\nmatch = "*"\n{source}')
    shutil.copyfile(shared / "data" / name, lab.drop(f"q/{name}", ""))
    assert lab("ingest")[0] == 0
    case = gather(Workspace(lab.root), "q")
    return Subject(case.plan, "T", case.evidence.tests["T"]), analyse(case)["tests"]["T"]


def test_the_gaas_lasers_cross_at_the_published_times(lab, shared):
    """Meeker and Escobar: the earliest is interpolated, the latest extrapolated on a line with an intercept."""
    test = 'limits = [{ parameter = "increase", max = 10 }]\ndegradation.path = "linear"'
    subject, results = published(lab, shared, "gaaslaser.csv", test, 'set = { lot = "A" }')
    assert [subject.lives["upper"].min(), subject.lives["upper"].max()] == pytest.approx([3374.4, 6538.5], abs=0.06)
    assert (results["failures"], results["degradation"]["pseudo_failures"]) == (3, 12)
    assert not any("does not fit" in warning for warning in results["warnings"])


@pytest.mark.parametrize(("path", "flagged"), [("linear", True), ("saturating", False)])
def test_a_straight_line_through_the_saturating_device_b_is_flagged(lab, shared, path, flagged):
    test = f'limits = [{{ parameter = "powerdrop", min = -0.5 }}]\ndegradation.path = "{path}"'
    _, results = published(lab, shared, "deviceb.csv", test, 'set = { lot = "A" }\ncolumns = { unit = "device" }')
    assert any("does not fit" in warning for warning in results["warnings"]) is flagged


def test_dense_solder_traces_give_their_first_crossings_as_times(lab, shared):
    source = 'set = { lot = "A" }\nunit_columns = "V{unit}_V"\nignore_columns = ["T_C"]'
    subject, _ = published(
        lab, shared, "solder_em_trace.csv", 'limits = [{ parameter = "v", unit = "V", max = 1 }]', source
    )
    lives = subject.lives.sort("unit")
    assert lives["lower"].to_list() == lives["upper"].to_list() == pytest.approx([0.986, 0.708, 0.933], abs=6e-4)
