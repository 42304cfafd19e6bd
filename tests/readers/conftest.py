from dataclasses import dataclass

import polars as pl
import pytest
from lab import plan_of

from fabqual.domain.stress import cell_stress
from fabqual.domain.tables import SCHEMAS
from fabqual.errors import Rejection
from fabqual.readers.read import read_file

PLAN = """
[tests.HTOL]
title = "High-temperature operating life"
stress = { temp_c = 125 }
accept = { duration = 1000 }

[tests.TC]
time_unit = "cycles"
accept = { duration = 500 }

[tests.HTRB]
limits = [{ parameter = "Idss", unit = "uA", max = 10 }, { parameter = "vth_v", min = 1, max = 4 }]
"""


@dataclass
class Read:
    tables: dict
    warnings: list
    doubts: list

    @property
    def table(self):
        (table,) = self.tables.values()
        return table

    def rows(self, columns):
        """Sorted by row. A name that is no column is a stress."""
        return [
            tuple(row[name] if name in row else cell_stress(row["cell"]).get(name) for name in columns.split())
            for row in self.table.sort("row", maintain_order=True).to_dicts()
        ]

    @property
    def warning_text(self):
        return " | ".join(self.warnings)


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a path. `source` is the keys of a [[sources]] entry, which matches any file by default."""

    def call(content, source="", *, name="file.csv", plan=PLAN):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "content"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        entry = "\n[[sources]]\n" + ("" if source.startswith("match") else 'match = "*"\n') + source
        reading = read_file(path, name, plan_of(plan + entry))
        batches = list(reading.batches())
        assert all(batch.schema == SCHEMAS[kind] for kind, batch in batches)
        tables = {kind: pl.concat(batch for other, batch in batches if other == kind) for kind, _ in batches}
        return Read(tables, reading.warnings, reading.doubts)

    return call


@pytest.fixture
def refusal(read):
    """The problems of a file that must be rejected, as one text."""

    def call(*args, **keys):
        with pytest.raises(Rejection) as caught:
            read(*args, **keys)
        assert "It cannot be read, and may be damaged" not in str(caught.value)
        return str(caught.value)

    return call
