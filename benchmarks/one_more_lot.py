"""Adding one lot to a workspace of 200 qualifications and 10,000 simulated files, against a workspace of one.

    python benchmarks/one_more_lot.py

Building the large workspace takes most of the time.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from measure import fabqual

FILES_PER_QUALIFICATION = 50
PLAN = """simulated = true
use = { temp_c = 55 }
[tests.HTOL]
stress = { temp_c = 125 }
accept = { lots = 3, units_per_lot = 77, duration = 1000 }
rate = { max_fit = 100 }
"""


def add_lot(root: Path, qualification: int, lot: int) -> None:
    path = root / "data" / "inbox" / f"q{qualification}" / f"lot{lot}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (f"HTOL,Q{qualification}L{lot},{hours},77,0\n" for hours in (168, 500, 1000))
    path.write_text("test,lot,time,tested,failed\n" + "".join(rows))


def build(root: Path, qualifications: int) -> None:
    (root / "data" / "plans").mkdir(parents=True)
    for number in range(qualifications):
        (root / "data" / "plans" / f"q{number}.toml").write_text(PLAN)
        for lot in range(FILES_PER_QUALIFICATION):
            add_lot(root, number, lot)
    time.sleep(2)  # files this young are hashed on every run
    first = fabqual("run", "--direct", "-w", root)
    idle = fabqual("run", "-w", root)
    print(
        f"{qualifications} qualifications: first run {first.seconds:.0f} s, nothing new {idle.seconds:.2f} s",
        flush=True,
    )


def pdf_times(root: Path) -> dict[str, int]:
    return {path.parent.name: path.stat().st_mtime_ns for path in root.glob("reports/*/report.pdf")}


def one_more(root: Path, lot: int) -> float:
    before = pdf_times(root)
    add_lot(root, 0, lot)
    seconds = fabqual("run", "--direct", "-w", root).seconds
    assert [name for name, when in pdf_times(root).items() if when != before[name]] == ["q0"]
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qualifications", type=int, default=200)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small", Path(folder) / "large"
        build(small, 1)
        build(large, args.qualifications)
        pairs = [
            (one_more(small, lot), one_more(large, lot))
            for lot in range(FILES_PER_QUALIFICATION, FILES_PER_QUALIFICATION + 5)
        ]
    alone, among = map(statistics.median, zip(*pairs, strict=True))
    print(f"One more lot: {alone:.2f} s alone, {among:.2f} s among {args.qualifications}; ratio {among / alone:.2f}")
