"""A plain UTF-8 CSV to one of the input tables."""

from pathlib import Path

import polars as pl

from fabqual.cells import cell_key
from fabqual.errors import Rejection
from fabqual.plan.sources import Source
from fabqual.tables import SCHEMAS, Kind

_SYNONYMS = {
    **dict.fromkeys(("hours", "minutes", "kilocycles", "cycles", "upper", "readout_hours"), "time"),
    **{"lower": "time_from", "event": "status", "mode": "status", "new_failures": "failed"},
    **{"celsius": "temp_c", "volts": "voltage_v", "rh": "rh_pct"},
}


def read_plain(
    path: Path, sources: list[Source], stresses: set[str], warnings: list[str]
) -> tuple[Kind, pl.DataFrame, str]:
    try:
        return _read(pl.read_csv(path, infer_schema=False, glob=False), sources, stresses, warnings)
    except pl.exceptions.PolarsError as error:
        raise Rejection(str(error).splitlines()[0]) from None


def _read(
    raw: pl.DataFrame, sources: list[Source], stresses: set[str], warnings: list[str]
) -> tuple[Kind, pl.DataFrame, str]:
    time_unit = next((name for name in ("minutes", "kilocycles", "cycles") if name in raw.columns), "hours")
    raw = raw.rename({header: name for source in sources for name, header in source.columns.items()})
    raw = raw.rename(lambda header: header if header in stresses else _SYNONYMS.get(header, header))
    fixed = {name: value for source in sources for name, value in source.set.items()}
    for size in filter(None, (source.units_per_cell for source in sources)):
        fixed["tested"] = size
    raw = raw.with_columns(pl.lit(str(value)).alias(name) for name, value in fixed.items() if name not in raw.columns)
    marks: dict[str, Kind] = {"action": "dispositions", "value": "measurements", "tested": "readouts"}
    kind: Kind = next((kind for name, kind in marks.items() if name in raw.columns), "lifetimes")
    if kind == "lifetimes":
        if "status" not in raw.columns and "failed" not in raw.columns:
            warnings.append("There is no status column, so every unit is taken as failed.")
            raw = raw.with_columns(status=pl.lit("failed"))
        words = pl.col("status" if "status" in raw.columns else "failed").str.to_lowercase()
        codes = {code: meaning for source in sources for code, meaning in source.status.items()}
        raw = raw.with_columns(failed=~words.replace(codes).is_in(["censored", "right", "suspended", "0"]))
        if "time_from" in raw.columns:
            raw = raw.with_columns(pl.when("failed").then("time_from"))
    present = sorted(stresses & set(raw.columns))
    rows = raw.select(pl.col(present).cast(pl.Float64)).to_dicts() if present else [{}] * raw.height
    raw = raw.with_columns(cell=pl.Series([cell_key(row) for row in rows])).with_row_index("row", 2)
    absent = {"count": 1, "tested_is_start": "tested" in fixed, "failed_is_cumulative": False}
    table = raw.with_columns(pl.lit(absent.get(name)).alias(name) for name in SCHEMAS[kind] if name not in raw.columns)
    return kind, table.select(pl.col(name).cast(dtype) for name, dtype in SCHEMAS[kind].items()), time_unit
