"""A customer's edition: the plan and evidence cut down and masked, and the results computed again from them.

The report and its attachments are then made from the same data, so that neither can show what the other hides.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from fabqual.bundle.attachments import Basis, plan_data, recomputed
from fabqual.bundle.masking import Mask
from fabqual.domain.evidence import TABLES, Evidence
from fabqual.errors import FabqualError, PlanError, suggest
from fabqual.plan.document import Edition
from fabqual.plan.model import Plan
from fabqual.plan.schema import validated
from fabqual.report.control import Control

_PLAN_KEYS = {"technology": "technology", "failure_analysis": "failure_analyses", "derating": "derating"}
_LEVELS = {"level1": 1, "level2": 2}


@dataclass(frozen=True)
class Edited:
    """`images` gives, for each image that the results name, its name in the whole plan."""

    basis: Basis
    results: dict[str, Any]
    control: Control
    rules: Edition
    images: dict[str, str]


def edition_of(basis: Basis, results: dict[str, Any], control: Control) -> Edited:
    editions = basis.plan.editions
    if control.edition is not None and control.edition not in editions:
        raise PlanError(f"{basis.id}: there is no edition {control.edition!r}. {suggest(control.edition, editions)}")
    rules = Edition() if control.edition is None else editions[control.edition]
    # One customer is not told of another: editions are often named for them.
    data = {key: value for key, value in plan_data(basis.plan).items() if key != "editions"}
    edited = results | {"editions": {}}
    if control.customer and "customer" in data.get("document", {}):
        del data["document"]["customer"]
        edited["document"] = results["document"] | {"customer": None}

    levels = {_LEVELS[section] for section in rules.leave_out if section in _LEVELS}
    hidden = {name for name, test in basis.plan.tests.items() if test.level in levels}
    data = _without_sections(_without_tests(data, hidden), rules)
    tests = {name: test for name, test in basis.evidence.tests.items() if name not in hidden}
    withheld = [
        {"test": name}
        | {key: test[key] for key in ("title", "verdict", "informative")}
        | {"waived": len(test["waived"])}
        for name, test in results["tests"].items()
        if name in hidden
    ]
    control = _without_changes(control, hidden)
    evidence = Evidence(tests, basis.evidence.files)
    images = [image["file"] for image in _images(data)]
    if rules.mask_lots:
        mask = Mask(_lots(basis), (file["path"] for file in evidence.files))
        data, evidence, withheld = _masked_plan(data, mask), _masked_evidence(evidence, mask), mask.data(withheld)
        history = [replace(each, changes=mask.data(each.changes)) for each in control.history]
        control = replace(control, history=history)
        basis = replace(basis, id=mask.text(basis.id))

    plan = validated(Plan, data, f"{basis.id}: edition {control.edition!r}")
    basis = Basis(basis.id, plan, evidence, withheld)  # type: ignore
    if rules != Edition():
        edited = recomputed(basis)  # type: ignore
        _check_same(results, edited, hidden, control)
    return Edited(
        basis, edited, control, rules, dict(zip((each["file"] for each in _images(data)), images, strict=True))
    )


def _images(data: dict[str, Any]) -> Iterator[dict[str, str]]:
    return (image for analysis in data.get("failure_analyses", []) for image in analysis.get("images", []))


def _without_tests(data: dict[str, Any], hidden: set[str]) -> dict[str, Any]:
    if not hidden:
        return data
    data = data | {"tests": {name: test for name, test in data["tests"].items() if name not in hidden}}
    for key in ("waivers", "deviations", "failure_analyses"):
        data[key] = [entry for entry in data.get(key, []) if entry["test"] not in hidden]
    groups = ([name for name in group if name not in hidden] for group in data.get("one_of", []))
    return data | {"one_of": [group for group in groups if group]}


def _without_sections(data: dict[str, Any], rules: Edition) -> dict[str, Any]:
    """What a check reads stays: the SRAM's size and node, and the order of the lots."""
    dropped = {_PLAN_KEYS.get(section) for section in rules.leave_out}
    data = {key: value for key, value in data.items() if key not in dropped}
    if "technology" in rules.leave_out:
        data["vehicle"] = {
            key: value for key, value in data.get("vehicle", {}).items() if key in ("node_nm", "sram_mbit")
        }
    if "lots" in rules.leave_out:
        data["lots"] = {name: {"order": lot["order"]} for name, lot in data.get("lots", {}).items() if "order" in lot}
    return data


def _without_changes(control: Control, hidden: set[str]) -> Control:
    starts = tuple(f"{name}: " for name in hidden)
    history = [
        replace(each, changes=[text for text in each.changes if not text.startswith(starts)])
        for each in control.history
    ]
    return replace(control, history=history)


def _lots(basis: Basis) -> set[str]:
    lots = set(basis.plan.lots)
    for test in basis.evidence.tests.values():
        lots.update(*test.measured.values())
        lots.update(*(getattr(test, name)["lot"].drop_nulls().unique() for name in TABLES if "lot" in TABLES[name]))
    return lots


def _masked_plan(data: dict[str, Any], mask: Mask) -> dict[str, Any]:
    lots = {mask.lots[name]: mask.data(lot) for name, lot in data.get("lots", {}).items()}
    data = mask.data(data) | {"lots": lots}
    for number, image in enumerate(_images(data), start=1):
        image["file"] = f"image-{number}"
    return data


def _masked_evidence(evidence: Evidence, mask: Mask) -> Evidence:
    """A rejection quotes its file, whose lots nobody has read, so it is withheld whole."""
    files = (
        file
        | {
            "path": mask.files[file["path"]],
            "messages": ["The reason is not part of this edition."]
            if file["state"] == "rejected"
            else mask.data(file["messages"]),
        }
        for file in evidence.files
    )
    return Evidence({mask.text(name): mask.evidence(test) for name, test in evidence.tests.items()}, tuple(files))


def _check_same(approved: dict[str, Any], edited: dict[str, Any], hidden: set[str], control: Control) -> None:
    before = list(_figures([approved["verdict"], [t for name, t in approved["tests"].items() if name not in hidden]]))
    after = list(_figures([edited["verdict"], list(edited["tests"].values())]))
    if len(before) != len(after) or not all(
        one == two or (not isinstance(one, str) and not isinstance(two, str) and math.isclose(one, two, rel_tol=1e-6))
        for one, two in zip(before, after, strict=True)
    ):
        raise FabqualError(
            f"{approved['id']}: the data of edition {control.edition!r} do not give the figures of revision "
            f"{control.revision.number}. If fabqual was upgraded since, run `fabqual report` and approve the new "
            "revision. Otherwise the edition leaves out a test that stands in for one that it keeps."
        )


def _figures(data: Any) -> Iterator[float | str]:
    """Every number and verdict, in order."""
    if isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _figures(item)
    elif isinstance(data, int | float) or data in ("PASS", "FAIL", "INCOMPLETE"):
        yield data
