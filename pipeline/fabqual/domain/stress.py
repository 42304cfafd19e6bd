"""A stress cell: the values of the stress columns, carried through tables as one canonical text key."""

import json
from collections.abc import Mapping

from fabqual.domain.number_formats import exact

Stress = dict[str, float]  # a value for each stress column, such as temp_c
StressValues = Mapping[str, float]  # the same, where it is only read

# Columns that need no mention in a plan, with the form in which a value is shown.
STRESS_COLUMNS = {
    "temp_c": "{} °C",
    "ambient_c": "{} °C ambient",
    "temp_min_c": "{} °C cold",
    "temp_max_c": "{} °C hot",
    "delta_t_k": "ΔT {} K",
    "rh_pct": "{} % RH",
    "voltage_v": "{} V",
    "field_mv_cm": "{} MV/cm",
    "current_ma_um": "{} mA/µm",
    "current_ma_cm2": "{} MA/cm²",
    "didt_a_us": "{} A/µs",
}
# How a unit was measured, by the stress column that it resembles. Any other stress `c` has `read_c`.
READ = "read_"
READ_COLUMNS = ("read_temp_c", "read_voltage_v")
ROOM_C = 35  # up to here, a temperature tells where units were measured rather than stressed
NO_CELL = "{}"
_COLD_C = 20
_ELECTRICAL = ("voltage_v", "field_mv_cm", "current_ma_um", "current_ma_cm2", "didt_a_us")


def is_bias(column: str) -> bool:
    """Whether a column is known to be an electrical stress, whose sign is only its polarity."""
    return column in _ELECTRICAL or column.lower().endswith("_v")


def is_temperature(column: str) -> bool:
    """Whether a column is a temperature in °C."""
    return column.endswith("_c")


def severity(column: str, value: float, nominal: float) -> float:
    """A number that rises as a stress gets harsher. Where the `nominal` temperature is cold, colder is harsher."""
    if column == "temp_min_c" or (is_temperature(column) and nominal < _COLD_C):
        return -value
    return abs(value) if is_bias(column) else value


def read_column(column: str) -> str:
    """The name of a stress column where it gives the readout's condition."""
    return READ + ("temp_c" if column == "ambient_c" else column)


def cell_key(stress: StressValues) -> str:
    """A cell's key. It keeps ten digits, so that a value converted from another unit matches the typed one."""
    return json.dumps({name: float(f"{stress[name]:.10g}") + 0.0 for name in sorted(stress)}, separators=(",", ":"))


def cell_stress(key: str) -> Stress:
    """The stress that a `cell_key` stands for."""
    return json.loads(key)


def cell_order(key: str) -> list[tuple[str, float]]:
    """Sorts cells by their values."""
    return sorted(cell_stress(key).items())


def show_stress(column: str, value: str) -> str:
    """A value, already written as text, with its column's unit."""
    return STRESS_COLUMNS[column].format(value) if column in STRESS_COLUMNS else f"{column} {value}"


def show_cell(stress: StressValues) -> str:
    """A stress as people write it: '125 °C, 3.9 V'."""
    if read := {name.removeprefix(READ): value for name, value in stress.items() if name.startswith(READ)}:
        own = {name: value for name, value in stress.items() if not name.startswith(READ)}
        return f"{show_cell(own)}, read at {show_cell(read)}" if own else f"read at {show_cell(read)}"
    columns = [name for name in STRESS_COLUMNS if name in stress] + sorted(set(stress) - set(STRESS_COLUMNS))
    shown = (show_stress(name, exact(float(f"{stress[name]:.6g}"))) for name in columns)
    return ", ".join(shown) or "no stated stress"
