"""Who receives a qualification's report, and when it may go."""

import re
from collections.abc import Collection
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fabqual.errors import suggest
from fabqual.plan.schema import Block, Words


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[\w-]+(\.[\w-]+)*", text, re.ASCII):
        raise ValueError(f'{text!r} is not one mail address. Write each by itself, as in ["a@example.com"].')
    return text


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _distinct(addresses: list[str]) -> list[str]:
    return list({address.lower(): address for address in addresses}.values())


Address = Annotated[Words, AfterValidator(_address)]
Addresses = Annotated[list[Address], BeforeValidator(_as_list), AfterValidator(_distinct)]


class Customer(Block):
    name: Words | None = None  # printed on its copy; by default the table's own name
    edition: Words | None = None
    email: Addresses = []
    folder: Annotated[Words, AfterValidator(lambda text: Path(text).as_posix())] | None = None


class ReleaseRules(Block):
    automatic: bool = False


class PlanRelease(Block):
    """The part of a plan that no report carries: its customers, and whether a PASS is released with no person."""

    # Left out of every dump, so that no report can carry them and a change to them makes no revision.
    customers: dict[str, Customer] = Field({}, exclude=True)
    release: ReleaseRules = Field(ReleaseRules(), exclude=True)

    @model_validator(mode="after")
    def _customers_apart(self) -> Self:
        for key in self.customers:
            if not re.fullmatch(r"\w[\w-]{0,39}", key):
                raise ValueError(
                    f"customers: {key!r} cannot be part of a file name. Use letters, digits, '-' and '_' here, "
                    "and give the full name as `name`."
                )
        for (first, customer), (second, other) in combinations(self.customers.items(), 2):
            if first.casefold() == second.casefold():
                raise ValueError(f"customers: {first} and {second} differ only in letter case. Name them apart.")
            if shared := set(map(str.lower, customer.email)) & set(map(str.lower, other.email)):
                raise ValueError(
                    f"customers: {min(shared)} is listed for both {first} and {second}, and would get the other's "
                    "report. Keep it under one."
                )
        return self

    def check_editions(self, editions: Collection[str]) -> None:
        """Raises ValueError where a customer names an edition that the plan lacks."""
        for key, customer in self.customers.items():
            if customer.edition and customer.edition not in editions:
                raise ValueError(
                    f"customers.{key}: there is no edition {customer.edition!r}. {suggest(customer.edition, editions)}"
                )
