"""Which column of a sheet plays which role, told by the plan, by its header and by what it holds."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from fabqual.errors import suggest
from fabqual.plan.sources import Source, captured
from fabqual.readers.context import ReadContext
from fabqual.readers.text.conditions import conditions, is_range
from fabqual.readers.text.headers import COUNTS, EXACT, LIKELY, SURE, TIME_ZERO, TIMES, meanings
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.units import conversion, is_time_unit, is_unit, split_unit
from fabqual.readers.text.words import CENSORED, FAILED, FAILING_MARKS, NO_READING, clean, key

RATIO = re.compile(r"(\d[\d.,' ]*?) ?(?:/|of|out of) ?(\d[\d.,' ]*)", re.IGNORECASE)

ROLES = (
    *("test", "lot", "unit", "time", "time_from", "tested", "failed", "passed", "count", "status", "mechanism"),
    *("parameter", "value", "value_unit", "time_unit", "conditions", "action", "reason", "reference"),
)
_COUNTED = re.compile("fail|rej|result|pass|^fss$|^ssf$|^fn$")


class Unreadable(ValueError):
    """Why a row is not the header of a known table. Each argument is one problem."""


@dataclass(frozen=True)
class Column:
    """`key` names it in a frame. One that the plan or the file's name states has none, and its text as its sample."""

    key: str
    header: str
    samples: tuple[str, ...] = ()
    unit: str | None = None

    def mostly(self, holds: Callable[[str], object]) -> bool:
        given = [text for text in self.samples[:200] if text.casefold() not in NO_READING]
        return 2 * sum(bool(holds(text)) for text in given) > len(given)

    def only(self, words: Collection[str]) -> bool:
        return all(key(text) in words for text in set(self.samples))

    @property
    def name(self) -> str:
        return repr(self.header) if self.header else f"number {int(self.key) + 1}"

    @property
    def numeric(self) -> bool:
        return self.mostly(lambda text: looks_numeric(text.lstrip("<> ")) or text.casefold() in FAILING_MARKS)


@dataclass
class Roles:
    """`rivals` are columns with as good a claim to a role as the one that has it."""

    columns: dict[str, Column] = field(default_factory=dict)
    fixed: dict[str, Column] = field(default_factory=dict)
    declared: set[str] = field(default_factory=set)
    rivals: dict[str, list[Column]] = field(default_factory=dict)
    judged: list[Column] = field(default_factory=list)  # headed by a parameter that the plan limits
    others: list[Column] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)  # those that the table may be of

    def __contains__(self, role: str) -> bool:
        return role in self.columns or role in self.fixed


def assign_roles(columns: list[Column], source: Source, context: ReadContext) -> Roles:
    roles = Roles(fixed=fixed_columns(source, context))
    free = [each for each in columns if not any(names(pattern, each.header) for pattern in source.ignore_columns)]
    for role, header in source.columns.items():
        _check_role("columns", role, context)
        column = find_column(header, columns, f"for {role}")
        stated = next((each.unit for each in meanings(column.header, context.stresses) if each.role == role), None)
        roles.columns[role] = _with_unit(column, stated or split_unit(column.header)[1])
        roles.declared.add(role)
        free = [each for each in free if each.key != column.key]
    for header in source.unit_id:
        column = find_column(header, columns, "in unit_id")
        roles.columns[f"unit {column.key}"] = column
        roles.columns.setdefault("unit", column)
        free = [each for each in free if each.key != column.key or key(each.header) == "lot"]
    claims = sorted(
        (
            (rank, int(column.key), role, _with_unit(column, unit))
            for column in free
            for role, rank, unit in _claims(column, source, context)
            if role not in roles.columns and not (role in roles.fixed and rank >= LIKELY)
        ),
        key=lambda claim: claim[:2],
    )
    roles.tests = _tests_of(roles.fixed.get("test") or roles.columns.get("test"), claims, source, context)
    claimed = {role for _, _, role, _ in claims} | set(roles.columns) | set(roles.fixed)
    timed = {column.key for _, _, role, column in claims if role == "time"}
    if "temp_max_c" not in claimed and len(timed) == 1:  # t_min, alone, is in minutes
        claims = [claim for claim in claims if claim[2] != "temp_min_c" or claim[3].key not in timed]
    if "unit" in claimed and "parameter" not in claimed:
        structural = {column.key for rank, _, role, column in claims if rank == EXACT and role in ROLES}
        roles.judged = [
            each for each in free if each.key not in structural and is_judged(each.header, roles.tests, source, context)
        ]
    taken, ranks = {each.key for each in roles.judged}, dict[str, int]()
    for rank, _, role, column in claims:
        if column.key in taken:
            continue
        if role not in ranks:
            roles.columns[role], ranks[role] = column, rank
            taken.add(column.key)
        elif rank == ranks[role] or (role in TIMES and rank == SURE):
            roles.rivals.setdefault(role, []).append(column)
    roles.others = [each for each in free if each.key not in taken]
    return roles


def fixed_columns(source: Source, context: ReadContext) -> dict[str, Column]:
    fixed = {}
    for name, value in source.set.items():
        role, unit = name, None
        if name not in ROLES and name not in context.stresses and (found := meanings(name, context.stresses)):
            role, unit = found[0].role, found[0].unit
        _check_role("set or match", role, context)
        text = clean(value) if isinstance(value, str) else f"{value:.15g}"
        fixed[role] = Column("", name, (text,), unit)
    return fixed


def is_judged(name: str, tests: list[str], source: Source, context: ReadContext) -> bool:
    return any(old.casefold() == name.casefold() for old in source.parameters) or any(
        context.parameters[test].find(name) for test in tests
    )


def names(pattern: str, header: str) -> bool:
    return clean(pattern).casefold() == header.casefold() or captured(re.sub("[{}]", "?", pattern), header) is not None


def find_column(header: str, columns: list[Column], purpose: str) -> Column:
    for same in (str, str.casefold, key, lambda text: key(split_unit(text)[0])):
        found = [each for each in columns if each.header and same(each.header) == same(clean(header))]
        if len(found) == 1:
            return found[0]
        if found:
            raise Unreadable(f"{len(found)} columns are headed {header!r}, which is named {purpose}. Head them apart.")
    known = suggest(header, (each.header for each in columns[:40] if each.header))
    raise Unreadable(f"There is no column {header!r}, which is named {purpose}. {known}")


def _check_role(place: str, role: str, context: ReadContext) -> None:
    if role not in ROLES and role not in context.stresses:
        known = suggest(role, [*ROLES, *sorted(context.stresses)])
        raise Unreadable(f"{role!r}, in {place}, is neither a column of an input table nor a stress in use. {known}")


def _with_unit(column: Column, unit: str | None) -> Column:
    if unit and column.unit and is_time_unit(unit) and conversion(unit, column.unit) != (1, 0):
        raise Unreadable(f"The column {column.header!r} is also given the unit {column.unit}. Take one of the two out.")
    return replace(column, unit=column.unit or unit)


def _tests_of(
    column: Column | None, claims: list[tuple[int, int, str, Column]], source: Source, context: ReadContext
) -> list[str]:
    column = column or next((column for _, _, role, column in claims if role == "test"), None)
    texts = set(column.samples) if column else {context.sheet or ""}
    found = {context.find_test(text, source) for text in texts}
    return [name for name in context.tests or () if name in found] or list(context.tests or ())


def _claims(column: Column, source: Source, context: ReadContext) -> list[tuple[str, int, str | None]]:
    """The meanings of a column's header that its content bears out."""
    word = key(column.header)
    if _COUNTED.search(word) and not re.search(r"\d", word) and column.mostly(RATIO.fullmatch):
        return [("failed", SURE, None)]
    claims = []
    for meaning in meanings(column.header, context.stresses):
        role, rank = meaning.role, meaning.rank
        if word in ("unit", "units") and _holds_units(column):
            role, rank = "value_unit", SURE
        elif role == "test" and column.samples and context.tests:
            distinct = list(dict.fromkeys(column.samples))[:100]
            if not any(context.find_test(text, source) for text in distinct):
                if any(is_judged(text, list(context.tests), source, context) for text in distinct):
                    role, rank = "parameter", LIKELY
                elif rank == LIKELY:
                    continue
        elif role == "result":
            role, rank = ("status" if column.mostly(lambda text: key(text) in CENSORED | FAILED) else "value"), LIKELY
        elif role == "conditions" and not any(map(conditions, set(column.samples))):
            continue
        elif role in ("temp_c", "ambient_c") and "temp" in word:
            # Whatever it holds, it must not give way to the plan's temperature unnoticed.
            role = "conditions" if any(map(is_range, column.samples)) else role
        elif role in (*TIMES, *COUNTS, *context.stresses) and column.samples and not column.mostly(_is_amount):
            if rank == LIKELY:
                continue
            rank = LIKELY + 1 if role in TIMES else rank  # a clock time yields to any column of numbers
        claims.append((role, rank, meaning.unit))
    return claims


def _is_amount(text: str) -> bool:
    return looks_numeric(text) or key(text) in TIME_ZERO


def _holds_units(column: Column) -> bool:
    """Physical ones, and not units under test that happen to be called A, B and C."""
    texts = set(column.samples)
    units = {text for text in texts if is_unit(text)}
    return 2 * len(units) >= len(texts) and any(len(text) > 1 or text in "V%Ω" for text in units)
