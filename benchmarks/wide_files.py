"""How the time of `fabqual ingest` grows with a file's columns, on two rows of simulated readings.

python benchmarks/wide_files.py --columns 4096 16384
"""

import argparse
import tempfile
from pathlib import Path

from measure import fabqual

PLAN = """simulated = true
[tests.HTOL]
accept = { lots = 1, units_per_lot = 2, duration = 1000 }
limits = [{ parameter = "p0", max = 100 }]
"""


def ingest_seconds(columns: int, root: Path) -> float:
    file = root / "data" / "inbox" / "q" / "htol.csv"
    file.parent.mkdir(parents=True)
    (root / "data" / "plans").mkdir()
    (root / "data" / "plans" / "q.toml").write_text(PLAN)
    parameters = range(columns - 3)
    lines = [["lot", "unit", "hours", *(f"p{index}" for index in parameters)]]
    lines += [["A", f"U{unit}", "1000", *(f"{unit}.{index % 97}" for index in parameters)] for unit in (1, 2)]
    file.write_text("".join(",".join(line) + "\n" for line in lines))
    return fabqual("ingest", "-w", root).seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--columns", type=int, nargs="+", default=[4096, 16384])
    counts = parser.parse_args().columns
    first = None
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            seconds = ingest_seconds(count, Path(folder))
        first = first or seconds
        print(f"{count} columns ({count / counts[0]:g} times): {seconds:.1f} s ({seconds / first:.1f} times)")
