"""The time from a lot file landing to the new PDF: under `serve` with its default settings, against `run --direct`.

python benchmarks/latency.py
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from measure import fabqual
from one_more_lot import PLAN, add_lot


def seconds_until(condition: Callable[[], bool], process: subprocess.Popen) -> float:
    start = time.perf_counter()
    while not condition():
        if process.poll() is not None and not condition():
            raise SystemExit(f"{process.args} ended early.")
        time.sleep(0.02)
    return time.perf_counter() - start


def replaced(root: Path) -> Callable[[], bool]:
    pdf = root / "reports" / "q0" / "report.pdf"
    before = pdf.stat().st_mtime_ns
    return lambda: pdf.stat().st_mtime_ns != before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lots", type=int, default=5)
    lots, command = parser.parse_args().lots, [sys.executable, "-m", "fabqual"]
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        served, direct = Path(folder, "served"), Path(folder, "direct")
        for root in (served, direct):
            (root / "data" / "plans").mkdir(parents=True)
            (root / "data" / "plans" / "q0.toml").write_text(PLAN)
            add_lot(root, 0, 0)
            fabqual("run", "--direct", "-w", root)
        serve = subprocess.Popen([*command, "serve", "--port", "0", "-w", served], stdout=output, stderr=output)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        times: dict[str, list[float]] = {"run --direct": [], "serve": []}
        try:
            for lot in range(1, lots + 1):
                seconds_until(lambda runs=lot: log.read_text().count("report.pdf") == runs, serve)
                time.sleep(3)  # for the last run's process to end
                has_new_pdf = replaced(direct)
                add_lot(direct, 0, lot)
                with subprocess.Popen([*command, "run", "--direct", "-w", direct], **quiet) as run:
                    times["run --direct"].append(seconds_until(has_new_pdf, run))
                has_new_pdf = replaced(served)
                add_lot(served, 0, lot)
                times["serve"].append(seconds_until(has_new_pdf, serve))
        finally:
            serve.terminate()
            serve.wait()
    for name, seconds in times.items():
        print(f"{name:13} median {statistics.median(seconds):.1f} s, from {min(seconds):.1f} to {max(seconds):.1f} s")
    extra = statistics.median(times["serve"]) - statistics.median(times["run --direct"])
    print(f"serve takes {extra:.1f} s more (target: at most 15 s)")


if __name__ == "__main__":
    main()
