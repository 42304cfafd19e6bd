"""Times a Weibull analysis as a user runs it, in fabqual, lifelines and R, on the same simulated data.

    python benchmarks/life_speed.py [--units 100000] [--repeats 5]

Needs Rscript with the survival package. The calls are timed in a warm process, from data in memory. The commands are
timed from the start of a process to its end, and read one CSV file. Each figure is a median, and the tools take turns.

The tools do not do the same work. The R and lifelines scripts make one fit, and print its parameters with Wald limits
and the time to 0.1 % failed. fabqual adds likelihood-ratio limits, diagnostics and the data of its charts, and up to
20,000 rows it repeats the fit in lifelines.
"""

import argparse
import inspect
import json
import re
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import measure
import numpy as np
import pandas as pd
from life_cases import noise
from lifelines import WeibullAFTFitter

import fabqual

BOLTZMANN_EV = 8.617333262e-5
FRACTION = 0.001

R_SCRIPT = """library(survival)
rows <- read.csv(commandArgs(TRUE)[1])
fit <- survreg({model}, rows, dist = "weibull")
print(summary(fit))
print(predict(fit, data.frame(temp_c = 55, voltage_v = 3.3), type = "quantile", p = 0.001, se.fit = TRUE))
cat("shape", format(1 / fit$scale, digits = 9), "\\n")
"""
R_READOUTS = "Surv(ifelse(time_from > 0, time_from, NA), ifelse(status == 'failed', time, NA), type = 'interval2') ~ 1"
R_ACCELERATED = f"Surv(time, status == 'failed') ~ I(1 / ({BOLTZMANN_EV} * (temp_c + 273.15))) + log(voltage_v)"

LIFELINES_SCRIPT = """import sys
import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter

BOLTZMANN_EV = {boltzmann}

{functions}
fitter = {name}(pd.read_csv(sys.argv[1]))
print(fitter.summary)
print(fitter.predict_percentile(covariates(pd.DataFrame({{"temp_c": [55], "voltage_v": [3.3]}})), p=0.999))
print("shape", np.exp(fitter.params_["rho_", "Intercept"]))
"""


def covariates(rows):
    inverse_kt = 1 / (BOLTZMANN_EV * (rows["temp_c"] + 273.15))
    return pd.DataFrame({"inverse_kt": inverse_kt, "log_v": np.log(rows["voltage_v"])})


def lifelines_readouts(rows):
    # lifelines takes the logarithm of both ends, so a first interval cannot start at 0.
    upper = rows["time"].where(rows["status"] == "failed", np.inf)
    table = pd.DataFrame({"lower": rows["time_from"].clip(lower=1e-25), "upper": upper})
    return WeibullAFTFitter().fit_interval_censoring(table, "lower", "upper")


def lifelines_accelerated(rows):
    table = covariates(rows).assign(time=rows["time"], failed=rows["status"] == "failed")
    return WeibullAFTFitter().fit(table, "time", "failed")


@dataclass(frozen=True)
class SpeedCase:
    """`rows` has a row for each unit, so that no tool gains by counts."""

    title: str
    rows: pd.DataFrame
    laws: dict[str, str]
    use: dict[str, float]
    r_model: str
    lifelines_fit: Callable[[pd.DataFrame], WeibullAFTFitter]


def readout_case() -> SpeedCase:
    lives = 5000 * np.exp(noise(np.random.default_rng(1), "weibull", 231) / 1.5)
    edges = np.array([0.0, 48, 168, 500, 1000, 1000])
    interval = np.searchsorted(edges[:-1], lives)
    status = np.where(lives <= 1000, "failed", "censored")
    rows = pd.DataFrame({"time_from": edges[interval - 1], "time": edges[interval], "status": status})
    return SpeedCase("231 units, readouts", rows, {}, {}, R_READOUTS, lifelines_readouts)


def accelerated_case(units: int) -> SpeedCase:
    rng = np.random.default_rng(2)
    rows = pd.DataFrame({"temp_c": rng.choice([105, 125, 150], units), "voltage_v": rng.choice([3.6, 4.2, 5], units)})
    lives = np.exp(covariates(rows) @ [0.7, -8] - 2.5 + noise(rng, "weibull", units) / 1.5)
    rows = rows.assign(time=np.minimum(lives, 3000), status=np.where(lives <= 3000, "failed", "censored"))
    laws, use = {"temp_c": "arrhenius", "voltage_v": "power"}, {"temp_c": 55, "voltage_v": 3.3}
    return SpeedCase(
        f"{units:,} units, exact times, two stresses", rows, laws, use, R_ACCELERATED, lifelines_accelerated
    )


# Each of the five ways to run a case gives the Weibull shape that it found, so that a failed fit is never timed.


def fabqual_call(case: SpeedCase) -> float:
    rows = case.rows
    result = fabqual.fit_life(
        rows["time"],
        rows["status"] == "failed",
        time_from=rows.get("time_from"),
        stress={column: rows[column] for column in case.laws},
        laws=case.laws,
        use=case.use,
        fraction=FRACTION,
    )
    return 1 / result["sigma"]


def lifelines_call(case: SpeedCase) -> float:
    return np.exp(case.lifelines_fit(case.rows).params_["rho_", "Intercept"])


def fabqual_command(case: SpeedCase, file: Path) -> float:
    laws = [f"--law={column}={law}" for column, law in case.laws.items()]
    use = [f"--use={column}={value}" for column, value in case.use.items()]
    output = measure.fabqual("fit", file, *laws, *use, "--fraction", FRACTION, "--json").output
    return 1 / json.loads(output)["sigma"]


def script_command(*words: object) -> float:
    return float(re.search(r"^shape (\S+)", measure.command(*words).output, re.MULTILINE)[1])


def median_seconds(tools: list[Callable[[], float]], repeats: int) -> list[float]:
    """The median time of each tool. All must find the same shape."""
    seconds, shapes = [[] for _ in tools], []
    for _ in range(repeats):
        for times, tool in zip(seconds, tools, strict=True):
            start = time.perf_counter()
            shapes.append(tool())
            times.append(time.perf_counter() - start)
    if np.ptp(shapes) > 1e-3 * shapes[0]:
        raise SystemExit(f"The tools disagree on the shape: {shapes}")
    return [statistics.median(times) for times in seconds]


def compare(case: SpeedCase, repeats: int, folder: Path) -> None:
    """Prints a row for the calls and a row for the commands."""
    file, r_script, python_script = folder / "lives.csv", folder / "fit.R", folder / "fit.py"
    case.rows.to_csv(file, index=False)
    r_script.write_text(R_SCRIPT.format(model=case.r_model))
    functions = "\n".join(map(inspect.getsource, (covariates, case.lifelines_fit)))
    python_script.write_text(
        LIFELINES_SCRIPT.format(boltzmann=BOLTZMANN_EV, functions=functions, name=case.lifelines_fit.__name__)
    )
    calls = [partial(fabqual_call, case), partial(lifelines_call, case)]
    commands = [
        partial(fabqual_command, case, file),
        partial(script_command, sys.executable, python_script, file),
        partial(script_command, "Rscript", r_script, file),
    ]
    median_seconds(calls, 1)  # for the imports that the first call makes
    for way, tools in (("`fit_life`, in a warm process", calls), ("`fabqual fit`, the whole command", commands)):
        fabqual_s, *others_s = median_seconds(tools, repeats)
        others = [f"{seconds:.2f} s ({fabqual_s / seconds:.2f})" for seconds in others_s]
        lifelines, r = others if len(others) == 2 else (others[0], "")
        print(f"| {case.title} | {way} | {fabqual_s:.2f} s | {lifelines} | {r} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--units", type=int, default=100_000, help="of the large sample")
    parser.add_argument("--repeats", type=int, default=5, help="the large sample is timed at most three times")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| Data | Run as | fabqual | lifelines | R `survreg` |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        compare(readout_case(), args.repeats, Path(folder))
        compare(accelerated_case(args.units), min(args.repeats, 3), Path(folder))
    print("\nIn brackets is fabqual's time over the other tool's: above 1, fabqual is slower.")


if __name__ == "__main__":
    main()
