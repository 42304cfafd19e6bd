"""A part's derating factors, each with the table that shows what more margin would buy. They carry no verdict."""

from fabqual.domain.results.derating import (
    DeratingResult,
    JunctionResult,
    JunctionRow,
    JunctionTable,
    TemperatureFactorResult,
    VoltageFactorResult,
)
from fabqual.physics.derating import normalised_junction, rate_on_curve, temperature_factor, voltage_factor
from fabqual.physics.laws import Constants
from fabqual.plan.derating import Derating, JunctionDerating, TemperatureDerating, VoltageDerating

_TENTHS = [step / 10 for step in range(1, 11)]
_TEMPERATURES_C = (25.0, 40.0, 55.0, 70.0, 85.0, 100.0, 125.0, 150.0, 175.0)


def derating_result(part: Derating, constants: Constants) -> DeratingResult:
    """A part's factors, and its reference rate times those for voltage and temperature."""
    voltage = voltage_result(part.voltage) if part.voltage else None
    temperature = temperature_result(part.temperature, constants) if part.temperature else None
    factor = (voltage["factor"] if voltage else 1) * (temperature["factor"] if temperature else 1)
    return {
        "name": part.name,
        "reference_fit": part.reference_fit,
        "fit": part.reference_fit * factor if part.reference_fit else None,
        "voltage": voltage,
        "temperature": temperature,
        "junction": junction_result(part.junction) if part.junction else None,
    }


def voltage_result(block: VoltageDerating) -> VoltageFactorResult:
    """SN 29500's πU at the part's share of its rated voltage, and at each tenth of it."""
    ratio = block.voltage_v / block.max_voltage_v
    return {
        "voltage_v": block.voltage_v,
        "max_voltage_v": block.max_voltage_v,
        "ratio": ratio,
        "factor": voltage_factor(ratio),
        "table": [{"ratio": share, "factor": voltage_factor(share)} for share in _TENTHS],
    }


def temperature_result(block: TemperatureDerating, constants: Constants) -> TemperatureFactorResult:
    """SN 29500's πT at the part's junction temperature, and at the usual others."""

    def factor(temp_c: float) -> float:
        return temperature_factor(temp_c, block.reference_c, block.a, block.ea1_ev, block.ea2_ev, constants)

    return {
        "temp_c": block.temp_c,
        "reference_c": block.reference_c,
        "a": block.a,
        "ea1_ev": block.ea1_ev,
        "ea2_ev": block.ea2_ev,
        "factor": factor(block.temp_c),
        "table": [{"temp_c": temp_c, "factor": factor(temp_c)} for temp_c in _TEMPERATURES_C],
    }


def junction_result(block: JunctionDerating) -> JunctionResult:
    """The normalised junction temperature Tn, and the rate that the plan's curve gives for it."""
    of_rated = block.power_of_rated is not None
    ratio = block.power_of_rated or block.power_of_allowed or 0.0
    tn = normalised_junction(block.ambient_c, ratio, block.max_junction_c, block.start_c, of_rated=of_rated)
    return {
        "ambient_c": block.ambient_c,
        "max_junction_c": block.max_junction_c,
        "start_c": block.start_c,
        "power_of_allowed": block.power_of_allowed,
        "power_of_rated": block.power_of_rated,
        "curve": block.curve,
        "rate_unit": block.rate_unit,
        "tn": tn,
        "junction_c": block.start_c + tn * (block.max_junction_c - block.start_c),
        "over_rating": round(tn, 12) > 1,
        "rate": rate_on_curve(tn, block.curve) if block.curve else None,
        "table": _junction_table(block, of_rated=of_rated),
    }


def _junction_table(block: JunctionDerating, *, of_rated: bool) -> JunctionTable:
    """Tn by ambient and power ratio. An ambient above the junction's maximum has no row."""
    ends_c = block.max_junction_c, block.start_c
    rows: list[JunctionRow] = [
        {
            "ambient_c": ambient_c,
            "tn": [normalised_junction(ambient_c, ratio, *ends_c, of_rated=of_rated) for ratio in _TENTHS],
        }
        for ambient_c in _TEMPERATURES_C
        if ambient_c <= block.max_junction_c
    ]
    return {"power_ratios": _TENTHS, "rows": rows}
