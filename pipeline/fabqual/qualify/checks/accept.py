"""The `accept` check: enough lots and units, at the required stress, for long enough, with few enough failures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import counted, exact, listed
from fabqual.domain.results.checks import AcceptResult
from fabqual.domain.stress import cell_stress, show_cell
from fabqual.plan.checks.accept import Accept
from fabqual.qualify.conditions import cell_requirements, show_condition, with_standing
from fabqual.qualify.findings import Check, Finding, Verdict
from fabqual.qualify.subject import Subject
from fabqual.stats.samples import generic_allowed_failures, ltpd_allowed_failures

_CHI2_90_HALF = math.log(10)  # χ²(0.9, 2) / 2


@dataclass(frozen=True)
class _LotProgress:
    """`units` have reached the duration or failed within it. `running` could still: (units, time, duration).

    It stands for `size` lots, which are taken to be equal.
    """

    name: str
    units: int
    running: list[tuple[int, float, float]]
    size: int


def check_accept(subject: Subject) -> Check:
    """Counts the lots, units and failures in the cells that meet the required stress."""
    accept = subject.test.accept
    assert accept
    per_lot, warnings = _units_per_lot(subject, accept)
    requirements = cell_requirements(subject)
    every = _marked(subject, accept, with_standing(subject, requirements))
    sample = every.filter("qualifies")
    lots = _lots(subject, sample)
    complete = [lot for lot in lots if lot.units >= per_lot * lot.size]

    entered, credited = int(sample["count"].sum()), sum(lot.units for lot in lots)
    failures = int(every.filter("counted")["count"].sum())
    milder = int(every.filter("counted", ~pl.col("qualifies"))["count"].sum())
    besides = f", {milder} of them at another stress, which does not excuse them" if milder else ""
    shown = every.filter(
        pl.col("qualifies") | pl.col("counted").any().over("lot", "cell"), pl.col("state") != "unstressed"
    )
    stressed, allowed = int(shown["count"].sum()), _allowed(accept, entered, per_lot)
    findings = []
    if failures > allowed:
        text = f"{counted(failures, 'failure')} in {counted(stressed, 'unit')}{besides}; at most {allowed} allowed."
        findings.append(Finding(Verdict.FAIL, text))
    elif failures > _allowed(accept, credited, per_lot):
        text = f"{counted(failures, 'failure')} needs a larger sample than the {credited} units that have finished."
        findings.append(Finding(Verdict.INCOMPLETE, text))
    short = _size(complete) < accept.lots
    findings += (cell.shortfall for cell in requirements.values() if cell.shortfall and (short or cell.qualifies))
    if short:
        findings += _missing(subject, accept, lots, per_lot)
    findings += _consecutive(subject, accept, complete if not short else _first(lots, accept.lots))
    if accept.repeat_units_per_lot and not short:
        findings += _repeat(subject, accept, sample, accept.repeat_units_per_lot)

    elsewhere = subject.total("failed") - failures
    if elsewhere:
        warnings.append(
            f"{counted(elsewhere, 'failure')} came after the required duration or at another stress, "
            "outside the acceptance count."
        )
    achieved = _achieved(subject, shown, failures)
    required = _required(subject, accept, per_lot, allowed)
    done = sum(_progress(lot, per_lot * lot.size) * lot.size for lot in _first(lots, accept.lots))
    result: AcceptResult = {
        "lots": _size(complete),
        "required_lots": accept.lots,
        "units": credited,
        "required_units_per_lot": per_lot,
        "failures": failures,
        "allowed_failures": allowed,
        "other_failures": elsewhere,
        "progress": min(done / accept.lots, 1.0),
        "rationale": accept.rationale,
    }
    findings = findings or [Finding(Verdict.PASS, f"{achieved}; required: {required}.")]
    return Check(list(dict.fromkeys(findings)), required, achieved, {"accept": result}, warnings)


def _marked(subject: Subject, accept: Accept, rows: pl.DataFrame) -> pl.DataFrame:
    """Marks where a unit has `reached` the end."""
    lower, due = pl.col("lower"), pl.col("duration")
    # With no duration, a unit must still have passed something: a readout under stress, or a one-shot test.
    one_shot = not subject.evidence.read_points.height
    lasted = (
        pl.when(due.is_null()).then((lower > 0) | pl.lit(one_shot)).otherwise(lower >= due - accept.duration_tolerance)
    )
    left_later = pl.col("past") | ((pl.col("state") == "removed") & (lower >= due)).fill_null(False)
    return rows.with_columns(reached=lasted & ((pl.col("state") == "survived") | left_later))


def _lots(subject: Subject, sample: pl.DataFrame) -> list[_LotProgress]:
    """The furthest along first. Ids that differ only in case are one lot."""
    lots = []
    for rows in sample.with_columns(key=pl.col("lot").str.to_lowercase()).partition_by("key"):
        running = rows.filter(pl.col("state").is_in(["survived", "unstressed"]), ~pl.col("reached")).with_columns(
            pl.col("duration").fill_null(0.0)
        )
        running = running.sort(pl.col("duration") - pl.col("lower"), "lower").select("count", "lower", "duration")
        units = rows.filter(pl.col("counted") | pl.col("reached"))["count"].sum()
        lots.append(_LotProgress(min(rows["lot"]), int(units), running.rows(), subject.lot_count(rows["lot"].unique())))
    return sorted(
        lots, key=lambda lot: (-lot.units / lot.size, -sum(count * time for count, time, _ in lot.running), lot.name)
    )


def _size(lots: list[_LotProgress]) -> int:
    return sum(lot.size for lot in lots)


def _first(lots: list[_LotProgress], required: int) -> list[_LotProgress]:
    """As many as make up the required number."""
    return [lot for at, lot in enumerate(lots) if _size(lots[:at]) < required]


def _repeat(subject: Subject, accept: Accept, sample: pl.DataFrame, per_lot: int) -> Iterator[Finding]:
    """Whether enough units went on to twice the duration. Their failures have been counted."""
    twice = _marked(subject, accept, sample.with_columns(duration=2 * pl.col("duration")))
    lots = _lots(subject, twice)
    if _size([lot for lot in lots if lot.units >= per_lot * lot.size]) < accept.lots:
        for finding in _missing(subject, accept, lots, per_lot):
            shortfall = finding.shortfall and f"repeat, {finding.shortfall}"
            yield Finding(finding.verdict, f"The stress must be repeated. {finding.text}", shortfall)


def too_few_lots(lots: int, required: int) -> Finding:
    """The shortfall of a test that has fewer lots than it needs."""
    text = f"{lots} of {counted(required, 'required lot')} tested: needs {counted(required - lots, 'more lot')}."
    return Finding(Verdict.INCOMPLETE, text, f"{lots} of {required} lots" if lots else None)


def _missing(subject: Subject, accept: Accept, lots: list[_LotProgress], per_lot: int) -> Iterator[Finding]:
    if _size(lots) < accept.lots:
        yield too_few_lots(_size(lots), accept.lots)
    for lot in _first(lots, accept.lots):
        units, slowest, needed = lot.units, None, per_lot * lot.size
        name = f"The sample of {lot.name}" if subject.origin_of(lot.name).get("pooled") else f"Lot {lot.name}"
        for count, time, duration in lot.running:
            if units < needed:
                units, slowest = units + count, (time, duration)
        if units < needed:
            text = f"{name} needs {counted(needed - units, 'more unit')}: it has {units} of {needed}."
            yield Finding(Verdict.INCOMPLETE, text, f"lot {lot.name}: {units} of {needed} units" if units else None)
        if slowest and not slowest[1]:
            yield Finding(Verdict.INCOMPLETE, f"{name} has no readout after time zero.")
        elif slowest:
            time, duration = slowest
            so_far = f"{exact(time)} of {subject.show_time(duration)}"
            more = counted(round(duration - time, 9), f"more {subject.test.time_unit.removesuffix('s')}")
            text = f"{name} needs {more}: it has {so_far}."
            yield Finding(Verdict.INCOMPLETE, text, f"lot {lot.name}: {so_far}")


def _progress(lot: _LotProgress, per_lot: int) -> float:
    done, room = float(min(lot.units, per_lot)), max(per_lot - lot.units, 0)
    for count, time, duration in lot.running:
        done += min(count, room) * (time / duration if duration else 0)
        room -= min(count, room)
    return done / per_lot


def _consecutive(subject: Subject, accept: Accept, lots: list[_LotProgress]) -> Iterator[Finding]:
    if not accept.nonconsecutive_lots:
        return
    orders = {id_key(name): lot.order for name, lot in subject.plan.lots.items() if lot.order is not None}
    last, dropped = None, []
    for order, name in sorted((orders[id_key(lot.name)], lot.name) for lot in lots if id_key(lot.name) in orders):
        if last and order - last[0] <= 1:
            dropped.append(f"{last[1]} and {name}")
        else:
            last = order, name
    if dropped and _size(lots) - len(dropped) < accept.lots:
        text = f"Lots {listed(dropped)} are consecutive; required: {accept.lots} lots that are not."
        yield Finding(Verdict.INCOMPLETE, text, f"consecutive lots {', '.join(dropped)}")


def _units_per_lot(subject: Subject, accept: Accept) -> tuple[int, list[str]]:
    """An SRAM smaller than its node asks for needs more units, so that as many bits are stressed."""
    vehicle = subject.plan.vehicle
    sizes = {float(node): mbit for node, mbit in accept.sram_mbit_by_node.items()}
    if not sizes:
        return accept.units_per_lot, []
    if not (vehicle.node_nm and vehicle.sram_mbit):
        return accept.units_per_lot, ["The SRAM size was not checked: [vehicle] gives no node_nm and sram_mbit."]
    needed = sizes[max((node for node in sizes if node <= vehicle.node_nm), default=min(sizes))]
    if vehicle.sram_mbit >= needed:
        return accept.units_per_lot, []
    units = math.ceil(accept.units_per_lot * needed / vehicle.sram_mbit - 1e-9)
    return units, [
        f"The {exact(vehicle.sram_mbit)} Mb SRAM is smaller than the {exact(needed)} Mb required at "
        f"{exact(vehicle.node_nm)} nm, so each lot needs {units} units instead of {accept.units_per_lot}."
    ]


def _allowed(accept: Accept, units: int, per_lot: int) -> int:
    required = accept.lots * per_lot
    if not accept.larger_sample or units < required:
        return accept.max_failures
    if accept.larger_sample == "generic":
        return max(accept.max_failures, generic_allowed_failures(units, required))
    # With no LTPD stated, it is the one that the required sample shows with no failure.
    ltpd_pct = accept.ltpd_pct or 100 / (required / _CHI2_90_HALF + 0.5)
    return max(accept.max_failures, ltpd_allowed_failures(units, ltpd_pct) or 0)


def _required(subject: Subject, accept: Accept, per_lot: int, allowed: int) -> str:
    conditions = []
    for condition in accept.conditions():
        duration = subject.show_time(condition.duration) if condition.duration else ""
        conditions.append(" at ".join(filter(None, [duration, show_condition(subject, condition)])))
    rule = {"ltpd": " (LTPD rule)", "generic": " (generic-data rule)", None: ""}[accept.larger_sample]
    failures = f"at most {counted(allowed, 'failure')}" if allowed else "no failure"
    parts = [f"{failures}{rule} in {counted(accept.lots, 'lot')} of {per_lot}", "; or ".join(conditions)]
    again = f"; then as long again on {accept.repeat_units_per_lot} a lot" if accept.repeat_units_per_lot else ""
    return ", ".join(filter(None, parts)) + again


def _achieved(subject: Subject, sample: pl.DataFrame, failures: int) -> str:
    if sample.is_empty():
        return "no unit at the required stress"
    ends = sample.group_by("lot").agg(end=pl.coalesce("found", "lower").max())["end"].sort()
    span = subject.show_time(ends[-1]) if ends[0] == ends[-1] else f"{exact(ends[0])} to {subject.show_time(ends[-1])}"
    cells = [show_cell(cell_stress(cell)) for cell in sorted(set(sample["cell"])) if cell_stress(cell)]
    stress = f"{len(cells)} stress cells" if len(cells) > 2 else " and ".join(cells)
    conditions = " at ".join(filter(None, [span if ends[-1] else "", stress]))
    dropped = sample.filter(~pl.col("counted"), ~pl.col("reached"), pl.col("state") != "survived")
    lots = subject.lot_count(sample["lot"].unique())
    tally = f"{failures}/{int(sample['count'].sum()) - int(dropped['count'].sum())} failed in {counted(lots, 'lot')}"
    others = ", ".join(
        f"{count} {state}" for state, count in sorted(dropped.group_by("state").agg(pl.col("count").sum()).rows())
    )
    return ", ".join(filter(None, [tally, conditions])) + (f" (besides {others})" if others else "")
