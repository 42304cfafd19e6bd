import json
import subprocess
import sys

import numpy as np
import pytest
from lives import inverse_kt, values, weibull

import fabqual

# Simulated: Weibull of shape 2, 0.7 eV, at evenly spaced quantiles.
TEMPERATURES = np.repeat([125.0, 150.0, 175.0], 12)
HOURS = weibull(500, 2).ppf(np.tile((np.arange(12) + 0.5) / 12, 3)) * np.exp(
    0.7 * (inverse_kt(TEMPERATURES) - inverse_kt(150))
)
HOURS = HOURS.round(6)
LAW = ["--law", "temp_c=arrhenius"]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "life.csv"
    path.write_text(
        "hours,status,temp_c\n" + "".join(f"{t},failed,{c}\n" for t, c in zip(HOURS, TEMPERATURES, strict=True))
    )
    return path


def test_the_table_shows_physical_names_and_the_plot_is_written(cli, file, tmp_path):
    plot = tmp_path / "life.svg"
    status, out, _ = cli("fit", file, *LAW, "--use", "temp_c=55", "--min-life", 1e4, "--plot", plot)
    assert status == 0
    lines = {line.split("  ")[0]: line.split() for line in out.splitlines()}
    assert lines["Ea (temp_c), eV"][3] == "0.70000"
    assert {"shape β", "t63 at use, hours", "t(0.1 %)", "average FIT", "175 °C"} <= set(lines)
    assert "Weibull probability plot" in plot.read_text()


def test_the_command_the_file_api_and_the_array_api_agree_and_units_convert(cli, file):
    asked = {"laws": {"temp_c": "arrhenius"}, "use": {"temp_c": np.int64(55)}, "fractions": (0.5,)}
    result = fabqual.fit_life(HOURS, stress={"temp_c": TEMPERATURES}, **asked)
    assert fabqual.fit_file(str(file), **asked) == result
    flags = ["--use", "temp_c=55", "--fraction", 0.001, "--fraction", 0.5, "--time-unit", "days", "--json"]
    in_days = json.loads(cli("fit", file, *LAW, *flags)[1])
    assert [quantile["lower"] * 24 for quantile in in_days["quantiles"]] == pytest.approx(
        [quantile["lower"] for quantile in result["quantiles"]]
    )


def test_rank_regression_gives_the_line_and_keeps_the_likelihoods_limits(cli, file):
    by_rank, likeliest = (
        json.loads(cli("fit", file, *LAW, "--use", "temp_c=55", "--method", method, "--json")[1])
        for method in ("rank_x", "maximum_likelihood")
    )
    assert values(by_rank)["ea_ev"] == pytest.approx(0.7)
    assert by_rank["loglik"] < likeliest["loglik"]
    assert by_rank["quantiles"][0]["lower"] == pytest.approx(likeliest["quantiles"][0]["lower"])
    assert by_rank["cells"][0]["points"]["position"][0] == pytest.approx(0.7 / 12.4, rel=1e-5)


def test_units_that_were_burnt_in_are_truncated(shared):
    hours = np.loadtxt(shared / "data/nist_electromigration.csv", skiprows=1)
    ages = hours[hours > 5]
    for times, keys in (
        (ages, {"entry": 5}),
        (ages - 5, {"burn_in": 5}),
        (ages, {"burn_in": 5, "burn_in_included": True}),
    ):
        result = fabqual.fit_life(times, **keys)
        # R optim on dweibull over pweibull's upper tail at 5
        assert [*values(result).values(), result["loglik"]] == pytest.approx([4.048947, 7.331977, -88.051311], rel=1e-6)
    assert "not after its unit's burn-in" in fabqual.fit_life(hours, burn_in=5, burn_in_included=True)["reason"]


def test_data_that_cannot_carry_the_model_are_a_normal_result(cli, tmp_path):
    (path := tmp_path / "htol.csv").write_text("time,tested,failed\n168,77,0\n1000,77,0\n")
    status, out, _ = cli("fit", path)
    assert status == 0
    assert "Not estimable. No unit has failed." in out
    assert "With no failure there is a lower bound" in cli("fit", path, "--shape", 2)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--law temp_c=arhenius", "Did you mean 'arrhenius'?"),
        ("--law temp_c", "NAME=VALUE"),
        ("--law temp_c=power", "no meaning on the Celsius scale"),
        ("--law kelvin=arrhenius", "needs a temperature in °C"),
        ("--law temp_c=arrhenius:70", "less than or equal to 3"),
        ("--law temp_c=stress_migration", "needs n and stress_free_c"),
        ("--law temp_c=arrhenius --law temp_c=eyring", "with a comma"),
        ("--law temp_c=arrhenius --use temp_c=55C", "not a number"),
        ("--law temp_c=arrhenius --use temp_c=nan", "finite"),
        ("--law temp_c=arrhenius --min-life 10", "lacks temp_c"),
        ("--use temp_c=55", "has no law"),
        ("--confidence 95", "write 0.95"),
        ("--dist lognormal --shape 2", "fix sigma"),
        ("--method weibayes", "needs a Weibull with its shape"),
        ("--dist mixture --law temp_c=arrhenius --onset wearout:temp_c=100", "Did you mean 'wear_out'?"),
    ],
)
def test_a_wrong_call_says_how_to_mend_it(cli, file, flags, message):
    status, out, err = cli("fit", file, *flags.split())
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, -2]}, r"time\[1\]"),
        ({"time": [1, 2], "failed": [1, 2]}, r"failed\[1\]"),
        ({"time": [1, 2], "count": [1, 2, 3]}, "each of the 2 rows"),
        ({"time": [1, 2], "time_from": [3, 1]}, r"time_from\[0\]"),
        ({"time": [1, 2], "stress": {"v": [1, np.nan]}}, r"v\[1\]"),
        ({"time": [1, 2], "laws": {"v": "power"}}, "not in stress"),
        ({"time": [1, 2], "distribtion": "weibull"}, "Did you mean 'distribution'"),
    ],
)
def test_wrong_arrays_are_refused_by_row(arguments, message):
    with pytest.raises(fabqual.FabqualError, match=message):
        fabqual.fit_life(**arguments)


def test_importing_is_light_and_a_fit_leaves_the_callers_settings_alone():
    script = """
import sys, warnings, fabqual
assert "numpy" not in sys.modules
import numpy, pandas
fit_life = fabqual.fit_life
def settings(): return numpy.geterr(), pandas.get_option("display.float_format"), list(warnings.filters)
before = settings()
assert fit_life([3, 5, 6, 8, 11, 15], distribution="gamma")["fitter"]["library"] == "reliability"
assert settings() == before
"""
    process = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (process.returncode, process.stdout, process.stderr) == (0, "", "")


@pytest.mark.parametrize(
    ("column", "levels"),
    [("Temp", [124.8, 125.3, 150, 150]), ("Oven temp", [125, 125, 126, 126]), ("Volts", [5, 5, 6, 6])],
)
def test_a_stress_with_no_law_keeps_its_cells_apart_and_each_series_whole(tmp_path, column, levels):
    counts = ["168,77,1", "500,76,3"] * 2
    rows = "".join(f"\n{row},{level}" for row, level in zip(counts, levels, strict=True))
    (path := tmp_path / "a.csv").write_text(f"time,tested,failed,{column}{rows}")
    result = fabqual.fit_file(path)
    assert [(cell["units"], cell["failures"]) for cell in result["cells"]] == [(77, 4), (77, 4)]
    assert ("no_law", "warning") in [(entry["name"], entry["level"]) for entry in result["diagnostics"]]


def test_only_a_temperature_that_was_not_converted_looks_like_kelvin(cli, tmp_path):
    for header, value, warns in (("Temp (°F)", 748.4, False), ("Temp", "932 F", False), ("Temp", 398, True)):
        (path := tmp_path / "a.csv").write_text(f"time,status,{header}\n1,F,{value}\n3,F,{value}\n", encoding="utf-8")
        assert ("kelvin" in cli("fit", path)[1]) == warns


def test_what_a_workspace_would_ask_is_a_warning(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "time,tested,failed,Remark\n168,77,0,2 units failed\n500,77,3,\n900,74,4,\n"
    )
    assert "'2 units failed'" in " ".join(cli("fit", path)[1].split())
