"""Ingest of simulated measurements against a bare DuckDB load, and the memory of the whole run to the PDF.

python benchmarks/volume.py --millions 10 100
"""

import argparse
import json
import shutil
import statistics
import tempfile
from pathlib import Path

from measure import fabqual, python

PARAMETERS = 20
TIMES = (0, 48, 168, 500, 1000)

# One unit in 10,000 drifts 30 % in p0 by the last readout, and every other reading stays within 2 %.
WRITE = f"""
import duckdb, sys
duckdb.execute('''COPY (
    SELECT 'HTOL' AS test, 'L' || unit % 25 AS lot, 'U' || unit AS unit, time, 'p' || p AS parameter,
           round(1 + p + hash(unit, p, time) % 20000 / 1e6
                 + if(unit % 10000 = 0 AND p = 0 AND time = 1000, 0.3, 0), 6) AS value
    FROM (SELECT i // ($units * {PARAMETERS}) AS t, i // {PARAMETERS} % $units AS unit, i % {PARAMETERS} AS p,
                 {list(TIMES)}[t + 1] AS time
          FROM range($units * {PARAMETERS * len(TIMES)}) AS rows(i))
) TO $path '''.replace('$units', sys.argv[2]).replace('$path', repr(sys.argv[1])))
"""
BARE = """
import duckdb, sys
duckdb.connect(sys.argv[1]).execute(f"CREATE TABLE t AS FROM read_csv('{sys.argv[2]}')").close()
"""

LIMITS = ", ".join(f'{{ parameter = "p{p}", max = 100, max_drift_pct = 10 }}' for p in range(PARAMETERS))
PLAN = f"""simulated = true
[tests.HTOL]
stress = {{ temp_c = 125 }}
accept = {{ lots = 3, units_per_lot = 77, duration = 1000 }}
limits = [{LIMITS}]
"""


def measure(millions: int, repeats: int, root: Path) -> None:
    units = millions * 1_000_000 // (PARAMETERS * len(TIMES))
    data = root / "data"
    file = data / "inbox" / "q" / "htol.csv"
    file.parent.mkdir(parents=True)
    (data / "plans").mkdir()
    (data / "plans" / "q.toml").write_text(PLAN)
    python("-c", WRITE, file, units)

    def remove_stores() -> None:
        shutil.rmtree(data / "raw", ignore_errors=True)
        for database in (data / "fabqual.duckdb", root / "bare.duckdb"):
            database.unlink(missing_ok=True)

    bare, ingests = [], []
    for _ in range(repeats):
        remove_stores()
        bare.append(python("-c", BARE, root / "bare.duckdb", file).seconds)
        ingests.append(fabqual("ingest", "-w", root).seconds)
    remove_stores()
    whole = fabqual("run", "--direct", "-w", root)
    test = json.loads((root / "reports" / "q" / "results.json").read_bytes())["tests"]["HTOL"]
    assert (test["units"], test["failures"]) == (units, units // 10_000), "the run gave a wrong count"
    ingest_s, bare_s = statistics.median(ingests), statistics.median(bare)
    print(
        f"{millions} million rows ({file.stat().st_size / 1e9:.2f} GB): ingest {ingest_s:.1f} s, "
        f"DuckDB {bare_s:.1f} s, ratio {ingest_s / bare_s:.2f}; "
        f"whole run {whole.seconds:.0f} s, peak {whole.gigabytes:.2f} GB",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, nargs="+", default=[10])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    for size in args.millions:
        with tempfile.TemporaryDirectory() as folder:
            measure(size, args.repeats, Path(folder))
