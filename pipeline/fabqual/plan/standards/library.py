"""Finds and reads a standard."""

from dataclasses import dataclass, replace
from functools import cache, reduce
from pathlib import Path
from typing import Self

from pydantic import model_validator

from fabqual.domain.usual_tests import number_order
from fabqual.errors import PlanError, suggest
from fabqual.plan.model import Standard
from fabqual.plan.schema import Block, TomlTable, Words, read_toml, validated
from fabqual.plan.standards.facts import Facts, Variant, When
from fabqual.plan.tests import Corner, Test
from fabqual.plan.times import with_times

_BUILT_IN = Path(__file__).parent


class _DefaultLimits(Block):
    """What the standard asks of each entry of a test's `limits`, whose parameters only the plan can name."""

    parameter: dict[str, float | str] = {}
    leakage: dict[str, float | str] = {}


class _StandardTest(Test):
    applies_when: Words | None = None  # such a test may be marked `not_applicable` with no deviation
    applies_if: list[When] = []  # the same in facts of the part, of which any one table must hold
    variants: list[Variant] = []
    readouts: list[Corner] = []
    default_limits: _DefaultLimits = _DefaultLimits()


class _StandardFile(Block):
    title: Words
    revision: Words
    basis: Words
    omits: Words | None = None
    corners_c: dict[Corner, float] = {}
    one_of: list[list[str]] = []
    tests: dict[str, _StandardTest]

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for name, test in self.tests.items():
            if test.applies_if and not test.applies_when:
                raise ValueError(f"tests.{name}: applies_if needs applies_when, which says the same in words.")
            if lacking := sorted(set(test.readouts) - set(self.corners_c)):
                raise ValueError(f"tests.{name}: corners_c gives no temperature for {lacking[0]}.")
        return self


@dataclass(frozen=True)
class Profile:
    """`tests` holds each test's table as written, but with its times as numbers, for a plan to lay its own over."""

    standard: Standard
    one_of: list[list[str]]
    tests: dict[str, TomlTable]
    corners_c: dict[Corner, float]

    def for_part(self, facts: Facts) -> "Profile":
        """The profile as it applies to a part."""
        tests = {name: self._for_part(table, facts) for name, table in self.tests.items()}
        return replace(self, tests=tests)

    def _for_part(self, table: TomlTable, facts: Facts) -> TomlTable:
        test = {key: value for key, value in table.items() if key not in ("applies_if", "variants", "readouts")}
        needs: list[str] = []
        for variant in table.get("variants", []):
            if (holds := facts.hold([variant["if"]])) is None and not variant.get("optional"):
                needs += facts.lacking([variant["if"]])
            test = overlay(test, variant["then"]) if holds else test
        test = facts.with_ratings(test, needs)
        if "readouts" in table:
            test["read_temps_c"] = {corner: self.corners_c[corner] for corner in table["readouts"]}
        applies = facts.hold(table["applies_if"]) if "applies_if" in table else None
        if applies is not None:
            when = test.pop("applies_when")
            test |= {} if applies else {"informative": True, "not_required": f"It applies only to {when}."}
        elif "applies_if" in table:
            needs += facts.lacking(table["applies_if"])
        return test | ({"needs": list(dict.fromkeys(needs))} if needs else {})


def built_in_names() -> list[str]:
    """The standards that come with fabqual."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def find_profile(name: str, plans: Path) -> Profile:
    """`name` is a path from the plans' folder that ends in .toml, a file of data/standards, or a built-in standard."""
    own = plans.parent / "standards"
    if name.endswith(".toml"):
        return _read(plans / name)
    if name in built_in_names():
        if (own / f"{name}.toml").exists():
            raise PlanError(f"{own / name}.toml has the name of a built-in standard. Give it a name of its own.")
        return _built_in(name)
    own_names = [path.stem for path in own.glob("*.toml")]
    if name in own_names:
        return _read(own / f"{name}.toml")
    raise PlanError(f"standard: {name!r} is not known. {suggest(name, built_in_names() + own_names)}")


@cache
def _built_in(name: str) -> Profile:
    return _read(_BUILT_IN / f"{name}.toml")


def _read(path: Path) -> Profile:
    """`extends` names a built-in standard whose tables this file changes, less the keys that it `drops`."""
    data = read_toml(path)
    if base := data.pop("extends", None):
        if base not in built_in_names():
            raise PlanError(f"{path}: extends: {base!r} is not built in. {suggest(str(base), built_in_names())}")
        parent = _built_in(base)
        tests = reduce(_without, (str(key).split(".") for key in data.pop("drops", [])), parent.tests)
        inherited = {"one_of": parent.one_of, "tests": tests, "corners_c": parent.corners_c}
        data = overlay(inherited | {"omits": parent.standard.omits}, data)
        data["omits"] = data["omits"] or None
    data = with_times(data, str(path))
    file = validated(_StandardFile, Facts({}).with_ratings(data, []), str(path))
    standard = Standard(name=path.stem, **file.model_dump(include={"title", "revision", "basis", "omits"}))
    names = list(data["tests"])
    if all(test.number for test in file.tests.values()):
        names.sort(key=lambda name: number_order(file.tests[name].number or ""))
    return Profile(standard, file.one_of, {name: data["tests"][name] for name in names}, file.corners_c)


def _without(table: TomlTable, keys: list[str]) -> TomlTable:
    first, *rest = keys
    if rest and isinstance(table.get(first), dict):
        return table | {first: _without(table[first], rest)}
    return {key: value for key, value in table.items() if [key] != keys}


def overlay(base: TomlTable, over: TomlTable, *, inside: str = "") -> TomlTable:
    """Tables merge key by key. A stress range or a set of laws means something only whole, so it is replaced."""
    merged = dict(base)
    for key, value in over.items():
        mergeable = isinstance(value, dict) and isinstance(base.get(key), dict) and key != "laws" and inside != "stress"
        merged[key] = overlay(base[key], value, inside=key) if mergeable else value
    if inside == "accept" and "alternatives" in base and "alternatives" not in over:
        # What is set for the test as a whole binds every alternative.
        merged["alternatives"] = [
            overlay(alternative, {key: over[key] for key in ("stress", "duration") if key in over})
            for alternative in base["alternatives"]
        ]
    return merged
