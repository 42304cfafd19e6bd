"""How often the one-sided 95 % lower bound on t(0.1 %) is truly below it, in simulated tests of typical design.

    python benchmarks/life_coverage.py [--runs 2000] [--checked 5]

A run that is not estimable gives no bound and cannot pass; it is counted apart. A bound that does not exist holds.

For speed the runs compute the bound alone, not the whole analysis. The first few of each design are also put through
`fabqual.fit_life`, which must give the same bounds.
"""

import argparse

import numpy as np
from life_cases import noise, observed, public_fit, triac

from fabqual.physics.laws import LAWS
from fabqual.stats.life.fitting import fit_sample
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.life.standard import EXTREME, NORMAL, w_of

_METHODS = ("likelihood", "wald")
_W = w_of(0.001)
_Z = {"weibull": EXTREME.z_at(_W), "lognormal": NORMAL.z_at(_W)}


def one_cell(distribution, sigma, units, failing, readouts=None):
    """A test to 1000 h, by when the fraction `failing` is expected to fail."""
    standard = EXTREME if distribution == "weibull" else NORMAL
    location = np.log(1000) - sigma * standard.z_at(w_of(min(failing, 0.99)))

    def draw(rng):
        lives = np.exp(location + sigma * noise(rng, distribution, units))
        return observed(distribution, lives, 1000 if failing < 1 else 1e9, readouts)

    return draw, [], location + sigma * _Z[distribution]


def accelerated(distribution, sigma, units, cells, use, slopes, scale, end):
    """`slopes` holds each law's coefficient, and `scale` is that of the mildest cell, the first."""
    laws, stresses = tuple(slopes), np.repeat(np.array(cells, dtype=float), units, axis=0)

    def x(conditions):
        return np.column_stack([LAWS[law].x(conditions[:, index]) for index, law in enumerate(laws)])

    def location(conditions):
        return np.log(scale) + (x(conditions) - x(stresses[:1])) @ list(slopes.values())

    def draw(rng):
        lives = np.exp(location(stresses) + sigma * noise(rng, distribution, len(stresses)))
        return observed(distribution, lives, end, None, laws, stresses)

    at_use = np.array([use], dtype=float)
    return draw, use, location(at_use).item() + sigma * _Z[distribution]


_READOUTS = [48, 168, 500, 1000]
_BLACK = {"arrhenius": 0.9, "power": -2.0}
DESIGNS = {
    "Weibull, 231 units, readouts, 2 % fail": one_cell("weibull", 1 / 1.5, 231, 0.02, _READOUTS),
    "Weibull, 231 units, readouts, 10 % fail": one_cell("weibull", 1 / 1.5, 231, 0.1, _READOUTS),
    "Weibull, 30 units, 17 % fail": one_cell("weibull", 0.5, 30, 1 / 6),
    "Weibull, 10 units, all fail": one_cell("weibull", 0.5, 10, 1),
    "Weibull, 40 units, all fail": one_cell("weibull", 0.5, 40, 1),
    "Weibull, 100 units, all fail": one_cell("weibull", 0.5, 100, 1),
    "lognormal, 77 units, 20 % fail": one_cell("lognormal", 0.8, 77, 0.2),
    "Arrhenius, lognormal, 3 × 20": accelerated(
        "lognormal", 0.8, 20, [[125], [150], [175]], [55], {"arrhenius": 0.7}, 5000, 1000
    ),
    "electromigration, 4 × 16": accelerated(
        "lognormal", 0.4, 16, [[275, 2], [300, 2], [325, 2], [300, 3]], [110, 0.5], _BLACK, 400, 500
    ),
    "TDDB, 3 × 50": accelerated("weibull", 1 / 1.3, 50, [[7], [7.5], [8]], [4], {"exponential": -3.5}, 800, 1000),
    "TRIAC, 4 × 40, readouts": (triac, [20], 25.5 * np.log(154 / 20) + _Z["weibull"] / 0.3),
}


def lower_bounds(case, use):
    """ln of the bound by each of the methods; None where the case is not estimable."""
    try:
        fit = fit_sample(case.sample, case.distribution)
    except NotEstimable:
        return None
    x = [1.0, *(LAWS[law].x(np.float64(stress)) for law, stress in zip(case.laws, use, strict=True))]
    life = fit.model.time_quantity(_W, fit.model.frame.points(x, 0.0))
    return [fit.limit(life, -1, 0.95, method).item() for method in _METHODS]


def check_against_fit_life(case, use, log_bounds):
    for index, method in enumerate(_METHODS):
        result = public_fit(case, use, fraction=0.001, confidence=0.9, bounds=method)  # its limits are two-sided
        assert (result["status"] == "ok") == (log_bounds is not None), result["reason"]
        if log_bounds is not None:
            lower = result["quantiles"][0]["lower"] or 0.0
            assert np.isclose(lower, np.nan_to_num(np.exp(log_bounds[index])), rtol=1e-4, atol=1e-40), (method, lower)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--checked", type=int, default=5, help="runs of each design to compare with fit_life")
    args = parser.parse_args()
    print("| Design | Mean failures | Not estimable | Likelihood | Wald |\n|---|--:|--:|--:|--:|")
    for seed, (name, (draw, use, truth)) in enumerate(DESIGNS.items()):
        rng, held, failures = np.random.default_rng(seed), [], []
        for run in range(args.runs):
            case = draw(rng)
            failures.append(case.sample.failures)
            log_bounds = lower_bounds(case, use)
            if run < args.checked:
                check_against_fit_life(case, use, log_bounds)
            if log_bounds is not None:
                held.append([not bound > truth for bound in log_bounds])
        likelihood, wald = 100 * np.mean(held, axis=0)
        refused = args.runs - len(held)
        print(f"| {name} | {np.mean(failures):.0f} | {refused} | {likelihood:.1f} % | {wald:.1f} % |", flush=True)


if __name__ == "__main__":
    main()
