"""Times our likelihood beside survreg and lifelines, on the same simulated data.

    python benchmarks/life_speed.py

Each time is the median of several fits from arrays in memory to estimates with their covariance; no import is timed.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from life_accuracy import plain_lifelines
from life_cases import Case, noise, observed, survreg

from fabqual.physics.laws import LAWS
from fabqual.stats.life.fitting import fit_sample
from fabqual.stats.life.sample import Sample


def readout_set():
    """A row for each of the 231 units, so that no fitter gains by counts."""
    lives = 5000 * np.exp(noise(np.random.default_rng(1), "weibull", 231) / 1.5)
    case = observed("weibull", lives, readouts=[48, 168, 500, 1000])
    units = case.sample.rows(np.repeat(np.arange(len(case.sample)), case.sample.count.astype(int)))
    return replace(case, sample=replace(units, count=np.ones(231)))


def million():
    rng, units = np.random.default_rng(2), 1_000_000
    x = np.column_stack(
        [LAWS["arrhenius"].x(rng.choice([105, 125, 150], units)), np.log(rng.choice([3.6, 4.2, 5], units))]
    )
    lives = np.exp(x @ [0.7, -8] + noise(rng, "weibull", units) / 1.5)
    return Case("weibull", Sample.of(lives, lives, covariates=x), ("arrhenius", "power"))


def timed(work, repeats):
    work()
    seconds, answers = [], []
    for _ in range(repeats):
        began = time.perf_counter()
        answers.append(work())
        seconds.append(time.perf_counter() - began)
    return np.median(seconds), answers


def compare(name, case, repeats, with_lifelines):
    ours, fits = timed(lambda: fit_sample(case.sample, "weibull"), repeats)
    assert len({fit.theta.tobytes() for fit in fits}) == 1, "two runs differ"
    r = survreg([case], repeats).row(0, named=True)
    assert fits[0].loglik > r["loglik"] - 1e-9 * abs(r["loglik"]), "survreg found a higher maximum"
    print(f"{name}: fabqual {ours * 1e3:.2f} ms, survreg {r['seconds'] * 1e3:.2f} ms ({r['seconds'] / ours:.1f} times)")
    met = ours <= r["seconds"]
    if with_lifelines:
        theirs, _ = timed(lambda: plain_lifelines(case), 7)
        print(f"{name}: lifelines {theirs * 1e3:.0f} ms ({theirs / ours:.0f} times)")
        met &= theirs >= 100 * ours
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    met = [
        compare("231 units, readouts", readout_set(), 201, True),
        compare("1e6 times, 2 stresses", million(), 3, False),
    ]
    sys.exit(0 if all(met) else 1)
