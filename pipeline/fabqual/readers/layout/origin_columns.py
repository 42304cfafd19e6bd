"""The columns that say what a sample is of: its device, a monitor's process or quarter, and where it was read."""

import re

from fabqual.domain.ids import label_key
from fabqual.domain.periods import OF_PERIODS, period_of
from fabqual.domain.tables import Kind
from fabqual.readers.context import ReadContext
from fabqual.readers.layout.model import Column, LayoutError
from fabqual.readers.layout.roles import Roles
from fabqual.readers.layout.summary_table import OF_DEVICES
from fabqual.readers.text.summary_cells import corners_named, is_blank
from fabqual.readers.text.words import word_key

_OF_PRODUCTS = re.compile("product(?:name)?|partnumber|partno|pn|device(?:type|name)|(?:qual|test)(?:device|vehicle)")
_OF_READOUTS = re.compile(
    "(?:read|tested|test|readout|ate|electricaltest|electrical|etest)(?:at|temps?|temperatures?)?s?"
)
# Beside those that the plan names, these columns tell a monitor's samples apart. A revision or a tester does not.
_OF_SAMPLES = re.compile(
    "(?:wafer|assembly|product|process|package|device|part)?"
    "(?:process|tech|technology|node|fab|site|plant|location|line|package|product|family|device|part|type|group|die|grade"
    "|name|number|code|assembly)|(?:date|trace)code|(?:rel)?(?:job|batch)(?:id|no|number)?"
)


def take_read_corners(roles: Roles) -> None:
    """Gives the role `read_at` to a column of cells such as 'R/H/C', which may have been taken for a temperature."""
    held = {column.key: role for role, column in roles.columns.items()}
    for column in (*roles.columns.values(), *roles.others) if "read_at" not in roles else ():
        named = [corners_named(text) for text in column.samples[:200] if not is_blank(text)]
        is_worded = any(own and own[0].isalpha() for own in named)
        is_listed = any(own and own[1:] and "25" in own for own in named)
        is_free = held.get(column.key) not in roles.declared and "unit" not in roles
        if is_free and _OF_READOUTS.fullmatch(word_key(column.header)) and all(named) and (is_worded or is_listed):
            roles.columns.pop(held.get(column.key, ""), None)
            roles.others = [other for other in roles.others if other.key != column.key]
            roles.columns["read_at"] = column
            return


def take_device(roles: Roles, kind: Kind, context: ReadContext) -> None:
    """Beside counts, Device is the part that was tested. Product is that anywhere, once the plan names its part."""
    if "device" in roles.columns or context.is_monitor or context.for_fit:
        return
    unit = roles.columns.get("unit")
    if kind == "readouts" and unit and word_key(unit.header) in OF_DEVICES and not unit.mostly(_numbers_a_unit):
        roles.move("unit", "device")
        return
    for column in roles.others if context.devices else ():
        if _OF_PRODUCTS.fullmatch(word_key(column.header)) and not column.mostly(_numbers_a_unit):
            roles.others.remove(column)
            roles.columns["device"] = column
            return


def _numbers_a_unit(text: str) -> bool:
    return is_blank(text) or re.fullmatch(r"(?i)(?:#|u|d|dut|s/?n)? ?\d{1,3}", text) is not None


def take_labels(roles: Roles, kind: Kind, context: ReadContext) -> dict[str, Column]:
    """A monitor's columns, by their `label_key`: those that it groups by, and any that tell apart rows with no lot."""
    if not context.is_monitor or kind == "dispositions":
        return {}
    labels = {}
    for name in context.label_names(roles.tests):
        stated = (column for role, column in (roles.columns | roles.fixed).items() if word_key(role) == word_key(name))
        headed = (own for own in (*roles.others, *roles.columns.values()) if word_key(own.header) == word_key(name))
        of_sheet = OF_PERIODS.fullmatch(word_key(name)) and period_of(context.sheet or "", name)
        column = next(stated, None) or next(headed, None) or (Column("", name, (of_sheet.name,)) if of_sheet else None)
        if not column:
            raise LayoutError(
                f"The monitor needs the column {name}. If it has another header, "
                f"{context.advice(columns={name: '…'})}; if all rows have one, {context.advice(set={name: '…'})}."
            )
        labels[label_key(name)] = column
    for column in (*roles.others, *filter(None, [roles.columns.get("unit") if kind == "readouts" else None])):
        is_year = word_key(column.header) in ("year", "fiscalyear", "fy")
        if column not in labels.values() and (
            is_year or ("lot" not in roles and kind == "readouts" and _is_label(column))
        ):
            labels.setdefault("year" if is_year else word_key(column.header), column)
    has_period = any(map(OF_PERIODS.fullmatch, labels))
    if not has_period and "lot" not in roles and (period := period_of(context.sheet or "", "")):
        labels["period"] = Column("", "period", (period.name,))
    return labels


def _is_label(column: Column) -> bool:
    word = word_key(column.header)
    return bool(column.samples and (OF_PERIODS.fullmatch(word) or _OF_SAMPLES.fullmatch(word)))
