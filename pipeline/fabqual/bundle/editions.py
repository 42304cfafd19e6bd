"""A customer's edition: the plan and evidence cut down and masked, and the results computed again from them.

The report and its attachments are then made from the same data, so that neither can show what the other hides.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from fabqual.bundle.attachments import Basis, plan_data, recomputed
from fabqual.bundle.masking import Mask
from fabqual.domain.evidence import SAMPLE_TABLES, TABLES, Evidence
from fabqual.domain.results.qualification import FileResult, Results, WithheldTest
from fabqual.errors import FabqualError, PlanError, suggest
from fabqual.plan.document import Edition
from fabqual.plan.model import Plan
from fabqual.plan.schema import validated
from fabqual.qualify.judge import holds_up
from fabqual.report.control import Control

_PLAN_KEYS = {"technology": "technology", "failure_analysis": "failure_analyses", "derating": "derating"}
_LEVELS = {"level1": 1, "level2": 2}


@dataclass(frozen=True)
class EditionContents:
    """What one edition shows. `images` maps the name of each image in `results` to its name in the whole plan."""

    basis: Basis
    results: Results
    control: Control
    rules: Edition
    images: dict[str, str]


def edition_of(basis: Basis, results: Results, control: Control) -> EditionContents:
    """The edition that `control` names, or the whole report if it names none. `results` are those of `basis`.

    Where the edition leaves out or masks anything, the results are computed again, and must give the same figures.
    """
    editions = basis.plan.editions
    if control.edition is not None and control.edition not in editions:
        raise PlanError(f"{basis.id}: there is no edition {control.edition!r}. {suggest(control.edition, editions)}")
    rules = Edition() if control.edition is None else editions[control.edition]
    # One customer is not told of another: editions are often named for them.
    data = {key: value for key, value in plan_data(basis.plan).items() if key != "editions"}
    edited = results.copy()
    edited["editions"] = {}
    if control.customer and "customer" in data.get("document", {}):
        del data["document"]["customer"]
        edited["document"] = results["document"] | {"customer": None}

    levels = {_LEVELS[section] for section in rules.leave_out if section in _LEVELS}
    hidden = {name for name, test in basis.plan.tests.items() if test.level in levels}
    data = _without_sections(_without_tests(data, hidden), rules)
    tests = {name: test for name, test in basis.evidence.tests.items() if name not in hidden}
    withheld = _withheld_tests(results, hidden)
    control = _without_changes(control, hidden)
    evidence = replace(basis.evidence, tests=tests)
    images = [image["file"] for image in _images(data)]
    if rules.mask_lots:
        mask = Mask(_lots(basis), (file["path"] for file in evidence.files))
        data, evidence = _masked_plan(data, mask), _masked_evidence(evidence, mask)
        withheld = [_masked_withheld(test, mask) for test in withheld]
        history = [replace(revision, changes=mask.texts(revision.changes)) for revision in control.history]
        control = replace(control, history=history)
        basis = replace(basis, id=mask.text(basis.id))

    plan = validated(Plan, data, f"{basis.id}: edition {control.edition!r}")
    if rules == Edition():
        # The results stay in the words of the version that computed them, which `verify` must know.
        basis = Basis(basis.id, plan, evidence, withheld, basis.version)
    else:
        basis = Basis(basis.id, plan, evidence, withheld)
        edited = recomputed(basis)
        _check_same_figures(results, edited, hidden, control)
    image_names = dict(zip((image["file"] for image in _images(data)), images, strict=True))
    return EditionContents(basis, edited, control, rules, image_names)


def _withheld_tests(results: Results, hidden: set[str]) -> list[WithheldTest]:
    return [
        WithheldTest(
            test=name,
            title=test["title"],
            verdict=test["verdict"],
            informative=test["informative"],
            waived=len(test["waived"]),
            binding=holds_up(test, [question for question in results.get("questions", []) if question["test"] == name]),
        )
        for name, test in results["tests"].items()
        if name in hidden
    ]


def _images(data: dict[str, Any]) -> Iterator[dict[str, str]]:
    return (image for analysis in data.get("failure_analyses", []) for image in analysis.get("images", []))


def _without_tests(data: dict[str, Any], hidden: set[str]) -> dict[str, Any]:
    if not hidden:
        return data
    data = data | {"tests": {name: test for name, test in data["tests"].items() if name not in hidden}}
    for key in ("waivers", "deviations", "failure_analyses"):
        data[key] = [entry for entry in data.get(key, []) if entry["test"] not in hidden]
    data["rates"] = {name: rate for name, rate in data.get("rates", {}).items() if not hidden & set(rate["tests"])}
    data["waivers"] = [own for own in data["waivers"] if own["test"] in {*data["tests"], *data["rates"]}]
    groups = ([name for name in group if name not in hidden] for group in data.get("one_of", []))
    return data | {"one_of": [group for group in groups if group]}


def _without_sections(data: dict[str, Any], rules: Edition) -> dict[str, Any]:
    """Keeps what a check reads, even of a section left out: the part, its SRAM's size and node, and the lots' order."""
    dropped = {_PLAN_KEYS.get(section) for section in rules.leave_out}
    data = {key: value for key, value in data.items() if key not in dropped}
    if "technology" in rules.leave_out:
        data["vehicle"] = {
            key: value for key, value in data.get("vehicle", {}).items() if key in ("node_nm", "sram_mbit", "part")
        }
    if "lots" in rules.leave_out:
        data["lots"] = {name: {"order": lot["order"]} for name, lot in data.get("lots", {}).items() if "order" in lot}
    return data


def _without_changes(control: Control, hidden: set[str]) -> Control:
    starts = tuple(f"{name}: " for name in hidden)
    history = [
        replace(revision, changes=[text for text in revision.changes if not text.startswith(starts)])
        for revision in control.history
    ]
    return replace(control, history=history)


def _lots(basis: Basis) -> set[str]:
    lots = set(basis.plan.lots)
    for test in basis.evidence.tests.values():
        lots.update(test.spellings, *test.measured.values())
        tables = (name for name, schema in (TABLES | SAMPLE_TABLES).items() if "lot" in schema)
        lots.update(*(getattr(test, name)["lot"].drop_nulls().unique() for name in tables))
    return lots


def _masked_plan(data: dict[str, Any], mask: Mask) -> dict[str, Any]:
    lots = {mask.lots[name]: mask.data(lot) for name, lot in data.get("lots", {}).items()}
    data = mask.data(data) | {"lots": lots}
    for number, image in enumerate(_images(data), start=1):
        image["file"] = f"image-{number}"
    return data


def _masked_withheld(test: WithheldTest, mask: Mask) -> WithheldTest:
    return {**test, "test": mask.text(test["test"]), "title": test["title"] and mask.text(test["title"])}


def _masked_evidence(evidence: Evidence, mask: Mask) -> Evidence:
    tests = {mask.text(name): mask.evidence(test) for name, test in evidence.tests.items()}
    answered = mask.questions(question for question in evidence.questions if question.answered)
    return Evidence(tests, tuple(_masked_file(file, mask) for file in evidence.files), answered)


def _masked_file(file: FileResult, mask: Mask) -> FileResult:
    """A rejection may quote lot ids that were never stored, and so cannot be masked. Its text is left out."""
    rejected = file["state"] == "rejected"
    messages = ["The reason is not part of this edition."] if rejected else mask.texts(file["messages"])
    return {**file, "path": mask.files[file["path"]], "messages": messages}


def _check_same_figures(approved: Results, edited: Results, hidden: set[str], control: Control) -> None:
    shown_tests = [test for name, test in approved["tests"].items() if name not in hidden]
    # An earlier version gave fewer keys.
    pairs = zip_longest(edited["tests"].values(), shown_tests, fillvalue=dict[str, object]())
    again = [{key: value for key, value in test.items() if key in shown or not shown} for test, shown in pairs]
    before = list(_figures([approved["verdict"], shown_tests]))
    after = list(_figures([edited["verdict"], again]))
    if len(before) != len(after) or not all(map(_same_figure, before, after)):
        raise FabqualError(
            f"{approved['id']}: the data of edition {control.edition!r} do not give the figures of revision "
            f"{control.revision.number}. If fabqual was upgraded since, run `fabqual report` and approve the new "
            "revision. Otherwise the edition leaves out a test that stands in for one that it keeps."
        )


def _same_figure(approved: float | str, edited: float | str) -> bool:
    if isinstance(approved, str) or isinstance(edited, str):
        return approved == edited
    return math.isclose(approved, edited, rel_tol=1e-6)


def _figures(data: object) -> Iterator[float | str]:
    """Every number and verdict, in order."""
    if isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _figures(item)
    elif isinstance(data, int | float) or (isinstance(data, str) and data in ("PASS", "FAIL", "INCOMPLETE")):
        yield data
