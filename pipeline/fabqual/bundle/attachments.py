"""A plan and its evidence as the files that a PDF carries, and back. Released PDFs hold this format for ever."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar

import polars as pl

from fabqual._version import __version__
from fabqual.domain.evidence import SAMPLE_TABLES, TABLES, Evidence, LeftOut, Problem, Shown, TestEvidence
from fabqual.domain.questions import Answer, Question
from fabqual.domain.results.qualification import Results, WithheldTest
from fabqual.domain.spreadsheets import guard_formulas, unguard_formulas
from fabqual.domain.stress import NO_CELL
from fabqual.errors import FabqualError
from fabqual.plan.model import Plan
from fabqual.plan.release import PlanRelease
from fabqual.plan.schema import validated
from fabqual.qualify.findings import worst
from fabqual.qualify.results import qualify

FORMAT = 2
# What stands for each column that format 1 lacks.
_ADDED_COLUMNS = {"read": NO_CELL, "logged": None, "entry": None}

_Record = TypeVar("_Record", Answer, LeftOut, Problem, Question, Shown)


@dataclass(frozen=True)
class Basis:
    """All that results are computed from.

    `withheld` has the verdict of each test that an edition leaves out. `version` is that of the fabqual which computed
    the results that go with this basis.
    """

    id: str
    plan: Plan
    evidence: Evidence
    withheld: list[WithheldTest] = field(default_factory=list)
    version: str = __version__


def recomputed(basis: Basis) -> Results:
    """The results that a basis gives. The verdicts of withheld tests still count towards the overall verdict."""
    results = qualify(basis.id, basis.plan, basis.evidence)
    if basis.withheld:
        binding = [
            test for test in basis.withheld if test.get("binding", not test["informative"] or test["verdict"] == "FAIL")
        ]
        verdict = worst([results["verdict"], *(test["verdict"] for test in binding)])
        if results["verdict"] == "PASS" and verdict != "PASS":
            results["reasons"] = []
        results["reasons"] += [
            f"{test['test']}: {test['verdict']}; its results are not part of this edition." for test in binding
        ]
        results |= {"verdict": str(verdict), "withheld": basis.withheld}
    return results


def plan_data(plan: Plan) -> dict[str, Any]:
    """The plan as it was written, less its recipients, its answers and the way in which the lab's files are read."""
    return plan.model_dump(
        mode="json", by_alias=True, exclude_unset=True, exclude={*PlanRelease.model_fields, "sources", "answers"}
    )


def as_json(data: object) -> bytes:
    """The UTF-8 bytes of JSON data, laid out as in every attachment. Raises ValueError on NaN or infinity."""
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False).encode()


def pack(basis: Basis) -> dict[str, bytes]:
    """The attachments by name: plan.json, evidence.json, and a CSV file for each evidence table that has rows."""
    tests = basis.evidence.tests
    notes = {
        name: {
            "declared": test.declared,
            "measured": test.measured,
            "problems": [asdict(problem) for problem in test.problems],
            "warnings": test.warnings,
            "spellings": test.spellings,
            "dates": test.dates,
            "left_out": list(map(asdict, test.left_out)),
            "read_at": test.read_at,
            **{table: getattr(test, table).to_dicts() for table in SAMPLE_TABLES},
            "shown": test.shown and asdict(test.shown),
            "questions": list(map(asdict, test.questions)),
        }
        for name, test in tests.items()
    }
    manifest = {"format": FORMAT, "fabqual": basis.version, "id": basis.id, "withheld": basis.withheld}
    manifest["questions"] = list(map(asdict, basis.evidence.questions))
    files = {
        "plan.json": as_json(plan_data(basis.plan)),
        "evidence.json": as_json(manifest | {"tests": notes, "files": basis.evidence.files}),
    }
    for table, schema in TABLES.items():
        frames = [
            getattr(test, table).select(pl.lit(name).alias("test"), *schema)
            for name, test in tests.items()
            if getattr(test, table).height
        ]
        if frames:
            files[f"{table}.csv"] = guard_formulas(pl.concat(frames), reversible=True).write_csv().encode()
    return files


def fingerprint(attachments: Mapping[str, bytes]) -> str:
    """A SHA-256 over the names and contents of the attachments. The report prints it, to tie its pages to them."""
    lines = (f"{hashlib.sha256(attachments[name]).hexdigest()}  {name}\n" for name in sorted(attachments))
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def unpack(files: Mapping[str, bytes], origin: str) -> Basis:
    """The basis that `pack` wrote, in this version or an earlier one. A FabqualError names `origin` if it cannot."""
    try:
        manifest = json.loads(files["evidence.json"])
        if manifest["format"] > FORMAT:
            raise FabqualError(f"{origin} was written by fabqual {manifest['fabqual']}. Upgrade fabqual to read it.")
        plan = validated(Plan, json.loads(files["plan.json"]), "plan.json")
        tables = {
            table: _read_table(files[f"{table}.csv"], TABLES[table]) for table in TABLES if f"{table}.csv" in files
        }
        if unknown := {name for rows in tables.values() for name in rows["test"].unique()} - set(manifest["tests"]):
            raise ValueError(f"the tables hold rows of {min(map(str, unknown))}, which is no test of this report")
        tests = {
            name: TestEvidence(
                **{table: rows.filter(test=name).drop("test") for table, rows in tables.items()},
                **{table: pl.DataFrame(notes.get(table, []), schema) for table, schema in SAMPLE_TABLES.items()},
                declared=tuple(notes["declared"]),
                measured=notes["measured"],
                spellings=tuple(notes.get("spellings", ())),
                dates=(notes["dates"][0], notes["dates"][1]) if notes.get("dates") else None,
                left_out=tuple(_known(LeftOut, stored) for stored in notes.get("left_out", ())),
                read_at=tuple(map(tuple, notes.get("read_at", ()))),
                shown=_known(Shown, notes["shown"]) if notes.get("shown") else None,
                questions=_read_questions(notes),
                problems=tuple(_known(Problem, problem) for problem in notes["problems"]),
                warnings=tuple(notes["warnings"]),
            )
            for name, notes in manifest["tests"].items()
        }
        evidence = Evidence(tests, tuple(manifest["files"]), _read_questions(manifest))
        return Basis(manifest["id"], plan, evidence, manifest["withheld"], manifest["fabqual"])
    except KeyError as error:
        raise FabqualError(f"{origin}: its data lack {error.args[0]}.") from None
    except (ValueError, TypeError, pl.exceptions.PolarsError) as error:
        raise FabqualError(f"{origin}: its data cannot be read: {str(error).splitlines()[0]}") from None


def _known(record: type[_Record], stored: dict[str, Any]) -> _Record:
    """A field that a later version added is passed over."""
    return record(**{known.name: stored[known.name] for known in fields(record) if known.name in stored})


def _read_questions(notes: dict[str, Any]) -> tuple[Question, ...]:
    return tuple(
        _known(Question, stored | {"answers": tuple(_known(Answer, answer) for answer in stored["answers"])})
        for stored in notes.get("questions", [])
    )


def _read_table(content: bytes, schema: pl.Schema) -> pl.DataFrame:
    types = {"test": pl.String(), **schema}
    rows = pl.read_csv(io.BytesIO(content), infer_schema=False, schema_overrides=types)
    lacking = schema.keys() - set(rows.columns)
    added = {name: pl.lit(value, schema[name]) for name, value in _ADDED_COLUMNS.items() if name in lacking}
    return unguard_formulas(rows.with_columns(**added).select(*types))
