"""A new plan as TOML. Whatever only the user can know, or that is not sure, is a comment."""

import re
from collections.abc import Iterator, Mapping, Sequence

from fabqual.commands.init.draft import DraftSource, DraftTest, PlanDraft
from fabqual.commands.init.limits import DraftLimit
from fabqual.commands.init.survey import Contents, unknown_columns
from fabqual.domain.number_formats import listed
from fabqual.domain.stress import NO_CELL, cell_order, cell_stress, show_cell
from fabqual.domain.time_units import is_clock_time
from fabqual.plan.schema import TomlTable, toml_text

_MOST_OFFERED_LIMITS = 60
_MOST_PROBLEMS = 5
_FACTS = {
    "package_type": '"smd"  # or "bga" or "through-hole"',
    "memory": '[]  # any of "nvm", and "ram" for 1 Mb or more',
    "wire": '"gold"  # or "copper", "aluminium" or "none"',
    "device_type": '"mosfet"  # or "igbt", "bipolar", "diode" or "thyristor"',
}

SETTINGS = """\
# The settings of this workspace. Each key has a default.

# How the reports look.
# [branding]
# company = "Example Semiconductor"
# address = "1 Fab Road, Hsinchu"
# logo = "logo.svg"  # a file in this folder
# color = "#17365d"
# paper = "A4"  # or "Letter"
"""

_USE = """
# The conditions in the field, to which failure rates and lifetimes are projected.
[use]
{temperature}
# voltage_v = 3.3
"""

_EXAMPLE_TEST = """
# One table per test. Its name is what the `test` column of the lab's files holds.
[tests.HTOL]
title = "High-temperature operating life"
stress = { temp_c = 125 }  # applies where the files state no stress
accept = { lots = 3, units_per_lot = 77, duration = "1000 h", max_failures = 0 }
rate = { confidence = 0.6 }  # FIT at 0.7 eV; add max_fit = 100 to make it a target
# limits = [{ parameter = "idd_ua", max = 10 }, { parameter = "vth_v", max_drift_pct = 10 }]
# life = { distribution = "weibull", laws = { temp_c = "arrhenius" }, fraction = 0.001, min_life = "10 years" }
"""

_EXAMPLE_SOURCE = """
# The lab's files are taken as they are. To type results by hand, start a CSV file with one of these rows:
#   test,lot,time,tested,failed
#   test,lot,unit,time,status
#   test,lot,unit,time,parameter,value
#   test,lot,unit,time,count,action,mechanism,reason,reference

# For files with their own headers, or with no test or lot column. `fabqual check FILE` shows how one is read.
# [[sources]]
# match = "oven3_*.csv"
# set = { test = "HTOL" }
# columns = { lot = "Batch", time = "Elapsed" }
"""

_CUSTOMER = """
# Who gets the report once it is approved. Your own name and logo go under [branding], in fabqual.toml.
# [customers.acme]
# name = "Acme Motors"
# folder = "outbox/acme"
# email = ["quality@example.com"]  # needs [mail] in fabqual.toml
"""


def blank_plan(qualification: str, standards: Sequence[str], draft: PlanDraft, one_of: list[list[str]]) -> str:
    """A plan with a stub for each test of its standards, or else with an example."""
    tests = "".join(_block(_test_lines(test, one_of)) for test in _needed(draft)) or _EXAMPLE_TEST
    return _head(qualification, standards, "temp_c = 55", draft) + tests + _EXAMPLE_SOURCE + _CUSTOMER


def drafted_plan(
    qualification: str,
    standards: Sequence[str],
    draft: PlanDraft,
    one_of: list[list[str]],
    read: Mapping[str, Contents],
) -> str:
    """The plan of a draft. `read` is each file as it was last read, by its name."""
    blocks = [_block(_test_lines(test, one_of)) for test in _needed(draft)]
    if draft.aliases:
        lines = ["# The lab's names for the tests.", "[[sources]]", 'match = "*"']
        blocks.append(_block([*lines, *(f"tests.{_key(old)} = {_text(new)}" for old, new in draft.aliases.items())]))
    # An entry with no folder matches in every folder, so that those with one must come after it.
    blocks += (_block(_source_lines(source)) for source in sorted(draft.sources, key=lambda own: "/" in own.file))
    blocks += (_block(_problem_lines(name, contents)) for name, contents in read.items() if contents.problems)
    return _head(qualification, standards, "# temp_c = 55", draft) + "".join(blocks) + _CUSTOMER


def _needed(draft: PlanDraft) -> list[DraftTest]:
    """Without the tests that a standard lists, does not require, and no file has."""
    return [test for test in draft.tests.values() if test.files or "not_required" not in (test.standard or {})]


def _head(qualification: str, standards: Sequence[str], temperature: str, draft: PlanDraft) -> str:
    lines = [
        f"# The plan of one qualification. The lab's files go in data/inbox/{qualification}/, "
        "and `fabqual run` makes the report.",
        f"title = {_text(qualification)}",
    ]
    if standards:
        lines.append(f"standard = {_text(list(standards) if standards[1:] else standards[0])}")
    tables = [test.standard for test in draft.tests.values() if test.standard]
    if any("read_temps_c" in table for table in tables):
        lines.append('# read_at = ["room", "hot", "cold"]  # if units were read wherever the standard asks')
    needs = sorted({key.removeprefix("vehicle.") for table in tables for key in table.get("needs", [])})
    if facts := [f"# {key} = {_FACTS.get(key, '...')}" for key in needs if key != "features"]:
        lines += [
            "",
            "# These decide which of the standard's tests apply, and their stress.",
            "[vehicle]",
            '# part = "..."',
        ]
        lines += [*facts, '# features = []  # any of "cavity", "smart-power", "inductive-loads" and "ink-marking"']
    return "\n".join(lines) + "\n" + _USE.format(temperature=temperature)


def _test_lines(test: DraftTest, one_of: list[list[str]]) -> Iterator[str]:
    if test.standard is not None:
        yield _comment(test.standard.get("title", test.name))
    yield from (_comment(f"One of {' or '.join(group)} is enough.") for group in one_of if test.name in group)
    if test.files:
        yield _comment(f"Results in {listed(test.files, 4)}.")
    yield f"[tests.{_key(test.name)}]"
    yield from _own_lines(test) if test.standard is None else _standard_lines(test, test.standard)
    yield from _limit_lines(test)
    if test.choices:
        choices = " or ".join(test.choices)
        yield _comment(f"This may be the standard's {choices}. If so, move what you keep of this table there, delete")
        yield _comment("its heading, and take the # off these lines and off one choice:")
        yield from ("# [[sources]]", '# match = "*"')
        yield from (_comment(f"tests.{_key(test.name)} = {_text(choice)}") for choice in test.choices)


def _own_lines(test: DraftTest) -> Iterator[str]:
    if test.time_unit:
        yield f"time_unit = {_text(test.time_unit)}" + ("" if test.time_units else "  # the files state none")
    else:
        yield '# time_unit = "hours"  # the files state none'
    if len(test.cells) == 1 and NO_CELL not in test.cells:
        yield f"stress = {_text(cell_stress(min(test.cells)))}  # from the files; it applies to any that state none"
    else:
        yield from _stress_comments(test, "" if test.cells and NO_CELL not in test.cells else "temp_c = ...")
    # With its unit, since 1000 in a test that the files time in seconds would ask next to nothing.
    duration = f"... {'h' if is_clock_time(test.time_unit or 'hours') else 'cycles'}"
    yield f'# accept = {{ lots = ..., units_per_lot = ..., duration = "{duration}", max_failures = 0 }}  # what passes'


def _standard_lines(test: DraftTest, table: TomlTable) -> Iterator[str]:
    """A stress stays a comment: declared, it would replace the standard's own, and vouch for files that state none."""
    accept = table.get("accept", {})
    stress = accept.get("stress", {}) | (accept.get("alternatives") or [{}])[0].get("stress", {})
    stress = {column: bounds for column, bounds in stress.items() if not _is_stated(column, test)}
    usual = ", ".join(f"{_key(column)} = {_usual_value(column, bounds)}" for column, bounds in stress.items())
    yield from _stress_comments(test, usual)
    if laws := table.get("life", {}).get("laws"):
        yield _comment(f"use = {{ {', '.join(f'{column} = ...' for column in laws)} }}  # what [use] does not give")
    if (outcome := table.get("outcome")) is not None:
        result = "level = ..." if "min_level" in outcome else 'statement = "...", passed = true'
        sizes = "".join(f", {key} = ..." for key in ("lots", "units") if f"min_{key}" in outcome)
        yield f"# outcome = {{ {result}{sizes} }}"
    if "applies_when" in table and "needs" not in table:
        yield _comment(f'not_applicable = "..."  # it applies to {table["applies_when"]}')


def _is_stated(column: str, test: DraftTest) -> bool:
    """Whether every row of the test's files gives this stress. Either temperature gives the other."""
    names = {"temp_c", "ambient_c"} if column in ("temp_c", "ambient_c") else {column}
    return bool(test.cells) and all(names & cell_stress(cell).keys() for cell in test.cells)


def _stress_comments(test: DraftTest, usual: str) -> Iterator[str]:
    if stated := sorted(test.cells - {NO_CELL}, key=cell_order):
        shown = "; ".join(show_cell(cell_stress(cell)) for cell in stated[:6])
        yield _comment(f"The files state {shown}{'; and more' if stated[6:] else ''}.")
    if usual:
        yield _comment(f"stress = {{ {usual} }}  # as run, unless the files state it")


def _usual_value(column: str, bounds: dict[str, float]) -> str:
    if "min" in bounds and "max" in bounds and column not in ("temp_min_c", "temp_max_c"):
        return f"{(bounds['min'] + bounds['max']) / 2:g}"
    value = bounds.get("max") if column == "temp_min_c" else bounds.get("min", bounds.get("max"))
    return "..." if value is None else f"{value:g}"


def _limit_lines(test: DraftTest) -> Iterator[str]:
    sure, offered = ([limit for limit in test.limits if bool(limit.doubt) == side] for side in (False, True))
    standard = test.standard or {}
    if sure and "accept" not in standard:
        yield 'requires = ["accept"]  # the limits alone say nothing of how many units must pass, or for how long'
    elif offered and "default_limits" in standard and not sure and "requires" not in standard:
        yield 'requires = ["limits"]  # the standard limits the drift of each parameter that is listed'
    if "default_limits" in standard and test.limits:
        yield "# The standard adds its drift limit to each entry, or its leakage limit with leakage = true."
    if test.limits:
        mark = "" if sure else "# "
        yield f"{mark}limits = [  # as the files state them"
        yield from (f"  {_text(limit.keys)}," for limit in sure)
        yield from map(_offered_limit, offered[:_MOST_OFFERED_LIMITS])
        if more := offered[_MOST_OFFERED_LIMITS:]:
            yield f"#   # and {len(more)} more parameters"
        yield f"{mark}]"


def _offered_limit(limit: DraftLimit) -> str:
    entry = _text(limit.keys)
    if not limit.keys.keys() & {"min", "max"}:
        entry = f"{entry.removesuffix(' }')}, max = ... }}"
    return _comment(f"  {entry},  # {limit.doubt}")


def _source_lines(source: DraftSource) -> Iterator[str]:
    offered = [(keys, "as its name has it") for keys in source.offered]
    if source.lacks_lot and "lot" not in source.stated:
        offered.append(({"lot": "..."}, "it names no lot"))
    if source.stated or source.readings or offered:
        yield "[[sources]]"
        yield from (f"{key} = {_text(value)}" for key, value in source.place.items())
        for key, value in source.stated.items():
            yield f"set.{key} = {_text(value)}" + ("  # it names no lot" if key == "lot" and source.lacks_lot else "")
        for header in source.readings:
            yield f"parameters.{_key(header)} = {_text(header)}  # taken as readings, by its unit"
        for keys, why in offered:
            yield from (_comment(f"set.{key} = {_text(value)}  # {why}") for key, value in keys.items())


def _problem_lines(name: str, contents: Contents) -> Iterator[str]:
    yield _comment(f"{name} cannot be read yet. `fabqual check` on it shows every problem.")
    yield from (_comment(f"  {problem}") for problem in contents.problems[:_MOST_PROBLEMS])
    # Columns that nothing explains are more often readings than they are to be left out.
    entries = contents.entries
    if unknown := unknown_columns(contents.cures):
        entries = [DraftSource(name).place | {"parameters": {header: header for header in unknown}}]
        yield "# If those columns hold readings:"
    for entry in entries:
        yield "# [[sources]]"
        yield from (_comment(f"{key} = {_text(value)}") for key, value in entry.items())


def _block(lines: Iterator[str] | list[str]) -> str:
    text = "\n".join(lines)
    return f"\n{text}\n" if text else ""


def _comment(text: str) -> str:
    """One line, whatever a file or its name holds."""
    return "# " + "".join(char if char.isprintable() else " " for char in text)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_text(name)


def _text(value: object) -> str:
    return toml_text(_whole(value))


def _whole(value: object) -> object:
    """125 for 125.0."""
    if isinstance(value, dict):
        return {key: _whole(item) for key, item in value.items()}
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e12 else value
