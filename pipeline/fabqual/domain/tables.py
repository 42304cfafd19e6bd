"""The input tables, as readers give them and the store keeps them.

Ids are text as typed. Times are in the test's `time_unit`. `cell` is the `cell_key` of the stress that the file, its
name or its source states; the test's declared stress is filled in at analysis. It also holds any stated condition of
the readout, such as `read_temp_c`. `row` is the row or record in the file.
"""

from typing import Literal

import polars as pl

Kind = Literal["readouts", "lifetimes", "measurements", "outcomes", "dispositions"]

_PLACE = {"row": pl.Int64(), "test": pl.String(), "lot": pl.String(), "cell": pl.String()}

SCHEMAS: dict[Kind, pl.Schema] = {
    "readouts": pl.Schema(
        {
            **_PLACE,
            "time": pl.Float64(),
            "tested": pl.Int64(),
            "failed": pl.Int64(),
            # A series may span files, so these two are resolved at analysis, not by the reader.
            "tested_is_start": pl.Boolean(),
            "failed_is_cumulative": pl.Boolean(),
        }
    ),
    "lifetimes": pl.Schema(
        {
            **_PLACE,
            "unit": pl.String(),  # null where units have no ids
            "time_from": pl.Float64(),  # the failure lies in (time_from, time]; null where the file does not say
            "time": pl.Float64(),
            "failed": pl.Boolean(),
            "count": pl.Int64(),
            "mechanism": pl.String(),
            "entry": pl.Float64(),  # the `time` at which the units came under observation; null where not stated
        }
    ),
    "measurements": pl.Schema(
        {
            **_PLACE,  # the same unit, time and parameter again in a later `row` is a retest
            "unit": pl.String(),
            "time": pl.Float64(),  # null for a one-shot result
            "parameter": pl.String(),
            "value": pl.Float64(),  # finite, in the unit of the plan's limit; null if there is no number
            "failing": pl.Boolean(),  # the instrument's own word (a flag, an overflow, OPEN); null where it gave none
            "below": pl.Boolean(),  # true where the reading is only known to lie below `value`, as in <0.1
        }
    ),
    "outcomes": pl.Schema(
        {
            **_PLACE,  # a row of a summary that has no duration
            "tested": pl.Int64(),  # null where it does not say, as is `failed`
            "failed": pl.Int64(),
            "result": pl.String(),  # its words, such as Pass, 2500 V or Cpk=2.4
            "condition": pl.String(),
        }
    ),
    "dispositions": pl.Schema(
        {
            **_PLACE,  # `lot` may be null where `unit` is given
            "action": pl.String(),  # count, discount or remove
            "reason": pl.String(),
            "unit": pl.String(),
            "time": pl.Float64(),
            "count": pl.Int64(),  # 1 for a unit
            "mechanism": pl.String(),
            "reference": pl.String(),
        }
    ),
}
