"""A part's derating factors, each with the table that shows what more margin would buy. They carry no verdict."""

import math
from typing import Any

from fabqual.physics.derating import normalised_junction, rate_on_curve, temperature_factor, voltage_factor
from fabqual.physics.laws import Constants
from fabqual.plan.derating import Derating, JunctionDerating, TemperatureDerating, VoltageDerating

_TENTHS = [step / 10 for step in range(1, 11)]
_TEMPERATURES_C = (25.0, 40.0, 55.0, 70.0, 85.0, 100.0, 125.0, 150.0, 175.0)


def derating_result(part: Derating, constants: Constants) -> dict[str, Any]:
    voltage = voltage_result(part.voltage) if part.voltage else None
    temperature = temperature_result(part.temperature, constants) if part.temperature else None
    factor = math.prod(each["factor"] for each in (voltage, temperature) if each)
    return {
        "name": part.name,
        "reference_fit": part.reference_fit,
        "fit": part.reference_fit * factor if part.reference_fit else None,
        "voltage": voltage,
        "temperature": temperature,
        "junction": junction_result(part.junction) if part.junction else None,
    }


def voltage_result(block: VoltageDerating) -> dict[str, Any]:
    ratio = block.voltage_v / block.max_voltage_v
    table = [{"ratio": each, "factor": voltage_factor(each)} for each in _TENTHS]
    return {**block.model_dump(), "ratio": ratio, "factor": voltage_factor(ratio), "table": table}


def temperature_result(block: TemperatureDerating, constants: Constants) -> dict[str, Any]:
    def factor(temp_c: float) -> float:
        return temperature_factor(temp_c, block.reference_c, block.a, block.ea1_ev, block.ea2_ev, constants)

    table = [{"temp_c": each, "factor": factor(each)} for each in _TEMPERATURES_C]
    return {**block.model_dump(), "factor": factor(block.temp_c), "table": table}


def junction_result(block: JunctionDerating) -> dict[str, Any]:
    of_rated = block.power_of_rated is not None
    ratio = block.power_of_rated or block.power_of_allowed or 0.0
    tn = normalised_junction(block.ambient_c, ratio, block.max_junction_c, block.start_c, of_rated=of_rated)
    return {
        **block.model_dump(),
        "tn": tn,
        "junction_c": block.start_c + tn * (block.max_junction_c - block.start_c),
        "over_rating": round(tn, 12) > 1,
        "rate": rate_on_curve(tn, block.curve) if block.curve else None,
        "table": _junction_table(block, of_rated=of_rated),
    }


def _junction_table(block: JunctionDerating, *, of_rated: bool) -> dict[str, Any]:
    """Tn by ambient and power ratio. An ambient above the junction's maximum has no row."""
    ends_c = block.max_junction_c, block.start_c
    rows = [
        {
            "ambient_c": ambient_c,
            "tn": [normalised_junction(ambient_c, each, *ends_c, of_rated=of_rated) for each in _TENTHS],
        }
        for ambient_c in _TEMPERATURES_C
        if ambient_c <= block.max_junction_c
    ]
    return {"power_ratios": _TENTHS, "rows": rows}
