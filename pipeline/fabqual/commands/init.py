"""Starts a qualification with a commented plan and empty tables."""

import json
import re
from pathlib import Path
from typing import Any

from fabqual.errors import UsageError
from fabqual.plan.standards.library import Profile, find_profile
from fabqual.workspace.paths import Workspace
from fabqual.workspace.writes import write_whole

_TABLES = {
    "readouts.csv": "test,lot,time,tested,failed",
    "lifetimes.csv": "test,lot,unit,time,status",
    "measurements.csv": "test,lot,unit,time,parameter,value",
    "dispositions.csv": "test,lot,unit,time,count,action,mechanism,reason,reference",
}

_HEAD = """\
# The plan of one qualification. The lab's files go in data/inbox/{id}/, and `fabqual run` makes the report.
title = "{id}"
{standard}
# The conditions in the field, to which failure rates and lifetimes are projected.
[use]
temp_c = 55
# voltage_v = 3.3
"""

_EXAMPLE_TEST = """
# One table per test. Its name is what the `test` column of the lab's files holds.
[tests.HTOL]
title = "High-temperature operating life"
stress = { temp_c = 125 }  # applies where the files state no stress
accept = { lots = 3, units_per_lot = 77, duration = 1000, max_failures = 0 }
rate = { confidence = 0.6 }  # FIT at 0.7 eV; add max_fit = 100 to make it a target
# limits = [{ parameter = "idd_ua", max = 10 }, { parameter = "vth_v", max_drift_pct = 10 }]
# life = { distribution = "weibull", laws = { temp_c = "arrhenius" }, fraction = 0.001, min_life = 87600 }
"""

_TAIL = """
# For files with their own headers, or with no test or lot column. `fabqual check FILE` shows how one is read.
# [[sources]]
# match = "oven3_*.csv"
# set = { test = "HTOL" }
# columns = { lot = "Batch", time = "Elapsed" }
"""


def start_qualification(workspace: Workspace, qualification: str, standards: list[str]) -> list[Path]:
    """Writes a plan with a stub for each test of `standards`, and empty tables if its inbox is empty.

    Gives the paths written, the plan's first. It refuses to overwrite a plan.
    """
    if not re.fullmatch(r"\w([\w.-]{0,78}\w)?", qualification):
        raise UsageError(f"{qualification!r} cannot name a folder. Use letters, digits, '-', '_' and '.'.")
    plan = workspace.plan(qualification)
    if plan.exists():
        raise UsageError(f"{plan} exists already. Edit it, or choose another id.")
    profiles = [find_profile(name, workspace.plans) for name in standards]
    standard_line = f"standard = {json.dumps(standards if len(standards) > 1 else standards[0])}\n" if standards else ""
    stubs = {name: _test_stub(name, table, profile) for profile in profiles for name, table in profile.tests.items()}
    text = _HEAD.format(id=qualification, standard=standard_line) + ("".join(stubs.values()) or _EXAMPLE_TEST) + _TAIL
    # Empty tables would only be in the way where the lab's files are in place already.
    inbox = workspace.inbox / qualification
    files = {} if any(inbox.glob("*")) else {inbox / name: f"{header}\n" for name, header in _TABLES.items()}
    for path, content in (files | {plan: text}).items():
        write_whole(path, content.encode())
    return [plan, *files]


def _test_stub(name: str, table: dict[str, Any], profile: Profile) -> str:
    """A test's table for the plan. Stresses and results are only comments, since only the lab knows what was run."""
    lines = [f"\n# {table.get('title', name)}"]
    lines += (f"# One of {' or '.join(group)} is enough." for group in profile.one_of if name in group)
    lines.append(f"[tests.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else json.dumps(name)}]")
    accept = table.get("accept", {})
    stress = accept.get("stress", {}) | accept.get("alternatives", [{}])[0].get("stress", {})
    if stress:
        values = ", ".join(f"{column} = {_usual_value(column, bounds)}" for column, bounds in stress.items())
        lines.append(f"# stress = {{ {values} }}  # as run, unless the files state it")
    if laws := table.get("life", {}).get("laws"):
        lines.append(f"# use = {{ {', '.join(f'{column} = ...' for column in laws)} }}  # what [use] does not give")
    if (outcome := table.get("outcome")) is not None:
        result = "level = ..." if "min_level" in outcome else 'statement = "...", passed = true'
        sizes = "".join(f", {key} = ..." for key in ("lots", "units") if f"min_{key}" in outcome)
        lines.append(f"# outcome = {{ {result}{sizes} }}")
    if "applies_when" in table:
        lines.append(f'# not_applicable = "..."  # it applies to {table["applies_when"]}')
    return "\n".join(lines) + "\n"


def _usual_value(column: str, bounds: dict[str, float]) -> str:
    if "min" in bounds and "max" in bounds and column not in ("temp_min_c", "temp_max_c"):
        return f"{(bounds['min'] + bounds['max']) / 2:g}"
    value = bounds.get("max") if column == "temp_min_c" else bounds.get("min", bounds.get("max"))
    return "..." if value is None else f"{value:g}"
