"""A calculator's result as lines for people."""

from fabqual.cli.calc.options import CalcResult
from fabqual.cli.columns import align_columns
from fabqual.domain.number_formats import figure, percent
from fabqual.domain.stress import show_cell

_DIGITS = 5
# A key that is not here is shown as its own words.
_LABELS = {
    "acceleration": "Acceleration factor",
    "ambient_c": "Ambient, °C",
    "burn_in": "Burn-in time",
    "chi_square": "χ²",
    "confidence": "Confidence, one-sided",
    "cross_section_cm2_per_bit": "Cross-section, cm² per bit",
    "cycles_at_stress": "Cycles under stress",
    "cycles_at_use": "Cycles in use",
    "density_estimate_per_cm2": "Defects per cm², best estimate",
    "density_per_cm2": "Defects per cm², upper bound",
    "device_hours": "Unit-hours under stress",
    "ea_ev": "Ea, eV",
    "equivalent_hours": "Unit-hours in use",
    "fit": "FIT, upper bound",
    "fit_estimate": "FIT, best estimate",
    "fit_per_mbit": "FIT/Mb, upper bound",
    "fit_per_mbit_estimate": "FIT/Mb, best estimate",
    "fit_per_mbit_lower": "FIT/Mb, lower bound",
    "fleet": "Units in the fleet",
    "fleet_failures": "Failures in the fleet, at most",
    "fleet_hours": "Hours of each",
    "fleet_ppm": "ppm of the fleet, at most",
    "flux_per_cm2_h": "Field flux, per cm² and hour",
    "fraction": "Fraction failed",
    "highest_ea_ev": "Up to",
    "junction_c": "Junction, °C",
    "life_ratio": "Product life over test life",
    "life_used_pct": "Life used, %",
    "max_junction_c": "Tj max, °C",
    "mttf_hours": "MTTF in hours, lower bound",
    "needed": "Time under stress",
    "per": "Counted per unit",
    "period": "Time in use",
    "period_hours": "Early-life period, hours",
    "ppm": "ppm, upper bound",
    "ppm_estimate": "ppm, best estimate",
    "ppm_with": "Field ppm with it",
    "ppm_without": "Field ppm without burn-in",
    "product_yield": "Product yield, lower bound",
    "published_fit": "FIT, as published",
    "shape": "Weibull shape",
    "temp_c": "Temperature, °C",
    "test_time": "Time under stress",
    "use_time": "Time in use",
    "worst_temp_c": "Worst temperature, °C",
    "yield_loss_ppm": "Yield lost, ppm",
}


def result_as_text(result: CalcResult) -> str:
    """Each table of the result, then a labelled line for each other value."""
    lines, tables = [], []
    for key, value in result.items():
        if key == "laws" and isinstance(value, list):
            lines += [
                [f"Law for {law['column']}", f"{law['formula']} with {_value_text('', law['parameters'])}"]
                for law in value
            ]
        elif isinstance(value, list):
            names = [name for name in value[0] if name != "factors"]
            tables.append([[*map(_label, names)], *([_value_text(name, row[name]) for name in names] for row in value)])
        elif key == "factors" and isinstance(value, dict) and len(value) == 1:
            continue  # a single factor is the acceleration itself
        elif value is not None and key != "sided":
            lines.append([_label(key), _value_text(key, value)])
    return "\n\n".join("\n".join(align_columns(rows)) for rows in (*tables, lines) if rows)


def _label(key: str) -> str:
    return _LABELS.get(key, key.replace("_", " ").capitalize())


def _value_text(key: str, value: object) -> str:
    if isinstance(value, dict):
        if key in ("stress", "use"):
            return show_cell(value)
        return ", ".join(f"{name} {_value_text('', number)}" for name, number in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return percent(value) if key == "confidence" else _trimmed(value)
    return "-" if value is None else str(value)


def _trimmed(value: float) -> str:
    digits, mark, power = figure(value, _DIGITS).partition("e")
    return (digits.rstrip("0").rstrip(".") if "." in digits else digits) + mark + power
