"""Builds one test's evidence from its input tables. All files are settled together, so their order never matters.

The steps: who is who (`identities`); what each unit went through (`histories`); what each kind of table shows of it;
which kind counts (`sample`); the dispositions; and last, what the files show against what was counted (`balance`).
"""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from fabqual.domain.evidence import SURVIVAL, LeftOut, Problem, TestEvidence
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Answer, Doubt, Option, Question
from fabqual.domain.stress import cell_stress
from fabqual.plan.model import Plan
from fabqual.plan.slips import plan_slips
from fabqual.survival import balance, sample
from fabqual.survival.context import CORRECT_FILE, GROUP, BuildContext, Observed
from fabqual.survival.dispositions import apply_dispositions
from fabqual.survival.doubts import plausibility
from fabqual.survival.doubts.breakdowns import ask_of_breakdowns
from fabqual.survival.doubts.copies import Fingerprints
from fabqual.survival.doubts.coverage import (
    ask_of_late_conditions,
    ask_of_late_units,
    ask_of_missing_conditions,
    ask_of_renamed_parameters,
    measured_lots,
)
from fabqual.survival.doubts.discounts import ask_of_analyses
from fabqual.survival.doubts.entries import ask_of_entries
from fabqual.survival.doubts.failure_details import ask_of_failure_details
from fabqual.survival.doubts.odd_readings import OddReadings
from fabqual.survival.doubts.remarks import ask_of_files
from fabqual.survival.doubts.renamed_versions import ask_of_renamed_versions
from fabqual.survival.exact_times import with_exact_times
from fabqual.survival.histories.identities import settle_identities
from fabqual.survival.histories.logged import with_logged
from fabqual.survival.histories.settle import settle_histories
from fabqual.survival.histories.unplanned import without_plan
from fabqual.survival.histories.visits import STRESSED, visits_of
from fabqual.survival.inputs import Inputs
from fabqual.survival.origins.settle import Origins, settle_origins
from fabqual.survival.outcomes import settle_outcomes
from fabqual.survival.versions import Version, compare_versions

_MOST_LISTED = 30


def build_evidence(plan: Plan, name: str, inputs: Inputs, *, fit_laws: Collection[str] | None = None) -> TestEvidence:
    """The evidence of the plan's test `name`: each unit once, with its dispositions applied.

    What is doubtful raises nothing, but is listed in its `questions` and `problems`. The rows of superseded files are
    not counted, and serve only to show what a correction changed. `fit_laws` is for a file that has no plan, and
    names the stresses that have a law.
    """
    context = BuildContext(plan, name, inputs.paths)
    origins = settle_origins(inputs, context)
    inputs, context.samples = origins.inputs, origins.samples
    live = ~pl.col("file").is_in(list(inputs.superseded))
    visits, odd_readings = _first_look(inputs, live, context)
    outcomes, counts = settle_outcomes(inputs.table("outcomes"), list(inputs.superseded), context)
    is_timed = (visits.filter(live)["time"] > 0).any()
    if counts.height and not is_timed:
        inputs = replace(
            inputs,
            tables={**inputs.tables, "readouts": pl.concat([counts, inputs.table("readouts")], how="diagonal_relaxed")},
        )
        visits = pl.concat([visits, visits_of("readouts", counts)])
    if (outcomes.height and not is_timed) or _has_no_duration(visits.filter(live), context):
        context.has_time_zero = False
        visits = visits.with_columns(time=pl.lit(None, pl.Float64))

    dispositions = inputs.table("dispositions")
    mentions = pl.concat(rows.select("lot", "unit") for rows in (visits.filter(~live), dispositions))
    stated = inputs.table("outcomes").filter(live).select("file", "lot", kind=pl.lit("outcomes")).unique()
    mechanisms = pl.concat(rows["mechanism"] for rows in (inputs.table("lifetimes"), dispositions)).drop_nulls()
    in_force = {file: details for file, details in inputs.details.items() if file not in inputs.superseded}
    aliases = [alias for details in in_force.values() for alias in details.aliases]
    seen = pl.concat([visits.filter(live), stated], how="diagonal_relaxed")
    identities = settle_identities(seen, mentions, mechanisms.unique(), aliases, context)
    visits = identities.apply(visits)
    tables = {kind: identities.apply(inputs.table(kind)) for kind in ("readouts", "lifetimes", "dispositions")}
    if fit_laws is None:
        histories = settle_histories(visits.filter(live), context)
    else:
        histories = without_plan(visits, fit_laws, context)
    current = Version({kind: rows.filter(live) for kind, rows in tables.items()}, histories, context)
    earlier = {
        file: Version(
            {kind: rows.filter(file=file) for kind, rows in tables.items()},
            settle_histories(visits.filter(file=file), context.aside()).preferring(histories),
            context.aside(),
        )
        for file in inputs.superseded
    }
    parts = (odd_readings.apply(identities.apply(part)) for part in inputs.parts)
    compare_versions(current, earlier, parts, context)

    counting = sample.counting_kinds(current.kinds, context)
    counted_rows = Observed.joined(observed.of(counting.filter(kind=kind)) for kind, observed in current.kinds.items())
    repeats = {
        kind: rows
        for kind, observed in current.kinds.items()
        if (rows := observed.survival.join(counting.filter(kind=kind), on=GROUP, how="anti")).height
    }
    disposed = apply_dispositions([counted_rows.survival, *repeats.values()], current.dispositions, context)
    survival, *others = settled = [sample.with_planned_stops(table, context) for table in disposed]
    discounted = sum(
        sample.check_second_table(kind, table, survival, context) for kind, table in zip(repeats, others, strict=True)
    )
    for table in settled:
        sample.check_lost_units(table, context)
    by_counts = survival.join(counting.filter(pl.col("kind").is_in(["readouts", "lifetimes"])), on=GROUP, how="semi")
    measured = measured_lots(current.measurements.last_read(), by_counts, context)

    first_read = current.measurements.first_read().join(counting.filter(kind="measurements"), on=GROUP, how="semi")
    ask_of_late_units(first_read, context)
    ask_of_renamed_versions(visits.filter(live), context)
    ask_of_entries(survival, others, context)
    ask_of_missing_conditions(histories.visits, context)
    ask_of_late_conditions(survival, histories.visits, context)
    plausibility.ask_of_removed_results(survival, readings := current.measurements.readings(), context)
    ask_of_breakdowns(readings, context)
    ask_of_analyses(settled, current.stated_dispositions, context)
    plausibility.ask_of_late_failures(survival, context)
    plausibility.ask_of_long_lots(counted_rows, histories.visits, context)
    ask_of_failure_details(in_force, settled, current.stated_dispositions, context)
    plausibility.ask_of_products(in_force, context)
    plausibility.ask_of_large_lots(survival, context)
    ask_of_files(inputs.doubts, inputs.superseded, settled, identities, context)
    if "lifetimes" in repeats:
        survival = with_exact_times(survival, others[list(repeats).index("lifetimes")], context)
    survival = with_logged(sample.with_unstressed(survival, context), histories.visits, context)
    plausibility.ask_of_use(survival.filter(pl.col("state") != "unstressed"), context)
    for doubt in plan_slips(plan, name):
        context.ask(doubt)

    outcomes = identities.apply(outcomes)
    _ask_of_stated_failures(outcomes, survival, context)
    _check_repeated(origins, identities.apply(survival), outcomes, context)

    whole, parents = identities.in_parents, identities.parents
    spellings = {old: parents.get(new, new) for old, new in ({lot: lot for lot in parents} | identities.lots).items()}
    conditions, read_at = origins.conditions(name, spellings)
    reads = map(cell_stress, histories.visits.filter(STRESSED)["read"].unique())
    if temps := sorted({f"{read['read_temp_c']:g}" for read in reads if "read_temp_c" in read}):
        read_at.append(temps)
    return TestEvidence(
        survival=_merged_rows(whole(survival), keep_ids=bool(context.test.degradation.path)),
        read_points=whole(counted_rows.read_points).unique().sort(*GROUP, "time"),
        readings=whole(readings),
        drift=current.measurements.drift(),
        paths=whole(current.measurements.paths()),
        origins=origins.table(spellings),
        outcomes=whole(outcomes),
        conditions=conditions,
        left_out=tuple(LeftOut(own.device, *_totals(rows, context), own.why_not or "") for own, rows in origins.barred),
        read_at=tuple(sorted(set(map(tuple, read_at)))) if context.test.read_temps_c else (),
        spellings=tuple(
            sorted({*spellings, *(own.lot for id_, own in origins.samples.items() if own.lot and own.lot != id_)})
        ),
        declared=histories.declared,
        measured={name: sorted({parents.get(lot, lot) for lot in lots}) for name, lots in measured.items()},
        shown=balance.shown_in(
            current.sums, counting, discounted=discounted, overruled=current.overruled, context=context
        ),
        questions=_listed_questions(context),
        problems=_listed_problems(context.problems),
        warnings=tuple(sorted(set(context.warnings))),
    )


def _totals(inputs: Inputs, context: BuildContext) -> tuple[int, int]:
    """The units and failures in some rows that do not count."""
    evidence = build_evidence(context.plan, context.name, inputs)
    shown, uncounted = (
        evidence.shown,
        evidence.outcomes.filter(passed=False).join(evidence.survival, on="lot", how="anti"),
    )
    return (shown.units, shown.failures + uncounted.height) if shown else (0, 0)


def _check_repeated(origins: Origins, survival: pl.DataFrame, outcomes: pl.DataFrame, context: BuildContext) -> None:
    """Rows that repeat others cannot have more failures than those."""
    for name, others, rows in origins.repeated:
        own = pl.col("lot").is_in(others)
        known = survival.filter(own, pl.col("state").is_in(["failed", "discounted", "time_zero"]))["count"].sum()
        if (failures := _totals(rows, context)[1]) > max(known, outcomes.filter(own, passed=False).height):
            text = f"{name} has {counted(failures, 'failure')}, and the same units in {listed(others, 3)} have fewer."
            context.ask(Doubt("conflict", text, text, [CORRECT_FILE], failures))


def _ask_of_stated_failures(outcomes: pl.DataFrame, survival: pl.DataFrame, context: BuildContext) -> None:
    """Only `outcome` judges a failure that has no count."""
    uncounted = outcomes.filter(passed=False).join(survival.filter(pl.col("state") != "survived"), on="lot", how="anti")
    if uncounted.height and not context.test.outcome:
        text = f"A row with no duration says that {context.name} failed, and the counts have no such failure."
        context.ask(Doubt("conflict", sorted(uncounted["lot"]), text, [CORRECT_FILE], uncounted.height))


def _first_look(inputs: Inputs, live: pl.Expr, context: BuildContext) -> tuple[pl.DataFrame, OddReadings]:
    """The visits of every table, and what must be known of all measurements before any is judged."""
    visits = [visits_of("readouts", inputs.table("readouts")), visits_of("lifetimes", inputs.table("lifetimes"))]
    odd_readings, fingerprints = OddReadings(context), Fingerprints()
    measured = []
    for part in inputs.parts:
        visits.append(visits_of("measurements", part))
        odd_readings.add(rows := part.filter(live))
        fingerprints.add(rows)
        measured.append(
            rows.select("file", "lot", "time", "parameter", has_value=pl.col("value").is_not_null()).unique()
        )
    if measured:
        ask_of_renamed_parameters(pl.concat(measured).filter("has_value"), context)
    if len(inputs.paths) - len(inputs.superseded) > 1:
        failures = inputs.table("lifetimes").filter(live, "failed")
        fingerprints.add(failures.with_columns(value="time", time=pl.lit(None, pl.Float64)))
    fingerprints.ask(inputs.same_bytes, context)
    odd_readings.settle()
    return pl.concat(visits), odd_readings


def _has_no_duration(visits: pl.DataFrame, context: BuildContext) -> bool:
    """Whether a time of 0 only says that the test takes no time, as in latch-up or electrical distributions."""
    test, times = context.test, visits["time"].drop_nulls()
    needs_time = test.durations or test.credits_time or any(limit.relative for limit in test.limits)
    if needs_time or times.is_empty() or (times > 0).any():
        return False
    is_stressed = test.stress or (test.accept and any(condition.stress for condition in test.accept.conditions()))
    if test.judges_one_shots or (test.judges_cpk and not is_stressed):
        return True
    if is_stressed or not test.accept:
        return False
    text = "There is no readout after time zero, and the plan gives the test no duration."
    options = [Option("The test takes no time, and these are its results", "none"), Option("Add the later readouts")]
    return context.ask(Doubt("duration", None, text, options), visits["file"].unique()) == "none"


def _merged_rows(survival: pl.DataFrame, *, keep_ids: bool) -> pl.DataFrame:
    """Equal rows merged into counts, in a fixed order. Survivors lose their ids unless `keep_ids`."""
    if not keep_ids:
        survival = survival.with_columns(unit=pl.when(~pl.col("state").is_in(["survived", "unstressed"])).then("unit"))
    columns = [name for name in SURVIVAL if name != "count"]
    order = [*GROUP, "found", "lower", *(name for name in columns if name not in (*GROUP, "found", "lower"))]
    merged = survival.group_by(columns).agg(pl.col("count").sum())
    return merged.select(SURVIVAL.names()).sort(order, nulls_last=True)


def _listed_questions(context: BuildContext) -> tuple[Question, ...]:
    questions = sorted(context.questions.values(), key=lambda question: (question.text, question.id))
    unanswered = [question for question in questions if not question.answered]
    if more := unanswered[_MOST_LISTED:]:
        text = f"The data raise {len(more)} more questions, which are listed once these are settled."
        failures = sum(question.failures for question in more)
        rest = replace(more[0], file=None, text=text, answers=(Answer(CORRECT_FILE.label, None),), failures=failures)
        unanswered[_MOST_LISTED:] = [rest]
    return (*unanswered, *(question for question in questions if question.answered))


def _listed_problems(problems: list[Problem]) -> tuple[Problem, ...]:
    distinct = sorted(set(problems), key=lambda problem: problem.text)
    if len(distinct) > _MOST_LISTED:
        distinct[_MOST_LISTED:] = [Problem(f"The data have {len(distinct) - _MOST_LISTED} more problems.")]
    return tuple(distinct)
