"""Finds and reads a standard."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fabqual.errors import PlanError, suggest
from fabqual.plan.model import Standard
from fabqual.plan.schema import Block, TomlTable, Words, read_toml, validated
from fabqual.plan.tests import Test
from fabqual.plan.times import with_times

_BUILT_IN = Path(__file__).parent


class _DefaultLimits(Block):
    """What the standard asks of each entry of a test's `limits`, whose parameters only the plan can name."""

    parameter: dict[str, float] = {}
    leakage: dict[str, float] = {}


class _StandardTest(Test):
    applies_when: Words | None = None  # such a test may be marked `not_applicable` with no deviation
    default_limits: _DefaultLimits = _DefaultLimits()


class _StandardFile(Block):
    title: Words
    revision: Words
    basis: Words
    one_of: list[list[str]] = []
    tests: dict[str, _StandardTest]


@dataclass(frozen=True)
class Profile:
    """`tests` holds each test's table as written, but with its times as numbers, for a plan to lay its own over."""

    standard: Standard
    one_of: list[list[str]]
    tests: dict[str, TomlTable]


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
    """`extends` names a built-in standard whose tables this file changes."""
    data = read_toml(path)
    if base := data.pop("extends", None):
        if base not in built_in_names():
            raise PlanError(f"{path}: extends: {base!r} is not built in. {suggest(str(base), built_in_names())}")
        parent = _built_in(base)
        data = overlay({"one_of": parent.one_of, "tests": parent.tests}, data)
    data = with_times(data, str(path))
    file = validated(_StandardFile, data, str(path))
    return Profile(
        Standard(name=path.stem, **file.model_dump(include={"title", "revision", "basis"})), file.one_of, data["tests"]
    )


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
