"""The stress that the laws take: the logged values of a set point, averaged over the time that each stood for."""

import polars as pl

from fabqual.domain.number_formats import exact
from fabqual.domain.stress import cell_key, cell_stress, severity, show_stress
from fabqual.survival.context import GROUP, UNIT, BuildContext
from fabqual.survival.histories.visits import STRESSED


def with_logged(survival: pl.DataFrame, visits: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    """Sets `logged` where it differs from the set point: for each unit in a life fit, and otherwise for each group."""
    visits = visits.filter(STRESSED).drop_nulls("logged")
    if not (visits["logged"] != visits["cell"]).any():
        return survival.with_columns(logged=pl.lit(None, pl.String))
    survival = survival.join(_means(visits, GROUP).rename({"mean": "of_group"}), on=GROUP, how="left")
    logged = pl.col("of_group")
    if context.test.life:
        survival = survival.join(_means(visits.drop_nulls("unit"), UNIT), on=UNIT, how="left")
        logged = pl.coalesce("mean", "logged", logged)
    survival = survival.with_columns(logged=pl.when(logged != pl.col("cell")).then(logged))
    _warn_of_milder(survival, context)
    return survival.drop("of_group", "mean", strict=False)


def _warn_of_milder(survival: pl.DataFrame, context: BuildContext) -> None:
    """A wide `tolerance` lets a result be printed at a set point that its units were well below."""
    usual = context.test.model_copy(update={"tolerance": {}})
    mildest: dict[tuple[str, float], float] = {}
    for cell, logged in (
        survival.select("cell", "logged").drop_nulls().unique().rows() if context.test.tolerance else ()
    ):
        for column, value in cell_stress(logged).items():
            at = cell_stress(cell).get(column, value)
            is_milder = severity(column, value, at) < severity(column, mildest.get((column, at), at), at)
            if is_milder and not usual.is_near(column, value, at):
                mildest[column, at] = value
    context.warnings += (
        f"Units were logged at {show_stress(column, exact(value, 4))}, which the plan's tolerance takes as "
        f"{show_stress(column, exact(at))}."
        for (column, at), value in mildest.items()
    )


def _means(visits: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """A value that was logged at a readout stands for the time since the one before."""
    time = pl.col("time").fill_null(1.0)
    visits = visits.unique([*UNIT, "kind", "time", "logged"]).sort(*UNIT, "kind", "time", "logged")
    since = time - time.shift().over(*UNIT, "kind").fill_null(0.0)
    visits = visits.with_columns(weight=since).with_columns(pl.col("weight").mean().over(*UNIT, "kind", "time"))
    weights = visits.group_by(*by, "logged").agg(pl.col("weight").sort().sum()).sort(*by, "logged")
    groups = weights.group_by(by, maintain_order=True).agg("logged", "weight")
    means = [_mean(keys, shares) for keys, shares in groups.select("logged", "weight").iter_rows()]
    return groups.select(*by, mean=pl.Series(means, dtype=pl.String))


def _mean(keys: list[str], weights: list[float]) -> str:
    if len(keys) == 1:
        return keys[0]
    stresses = list(map(cell_stress, keys))
    sums = {
        column: sum(stress[column] * weight for stress, weight in zip(stresses, weights, strict=True))
        for column in stresses[0]
        if all(column in stress for stress in stresses)
    }
    return cell_key({column: float(f"{total / sum(weights):.6g}") for column, total in sums.items()})
