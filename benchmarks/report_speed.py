"""The time and memory of `fabqual report` on the simulated platform demo, as a user runs it.

python benchmarks/report_speed.py [--repeats 3]
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

from measure import Cost, fabqual

DEMO = Path(__file__).parent.parent / "data" / "demo"
ID = "demo-platform"


def three_reports(root: Path) -> dict[str, Cost]:
    shutil.copytree(DEMO, root / "data")
    fabqual("ingest", ID, "-w", root)
    plan, pdf = root / "data" / "plans" / f"{ID}.toml", root / "reports" / ID / "report.pdf"
    first = fabqual("report", ID, "-w", root)
    first_pdf = pdf.read_bytes()
    plan.write_text(plan.read_text().replace('\ntitle = "', '\ntitle = "Edited: ', 1))
    edited = fabqual("report", ID, "-w", root)
    assert pdf.read_bytes() != first_pdf, "the edit made no new report"
    unchanged = fabqual("report", ID, "-w", root)
    return {"The first report": first, "After an edit that changes no chart": edited, "Nothing new": unchanged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    runs = []
    for _ in range(parser.parse_args().repeats):
        with tempfile.TemporaryDirectory() as folder:
            runs.append(three_reports(Path(folder)))
    print("| `fabqual report` | Time | Peak memory |\n|---|--:|--:|")
    for name in runs[0]:
        seconds = statistics.median(run[name].seconds for run in runs)
        print(f"| {name} | {seconds:.1f} s | {max(run[name].gigabytes for run in runs):.2f} GB |")


if __name__ == "__main__":
    main()
