"""The derating of a part. It carries no verdict."""

from typing_extensions import TypedDict


class VoltageFactorRow(TypedDict):
    ratio: float
    factor: float


class VoltageFactorResult(VoltageFactorRow):
    voltage_v: float
    max_voltage_v: float
    table: list[VoltageFactorRow]


class TemperatureFactorRow(TypedDict):
    temp_c: float
    factor: float


class TemperatureFactorResult(TemperatureFactorRow):
    reference_c: float
    a: float
    ea1_ev: float
    ea2_ev: float
    table: list[TemperatureFactorRow]


class JunctionRow(TypedDict):
    ambient_c: float
    tn: list[float]


class JunctionTable(TypedDict):
    power_ratios: list[float]
    rows: list[JunctionRow]


class JunctionResult(TypedDict):
    ambient_c: float
    max_junction_c: float
    start_c: float
    power_of_allowed: float | None
    power_of_rated: float | None
    curve: list[list[float]]
    rate_unit: str
    tn: float
    junction_c: float
    over_rating: bool
    rate: float | None
    table: JunctionTable


class DeratingResult(TypedDict):
    name: str
    reference_fit: float | None
    fit: float | None
    voltage: VoltageFactorResult | None
    temperature: TemperatureFactorResult | None
    junction: JunctionResult | None
