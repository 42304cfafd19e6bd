"""A plan file to a validated plan."""

from pathlib import Path

from fabqual.plan.model import Plan
from fabqual.plan.schema import read_toml, validated


def load_plan(path: Path) -> Plan:
    return validated(Plan, read_toml(path), str(path))
