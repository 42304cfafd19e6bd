"""A delivery through fabqual: its plan loader, readers and analysis, with or without the command and the store."""

import io
import tempfile
import traceback
from collections import defaultdict
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from lab import Lab

from fabqual.cli import main
from fabqual.domain.evidence import Evidence, TestEvidence
from fabqual.errors import PlanError, Rejection
from fabqual.plan.load import load_plan
from fabqual.qualify.results import qualify
from fabqual.readers.read import read_file
from fabqual.survival.build import build_evidence
from fabqual.survival.inputs import Inputs
from simulated_lab.writers import TEST


@dataclass(frozen=True)
class Outcome:
    """Besides fabqual's verdicts, REFUSED is a plan error and FAULT an exception."""

    verdict: str
    units: int | None = None
    questions: int = 0
    reasons: str = field(default="", compare=False)


def run(delivery, *, through_store=False):
    chatter = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(chatter), redirect_stderr(chatter):
        lab = Lab(Path(folder), _command)
        try:
            results = _with_store(lab, delivery) if through_store else _without_store(lab, delivery)
        except PlanError as error:
            return Outcome("REFUSED", reasons=str(error))
        except Rejection:
            # What a rejected file does to the verdict is settled by the store's ledger.
            return run(delivery, through_store=True)
        except Exception:
            return Outcome("FAULT", reasons=traceback.format_exc())
    reasons = [*results["reasons"], *(question["text"] for question in results["questions"])]
    units = results["tests"][TEST]["units"] if TEST in results["tests"] else None
    return Outcome(results["verdict"], units, len(results["questions"]), " | ".join(reasons))


def _command(*words):
    return main([str(word) for word in words])


def _with_store(lab, delivery):
    lab.plan(delivery.plan_text())
    for files in delivery.drops():
        for name, text in files.items():
            lab.drop(f"q/{name}", text)
        results = lab.analysed()
    return results


def _without_store(lab, delivery):
    plan = load_plan(lab.plan(delivery.plan_text()))
    paths, texts, doubts, details, latest, frames = {}, {}, {}, {}, {}, defaultdict(list)
    for name, text in (item for files in delivery.drops() for item in sorted(files.items())):
        if name in latest and texts[latest[name]] == text:
            continue
        file = latest[name] = len(paths) + 1
        reading = read_file(lab.drop(f"q/{name}", text), name, plan)
        for kind, batch in reading.batches():
            rows = batch.filter(pl.col("test") == TEST).drop("test")
            frames[kind].append(rows.with_columns(file=pl.lit(file, pl.Int64)))
        paths[file], texts[file], doubts[file], details[file] = name, text, reading.doubts, reading.details
    in_force = sorted(latest.values())
    equal = {file: [other for other in in_force if other != file and texts[other] == texts[file]] for file in in_force}
    tables = {kind: pl.concat(batches) for kind, batches in frames.items()}
    parts = [tables.pop("measurements")] if "measurements" in tables else []
    inputs = Inputs(
        paths,
        tables,
        parts,
        [file for file in paths if file not in in_force],
        {file: doubts[file] for file in in_force},
        {file: others for file, others in equal.items() if others},
        details,
    )
    evidence = {name: TestEvidence() for name in plan.tests} | {TEST: build_evidence(plan, TEST, inputs)}
    return qualify("q", plan, Evidence(evidence))
