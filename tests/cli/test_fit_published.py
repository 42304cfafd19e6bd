"""`fabqual fit` on public measurements, read as their owners wrote them. docs/validation.md gives each source."""

import json
import math

import pytest
from lives import diagnostic, values


@pytest.fixture
def fit(cli, shared):
    def call(command):
        name, *flags = command.split()
        status, out, err = cli("fit", shared / "data" / f"{name}.csv", *flags, "--json")
        assert (status, err) == (0, "")
        return json.loads(out)

    return call


def model(result):
    return [*result["coefficients"].values(), result["sigma"]]


def life(result):
    return [result["quantiles"][0][key] for key in ("time", "lower", "upper")]


def chi2(result, name):
    return [diagnostic(result, name)[key] for key in ("chi2", "df")]


ARRHENIUS = "--dist lognormal --law temp_c=arrhenius"


def test_devicea(fit):
    result = fit(f"devicea {ARRHENIUS} --use temp_c=10 --fraction 0.01 --bounds wald")
    assert model(result) == pytest.approx([-13.46865, 0.627879, 0.977823], rel=1e-6)
    assert result["loglik"] == pytest.approx(-321.70278, abs=1e-5)
    assert life(result) == pytest.approx([21793, 9962, 47676], rel=1e-4)
    assert [result[key] for key in ("sided", "confidence", "time_unit")] == [2, 0.95, "hours"]
    assert result["fitter"]["library"] == "lifelines"


def test_devicea_likelihood_limits_match_profiles_made_in_r(fit):
    result = fit(f"devicea {ARRHENIUS} --use temp_c=10 --fraction 0.01 --at 30000")
    (at,) = result["at_times"]
    estimates = [result["quantiles"][0], result["parameters"][0], at["fraction"], at["hazard"]]
    expected = [10152.423, 51443.752, 0.48371763, 0.81984163, 0.0022901367, 0.11491073, 2.273505e-7, 8.178104e-6]
    assert [estimate[side] for estimate in estimates for side in ("lower", "upper")] == pytest.approx(
        expected, rel=1e-5
    )
    assert at["average_fit"]["upper"] == pytest.approx(-math.log(1 - 0.11491073) / 30000 * 1e9, rel=1e-5)
    hottest = math.exp(0.627879 / 8.617333262e-5 * (1 / 283.15 - 1 / 353.15))
    assert result["cells"][-1]["acceleration"]["value"] == pytest.approx(hottest, rel=1e-5)


def test_icdevice2(fit):
    result = fit(f"icdevice2 {ARRHENIUS} --use temp_c=100 --fraction 0.01 --bounds wald")
    assert model(result) == pytest.approx([-10.17184, 0.826531, 0.516508], rel=1e-6)
    assert result["loglik"] == pytest.approx(-88.35780, abs=1e-5)
    assert life(result) == pytest.approx([1673958, 420903, 6657436], rel=1e-5)
    assert chi2(result, "common_shape") == pytest.approx([4.72, 1], abs=0.005)
    assert diagnostic(result, "common_shape")["level"] == "warning"


def test_icdevice2_with_a_known_activation_energy(fit):
    result = fit(f"icdevice2 {ARRHENIUS}:0.8 --use temp_c=100 --fraction 0.01")
    # R survreg. A fixed Ea makes the fifth digit depend on how k is rounded: 1.3006e6 is published.
    assert life(result)[0] == pytest.approx(1300353.486, rel=1e-7)
    assert result["coefficients"]["temp_c"] == 0.8


def test_tantalum(fit):
    result = fit(
        "tantalum --law voltage_v=power --law celsius=arrhenius --use voltage_v=35 --use celsius=85 --bounds wald"
    )
    assert list(result["coefficients"]) == ["intercept", "voltage_v", "celsius"]
    assert model(result) == pytest.approx([84.45008, -20.09414, 0.326102, 2.332632], rel=1e-6)
    assert result["loglik"] == pytest.approx(-539.62804, abs=1e-5)
    assert life(result) == pytest.approx([1741.4, 242.84, 12488], rel=1e-4)


def test_mylarsub(fit):
    result = fit("mylarsub --dist lognormal --law ratio=power --use ratio=50 --fraction 0.1 --bounds wald")
    assert model(result) == pytest.approx([27.49176, -4.289110, 1.049793], rel=1e-6)
    assert life(result) == pytest.approx([11699.5, 3026.4, 45228.3], rel=1e-4)
    assert chi2(result, "lack_of_fit") == pytest.approx([0.450, 2], abs=5e-4)
    assert result["time_unit"] == "minutes"


def test_mylarpoly_is_flagged_and_its_overstressed_cell_named(fit):
    result = fit("mylarpoly --dist lognormal --law ratio=power")
    assert chi2(result, "lack_of_fit") == pytest.approx([12.515, 3], abs=5e-4)
    assert diagnostic(result, "lack_of_fit")["level"] == "rejected"
    assert "361.4 breaks it" in diagnostic(result, "lack_of_fit")["text"]


def test_printedcircuitboard(fit):
    result = fit("printedcircuitboard --law rh=exponential --status 3=failed --status 0=censored")
    assert model(result) == pytest.approx([16.26627, -0.146355, 0.794741], rel=4e-6)
    assert result["loglik"] == pytest.approx(-1141.34755, abs=1e-5)


def test_nist_arrhenius(fit):
    result = fit(f"nist_arrhenius {ARRHENIUS}")
    assert [result["parameters"][0]["value"], result["sigma"]] == pytest.approx([0.863, 0.772], abs=5e-4)
    assert [result["parameters"][0]["se"], result["loglik"]] == pytest.approx([0.0761, -476.7089], abs=5e-5)
    assert chi2(result, "separate_cells") == pytest.approx([3.194, 3], abs=5e-4)
    assert diagnostic(result, "separate_cells")["p"] == pytest.approx(0.363, abs=5e-4)


def test_nist_electromigration(fit):
    result = fit("nist_electromigration --dist lognormal")
    assert model(result) == pytest.approx([1.91518, 0.24187], abs=5e-6)
    assert result["loglik"] == pytest.approx(-112.971, abs=5e-4)


@pytest.mark.parametrize(
    ("distribution", "expected", "loglik"),
    [  # R: survreg, and optim on dgamma and dweibull
        ("normal", {"scale": 6.9800678, "sigma": 1.6003053 / 6.9800678}, -111.4588451),
        ("gamma", {"scale": 18.097485 * 0.3856927, "shape": 18.097485}, -111.8307042),
        ("weibull3", {"scale": 5.437481, "shape": 3.306536, "threshold": 2.094941}, -111.645651),
    ],
)
def test_nist_electromigration_under_other_distributions(fit, distribution, expected, loglik):
    result = fit(f"nist_electromigration --dist {distribution}")
    assert values(result) == pytest.approx(expected, rel=1e-5)
    assert result["loglik"] == pytest.approx(loglik, abs=1e-6)
    assert (result["fitter"]["library"], result["fitter"]["loglik_gap"]) == ("reliability", pytest.approx(0, abs=1e-3))
    if distribution == "gamma":
        assert life(result)[1:] == pytest.approx([2.3766236, 3.4992246], rel=1e-5)


def test_lfp1370_has_a_defective_share_which_auto_finds(fit):
    result = fit(f"lfp1370 --dist auto --fraction {0.0067445 - 0.001} --fraction 0.008 --fraction 0.02")
    assert values(result) == pytest.approx({"share": 0.0067445, "scale": 28.367, "shape": 0.49598}, rel=2e-5)
    assert result["loglik"] == pytest.approx(-293.033, abs=5e-4)
    burn_in, perhaps, never = result["quantiles"]
    assert burn_in["time"] == pytest.approx(104.4, abs=0.05)  # then 0.1 % are left to fail
    assert (perhaps["time"], never["time"], never["lower"]) == (None, None, None)
    assert perhaps["lower"] > 0
    assert "never reached, even at the bound" in never["note"]
    scores = [ranked["aicc"] for ranked in result["ranking"] if ranked["status"] == "ok"]
    assert scores == sorted(scores)
    assert result["ranking"][0]["distribution"] == result["distribution"] == "defective"


@pytest.mark.parametrize("distribution", ["weibull", "competing"])
def test_deviceg_has_a_fit_for_each_mode(fit, distribution):
    result = fit(f"deviceg --dist {distribution} --fraction 0.1 --bounds wald --at 250")
    surge, wearout = result["modes"]
    assert life(surge) == pytest.approx([15.710, 3.8636, 63.877], rel=5e-5)
    assert life(wearout) == pytest.approx([202.60, 153.20, 267.93], rel=5e-5)
    if distribution == "competing":
        hazard = sum((250 / values(mode)["scale"]) ** values(mode)["shape"] for mode in result["modes"])
        assert result["at_times"][0]["fraction"]["value"] == pytest.approx(1 - math.exp(-hazard))
        assert result["at_times"][0]["average_fit"] is None  # cycles


def test_voltageendurance_is_a_mixture(fit):
    result = fit("voltageendurance --dist mixture --bounds wald")
    early, wear_out = result["components"]
    figures = [values(early)["share"], *model(early), *model(wear_out)]
    assert figures == pytest.approx([0.257, 4.244, 1.214, 5.800, 0.208], abs=5e-4)
    assert result["loglik"] == pytest.approx(-274.7709588, abs=1e-6)  # R optim


def test_tob171_needs_its_units_per_cell(fit, cli, shared):
    status, _, err = cli("fit", shared / "data/tob171_capacitors.csv")
    assert (status, "--units-per-cell" in err) == (1, True)
    result = fit(f"tob171_capacitors {ARRHENIUS} --units-per-cell 40")
    assert model(result) == pytest.approx([-31.742191, 1.2540691, 1.7587746], rel=1e-6)  # R survreg


def test_tob179_has_more_failures_than_units_and_is_refused(cli, shared):
    laws = ["--law", "temp_c=arrhenius", "--law", "voltage_v=power"]
    status, out, err = cli("fit", shared / "data/tob179_modules.csv", *laws, "--units-per-cell", 50)
    assert (status, out) == (1, "")
    assert "tob179_modules.csv" in err
    assert "54" in err
