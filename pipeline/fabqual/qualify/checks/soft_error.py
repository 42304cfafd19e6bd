"""The `soft_error` check (JESD89): upsets under a beam or a source, scaled to the flux in the field."""

import math
from collections.abc import Iterator

import polars as pl

from fabqual.domain.number_formats import counted, figure, listed
from fabqual.domain.results.checks import SoftErrorCell, SoftErrorResult
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.plan.checks.soft_error import SoftError
from fabqual.qualify.findings import Check, Finding, Verdict, not_estimable
from fabqual.qualify.subject import Subject
from fabqual.qualify.targets import Ceiling
from fabqual.stats.rates import soft_error_rate

_WHAT = "The soft-error rate"
_OF_SEVERAL_BITS = "m[bc]u|multi"
_OF_UPSETS = f"{_OF_SEVERAL_BITS}|s[bc]u|single"
_APART = 2
_FAR = 5
_LEAST_EXPECTED = 50  # below this, so few upsets may be chance
_RUN = ["lot", "cell", "unit"]


def check_soft_error(subject: Subject) -> Check:
    """Each stress cell is judged alone: a lower supply upsets more easily, and pooling would hide it."""
    block = subject.test.soft_error
    assert block
    ceiling = Ceiling("FIT/Mb", block.max_fit_per_mbit, block.confidence)

    def reading(parameter: str) -> pl.Expr:
        values = pl.col("value").filter(pl.col("parameter").str.to_lowercase() == parameter.lower())
        return pl.when(values.len() == 1).then(values.first())

    runs = (
        subject.one_shot_readings.group_by(_RUN)
        .agg(upsets=reading(block.upsets), fluence=reading(block.fluence))
        .sort(_RUN)
    )
    upsets = pl.col("upsets")
    usable = (
        upsets.is_between(0, 1e15) & (upsets == upsets.round()) & pl.col("fluence").is_between(1, 1e30)
    ).fill_null(False)
    needs = f"a whole number for {block.upsets!r} and a count per cm² for {block.fluence!r}"
    if runs.is_empty():
        why = f"there is no run with {needs}, in a file with no time column"
        return not_estimable("soft_error", _WHAT, why, ceiling.required)
    if (bad := runs.filter(~usable)).height:
        names = listed([f"{unit} of lot {lot}" for lot, unit in bad["lot", "unit"].rows()])
        return not_estimable("soft_error", _WHAT, f"each run needs {needs}; see {names}", ceiling.required)

    cells = [
        _cell(str(key), rows, block)
        for (key,), rows in runs.sort("cell", "lot", "unit").group_by("cell", maintain_order=True)
    ]
    highest = max(cells, key=lambda cell: cell["fit_per_mbit"])
    result: SoftErrorResult = {
        "status": "ok",
        **highest,
        "source": block.source,
        "mbit": block.mbit,
        "confidence": block.confidence,
        "max_fit_per_mbit": block.max_fit_per_mbit,
        "flux_per_cm2_h": block.field_flux_per_cm2_h,
        "sided": 1,
        "cells": cells,
    }
    findings = [_judge(cell, block, ceiling) for cell in cells]
    findings += _odd_runs(runs)
    if (failures := subject.total("failed")) and not subject.test.accept:
        text = (
            f"{counted(failures, 'unit')} failed outright, which a soft-error rate does not count. "
            "Discount each with a disposition, or judge them with `accept`."
        )
        findings.append(Finding(Verdict.INCOMPLETE, text))
    findings += (
        [*_other_upsets(subject, block, cells), *_diluted_runs(runs, block)]
        if all(own.verdict is Verdict.PASS for own in findings)
        else ()
    )
    warnings = [] if runs["upsets"].sum() else ["No run had an upset. Check that the tester would have seen one."]
    return Check(
        findings, ceiling.required, ceiling.achieved(highest["fit_per_mbit"]), {"soft_error": result}, warnings
    )


def _other_upsets(subject: Subject, block: SoftError, cells: list[SoftErrorCell]) -> Iterator[Finding]:
    """A column of multi-bit upsets may be a part of those that are counted, or come on top of them."""
    name, value = pl.col("parameter").str.to_lowercase(), pl.col("value")
    readings = subject.one_shot_readings.filter(name != block.upsets.lower(), name.str.contains(_OF_UPSETS))
    multiple = readings.filter(name.str.contains(_OF_SEVERAL_BITS), value > 0, value == value.round())
    counted_upsets = sum(cell["upsets"] for cell in cells)
    if "total" in block.upsets.lower() or readings["value"].sum() == counted_upsets or not block.max_fit_per_mbit:
        return
    for (key,), rows in multiple.sort("cell").group_by("cell", maintain_order=True):
        cell, more = next(cell for cell in cells if cell["stress"] == cell_stress(key)), int(rows["value"].sum())
        rate = soft_error_rate(
            cell["upsets"] + more, cell["fluence_per_cm2"], block.mbit, block.field_flux_per_cm2_h, block.confidence
        )
        if rate["fit_per_mbit"] > block.max_fit_per_mbit:
            others = f"{counted(more, 'upset')} under {listed(sorted(set(rows['parameter'])))}"
            text = f"The target is missed if the {others} are not among those counted. Add a column of the total."
            yield Finding(Verdict.INCOMPLETE, text, f"{others} not added")


def _diluted_runs(runs: pl.DataFrame, block: SoftError) -> Iterator[Finding]:
    """Runs that differ by far more than parts do had another setting, and the best must not hide the worst."""
    for _, rows in runs.filter(pl.col("upsets") >= _LEAST_EXPECTED / 2).group_by("cell", maintain_order=True):
        rows = rows.with_columns(share=pl.col("upsets") / pl.col("fluence")).sort("share", maintain_order=True)
        best, worst = rows.row(0, named=True), rows.row(-1, named=True)
        if worst["upsets"] < _LEAST_EXPECTED:
            continue
        rate = soft_error_rate(
            int(worst["upsets"]), worst["fluence"], block.mbit, block.field_flux_per_cm2_h, block.confidence
        )
        if worst["share"] > _APART * best["share"] and (alone := rate["fit_per_mbit_estimate"]) > (
            block.max_fit_per_mbit or math.inf
        ):
            run = f"{worst['unit']} of lot {worst['lot']}"
            text = f"Run {run} alone has {figure(alone)} FIT/Mb, over {_APART} times another. Make each setting a test."
            yield Finding(Verdict.INCOMPLETE, text, f"run {run}: {figure(alone)} FIT/Mb")


def _odd_runs(runs: pl.DataFrame) -> list[Finding]:
    """A run with far more fluence than another, and no upsets to show for it, has a slip in an exponent."""
    upsets, fluence = pl.col("upsets"), pl.col("fluence")
    others = ((upsets.sum() - upsets) / (fluence.sum() - fluence)).over("cell")
    expected = runs.with_columns(expected=(others * fluence).fill_nan(None))
    is_long = (fluence >= _FAR * fluence.min()).over("cell")
    odd = expected.filter(
        is_long | (upsets == 0), pl.col("expected") > _LEAST_EXPECTED, upsets * _FAR < pl.col("expected")
    )
    return [
        Finding(
            Verdict.INCOMPLETE,
            f"Run {unit} of lot {lot} has {counted(count, 'upset')}, where the other runs suggest {figure(due)}. "
            "Check its fluence.",
            f"run {unit} of lot {lot}: {counted(count, 'upset')}",
        )
        for lot, unit, count, due in odd.select("lot", "unit", "upsets", "expected").iter_rows()
    ]


def _cell(key: str, runs: pl.DataFrame, block: SoftError) -> SoftErrorCell:
    upsets, fluence = int(runs["upsets"].sum()), math.fsum(runs["fluence"])
    return {
        "stress": cell_stress(key),
        "runs": runs.height,
        "upsets": upsets,
        "fluence_per_cm2": fluence,
        **soft_error_rate(upsets, fluence, block.mbit, block.field_flux_per_cm2_h, block.confidence),
    }


def _judge(cell: SoftErrorCell, block: SoftError, ceiling: Ceiling) -> Finding:
    bound = cell["fit_per_mbit"]
    where = f" at {show_cell(cell['stress'])}" if cell["stress"] else ""
    more = cell["fluence_per_cm2"] * (bound / (ceiling.most or bound) - 1)
    return ceiling.judge(
        f"With {counted(cell['upsets'], 'upset')}{where}, the {block.source} soft-error rate",
        bound,
        cell["fit_per_mbit_estimate"],
        f"A further fluence of about {figure(more)} per cm², with no further upset, would show it.",
    )
