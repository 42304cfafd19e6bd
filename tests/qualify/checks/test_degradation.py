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


FOUR = [0, 168, 500, 1000]
UNREAD_AT_ZERO = [100, 200, 400, 600, 800, 1000]
SPEEDS = np.exp(np.linspace(-0.2, 0.2, 11))  # the median unit, and the geometric mean, have the speed 1


def judged(path, curve, times=FOUR, *, limit="max = 10", min_life=None, noise=0.0, odd=()):
    """The results of units that run through `curve` at their own speeds. The first few follow the `odd` curves."""
    rng = np.random.default_rng(1)
    curves = [*odd, *(lambda t, speed=speed: curve(t * speed) for speed in SPEEDS)]
    rows = [(f"U{unit}", t, each(t) + noise * rng.normal()) for unit, each in enumerate(curves) for t in times]
    text = f'[tests.T]\nlimits = [{{ parameter = "v", {limit} }}]\ndegradation.path = "{path}"\n'
    text += '[tests.T.life]\ndistribution = "lognormal"\nfraction = 0.5\n'
    text += f"min_life = {min_life}" if min_life else ""
    return results_of(text, table("measurements", "unit time value", *rows, parameter="v"))["tests"]["T"]


def shortfalls(test):
    return test["checks"]["degradation"]["shortfalls"]


# Each median life is solved by hand.
@pytest.mark.parametrize(
    ("path", "curve", "limit", "life"),
    [
        ("power", lambda t: 200 * t**-0.125, "min = 70", (20 / 7) ** 8),
        ("power", lambda t: 100 - 0.5 * t**0.5, "min = 70", 3600),
        ("power", lambda t: 400 + 2 * t**0.2, "max = 410", 3125),
        ("power", lambda t: 0.2 * t**0.5, "max = 10", 2500),
        ("saturating", lambda t: 60 + 40 * math.exp(-t / 2000), "min = 70", 2000 * math.log(4)),
    ],
)
@pytest.mark.parametrize("times", [UNREAD_AT_ZERO, [168, 336, 500, 1000]])
def test_a_path_needs_no_reading_at_time_zero(path, curve, limit, life, times):
    test = judged(path, curve, times, limit=limit, min_life=life / 1.2)
    assert (test["verdict"], test["life"]["quantiles"][0]["time"]) == ("PASS", pytest.approx(life, rel=1e-4))


# Each curve reaches 10 at 4000 hours.
@pytest.mark.parametrize(
    ("path", "curve"),
    [
        ("linear", lambda t: 10 * (t / 4000) ** 3),  # whose line does not cross within reach
        ("linear", lambda t: 10 * (t / 4000) ** 1.3),
        ("linear", lambda t: 16 * t / 4000 - 6 * (t / 4000) ** 0.4),  # which first moves away
        ("power", lambda t: 16 * t / 4000 - 6 * (t / 4000) ** 0.4),
        ("power", lambda t: 10 * math.expm1(t / 2000) / math.expm1(2)),
        ("log", lambda t: 10 * (t / 4000) ** 0.5),
        ("saturating", lambda t: 10 * (t / 4000) ** 0.5),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_four_readouts_keep_a_wrong_path_from_passing(path, curve, sign):
    test = judged(path, lambda t: 50 + sign * curve(t), limit="max_drift = 10", min_life=4200)
    assert shortfalls(test) or test["degradation"]["unfitted"] == len(SPEEDS)
    assert test["verdict"] != "PASS"


def test_a_mild_bend_matters_only_where_the_target_rests_on_it():
    def curve(t):
        return 10 * (t / 5000) ** 1.1

    assert judged("linear", curve, min_life=4000)["verdict"] == "PASS"
    test = judged("linear", curve, min_life=5200)
    assert test["checks"]["life"]["verdict"] == "PASS"
    assert shortfalls(test)[0].endswith("hours against 5200 on the best curves")


def test_a_runaway_unit_does_not_hide_behind_the_others():
    test = judged("linear", lambda t: t / 500, min_life=100, noise=0.01, odd=[lambda t: 2 * (t / 1000) ** 3])
    assert shortfalls(test) == ["linear path too slow for 1 unit"]
    assert "Unit U0 " in test["reasons"][0]


def test_three_readouts_cannot_test_a_path():
    assert shortfalls(judged("linear", lambda t: t / 500, [0, 500, 1000], min_life=100)) == [
        "linear path untested on 11 units"
    ]
    untargeted = judged("linear", lambda t: t / 500, [0, 500, 1000])
    assert not shortfalls(untargeted)
    assert any("cannot be tested" in warning for warning in untargeted["warnings"])


@pytest.mark.parametrize(
    ("path", "curve"),
    [
        ("linear", lambda t: t / 400),
        ("power", lambda t: 10 * (t / 4000) ** 0.3),
        ("log", lambda t: 10 * math.log(max(t, 1)) / math.log(4000)),
        ("saturating", lambda t: 10 * math.expm1(-t / 2000) / math.expm1(-2)),
    ],
)
@pytest.mark.parametrize("times", [FOUR, [0, 1, 3, 10, 30, 100, 300, 1000], UNREAD_AT_ZERO])
def test_the_right_path_passes_with_noise(path, curve, times):
    assert judged(path, curve, times, min_life=2500, noise=0.02)["verdict"] == "PASS"


@pytest.mark.parametrize("path", ["linear", "log", "power", "saturating"])
@pytest.mark.parametrize("times", [FOUR, UNREAD_AT_ZERO])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_units_that_do_not_drift_raise_no_doubt(path, times, noise):
    assert not shortfalls(judged(path, lambda t: 5.0, times, min_life=2500, noise=noise))


@pytest.mark.parametrize("path", ["linear", "log", "power", "saturating"])
def test_a_testers_offset_or_last_digit_is_no_trend(path):
    offsets = {0: 5.0, 168: 5.002, 500: 4.999, 1000: 5.02}
    for odd in ([offsets.get] * 20, [lambda t: 5.2 if t == 1000 else 5.0]):
        assert not shortfalls(judged(path, lambda t: 5.0, min_life=2500, odd=odd))


@pytest.mark.parametrize("path", ["linear", "log", "power", "saturating"])
@pytest.mark.parametrize("times", [FOUR, UNREAD_AT_ZERO])
def test_a_unit_that_fails_open_is_only_a_failure(path, times):
    test = judged(path, lambda t: t / 500, times, min_life=100, odd=[lambda t: 1e30 if t == 1000 else t / 500])
    assert test["failures"] == 1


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
