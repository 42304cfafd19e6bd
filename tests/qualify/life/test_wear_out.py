"""Wear-out mechanisms from simulated test structures to the product's life at use."""

import math

import numpy as np
import pytest
from lives import diagnostic, inverse_kt, judge_life, lognormal, read_out, timed, values, weibull
from scipy import optimize, stats


def life(result):
    return result["quantiles"][0]["time"]


def highest(result, column):
    return next(level for level in result["highest_stress"] if level["column"] == column)


TDDB = """
[use]
field_mv_cm = {use}
[tests.T.life]
laws.field_mv_cm = ["exponential", "reciprocal", "root", "power"]
area = {{ test = 1e-4, product = 0.1 }}
min_life = 87600
"""


def oxide(log_scale, fields=(8, 8.5, 9), units=2000):
    readouts = np.exp(np.linspace(-4, 1.5, 9))
    return [
        row
        for field in fields
        for scale in [math.exp(log_scale(field))]
        for row in read_out(weibull(scale, 1.5).cdf, units, list(scale * readouts), stress={"field_mv_cm": field})
    ]


def test_tddb_is_judged_on_the_most_pessimistic_model_scaled_to_the_products_area():
    rows = oxide(lambda field: 38 - 4 * field, units=400)
    verdict, check = judge_life(TDDB.format(use=4), rows)
    result = check.result
    lives = {candidate["laws"]["field_mv_cm"]: candidate["lower"] for candidate in result["candidates"]}
    assert lives["exponential"] < lives["root"] < lives["power"] < lives["reciprocal"]
    assert (verdict, result["laws"]["field_mv_cm"]["law"]) == ("PASS", "exponential")
    fitted = values(result)
    assert [fitted["gamma"], fitted["shape"]] == pytest.approx([4, 1.5], rel=0.01)
    structure = fitted["scale"] * (-math.log(0.999)) ** (1 / fitted["shape"])
    assert life(result) == pytest.approx(structure * (1e-4 / 0.1) ** (1 / fitted["shape"]))

    allowed = highest(result, "field_mv_cm")
    printed = float(allowed["label"].split()[0])
    assert allowed["value"] - 0.001 < printed <= allowed["value"] < allowed["estimate"]
    assert [judge_life(TDDB.format(use=use), rows)[0] for use in (printed, printed + 0.001)] == ["PASS", "INCOMPLETE"]


def test_a_candidate_law_that_the_data_reject_is_shown_but_not_judged_on():
    _, check = judge_life(TDDB.format(use=4), oxide(lambda field: 300 / field - 30, fields=(6, 8, 10, 12)))
    assert [candidate["fits"] for candidate in check.result["candidates"]] == [False, True, False, False]
    assert values(check.result)["b"] == pytest.approx(300)


BLACK = """
[use]
{use}
current_ma_um = 1.0
[tests.T]
{heating}
[tests.T.life]
distribution = "lognormal"
laws = {{ temp_c = "arrhenius", current_ma_um = "power" }}
min_life = 100000
"""


def black_median(temp_c, current):
    """GlobalFoundries 180 nm: 0.1 % at 100,000 h for 1 mA/µm at 110 °C, with 0.7 eV and n = 2. σ = 0.4 is ours."""
    return 1e5 * math.exp(-0.4 * stats.norm.ppf(0.001) + 0.7 * (inverse_kt(temp_c) - inverse_kt(110))) / current**2


def lines(temperature, rise_k):
    rows = []
    for temp_c, current in ((200, 10), (250, 10), (250, 20), (200, 20)):
        median = black_median(temp_c + rise_k(current), current)
        readouts = list(median * np.exp(np.linspace(-1, 1, 7)))
        rows += read_out(
            lognormal(median, 0.4).cdf, 10**6, readouts, stress={temperature: temp_c, "current_ma_um": current}
        )
    return rows


@pytest.mark.parametrize(("temp_c", "published"), [(85, 2.096), (110, 1.000), (125, 0.671)])
def test_electromigration_gives_the_published_highest_current(temp_c, published):
    _, check = judge_life(BLACK.format(use=f"temp_c = {temp_c}", heating=""), lines("temp_c", lambda current: 0))
    assert [values(check.result)[name] for name in ("ea_ev", "n")] == pytest.approx([0.7, 2], rel=1e-5)
    assert highest(check.result, "current_ma_um")["estimate"] == pytest.approx(published, abs=5e-4)


def test_the_highest_current_counts_the_heat_that_it_makes():
    heating = 'joule_heating = { column = "current_ma_um", at = 10, rise_k = 20 }'
    _, check = judge_life(BLACK.format(use="ambient_c = 55", heating=heating), lines("ambient_c", lambda j: 0.2 * j**2))
    allowed = optimize.brentq(lambda j: black_median(55 + 0.2 * j**2, j) - black_median(110, 1), 1, 10)
    assert values(check.result)["n"] == pytest.approx(2, rel=1e-5)
    assert highest(check.result, "current_ma_um")["estimate"] == pytest.approx(allowed, rel=1e-4)


def test_stress_migration_is_worst_at_190_and_the_highest_temperature_stops_below_that():
    def median(temp_c):
        return (270 - temp_c) ** -3.2 * math.exp(0.74 * inverse_kt(temp_c))

    rows = [
        row for c in (150, 190, 230, 260) for row in timed(lognormal(10 * median(c), 0.5), 20, stress={"temp_c": c})
    ]
    plan = """
    [use]
    temp_c = 100
    [tests.T.life]
    distribution = "lognormal"
    laws.temp_c = { law = "stress_migration", n = 3.2, stress_free_c = 270 }
    fraction = 0.5
    min_life = """
    _, check = judge_life(f"{plan}{10 * median(160)}", rows)
    assert values(check.result)["ea_ev"] == pytest.approx(0.74)
    assert life(check.result) == pytest.approx(10 * median(100))
    assert max(check.result["cells"], key=lambda cell: cell["acceleration"]["value"])["stress"] == {"temp_c": 190}
    assert highest(check.result, "temp_c")["estimate"] == pytest.approx(160, abs=1e-3)


def test_hot_carrier_life_runs_from_drift_files_to_use_with_its_duty(lab):
    lab.plan("""
    [use]
    voltage_v = 1.2
    [tests.HCI]
    limits = [{ parameter = "idsat", max_drift_pct = 10 }]
    degradation = { path = "power", max_reach = 100 }
    [tests.HCI.life]
    distribution = "lognormal"
    laws = { voltage_v = "reciprocal" }
    duty = 0.02
    fraction = 0.5
    """)
    rows = ["test,lot,unit,voltage_v,time,idsat"]
    for volts in (1.8, 2.0, 2.2):
        for unit, hours in enumerate(lognormal(math.exp(50 / volts - 21), 0.3).ppf((np.arange(8) + 0.5) / 8)):
            rows += (f"HCI,A,{volts}-{unit},{volts},{t},{1 - 0.1 * (t / hours) ** 0.45}" for t in (0, 1, 2, 5, 10, 20))
    lab.drop("q/hci.csv", "\n".join(rows))
    result = lab.analysed()["tests"]["HCI"]["life"]
    assert life(result) == pytest.approx(math.exp(50 / 1.2 - 21) / 0.02, rel=0.02)
    assert result["pseudo_failures"] == 16
    assert [all(cell["points"]["pseudo"]) for cell in result["cells"]] == [True, True, False]
    assert diagnostic(result, "pseudo_failures")["level"] == "warning"


# The TRIAC's parameters are from Forster's thesis (Metz, 2001); the counts are simulated from them.
CYCLES = [1e2, 3e2, 1e3, 3e3, 1e4, 2e4, 3e4, 5e4, 1e5, 3e5, 1e6, 3e6, 1e7, 2e7]
TRIAC = """
[use]
didt_a_us = 20
[tests.T]
time_unit = "cycles"
[tests.T.life]
laws = { didt_a_us = "power" }
min_life = 1e8
"""


def test_triac_quadrant_2_goes_from_readout_counts_to_life_at_20_a_per_us(lab):
    lab.plan(TRIAC)
    rows = ["test,lot,didt_a_us,cycles,tested,failed"]
    for didt in (70, 80, 94, 110, 130):
        failed = np.round(40 * weibull((154 / didt) ** 25.5, 0.3).cdf([0, *CYCLES])).astype(int)
        counts = zip(CYCLES, 40 - failed, np.diff(failed), strict=False)
        rows += (f"T,A,{didt},{cycles},{tested},{new}" for cycles, tested, new in counts if tested)
    lab.drop("q/q2.csv", "\n".join(rows))
    test = lab.analysed()["tests"]["T"]
    exponent, shape, scale = test["life"]["parameters"]
    assert [exponent["value"], shape["value"]] == pytest.approx([25.5, 0.3], rel=0.03)
    assert scale["lower"] < 4.0e22 < scale["upper"]
    assert (test["verdict"], test["life"]["fitter"]["library"]) == ("PASS", "lifelines")


def test_triac_quadrant_2_at_70_has_too_few_failures_for_more_than_weibayes():
    rows = [{"lower": t, "upper": t, "count": 1} for t in (1e3, 2e4, 3e5, 2e6, 1e7)] + [{"lower": 2e7, "count": 35}]
    _, check = judge_life('[tests.T.life]\nmethod = "weibayes"\nshape = 0.3', rows)
    total = sum(row["count"] * row["lower"] ** 0.3 for row in rows)
    scale = check.result["parameters"][1]
    assert scale["value"] == pytest.approx((total / 5) ** (1 / 0.3))
    assert scale["lower"] == pytest.approx((2 * total / stats.chi2.ppf(0.95, 12)) ** (1 / 0.3))


DIDT = np.array([270, 320, 360, 410])
SHARES = [0.05, 0.25, 0.67, 0.96]
WEAR_OUT, EARLY = (
    np.polyfit(np.log(DIDT), np.log(scales), 1) for scales in ([6e4, 4e4, 2.6e4, 1.7e4], [8e8, 1e7, 3e6, 5e5])
)


def on_law(law, didt, shape):
    return weibull(math.exp(np.polyval(law, math.log(didt))), shape)


def quadrant_3(units, sign=1):
    rows = []
    for didt, share in zip(DIDT.tolist(), SHARES, strict=True):
        worn, early = (
            on_law(*population).cdf(np.array([0, *CYCLES]))
            for population in ((WEAR_OUT, didt, 2.6), (EARLY, didt, 0.5))
        )
        rows += read_out(
            lambda _, both=share * worn + (1 - share) * early: both, units, CYCLES, stress={"didt_a_us": sign * didt}
        )
    return rows


def test_triac_quadrant_3_recovers_both_populations_and_is_judged_on_the_worse():
    verdict, check = judge_life(f'{TRIAC}distribution = "mixture"\nbounds = "wald"', quadrant_3(10**5))
    early, wear_out = map(values, check.result["components"])
    assert [wear_out["n"], wear_out["shape"], early["n"], early["shape"]] == pytest.approx(
        [3.05, 2.6, 17.3, 0.5], rel=4e-3
    )
    assert [cell["wear_out_share"] for cell in check.result["cells"]] == pytest.approx(SHARES, abs=1e-3)
    assert life(check.result) == pytest.approx(on_law(WEAR_OUT, 20, 2.6).ppf(0.001), rel=0.01)
    assert verdict == "FAIL"


@pytest.mark.parametrize(("use", "onset", "possible"), [(-20, -250, False), (-20, 250, False), (-300, -250, True)])
def test_the_onset_of_a_negative_bias_counts_by_its_size(use, onset, possible):
    plan = TRIAC.replace("didt_a_us = 20", f"didt_a_us = {use}")
    plan += f'distribution = "mixture"\nbounds = "wald"\nonset.wear_out.didt_a_us = {onset}'
    result = judge_life(plan, quadrant_3(40, sign=-1))[1].result
    assert result["components"][1]["possible_at_use"] is possible
    assert ("onset", "rejected") not in [(entry["name"], entry["level"]) for entry in result["diagnostics"]]


@pytest.mark.parametrize(("shift", "use", "onset", "possible"), [(0, 0, -250, False), (300, -20, -50, True)])
def test_an_onset_follows_the_sign_rule_of_its_law(shift, use, onset, possible):
    """Cells that are all negative count by size, at a use of 0 too. Cells that run through zero keep their sign."""
    rows = quadrant_3(40, sign=1 if shift else -1)
    rows = [row | {"stress": {"didt_a_us": row["stress"]["didt_a_us"] - shift}} for row in rows]
    plan = TRIAC.replace("didt_a_us = 20", f"didt_a_us = {use}").replace("power", "exponential")
    plan += f'distribution = "mixture"\nbounds = "wald"\nonset.wear_out.didt_a_us = {onset}'
    assert judge_life(plan, rows)[1].result["components"][1]["possible_at_use"] is possible


def test_triac_quadrant_3_passes_on_40_units_a_cell_where_wear_out_cannot_occur_at_use():
    plan = f'{TRIAC}distribution = "mixture"\nonset.wear_out.didt_a_us = '
    verdict, check = judge_life(f"{plan}250", quadrant_3(40))
    early, wear_out = check.result["components"]
    assert (verdict, wear_out["possible_at_use"]) == ("PASS", False)
    assert check.result["quantiles"] == early["quantiles"]
    assert early["quantiles"][0]["lower"] < on_law(EARLY, 20, 0.5).ppf(0.001) < early["quantiles"][0]["upper"]

    verdict, check = judge_life(f'{plan}340\nbounds = "wald"', quadrant_3(40))
    assert (verdict, diagnostic(check.result, "onset")["level"]) == ("INCOMPLETE", "rejected")
