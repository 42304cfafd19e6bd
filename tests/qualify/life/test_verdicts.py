import math

import numpy as np
import pytest
from lives import diagnostic, inverse_kt, judge_life, lognormal, read_out, reasons, timed, weibull
from scipy import stats

HOT = '[use]\ntemp_c = 55\n[tests.T.life]\nlaws = { temp_c = "arrhenius" }\n'
PLAIN = "[tests.T.life]\n"


def cell(temp_c, shape=2, faster=1, units=30, ea_ev=0.7, **more):
    scale = 1000 / faster * math.exp(ea_ev * (inverse_kt(temp_c) - inverse_kt(150)))
    return timed(weibull(scale, shape), units, stress={"temp_c": temp_c}, **more)


GOOD = cell(125) + cell(150) + cell(175)


def test_a_target_is_judged_on_the_one_sided_bound():
    _, check = judge_life(HOT, GOOD)
    time, lower = (check.result["quantiles"][0][key] for key in ("time", "lower"))
    assert check.required is None
    verdicts = [
        judge_life(f"{HOT}min_life = {target}", GOOD) for target in (lower * 0.999, lower * 1.001, time * 1.001)
    ]
    assert [verdict for verdict, _ in verdicts] == ["PASS", "INCOMPLETE", "FAIL"]
    (short,) = verdicts[1][1].findings
    assert "more unit" in short.text
    assert " hours against " in short.shortfall


def test_the_units_said_to_be_missing_would_show_the_target():
    rows = timed(weibull(1000, 2), 40)
    _, check = judge_life(f"{PLAIN}min_life = 24", rows)
    more = float(reasons(check).split("About ")[1].split()[0])
    times = math.ceil(1 + more / 40)
    assert judge_life(f"{PLAIN}min_life = 24", [row | {"count": times} for row in rows])[0] == "PASS"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([], "No unit has had any time under stress"),
        ([{"lower": 0.0, "count": 5, "stress": {"temp_c": 125}}], "No unit has had any time under stress"),
        ([{"lower": 1000.0, "count": 77, "stress": {"temp_c": 125}}], "No unit has failed"),
        (cell(150), "Every unit was tested at 150 °C"),
        (cell(175) + cell(125, end=10), "Failures occur only at 175 °C"),
        (cell(175) + timed(weibull(1000, 2), 5), "have no temp_c"),
    ],
)
def test_data_that_cannot_carry_the_model_are_incomplete_and_say_why(rows, words):
    verdict, check = judge_life(f"{HOT}min_life = 1", rows)
    assert (verdict, check.result["status"]) == ("INCOMPLETE", "not_estimable")
    assert words in check.result["reason"]


def test_confounded_stresses_are_named():
    rows = [row | {"stress": {"temp_c": c, "voltage_v": v}} for c, v in ((125, 3), (150, 4)) for row in cell(c)]
    plan = '[use]\ntemp_c = 55\nvoltage_v = 1\n[tests.T.life]\nlaws = { temp_c = "arrhenius", voltage_v = "power" }'
    assert "temp_c and voltage_v are confounded" in judge_life(plan, rows)[1].result["reason"]


def test_auto_does_not_fall_back_on_the_exponential():
    rows = [{"lower": 500.0, "upper": 1000.0, "count": 3}, {"lower": 1000.0, "count": 74}]
    verdict, check = judge_life(f'{PLAIN}distribution = "auto"\nmin_life = 1', rows)
    assert verdict == "INCOMPLETE"
    assert "do not show the shape" in check.result["reason"]


def test_a_life_beyond_meaning_is_not_reported():
    rows = [row | {"stress": {"voltage_v": v}} for v, t in ((4, 1e6), (5, 1)) for row in timed(weibull(t, 2), 10)]
    _, check = judge_life('[use]\nvoltage_v = 0.1\n[tests.T.life]\nlaws = { voltage_v = "power" }', rows)
    assert "beyond any meaning" in check.result["reason"]


@pytest.mark.parametrize(
    ("name", "keys", "rows", "words"),
    [
        ("common_shape", "", cell(125, 0.7) + cell(150, 4) + cell(175, 4), "shape differs"),
        ("lack_of_fit", "", [*GOOD, *cell(200), *cell(225, faster=4)], "The cell at 225 °C breaks it"),
        ("lack_of_fit", "", [*GOOD, *cell(200, faster=1e-6, end=400)], "The cell at 200 °C breaks it"),
        ("shape", "shape = 4", GOOD, "disagree with the assumed shape"),
        ("one_level", "", cell(125, end=200) + cell(150) + cell(175, end=20), "only at 150 °C"),
        (
            "early_failures",
            "",
            [*GOOD, {"lower": 0.01, "upper": 0.01, "count": 1, "stress": {"temp_c": 150}}],
            "sooner",
        ),
    ],
)
def test_a_model_that_the_data_reject_cannot_pass(name, keys, rows, words):
    verdict, check = judge_life(f"{HOT}min_life = 1e-6\n{keys}", rows)
    assert (verdict, diagnostic(check.result, name)["level"]) == ("INCOMPLETE", "rejected")
    assert words in reasons(check)


def test_a_miss_under_a_rejected_model_is_no_fail_and_cannot_be_waived():
    verdict, check = judge_life(f"{HOT}min_life = 1e12\nshape = 4", GOOD)
    assert verdict == "INCOMPLETE"
    assert [bool(finding.shortfall) for finding in check.findings][:2] == [False, True]


def test_the_law_is_still_tested_where_each_unit_has_its_own_logged_temperature():
    rng = np.random.default_rng(0)
    rows = [
        row | {"stress": {"temp_c": row["stress"]["temp_c"] + rng.uniform(-1, 1)}}
        for row in cell(125) + cell(150, faster=0.3) + cell(175)
    ]
    verdict, check = judge_life(f"{HOT}min_life = 1", rows)
    assert [round(cell["stress"]["temp_c"]) for cell in check.result["cells"]] == [125, 150, 175]
    assert (verdict, diagnostic(check.result, "lack_of_fit")["level"]) == ("INCOMPLETE", "rejected")


def test_a_test_milder_than_use_takes_no_credit_without_a_law():
    plan = "[use]\ntemp_c = {}\n[tests.T.life]\nmin_life = 1"
    assert judge_life(plan.format(150), cell(150))[0] == "PASS"
    verdict, check = judge_life(plan.format(151), cell(150))
    assert verdict == "INCOMPLETE"
    assert "milder than the 151 °C of use" in reasons(check)


@pytest.mark.parametrize(("fraction", "expected"), [(0.001, "FAIL"), (0.1, "INCOMPLETE")])
def test_a_counted_failure_at_time_zero_never_passes(fraction, expected):
    rows = [*timed(weibull(1000, 2), 50), {"lower": 0.0, "upper": 0.0, "count": 1}]
    assert judge_life(f"{PLAIN}min_life = 1\nfraction = {fraction}", rows)[0] == expected


def test_with_no_failure_a_known_shape_gives_a_bound_and_the_time_still_needed():
    plan = (
        '[use]\ntemp_c = 55\n[tests.T.life]\nshape = 2\nlaws.temp_c = { law = "arrhenius", ea_ev = 0.7 }\nmin_life = '
    )
    rows = [{"lower": 1000.0, "count": 231, "stress": {"temp_c": 125}}]
    # 1000 h at 125 °C is 77,645.4 h at 55 °C.
    bound = 77645.4 * (231 / (stats.chi2.ppf(0.95, 2) / 2) * -math.log(0.999)) ** 0.5
    verdict, check = judge_life(f"{plan}{bound * 0.999}", rows)
    assert (verdict, check.result["method"]) == ("PASS", "weibayes")
    assert check.result["quantiles"][0]["lower"] == pytest.approx(bound, rel=1e-6)
    verdict, check = judge_life(f"{plan}{bound * 3}", rows)
    assert verdict == "INCOMPLETE"
    assert 3 <= float(reasons(check).split(" times as long")[0].split()[-1]) < 3.03


def test_a_mechanism_that_misses_is_not_hidden_in_the_pooled_fit():
    rows = GOOD.copy()
    for temp_c in (125, 150, 175):  # hardly accelerated, so rare in the test and first at use
        rows += cell(temp_c, ea_ev=0.6, units=3, faster=1, mechanism="void")
    rows = [{"mechanism": "oxide"} | row for row in rows]
    _, free = judge_life(HOT, rows)
    pooled, void = free.result["quantiles"][0]["lower"], free.result["modes"][1]["quantiles"][0]["lower"]
    assert void < pooled
    verdict, check = judge_life(f"{HOT}min_life = {(void + pooled) / 2}", rows)
    assert verdict == "INCOMPLETE"
    assert "For void alone" in reasons(check)


def test_auto_does_not_pass_on_a_choice_that_the_data_do_not_make():
    rows = timed(lognormal(1000, 1), 60, end=350)
    _, free = judge_life(f'{PLAIN}distribution = "auto"\nfraction = 1e-6', rows)
    assert free.result["distribution"] == "lognormal"
    target = free.result["quantiles"][0]["lower"] * 0.9
    verdict, check = judge_life(f'{PLAIN}distribution = "auto"\nfraction = 1e-6\nmin_life = {target}', rows)
    assert verdict == "INCOMPLETE"
    assert "about as well" in reasons(check)


def test_warnings_name_the_odd_lot_an_implausible_energy_and_few_failures():
    rows = [
        row
        for temp_c in (125, 175)
        for lot, faster in (("A", 1), ("B", 1), ("C", 3))
        for row in cell(temp_c, ea_ev=0.05, units=6, faster=faster, lot=lot)
    ]
    verdict, check = judge_life(f"{HOT}min_life = 1e-3", rows)
    assert verdict == "PASS"
    for words in ("Lot C stands out", "Ea is 0.0500 eV", "With 36 failures"):
        assert words in " ".join(check.warnings)


@pytest.mark.parametrize(("shape", "words"), [(0.5, "early life"), (1, "random"), (3, "wear-out")])
def test_the_shape_is_put_in_words(shape, words):
    _, check = judge_life(PLAIN, read_out(weibull(1000, shape).cdf, 231, [168, 500, 1000]))
    assert words in diagnostic(check.result, "shape")["text"]


def test_readout_times_given_as_exact_are_pointed_out():
    rows = read_out(weibull(3000, 1.5).cdf, 77, [168, 500, 1000])
    as_exact = [row | {"lower": row.get("upper", row["lower"])} for row in rows]
    warned = ["time_from" in " ".join(judge_life(PLAIN, lives)[1].warnings) for lives in (rows, as_exact)]
    assert warned == [False, True]


def test_two_failures_logged_moments_apart_do_not_prove_a_steep_wear_out():
    rows = [{"lower": time, "upper": time, "count": 1} for time in (999.9, 1000.0)] + [{"lower": 1000.0, "count": 75}]
    verdict, check = judge_life(f"{PLAIN}min_life = 900", rows)
    assert verdict == "INCOMPLETE"
    assert "scatter by less than 1 %" in reasons(check)
