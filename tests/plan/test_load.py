"""Plan files, standards and deviations."""

import pytest
from lab import evidence_of, table

from fabqual.domain.evidence import Evidence
from fabqual.errors import PlanError
from fabqual.plan.load import load_plan
from fabqual.plan.standards.library import built_in_names
from fabqual.qualify.results import qualify

USE = "use = { temp_c = 55, voltage_v = 1.2 }\n"


@pytest.fixture
def load(lab):
    return lambda text: load_plan(lab.plan(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('standrd = "jesd47"', "unknown key 'standrd'. Did you mean 'standard'?"),
        ('standard = "jesd74"', "'jesd74' is not known. Did you mean 'jesd47'?"),
        ("[tests.T]\nacept = {}", "tests.T: unknown key 'acept'. Did you mean 'accept'?"),
        ('[tests.T]\ntime_unit = "hour"', "tests.T.time_unit: 'hour' is not known. Did you mean 'hours'?"),
        ("[tests.T]\naccept.lots = true", "tests.T.accept.lots: True should be a valid integer"),
        ("[tests.T]\naccept.duration = nan", "tests.T.accept.duration: nan should be"),
        ("[tests.T]\nlife.confidence = 95", "For 95 % write 0.95."),
        ("[tests.T]\nlimits = [{ max = 1 }]", "tests.T.limits[1]: the key 'parameter' is missing."),
        ("[tests.T]\naccept.stress.temp_c = 125", "tests.T.accept.stress.temp_c: 125 must be a table"),
        ("[tests.T]\nstress.temp_c = -300", "below absolute zero"),
        ('[tests.T]\nlife.laws.temp_c = "arrhenius"', "tests.T: the use condition lacks temp_c"),
        ('one_of = [["T", "TT"]]\n[tests.T]', "there is no test 'TT'. Did you mean 'T'?"),
        ('[tests.T]\nnot_applicable = "No"', "at least one test that applies"),
        ("[tests.T\n", "not valid TOML"),
        ('title = "No tests"', "the key 'tests' is missing"),
        (f'standard = "jesd47"\n{USE}tests.HTOL = 3', "tests.HTOL: 3 must be a table"),
        (f'standard = "jesd47"\n{USE}tests.HTSL.time_unit = "seconds"', "the standard's figures are in hours"),
    ],
)
def test_a_wrong_plan_is_refused_with_its_place_and_the_cure(load, text, message):
    with pytest.raises(PlanError, match=r"q\.toml") as error:
        load(text)
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_saved_by_notepad_loads(lab, encoding):
    path = lab.plan("")
    path.write_bytes('title = "125 °C, 5 µA"\r\n[tests.T]\r\n'.encode(encoding))
    assert load_plan(path).title == "125 °C, 5 µA"


def test_letters_in_an_unknown_code_page_are_not_guessed(lab):
    path = lab.plan("")
    path.write_bytes('\ntitle = "Симистор"\n[tests.T]'.encode("cp1251"))
    with pytest.raises(PlanError, match=r"line 2.*UTF-8"):
        load_plan(path)


@pytest.mark.parametrize("name", built_in_names())
def test_a_new_plan_for_each_standard_is_incomplete_with_no_deviation(lab, name):
    assert lab("init", "q", "--standard", name)[0] == 0
    results = lab.analysed()
    assert {results["verdict"], *(test["verdict"] for test in results["tests"].values())} == {"INCOMPLETE"}
    assert (results["deviations"], results["files"]) == ([], [])
    assert all(results["standards"][0][key] for key in ("revision", "basis"))


@pytest.mark.parametrize("name", built_in_names())
def test_a_standard_alone_is_a_plan(load, name):
    plan = load(f'standard = "{name}"')
    assert (judged(plan)["verdict"], plan.deviations) == ("INCOMPLETE", [])


def outline(plan, test):
    accept = plan.tests[test].accept
    conditions = [
        (
            condition.duration,
            *(bounds.min if bounds.min is not None else bounds.max for bounds in condition.stress.values()),
        )
        for condition in accept.conditions()
    ]
    return accept.lots, accept.units_per_lot, conditions


# From AEC-Q100 rev H, table 2, and the cycling conditions of JESD22-A104.
@pytest.mark.parametrize(
    ("name", "test", "expected"),
    [
        ("aec-q100-grade-0", "HTOL", (3, 77, [(1000, 150)])),
        ("aec-q100-grade-3", "HTOL", (3, 77, [(1000, 85)])),
        ("aec-q100-grade-2", "ELFR", (3, 800, [(48, 105), (24, 125)])),
        ("aec-q100-grade-0", "HTSL", (1, 45, [(1000, 175), (2000, 150)])),
        ("aec-q100-grade-0", "TC", (3, 77, [(2000, -55, 150)])),
        ("aec-q100-grade-1", "TC", (3, 77, [(1000, -55, 150), (500, -65, 150)])),
        ("aec-q100-grade-3", "TC", (3, 77, [(500, -55, 125)])),
        ("aec-q100-grade-2", "PTC", (1, 45, [(1000, -40, 105)])),
        ("foundry-level2", "AC", (3, 20, [(168, 119, 95)])),
        ("jesd47", "LTOL", (1, 32, [(1000, 50)])),
    ],
)
def test_the_standards_hold_the_published_conditions(load, name, test, expected):
    assert outline(load(f'standard = "{name}"\n{USE}'), test) == expected


@pytest.mark.parametrize(
    ("override", "deviation"),
    [
        ("tests.HTOL.accept.units_per_lot = 45", "accept.units_per_lot is 45; the standard has 77."),
        ("tests.HTOL.accept.max_failures = 1", "accept.max_failures is 1; the standard has 0."),
        ("tests.HTOL.accept.duration = 500", "Accepts a duration of 500 (the standard has 1000)."),
        ("tests.HTOL.accept.duration_tolerance = 9", "accept.duration_tolerance is 9; the standard has 0."),
        ("tests.HTOL.accept.stress.ambient_c.min = 105", "Accepts ambient_c from 105 (the standard has from 125)."),
        (
            "tests.HTOL.accept.nonconsecutive_lots = false",
            "accept.nonconsecutive_lots is false; the standard has true.",
        ),
        ('tests.HTOL.accept.larger_sample = "ltpd"', "accept.larger_sample is ltpd; the standard has none."),
        ("tests.HTOL.rate.confidence = 0.5", "rate.confidence is 0.5; the standard has 0.6."),
        ("tests.HTOL.informative = true", "Run for information only."),
        ('tests.HTOL.not_applicable = "No oven"', "Left out: No oven"),
        ('one_of = [["HTOL", "X"]]\ntests.X = {}', "X may stand in for it."),
        ('tests.TC.time_zero = "exclude"', "time_zero is exclude; the standard has count."),
        ("tests.HBM.outcome.min_level = 1000", "outcome.min_level is 1000; the standard has 2000."),
        (
            "tests.HTSL.accept.alternatives = [{ duration = 2000 }]",
            "Accepts ambient_c at any value (the standard has from 150).",
        ),
        ("tests.HTOL.accept = { lots = 4, duration = 2000, stress.ambient_c.min = 150 }", None),
        ("tests.HTOL.rate = { confidence = 0.9, max_fit = 10 }", None),
        ('tests.PTC.not_applicable = "Under 1 W"', None),
        ('tests.THB.not_applicable = "HAST is run"', None),
    ],
)
def test_each_override_that_weakens_a_standard_is_a_deviation(load, override, deviation):
    plan = load(f'standard = "aec-q100-grade-1"\n{USE}{override}')
    assert [departure.text for departure in plan.deviations] == ([deviation] if deviation else [])


def test_a_duration_set_for_the_test_binds_every_alternative(load):
    plan = load(f'standard = "jesd47"\n{USE}tests.HAST.accept.duration = 300')
    assert [condition.duration for condition in plan.tests["HAST"].accept.conditions()] == [300, 300]


def test_combined_standards_take_the_larger_sample(load):
    plan = load(f'standard = ["foundry-level2", "jesd47"]\n{USE}')
    assert (outline(plan, "THB")[:2], outline(plan, "AC")[1:]) == ((3, 77), (25, [(168, 119, 95)]))
    assert {(deviation.standard, deviation.test) for deviation in plan.deviations} == {
        ("foundry-level2", name) for name in ("HTOL", "TC", "AC")
    }


def test_q101_bounds_the_drift_and_leakage_of_the_plans_own_parameters(load):
    limits = '[{ parameter = "vth" }, { parameter = "idss", leakage = true }, { parameter = "r", max_drift_pct = 30 }]'
    plan = load(f'standard = "aec-q101"\ntests.HTRB.limits = {limits}\ntests.HAST.limits = {limits}')
    assert [(limit.max_drift_pct, limit.max_ratio) for limit in plan.tests["HTRB"].limits] == [
        (20, None),
        (None, 5),
        (30, None),
    ]
    assert plan.tests["HAST"].limits[1].max_ratio == 10
    assert {deviation.text for deviation in plan.deviations} == {"r max_drift_pct is 30; the standard has 20."}


def test_a_workspace_may_bring_its_own_standard(lab, load):
    own = lab.root / "data" / "standards" / "house.toml"
    own.parent.mkdir(parents=True)
    own.write_text(
        'extends = "power-device"\ntitle = "House"\nrevision = "B"\nbasis = "Ours"\ntests.TS.accept.duration = 15'
    )
    for name in ("house", "../standards/house.toml"):
        plan = load(f'standard = "{name}"\ntests.TS.accept.duration = 5')
        assert [(deviation.standard, deviation.text) for deviation in plan.deviations] == [
            ("house", "Accepts a duration of 5 (the standard has 15).")
        ]


def judged(plan, **tests):
    evidence = {name: evidence_of(plan, data, test=name) for name, data in tests.items()}
    return qualify("q", plan, Evidence(evidence))


def lots(time, failed=0, **stress):
    return table("readouts", "lot time tested failed", *((lot, time, 77, failed) for lot in "ABC"), **stress)


def test_a_standard_never_assumes_that_its_own_stress_was_run(load):
    test = judged(load(f'standard = "jesd47"\n{USE}'), HTSL=lots(1000))["tests"]["HTSL"]
    assert test["verdict"] == "INCOMPLETE"
    assert "No file or plan states ambient_c" in test["reasons"][0]


def test_one_alternative_is_enough_but_any_that_was_run_is_judged(load):
    plan = load(f'standard = "jesd47"\n{USE}')
    hast = lots(96, temp_c=130, rh_pct=85)
    alone = judged(plan, HAST=hast)
    assert (alone["tests"]["HAST"]["verdict"], "THB" in alone["tests"]) == ("PASS", False)
    assert judged(plan, HAST=hast, THB=lots(500, 1, temp_c=85, rh_pct=85))["verdict"] == "FAIL"
    assert judged(plan)["tests"]["THB"]["verdict"] == "INCOMPLETE"


def test_results_of_a_test_that_is_said_not_to_apply_are_not_hidden(load):
    plan = load(f'standard = "jesd47"\n{USE}tests.HTSL.not_applicable = "Skipped"')
    assert judged(plan, HTSL=lots(1000, 1))["tests"]["HTSL"]["verdict"] == "INCOMPLETE"


def test_a_level_1_test_needs_its_lots_its_target_and_a_tenth_over_the_use_voltage(load):
    plan = load(f'standard = "foundry-level1"\n{USE}tests.OXIDE_RAMP.accept = {{}}')
    assert plan.use_of(plan.tests["TDDB"])["voltage_v"] == 1.32
    ramp = table("measurements", "unit value", ("1", 0.1), parameter="vbd_v")
    assert judged(plan, OXIDE_RAMP=ramp)["tests"]["OXIDE_RAMP"]["reasons"] == [
        "The plan must give this test `ramp`, with a target.",
        "1 of 3 required lots tested: needs 2 more lots.",
    ]
