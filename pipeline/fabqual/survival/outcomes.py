"""The rows of a summary that have no duration, to what each lot reached, and to counts of its units."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from fabqual.domain.evidence import OUTCOMES
from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.domain.reasons import UNDECIDED
from fabqual.domain.stated_results import (
    Cpk,
    Level,
    cpk_in,
    has_other_words,
    is_reserved,
    levels_in,
    msl_in,
    says_data_exist,
    verdict_in,
    without_levels,
)
from fabqual.domain.statements import denies_pass
from fabqual.domain.tables import SCHEMAS
from fabqual.plan.checks.outcome import Outcome
from fabqual.survival.context import CORRECT_FILE, BuildContext

_SAID = ["lot", "condition", "result", "tested", "failed"]


@dataclass
class _Row:
    """`passed` is None while its words are in question. Its `levels` are `steps` where its conditions gave them."""

    file: int
    cell: str
    tested: int | None
    failed: int
    series: str
    text: str
    passed: bool | None
    cpk: Cpk | None
    msl: float | None
    levels: list[Level] = field(default_factory=list)
    is_step: bool = False


def settle_outcomes(
    rows: pl.DataFrame, superseded: list[int], context: BuildContext
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The evidence's table of outcomes, and a row of counts at time 0 for each lot that has any."""
    old = pl.col("file").is_in(superseded)
    live = rows.filter(~old).sort(*_SAID, "cell", "file").unique([*_SAID, "cell"], keep="first", maintain_order=True)
    _ask_of_corrections(rows.filter(old).join(live, on=_SAID, how="anti", nulls_equal=True), context)
    outcome = context.test.outcome or Outcome()
    outcomes, counts = [], []
    for (lot,), own in live.group_by("lot", maintain_order=True):
        read = [_read(row, outcome, context) for row in own.iter_rows(named=True)]
        level, corner, fails_at = _levels(read, outcome)
        counting = [row for row in read if not _is_margin(row, outcome)]
        passed = False if any(row.passed is False for row in counting) else all(row.passed for row in counting) or None
        cpk = min(filter(None, (row.cpk for row in read)), key=lambda cpk: cpk.size, default=None)
        msl = max(filter(None, (row.msl for row in read)), default=None)
        text = "; ".join(dict.fromkeys(row.text for row in read if row.text))
        outcomes.append((lot, passed, level, corner, fails_at, cpk and cpk.size, cpk and cpk.side, msl, text))
        # The units of a lower step have not shown the level.
        showing = [
            row
            for row in counting
            if row.failed or not row.is_step or all(step.size >= (level or 0) for step in row.levels)
        ]
        showing += (
            replace(row, failed=0) for row in read if row not in counting and not all(own.failed for own in row.levels)
        )
        for cell in sorted({row.cell for row in showing}):
            sized = [row for row in showing if row.cell == cell and row.tested]
            if sized:
                tested = max(row.tested or 0 for row in sized)
                failed = min(sum(row.failed for row in sized), tested)
                counts.append((0, context.name, lot, cell, 0.0, tested, failed, False, False, sized[0].file))
    schema = {**SCHEMAS["readouts"], "file": rows.schema["file"]}
    return pl.DataFrame(outcomes, OUTCOMES, orient="row"), pl.DataFrame(counts, schema, orient="row")


def _read(stated: dict[str, Any], outcome: Outcome, context: BuildContext) -> _Row:
    result, condition = str(stated["result"] or ""), str(stated["condition"] or "")
    file, tested, failed = stated["file"], stated["tested"], stated["failed"]
    verdict = verdict_in(result)
    levels = levels_in(result, outcome.unit) if outcome.has_level else []
    is_bare = re.fullmatch(r"[<>≥]? ?\d{1,2}[.,]\d[\d.,/ ]*(?:; \w+)?", result) and context.test.judges_cpk
    cpk = cpk_in(f"cpk {result}" if is_bare else result)
    has_figure = bool(levels or (cpk and context.test.judges_cpk) or (outcome.max_msl and msl_in(result)))
    passed: bool | None = not failed and verdict is not False
    if passed and not (failed == 0 or verdict or has_figure or (outcome.report_only and says_data_exist(result))):
        passed = _ask_of_words(f"does not say whether {context.name} passed", stated, context)
    elif passed and has_other_words(result) and not (outcome.report_only and _is_on_record(result, outcome)):
        passed = _ask_of_words("has words that may take something back", stated, context)
    elif passed and is_reserved(condition, outcome.unit):
        passed = _ask_of_words("has conditions that may take something back", stated | {"result": condition}, context)
    series = without_levels(condition)
    row = _Row(
        file,
        str(stated["cell"]),
        tested,
        failed or int(passed is False),
        series,
        result,
        passed,
        cpk,
        msl_in(f"{result}; {condition}"),
        levels,
    )
    if outcome.has_level and not levels:
        row.levels = [Level(own.size, passed is False, own.of_corners) for own in levels_in(condition, outcome.unit)]
        row.is_step = bool(row.levels)
    elif passed is False and not any(own.failed for own in levels):
        row.levels = [Level(own.size, True, own.of_corners) for own in levels]
    if (
        re.search(r"(?<!non-)(?<!non )corner", series)
        and not row.is_step
        and len(levels_in(condition, outcome.unit)) < 2
        and not re.search("all|other", series)
    ):
        row.levels = [Level(own.size, own.failed, True) for own in row.levels]
    if not cpk and passed and (required := cpk_in(condition)):
        row.cpk = Cpk(required.size, required.side or ">")  # the criterion that it passed
    return row


def _is_on_record(result: str, outcome: Outcome) -> bool:
    """Whether the words of a test that only needs a result say that there is one."""
    return not (denies_pass(result, None, outcome.unit) or re.search(f"{UNDECIDED}|similar|except", result.casefold()))


def _ask_of_words(why: str, stated: dict[str, Any], context: BuildContext) -> bool | None:
    text = (
        f"The row with {stated['result']!r} {why}."
        if stated["result"]
        else f"A row gives {context.name} units, and no result."
    )
    options = [Option("It is a pass", "pass"), Option("Write Pass, Fail, or a count such as 0/15")]
    return context.ask(Doubt("result", [stated["result"]], text, options), [stated["file"]]) == "pass" or None


def _is_margin(row: _Row, outcome: Outcome) -> bool:
    """Whether all that a row failed lies beyond the level that is needed."""
    failed = [level for level in row.levels if level.failed]
    return bool(failed) and all(
        level.size > ((outcome.min_corner_level if level.of_corners else None) or outcome.min_level or 0)
        for level in failed
    )


def _levels(rows: list[_Row], outcome: Outcome) -> tuple[float | None, float | None, float | None]:
    """The level of all pins, that of the corner pins, and the lowest that was failed.

    Rows that differ only in the level of their conditions are steps, of which the highest below any failure counts.
    Of anything else, the lowest does.
    """
    failures = [level for row in rows for level in row.levels if level.failed]
    series: dict[tuple[bool, str | int], list[float]] = defaultdict(list)
    for number, row in enumerate(rows):
        for of_corners in (False, True):
            own = [level.size for level in row.levels if level.of_corners == of_corners and not level.failed]
            ceiling = min(
                (level.size for level in failures if of_corners or not level.of_corners), default=float("inf")
            )
            if own and min(own) < ceiling:
                series[of_corners, row.series if row.is_step else number].append(min(own))
    level, corner = (
        min((max(own) for (kind, _), own in series.items() if kind == wanted), default=None) for wanted in (False, True)
    )
    return level, corner, min((own.size for own in failures), default=None)


def _ask_of_corrections(gone: pl.DataFrame, context: BuildContext) -> None:
    for (file,), rows in gone.sort("file", *_SAID).group_by("file", maintain_order=True):
        held = [
            " ".join(
                filter(
                    None,
                    [
                        result,
                        None if failed is None or not tested else f"{failed}/{tested}",
                        condition and f"at {condition}",
                    ],
                )
            )
            for _, condition, result, tested, failed in rows.select(_SAID).rows()
        ]
        failures = sum(
            failed or verdict_in(result or "") is False for result, failed in rows["result", "failed"].rows()
        )
        path, shown = context.paths[file], listed(list(dict.fromkeys(held)), 3)
        text = f"An earlier version of {path} held {shown}, which no current file does."
        options = [Option("The current version is right", "corrected"), CORRECT_FILE]
        context.ask(Doubt("correction", [context.paths[file], held], text, options, failures), [file])
