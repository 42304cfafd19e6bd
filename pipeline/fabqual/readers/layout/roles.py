"""Which column plays which role, such as `time` or `lot`: by the plan, by its header and by what it holds."""

import re
from dataclasses import dataclass, field, replace

from fabqual.domain.units import conversion, ends_in_brackets, is_time_unit, is_unit, split_unit
from fabqual.errors import suggest
from fabqual.plan.sources import Source, captured
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.text.clock import is_date, is_duration
from fabqual.readers.text.conditions import conditions, is_range
from fabqual.readers.text.headers import (
    COUNTS,
    EXACT,
    LIKELY,
    SURE,
    TEMPERATURES,
    TIME_ZERO,
    TIMES,
    meanings,
    time_unit_in,
)
from fabqual.readers.text.numbers import looks_numeric
from fabqual.readers.text.words import CENSORED, COUNTERS, FAILED, NO_READING, PLAIN_SIDES, UNIT_LABELS, clean, word_key

RATIO = re.compile(r"(\d[\d.,' ]*?) ?(?:/|of|out of) ?(\d[\d.,' ]*)", re.IGNORECASE)

ROLES = (
    *("test", "lot", "unit", "time", "time_from", "tested", "failed", "passed", "count", "status", "mechanism"),
    *("parameter", "value", "value_unit", "time_unit", "conditions", "action", "reason", "reference", "entry"),
    *("device", "lots", "device_hours", "cpk", "read_at"),
)
_OF_STEPS = ("step", "name", "description")  # these hold parameters if they hold one that is judged
_NONE = Column("", "")
_RATIO_HEADER = re.compile(r"(?:rej|fail)\w* ?/ ?(?:ss|n|qty|tested|total|samples?(?: size)?)")
_COUNTED = re.compile("fail|rej|result|pass|^fss$|^ssf$|^fn$")


@dataclass
class Roles:
    """`rivals` are columns with as good a claim to a role as the one that has it."""

    columns: dict[str, Column] = field(default_factory=dict)
    fixed: dict[str, Column] = field(default_factory=dict)
    declared: set[str] = field(default_factory=set)
    rivals: dict[str, list[Column]] = field(default_factory=dict)
    judged: list[Column] = field(default_factory=list)  # headed by a parameter that the plan limits
    others: list[Column] = field(default_factory=list)
    added: list[Column] = field(default_factory=list)  # as the plan names them in `add_failed`
    tests: list[str] = field(default_factory=list)  # those that the table may be of

    def __contains__(self, role: str) -> bool:
        return role in self.columns or role in self.fixed

    def move(self, old: str, new: str) -> None:
        """Gives a role's column, and its rivals, another role."""
        self.columns[new] = self.columns.pop(old)
        if old in self.rivals:
            self.rivals[new] = self.rivals.pop(old)


def assign_roles(columns: list[Column], source: Source, context: ReadContext) -> Roles:
    """Gives each role to the column that the plan names for it, or else to the one whose header fits best."""
    roles = Roles(fixed=fixed_columns(source, context))
    free = [
        candidate
        for candidate in columns
        if not any(matches_pattern(pattern, candidate.header) for pattern in source.ignore_columns)
    ]
    for role, header in source.columns.items():
        _check_role("columns", role, context)
        column = find_column(header, columns, f"for {role}")
        stated = next(
            (meaning.unit for meaning in meanings(column.header, context.stresses) if meaning.role == role), None
        )
        stated = stated or split_unit(column.header)[1] or (time_unit_in(column.header) if role in TIMES else None)
        roles.columns[role] = _with_unit(column, stated)
        roles.declared.add(role)
        free = [candidate for candidate in free if candidate.key != column.key]
    roles.added = [find_column(header, columns, "in add_failed") for header in source.add_failed]
    roles.added = list(
        {column.key: column for column in roles.added if column.key != roles.columns.get("failed", _NONE).key}.values()
    )
    free = [candidate for candidate in free if candidate not in roles.added]
    for header in source.unit_id:
        column = find_column(header, columns, "in unit_id")
        roles.columns[f"unit {column.key}"] = column
        roles.columns.setdefault("unit", column)
        free = [candidate for candidate in free if candidate.key != column.key or word_key(candidate.header) == "lot"]
    known = [
        {meaning.role for meaning in meanings(own.header, frozenset())}
        for own in free
        if word_key(own.header) not in UNIT_LABELS
    ]
    has_ids = "unit" in roles or any("unit" in own for own in known)
    is_long = any("parameter" in own for own in known) and any("value" in own for own in known)
    claims = sorted(
        (
            (rank, int(column.key), role, _with_unit(column, unit))
            for column in free
            for role, rank, unit in _claims(column, source, context, has_ids=has_ids, is_long=is_long)
            if role not in roles.columns and not (role in roles.fixed and rank >= LIKELY)
        ),
        key=lambda claim: claim[:2],
    )
    if {"parameter", "value"} <= {*roles.columns, *(role for _, _, role, _ in claims)}:  # Upper is then a limit
        claims = [claim for claim in claims if word_key(claim[3].header) not in PLAIN_SIDES]
    claimants = (column for _, _, role, column in claims if role == "test")
    roles.tests = tests_of(
        roles.fixed.get("test") or roles.columns.get("test") or next(claimants, None), source, context
    )
    claimed = {role for _, _, role, _ in claims} | set(roles.columns) | set(roles.fixed)
    timed = {column.key for _, _, role, column in claims if role == "time"}
    if "temp_max_c" not in claimed and len(timed) == 1:  # t_min, alone, is in minutes
        claims = [claim for claim in claims if claim[2] != "temp_min_c" or claim[3].key not in timed]
    if (
        "unit" not in claimed
        and "parameter" not in claimed
        and (counter := _counter(free, claims, roles, source, context))
    ):
        claims.append((LIKELY, int(counter.key), "unit", counter))
        claimed.add("unit")
    if "unit" in claimed and "parameter" not in claimed:
        structural = {column.key for rank, _, role, column in claims if rank == EXACT and role in ROLES}
        roles.judged = [
            candidate
            for candidate in free
            if candidate.key not in structural and is_judged(candidate.header, roles.tests, source, context)
        ]
    taken, ranks = {candidate.key for candidate in roles.judged}, dict[str, int]()
    for rank, _, role, column in claims:
        if column.key in taken:
            continue
        if role not in ranks:
            roles.columns[role], ranks[role] = column, rank
            taken.add(column.key)
        elif rank == ranks[role] or (rank == SURE and (role in TIMES or (role == "value" and column.numeric))):
            roles.rivals.setdefault(role, []).append(column)
    roles.others = [candidate for candidate in free if candidate.key not in taken]
    return roles


def _counter(
    free: list[Column], claims: list[tuple[int, int, str, Column]], roles: Roles, source: Source, context: ReadContext
) -> Column | None:
    """A column such as No. beside readings numbers their units. In a logger's trace it only numbers the rows."""
    counter = next((column for column in free if word_key(column.header) in COUNTERS or column.header == "#"), None)
    if (
        not counter
        or source.unit_columns
        or not any(is_judged(own.header, roles.tests, source, context) for own in free)
    ):
        return None
    times = [column for _, _, role, column in claims if role == "time"]
    times += (column for column in free if column.mostly(is_date) and ":" in column.samples[0])
    is_trace = len(set(counter.samples)) == len(counter.samples) and any(
        len(set(filter(_has_digit, own.samples))) > 1 for own in times
    )
    return counter if counter.mostly(str.isdecimal) and not is_trace else None


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def fixed_columns(source: Source, context: ReadContext) -> dict[str, Column]:
    """The values that `[[sources]]` or the file's name state for all rows, by role."""
    fixed = {}
    for name, value in source.set.items():
        role, unit = name, None
        is_known = name in ROLES or name in context.stresses or _is_label(name, context)
        if not is_known and (candidates := meanings(name, context.stresses)):
            role, unit = candidates[0].role, candidates[0].unit
        _check_role("set or match", role, context)
        text = clean(value) if isinstance(value, str) else f"{value:.15g}"
        fixed[role] = Column("", name, (text,), unit)
    return fixed


def is_judged(name: str, tests: list[str], source: Source, context: ReadContext) -> bool:
    """Whether a name stands for a parameter that one of these tests judges, or that the plan renames."""
    names = (name.casefold(), split_unit(name)[0].casefold() if ends_in_brackets(name) else "")
    return any(old.casefold() in names for old in source.parameters) or any(
        context.parameters[test].find(name) for test in tests
    )


def matches_pattern(pattern: str, header: str) -> bool:
    """Whether text equals a pattern of the plan, in any letter case, or fits its wildcards."""
    return clean(pattern).casefold() == header.casefold() or captured(re.sub("[{}]", "?", pattern), header) is not None


def find_column(header: str, columns: list[Column], purpose: str) -> Column:
    """The one column with this header, matched as strictly as possible. `purpose` goes into the LayoutError."""
    for same in (str, str.casefold, word_key, lambda text: word_key(split_unit(text)[0])):
        matches = [column for column in columns if column.header and same(column.header) == same(clean(header))]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise LayoutError(
                f"{len(matches)} columns are headed {header!r}, which is named {purpose}. Head them apart."
            )
    known = suggest(header, (column.header for column in columns[:40] if column.header))
    raise LayoutError(f"There is no column {header!r}, which is named {purpose}. {known}")


def _check_role(place: str, role: str, context: ReadContext) -> None:
    if role not in ROLES and role not in context.stresses and not _is_label(role, context):
        known = suggest(role, [*ROLES, *sorted(context.stresses)])
        raise LayoutError(f"{role!r}, in {place}, is neither a column of an input table nor a stress in use. {known}")


def _is_label(name: str, context: ReadContext) -> bool:
    return word_key(name) in map(word_key, context.label_names(context.tests or ()))


def _with_unit(column: Column, unit: str | None) -> Column:
    if unit and column.unit and is_time_unit(unit) and conversion(unit, column.unit) != (1, 0):
        raise LayoutError(
            f"The column {column.header!r} is also given the unit {column.unit}. Take one of the two out."
        )
    return replace(column, unit=column.unit or unit)


def tests_of(column: Column | None, source: Source, context: ReadContext) -> list[str]:
    """The tests that a table with this column of tests may be of."""
    texts = set(column.samples) if column else {context.sheet or ""}
    named = {context.find_test(text, source) for text in texts}
    return [name for name in context.tests or () if name in named] or list(context.tests or ())


def _claims(
    column: Column, source: Source, context: ReadContext, *, has_ids: bool, is_long: bool
) -> list[tuple[str, int, str | None]]:
    """The meanings of a column's header that its content confirms, as (role, rank, unit)."""
    word = word_key(column.header)
    # Excel makes dates of some ratios, so one is enough under a header that is itself a ratio.
    is_ratio = column.mostly(RATIO.fullmatch) or _RATIO_HEADER.fullmatch(column.header.casefold())
    if _COUNTED.search(word) and not re.search(r"\d", word) and is_ratio:
        # Beside another column of failures, Acc/Rej is the criterion.
        return [("failed", LIKELY if word.startswith("acc") else SURE, None)]
    claims: list[tuple[str, int, str | None]] = []
    if word in _OF_STEPS and any(
        is_judged(text, list(context.tests or ()), source, context) for text in set(column.samples[:100])
    ):
        return [("parameter", LIKELY, None)]
    for meaning in meanings(column.header, context.stresses):
        role, rank = meaning.role, meaning.rank
        if word == "measurement" and column.numeric:
            role = "value"
        if word in ("unit", "units") and _holds_units(column, has_ids=has_ids, is_long=is_long):
            role, rank = "value_unit", SURE
        elif role == "test" and column.samples and context.tests:
            distinct = list(dict.fromkeys(column.samples))[:100]
            if not any(context.find_test(text, source) for text in distinct):
                if any(is_judged(text, list(context.tests), source, context) for text in distinct):
                    role, rank = "parameter", LIKELY
                elif rank == LIKELY:
                    continue
        elif role == "result":
            role, rank = (
                ("status" if column.mostly(lambda text: word_key(text) in CENSORED | FAILED) else "value"),
                LIKELY,
            )
        elif (
            (role == "conditions" and not any(map(conditions, set(column.samples))))
            or _names_ovens(column, context)
            or (role == "entry" and not is_entry(column))
        ):
            continue
        elif role in ("temp_c", "ambient_c") and "temp" in word:
            # Whatever it holds, it must not give way to the plan's temperature unnoticed.
            role = "conditions" if any(map(is_range, column.samples)) else role
        elif role in (*TIMES, *COUNTS, *context.stresses) and column.samples and not column.mostly(_is_amount):
            if rank == LIKELY and not (role in TIMES and column.mostly(is_duration)):
                continue
            rank = LIKELY + 1 if role in TIMES else rank  # a clock time yields to any column of numbers
        claims.append((role, rank, meaning.unit))
    return claims


def _names_ovens(column: Column, context: ReadContext) -> bool:
    """Under the header Oven, 3, 207 and OV-1 are ids. A bare number is a temperature if it is round or planned."""
    planned = [
        (test, test.stress[name])
        for test in (context.tests or {}).values()
        for name in TEMPERATURES
        if name in test.stress
    ]

    def is_temperature(text: str) -> bool:
        if not text.isdecimal():
            return bool(conditions(text)) or (looks_numeric(text) and not re.fullmatch(r"\d+[ABD-Za-z]", text))
        is_round = int(text) % 5 == 0 and 30 <= int(text) <= 400 and text[0] != "0"
        return is_round or text == "121" or any(test.is_near("temp_c", int(text), at) for test, at in planned)

    return word_key(column.header) == "oven" and bool(column.samples) and not all(map(is_temperature, _filled(column)))


def _filled(column: Column) -> set[str]:
    return {text for text in column.samples if text.casefold() not in NO_READING}


def is_entry(column: Column) -> bool:
    """Whether a column says when units came under observation. Under Entry, dates do not, nor do 1, 2, 3 and so on."""
    if not any(meaning.role == "entry" for meaning in meanings(column.header, frozenset())):
        return False
    numbers = [int(text) for text in column.samples if text.isascii() and text.isdigit()]
    counts_rows = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(column.samples)))
    is_timed = not column.samples or column.mostly(lambda text: _is_amount(text) or is_duration(text))
    return is_timed and not (counts_rows and word_key(column.header) == "entry")


def _is_amount(text: str) -> bool:
    return looks_numeric(text) or word_key(text) in TIME_ZERO


def _holds_units(column: Column, *, has_ids: bool, is_long: bool) -> bool:
    """Physical ones, and not units under test that happen to be called A, B and C.

    Beside other ids, or where each row has one reading, A alone is amperes.
    """
    texts = set(column.samples)
    units = {text for text in texts if is_unit(text)}
    if (has_ids and is_long and not column.numeric) or ((has_ids or is_long) and units == texts != set()):
        return True
    return 2 * len(units) >= len(texts) and any(len(text) > 1 or text in "V%Ω" for text in units)
