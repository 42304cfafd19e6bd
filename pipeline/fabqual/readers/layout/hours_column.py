"""A monitor's column of device-hours."""

import re

from fabqual.domain.units import conversion, is_time_unit
from fabqual.plan.sources import Source
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.layout.roles import Roles
from fabqual.readers.text.words import word_key

Hours = tuple[Column, float, str | None]  # the column, the factor on its numbers, and any temperature in its header

_OF_DEVICE_HOURS = re.compile(
    r"(?i)(?:total |actual |sum of )?(?P<before>k|m|thousands? (?:of )?|millions? (?:of )?)? ?"
    r"(?:(?P<equivalent>eq\w*\.? |e(?=dh)))?(?:(?:device|unit|dev\.?)[ _-]?(?:hours|hrs|h)|dh)\.?"
    r"(?P<after>\W.*)?"
)
_SCALES = {"k": 1e3, "x1000": 1e3, "000": 1e3, "000s": 1e3, "thousand": 1e3, "thousands": 1e3, "103": 1e3}
_SCALES |= {"m": 1e6, "million": 1e6, "millions": 1e6, "106": 1e6, "x106": 1e6, "x103": 1e3, "": 1.0, "h": 1.0}
_SCALES |= {"billion": 1e9, "billions": 1e9, "1e3h": 1e3, "1e6h": 1e6, "1e6": 1e6, "kh": 1e3}


def take_device_hours(roles: Roles, source: Source, context: ReadContext) -> Hours | None:
    """Hours under stress come before equivalent ones. Raises LayoutError where it is not clear which hours count."""
    advice = context.advice(columns={"device_hours": "…"})
    if (time := roles.columns.get("time")) and _OF_DEVICE_HOURS.fullmatch(time.header):
        raise LayoutError(f"{time.name} has the hours of all units together, and is named as those of each: {advice}.")
    headed, found = [*roles.others, *roles.columns.values()], []
    while own := _device_hours(roles, source):
        found.append(own)
        if "device_hours" in roles.declared:
            break
    found = [own for own in found if not _is_equivalent(own[0])] or found
    if found[1:]:
        raise LayoutError(
            f"Both {found[0][0].name} and {found[1][0].name} hold device-hours. If they are of different units, give "
            f"each its own rows, with a column for the temperature; if not, {advice}."
        )
    if not found and "time" not in roles and (unplaced := next(filter(_is_equivalent, headed), None)):
        raise LayoutError(
            f"{unplaced.name} has equivalent hours, and does not say at what temperature. Put that in the header, "
            "as in 'Equivalent device hours at 55C', or give the hours under stress."
        )
    return found[0] if found else None


def _is_equivalent(column: Column) -> bool:
    said = _OF_DEVICE_HOURS.fullmatch(column.header)
    return bool(said and said["equivalent"])


def _device_hours(roles: Roles, source: Source) -> Hours | None:
    """Takes the next such column out of `roles`. Lots have hours of their own."""
    if declared := roles.columns.pop("device_hours", None):
        factors = conversion(declared.unit, "hours") if declared.unit and is_time_unit(declared.unit) else None
        if factors or not _OF_DEVICE_HOURS.fullmatch(declared.header):
            return declared, factors[0] if factors else 1.0, None
    for column in [declared] if declared else roles.others if not ("lot" in roles and "time" in roles) else ():
        if said := _OF_DEVICE_HOURS.fullmatch(column.header):
            after = said["after"] or ""
            at = re.search(
                r"(?i)(?:@|\bat)? ?(?:t_?[ja] ?[=≥>]{1,2} ?)?(\d+ ?°? ?C)\b(?:,? ?ea ?= ?[\d.]+ ?ev)?", after
            )
            words = word_key(
                re.sub(r"(?i)\b(?:of|in)\b", "", f"{said['before'] or ''} {after.replace(at[0], '') if at else after}")
            )
            factors = conversion(source.units.get(column.header, "none"), "hours")
            if (factors or words in _SCALES) and (at or not said["equivalent"]):
                roles.others = [other for other in roles.others if other.key != column.key]
                return column, factors[0] if factors else _SCALES[words], at[1] if at else None
    return None
