"""The facts about a part, which decide which of a standard's tests apply, and its ratings, which set their stress."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field

from fabqual.plan.document import Rating, Vehicle
from fabqual.plan.model import Thermal
from fabqual.plan.schema import Block, Positive, TomlTable, validated

Fact = Literal["package_type", "memory", "power_w", "rise_k", "wire", "device_type", "features", "node_nm"]
# Each fact has one of some words, or lies between two numbers.
When = dict[Fact, list[str] | dict[Literal["min", "max"], float]]


class Variant(Block):
    """Keys that are laid over a test `if` some facts hold. Unless it is `optional`, the plan must give those."""

    when: When = Field(alias="if")
    then: TomlTable
    optional: bool = False


class _OfRating(Block):
    """An end of a stress range, as a multiple of one of the part's ratings."""

    rating: Rating
    times: Positive = 1.0
    plus: float = 0.0
    at_most: float = math.inf


class _PartKeys(Block):
    vehicle: Vehicle = Vehicle()
    thermal: Thermal | None = None


@dataclass(frozen=True)
class Facts:
    """A fact or rating that the plan does not give is absent from `given`."""

    given: dict[str, Any]

    @classmethod
    def of_plan(cls, data: TomlTable, origin: str) -> Self:
        """The facts in a plan's `vehicle` and `thermal`. Raises PlanError."""
        part = validated(_PartKeys, {key: data[key] for key in _PartKeys.model_fields if key in data}, origin)
        vehicle, thermal = part.vehicle, part.thermal
        given = vehicle.model_dump(exclude_none=True) | {str(name): value for name, value in vehicle.ratings.items()}
        power_w = max(vehicle.power_w or 0, (thermal and thermal.use_power_w) or 0)
        given["rise_k"] = thermal.theta_ja_c_per_w * power_w if thermal else 0
        if "power_w" in given:
            given["power_w"] = power_w
        if "memory" in given and (vehicle.sram_mbit or 0) >= 1:
            given["memory"] = [*given["memory"], "ram"]
        return cls(given)

    def hold(self, tables: list[TomlTable]) -> bool | None:
        """Whether all facts of any one table hold; None where that hangs on one that is not given."""
        states = [[self._holds(name, wanted) for name, wanted in table.items()] for table in tables]
        if any(all(own) for own in states):
            return True
        return False if all(False in own for own in states) else None

    def lacking(self, tables: list[TomlTable]) -> list[str]:
        """The keys of the plan that would give the facts which these tables ask for."""
        return [f"vehicle.{name}" for table in tables for name in table if name not in self.given]

    def _holds(self, name: str, wanted: Any) -> bool | None:
        if (value := self.given.get(name)) is None:
            return None
        if isinstance(wanted, dict):
            return isinstance(value, int | float) and wanted.get("min", -math.inf) <= value <= wanted.get(
                "max", math.inf
            )
        return bool(set(value if isinstance(value, list) else [value]) & set(wanted))

    def with_ratings(self, value: Any, needs: list[str]) -> Any:
        """A table with a number for each bound that a rating sets. It adds to `needs` the ratings that it lacks."""
        if isinstance(value, list):
            return [self.with_ratings(item, needs) for item in value]
        if not isinstance(value, dict):
            return value
        ranges = {key: self._bound(item, needs) if _names_rating(item) else item for key, item in value.items()}
        inner = {key: self.with_ratings(item, needs) for key, item in ranges.items()}
        # A range that has lost its only end goes too.
        return {key: item for key, item in inner.items() if item is not None and (item != {} or value[key] == {})}

    def _bound(self, table: TomlTable, needs: list[str]) -> float | None:
        bound = validated(_OfRating, table, "a bound that names a rating")
        if bound.rating not in self.given:
            needs.append(f"vehicle.ratings.{bound.rating}")
            return None
        return min(round(self.given[bound.rating] * bound.times + bound.plus, 9), bound.at_most)


def _names_rating(value: object) -> bool:
    return isinstance(value, dict) and "rating" in value
