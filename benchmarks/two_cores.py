"""A full rebuild of 50 simulated qualifications, from inbox to PDF, held to one core and to two (Linux).

python benchmarks/two_cores.py [--prefect]
"""

import argparse
import os
import tempfile
from pathlib import Path

from measure import fabqual
from one_more_lot import PLAN, add_lot


def rebuild(qualifications: int, cores: list[int], *, prefect: bool) -> float:
    os.sched_setaffinity(0, cores)
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "data" / "plans").mkdir(parents=True)
        for number in range(qualifications):
            (root / "data" / "plans" / f"q{number}.toml").write_text(PLAN)
            for lot in range(3):
                add_lot(root, number, lot)
        cost = fabqual("run", *([] if prefect else ["--direct"]), "-w", root)
        assert len(list(root.glob("reports/*/report.pdf"))) == qualifications
    return cost.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qualifications", type=int, default=50)
    parser.add_argument("--prefect", action="store_true", help="through Prefect, with its server's first start")
    args = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise SystemExit("This needs two cores.")
    rebuild(1, cores, prefect=False)  # fills the font and bytecode caches
    one_core_s, two_cores_s = (rebuild(args.qualifications, cores[:count], prefect=args.prefect) for count in (1, 2))
    ratio = one_core_s / two_cores_s
    print(
        f"one core {one_core_s:.0f} s, two cores {two_cores_s:.0f} s: {ratio:.2f} times faster (target: at least 1.6)"
    )


if __name__ == "__main__":
    main()
