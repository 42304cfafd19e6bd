"""Seeded, simulated life tests for the life benchmarks, and R's `survreg` as their reference."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import fabqual
from fabqual.physics.laws import LAWS
from fabqual.stats.life.sample import Sample

TRIAC_READOUTS = np.array([1e2, 3e2, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7, 2e7])

# survreg is given its best chance: many iterations and a tight tolerance.
# Each case has a process of its own, so that one which breaks R cannot touch the others.
_SURVREG = """
library(survival)
arguments <- commandArgs(TRUE)
rows <- read.csv(arguments[1])
control <- survreg.control(maxiter = 500, rel.tolerance = 1e-12)
answer <- function(d) {
  terms <- c("1", "x1", "x2")[seq_len(d$stresses[1] + 1)]
  timed <- all(is.na(d$upper) | (!is.na(d$lower) & d$lower == d$upper))
  d$failed <- !is.na(d$upper)
  response <- if (timed) "Surv(lower, failed)" else "Surv(lower, upper, type = 'interval2')"
  model <- as.formula(paste(response, "~", paste(terms, collapse = "+")))
  fit <- function() suppressWarnings(survreg(model, d, weights = count, dist = d$dist[1], control = control))
  result <- tryCatch(fit(), error = function(e) NULL)
  figures <- if (is.null(result)) rep(NA, 5) else c(result$loglik[2], result$scale, coef(result), 0, 0)[1:5]
  c(d$case[1], figures)
}
apart <- function(d) {
  figures <- parallel::mccollect(parallel::mcparallel(answer(d)))[[1]]
  if (is.numeric(figures)) figures else c(d$case[1], rep(NA, 5))
}
answers <- do.call(rbind, lapply(split(rows, rows$case), apart))
colnames(answers) <- c("case", "loglik", "sigma", "b0", "b1", "b2")
write.csv(format(answers, digits = 17, trim = TRUE), arguments[2], row.names = FALSE, quote = FALSE)
"""


@dataclass(frozen=True)
class Case:
    """`stresses` has a column for each of `laws`."""

    distribution: str
    sample: Sample
    laws: tuple[str, ...] = ()
    stresses: np.ndarray | None = None


def noise(rng, distribution, size):
    if distribution == "weibull":
        return np.log(rng.exponential(size=size))
    return rng.normal(size=size) if distribution == "lognormal" else rng.logistic(size=size)


def observed(distribution, lives, end=np.inf, readouts=None, laws=(), stresses=None, time_factor=1.0):
    """The lives as a test sees them: stopped at `end`, or read out at `readouts`. Like rows are merged.

    All of a unit's times are then multiplied by its `time_factor`.
    """
    if readouts is None:
        lower, upper = np.minimum(lives, end), np.where(lives <= end, lives, np.inf)
    else:
        edges = np.concatenate([[0], readouts, [np.inf]])
        interval = np.searchsorted(edges, lives)
        lower, upper = edges[interval - 1], edges[interval]
    rows, count = np.unique(
        np.column_stack([lower * time_factor, upper * time_factor, *([] if stresses is None else stresses.T)]),
        axis=0,
        return_counts=True,
    )
    covariates = np.column_stack([LAWS[law].x(rows[:, 2 + index]) for index, law in enumerate(laws)]) if laws else None
    return Case(distribution, Sample.of(rows[:, 0], rows[:, 1], count, covariates=covariates), laws, rows[:, 2:])


def triac(rng, readouts=TRIAC_READOUTS):
    """Forster's quadrant 2: shape 0.3 and scale (154 / (di/dt))^25.5, with 40 units a cell."""
    didt = np.repeat([80.0, 94.0, 110.0, 130.0], 40)
    lives = (154 / didt) ** 25.5 * np.exp(noise(rng, "weibull", len(didt)) / 0.3)
    return observed("weibull", lives, 2e7, readouts, ("power",), didt[:, None])


def hard_case(seed):
    """Shape 0.25 to 12, scale 1e-3 to 1e12, 0 to 99 % censored, 0 to 2 stresses. Every 25th is the TRIAC test."""
    rng = np.random.default_rng(seed)
    if seed % 25 == 0:
        return triac(rng, TRIAC_READOUTS if seed % 50 else None)
    distribution = str(rng.choice(["weibull", "lognormal", "loglogistic"], p=[0.6, 0.3, 0.1]))
    sigma = np.exp(-rng.uniform(np.log(0.25), np.log(12)))
    censored = rng.choice([0, 0.2, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99])
    laws = [(), ("arrhenius",), ("power",), ("arrhenius", "power")][rng.choice(4, p=[0.3, 0.2, 0.2, 0.3])]
    units = int(max(rng.choice([12, 30, 77, 231, 1000]), (3 + 2 * len(laws)) / (1 - censored)))
    levels = {"arrhenius": [105.0, 125.0, 150.0], "power": [3.6, 4.2, 5.0]}
    stresses = np.column_stack([rng.choice(levels[law], units) for law in laws]) if laws else None
    location = np.full(units, rng.uniform(np.log(1e-3), np.log(1e12)))
    for index, law in enumerate(laws):
        x = LAWS[law].x(stresses[:, index])
        location += (x - x.mean()) * (rng.uniform(0.3, 1.3) if law == "arrhenius" else -rng.uniform(2, 30))
    lives = np.exp(location + sigma * noise(rng, distribution, units))
    # A planned test runs its mild cells longer. Where all stop together, often only the harshest has failures.
    time_factor = np.exp(location - location.mean()) ** rng.choice([1, 0.8, 0], p=[0.6, 0.25, 0.15])
    lives /= time_factor
    end = np.quantile(lives, 1 - censored) if censored else lives.max() * 1.01
    readouts = None
    if rng.random() < 0.5:
        readouts = np.geomspace(np.quantile(lives, (1 - censored) * rng.uniform(0.02, 0.5)), end, rng.integers(2, 9))
    return observed(distribution, lives, end, readouts, laws, stresses, time_factor)


def stress_columns(case):
    return ["temp_c" if law == "arrhenius" else "voltage_v" for law in case.laws]


def public_fit(case, use=(), **life):
    """The result that a user gets from `fabqual.fit_life`. `use` has a stress for each of the case's laws."""
    sample, columns = case.sample, stress_columns(case)
    return fabqual.fit_life(
        np.where(sample.failed, sample.upper, sample.lower),
        sample.failed,
        time_from=sample.lower,
        count=sample.count,
        stress=dict(zip(columns, case.stresses.T, strict=True)),
        laws=dict(zip(columns, case.laws, strict=True)),
        use=dict(zip(columns, use, strict=False)),
        distribution=case.distribution,
        **life,
    )


def survreg(cases):
    """A row for each case: loglik, sigma and the coefficients b0 to b2; null where survreg raised."""
    tables = []
    for number, case in enumerate(cases):
        sample = case.sample
        x = np.pad(sample.x, [(0, 0), (0, 3 - sample.x.shape[1])])
        columns = {
            "lower": np.where(sample.lower > 0, sample.lower, np.nan),
            "upper": np.where(sample.failed, sample.upper, np.nan),
        }
        table = pl.DataFrame(columns | {"count": sample.count, "x1": x[:, 1], "x2": x[:, 2]}, nan_to_null=True)
        tables.append(table.with_columns(case=number, stresses=len(case.laws), dist=pl.lit(case.distribution)))
    with tempfile.TemporaryDirectory() as folder:
        script, given, answers = (Path(folder) / name for name in ("survreg.R", "cases.csv", "answers.csv"))
        script.write_text(_SURVREG)
        pl.concat(tables).write_csv(given)
        subprocess.run(["Rscript", script, given, answers], check=True)
        return pl.read_csv(answers, null_values=["NA", "NaN"], infer_schema=False).cast(pl.Float64).sort("case")
