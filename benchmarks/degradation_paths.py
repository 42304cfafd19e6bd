"""How often a wrong degradation path passes a life that the truth misses, and how often the right one is held up.

Usage: python benchmarks/degradation_paths.py [RUNS]. Every run is a seeded, simulated test of one cell.
A pass is counted against a target of 1.1 times the true life, and a hold against 2/3 of it.
"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from fabqual.domain.evidence import PATHS, SURVIVAL, TestEvidence
from fabqual.plan.model import Plan
from fabqual.plan.schema import validated
from fabqual.qualify.checks.degradation import check_degradation
from fabqual.qualify.findings import Verdict, worst
from fabqual.qualify.life.selection import choose
from fabqual.qualify.life.study import Study
from fabqual.qualify.subject import Subject
from fabqual.stats.life.sample import NotEstimable
from fabqual.stats.paths import Floats

HOURS, MARGIN = 1000.0, 10.0
MODELS = ("linear", "log", "power", "saturating")
# The share of the margin that a unit has used, by the share x of its life; and the path that is right for it.
TRUTHS: dict[str, tuple[Callable[[Floats], Floats], str | None]] = {
    "t": (lambda x: x, "linear"),
    "ln t": (lambda x: np.log(np.maximum(x * 1e4, 1)) / np.log(1e4), "log"),
    "t^0.2": (lambda x: x**0.2, "power"),
    "t^0.5": (lambda x: x**0.5, "power"),
    "t^0.3 to t^0.7": (lambda x: x ** np.linspace(0.3, 0.7, len(x))[:, None], "power"),
    "t^1.3": (lambda x: x**1.3, "power"),
    "t^2": (lambda x: x**2, "power"),
    "saturating": (lambda x: np.expm1(-1.5 * x) / np.expm1(-1.5), "saturating"),
    "exponential": (lambda x: np.expm1(2 * x) / np.expm1(2), None),
    "root and line": (lambda x: 0.4 * x**0.3 + 0.6 * x, None),
    "turning": (lambda x: 1.6 * x - 0.6 * x**0.4, None),
    "runaways": (lambda x: x, None),
}
# The errors of the readings, from the drifts, the times and standard normal draws; all as shares of the margin.
NOISES: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "None": lambda used, time, z: 0 * z,
    "0.1 % of the margin": lambda used, time, z: 0.001 * z,
    "0.5 % of the margin": lambda used, time, z: 0.005 * z,
    "2 % of the drift": lambda used, time, z: 0.02 * used * z,
    "A random walk of 0.5 %": lambda used, time, z: 0.005 * np.cumsum(z * np.diff(time / HOURS, prepend=0) ** 0.5, 1),
    "0.2 %, and 0.1 % at each readout": lambda used, time, z: 0.002 * z + 0.001 * z[0, ::-1],
}


@dataclass(frozen=True)
class Run:
    """`life` is the median of the units' true lives, or the time to 5 % failed where a few run away."""

    evidence: TestEvidence
    life: float
    fraction: float


def simulate(rng: np.random.Generator, truth: str, noise: str) -> Run:
    units, readouts = rng.choice([10, 20, 40]), rng.choice([4, 5, 6, 8, 12])
    later = readouts - (time_zero := rng.integers(2))
    time = np.linspace(HOURS / later, HOURS, later) if rng.integers(2) else np.geomspace(HOURS / 50, HOURS, later)
    time = np.append([0.0] * time_zero, time)
    lives = np.maximum(HOURS * rng.uniform(2.5, 6) * rng.lognormal(0, 0.25, units), 1.5 * HOURS)
    used = TRUTHS[truth][0](time / lives[:, None])
    if truth == "runaways":
        few = units // 10
        lives[:few] = 1.6 * HOURS
        used[:few] = 0.25 * time / lives[0] + 0.75 * (time / lives[0]) ** 4
    used = used + NOISES[noise](used, time, rng.normal(size=used.shape))
    sign, start = rng.choice([-1, 1]), rng.choice([0, 100]) * rng.normal(1, 0.01, units)
    names = {"lot": "A", "cell": "{}"}
    paths = [
        {**names, "unit": f"U{unit}", "parameter": "v", "time": at, "value": start[unit] + sign * MARGIN * share}
        | {"high" if sign > 0 else "low": start[unit] + sign * MARGIN}
        for unit in range(units)
        for at, share in zip(time, used[unit], strict=True)
    ]
    survival = [{**names, "unit": f"U{unit}", "state": "survived", "count": 1, "lower": HOURS} for unit in range(units)]
    evidence = TestEvidence(survival=pl.DataFrame(survival, SURVIVAL), paths=pl.DataFrame(paths, PATHS))
    if truth == "runaways":
        return Run(evidence, lives[0], 0.05)
    return Run(evidence, float(np.exp(np.log(lives).mean())), 0.5)


def subject_of(run: Run, path: str, target: float) -> Subject:
    life = {"distribution": "lognormal", "fraction": run.fraction, "min_life": target}
    test = {"limits": [{"parameter": "v", "max": MARGIN}], "degradation": {"path": path}, "life": life}
    return Subject(validated(Plan, {"tests": {"T": test}}, "plan"), "T", run.evidence)


def held_up(subject: Subject) -> bool:
    return worst(finding.verdict for finding in check_degradation(subject).findings) is not Verdict.PASS


@np.errstate(all="ignore")
def passes(subject: Subject) -> bool:
    """By the bound alone: the life's own diagnostics could only hold up more."""
    life = subject.test.life
    assert life
    assert life.min_life
    try:
        lower = choose(Study(subject.lives, life, "hours", subject.use)).chosen.target[1]
    except NotEstimable:
        return False
    return bool(lower >= np.log(life.min_life)) and not held_up(subject)


def main(runs: int) -> None:
    counts: Counter[tuple[str, str]] = Counter()
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        truth, noise = str(rng.choice(list(TRUTHS))), str(rng.choice(list(NOISES)))
        run, right = simulate(rng, truth, noise), TRUTHS[truth][1]
        wrong = subject_of(run, str(rng.choice([model for model in MODELS if model != right])), 1.1 * run.life)
        counts[noise, "wrong"] += 1
        counts[noise, "passed"] += passes(wrong)
        if right:
            counts[noise, "right"] += 1
            counts[noise, "held"] += held_up(subject_of(run, right, run.life / 1.5))
            beyond = subject_of(run, right, 1.1 * run.life)
            counts[noise, "right passed"] += passes(beyond)
    print("| Noise | Wrong path passes | Right path passes | Right path is held up |\n|---|--:|--:|--:|")
    for noise in NOISES:
        passed, wrong_runs, held, right_runs = (counts[noise, key] for key in ("passed", "wrong", "held", "right"))
        right_passed = counts[noise, "right passed"]
        print(f"| {noise} | {passed} of {wrong_runs} | {right_passed} of {right_runs} | {held} of {right_runs} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
