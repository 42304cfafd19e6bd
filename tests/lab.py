"""Builds plans, input tables and workspaces for tests. All data made here are simulated."""

import json
import tomllib
from functools import cache

import polars as pl
import pytest
from pydantic import TypeAdapter
from pypdf import PdfReader

from fabqual.domain.evidence import Evidence
from fabqual.domain.results.qualification import Results
from fabqual.domain.stress import cell_key
from fabqual.domain.tables import SCHEMAS
from fabqual.plan.model import Plan
from fabqual.plan.schema import validated
from fabqual.qualify.results import qualify
from fabqual.stages.analyse import analyse, gather
from fabqual.survival.build import build_evidence
from fabqual.survival.inputs import Inputs
from fabqual.workspace.paths import Workspace

_DEFAULTS = {
    "test": "T",
    "lot": "A",
    "count": 1,
    "reason": "found at failure analysis",
    "tested_is_start": False,
    "failed_is_cumulative": False,
}


def plan_of(text):
    return validated(Plan, tomllib.loads(text), "plan")


def table(kind, header, *rows, file=1, **constant):
    """`header` names the rows' columns; any that is not a column of the kind is a stress."""
    schema = SCHEMAS[kind]
    records = []
    for number, values in enumerate(rows, start=2):
        given = constant | dict(zip(header.split(), values, strict=True))
        stress = {name: value for name, value in given.items() if name not in schema}
        records.append(_DEFAULTS | given | {"row": number, "cell": cell_key(stress)})
    return kind, pl.DataFrame(records, schema=schema).with_columns(file=pl.lit(file))


def evidence_of(plan, *tables, superseded=(), test="T"):
    plan = plan_of(plan) if isinstance(plan, str) else plan
    kinds = {kind: pl.concat(frame for name, frame in tables if name == kind) for kind, _ in tables}
    parts = [kinds.pop("measurements")] if "measurements" in kinds else []
    paths = {file: f"f{file}.csv" for file in range(10)}
    return build_evidence(plan, test, Inputs(paths, kinds, parts, superseded))


def results_of(plan, *tables, **options):
    """The results of a plan whose test T has these tables."""
    plan = plan_of(plan) if isinstance(plan, str) else plan
    results = qualify("q", plan, Evidence({options.get("test", "T"): evidence_of(plan, *tables, **options)}))
    assert_typed(results, Results)
    return results


_adapter = cache(TypeAdapter)


def assert_typed(results, declared):
    """Real results have exactly the declared keys and types. mypy cannot see that of values from a table or a plan."""
    _adapter(declared).validate_python(json.loads(json.dumps(results, allow_nan=False)), strict=True, extra="forbid")


class Lab:
    """A workspace in a folder, driven through the command line. Paths are below data/inbox."""

    def __init__(self, root, cli):
        self.root, self._cli = root, cli

    def plan(self, text, name="q"):
        return self._write(self.root / "data" / "plans" / f"{name}.toml", text)

    def drop(self, path, text):
        return self._write(self.root / "data" / "inbox" / path, text)

    def __call__(self, *words):
        return self._cli(*words, "-w", self.root)

    def analysed(self, name="q"):
        """Ingests, and gives the results without rendering them."""
        self("ingest")
        return analyse(gather(Workspace(self.root), name))

    @staticmethod
    def _write(path, text):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path


def outcome(lab, plan, files):
    """The verdict and the kinds of question, for a plan and one table or several by name."""
    lab.plan(plan)
    for name, text in files.items() if isinstance(files, dict) else [("a.csv", files)]:
        lab.drop(f"q/{name}", f"{text}\n")
    results = lab.analysed()
    return results["verdict"], sorted({question["id"].rpartition("-")[0] for question in results["questions"]})


def rows(evidence, columns="state lower upper count"):
    return sorted(evidence.survival.select(columns.split()).rows(), key=str)


def problems(evidence):
    """All that keeps the evidence from passing."""
    asked = [question for question in evidence.questions if not question.answered]
    return " | ".join(item.text for item in [*asked, *evidence.problems])


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def assert_holds(actual, expected, place="results"):
    """Everything in `expected` is in `actual`, numbers to 1e-4."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(actual[key], value, f"{place}.{key}")
    elif isinstance(expected, list):
        for index, value in enumerate(expected):
            assert_holds(actual[index], value, f"{place}[{index}]")
    else:
        assert actual == (expected if isinstance(expected, str) else pytest.approx(expected, rel=1e-4)), place
