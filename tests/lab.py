"""Builds plans, input tables and workspaces for tests. All data made here are simulated."""

import tomllib

import polars as pl

from fabqual.cells import cell_key
from fabqual.plan.model import Plan
from fabqual.plan.schema import validated
from fabqual.survival.build import Inputs, build_evidence
from fabqual.tables import SCHEMAS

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
    kinds = {kind: pl.concat(frame for each, frame in tables if each == kind) for kind, _ in tables}
    parts = [kinds.pop("measurements")] if "measurements" in kinds else []
    paths = {file: f"f{file}.csv" for file in range(10)}
    return build_evidence(plan, test, Inputs(paths, kinds, parts, superseded))


def rows(evidence, columns="state lower upper count"):
    return sorted(evidence.survival.select(columns.split()).rows(), key=str)


def problems(evidence):
    return " | ".join(problem.text for problem in evidence.problems)
