"""How often fabqual passes a truth that does not pass, and how often it holds up good data, in a simulated lab.

    python benchmarks/simulated_lab.py [--runs 10000] [--workers 2] [--first-seed 0] [--families]
    python benchmarks/simulated_lab.py --write SEED DIR [--families]

`--families` draws summary tables with pooled lots and other devices, in place of the other kinds.

The false-PASS rate is of the truths that do not pass, with or without a slip. The false-alarm rate is of the passing
truths with no slip, and counts any other verdict, any question and a wrong number of units. It exits with 1 on a miss.

`--write` lays out one scenario as a workspace. Corrected files go to DIR/then, to be copied over the inbox after a run.
"""

import argparse
import os
import sys
import time
from collections import Counter, defaultdict
from functools import partial
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("POLARS_MAX_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from lab import Lab
from simulated_lab.families import draw_family
from simulated_lab.running import run
from simulated_lab.scenarios import draw_scenario

_COLUMNS = ("not passing", "false PASS", "good", "false alarm", "wrong units", "passing, slip", "fault")


def trial(draw, seed):
    """The scenario's kind and slip, the columns that it counts in, and a description of any miss."""
    scenario = draw(seed)
    outcome = run(scenario.delivery)
    miss = scenario.miss(outcome)
    group = "not passing" if not scenario.passes else "passing, slip" if scenario.slip else "good"
    text = miss and f"{miss}, {scenario}\n    {outcome.verdict}, {outcome.units} units. {outcome.reasons[-400:]}"
    return scenario.truth.kind, scenario.slip or "no slip", [group, miss], text


def print_table(title, counts):
    print(f"\n| {title} | {' | '.join(_COLUMNS)} |\n|---|{'--:|' * len(_COLUMNS)}")
    for name, row in sorted(counts.items()):
        print(f"| {name} | {' | '.join(str(row[column]) for column in _COLUMNS)} |")


def measure(draw, seeds, workers):
    started, by_kind, by_slip, misses = time.monotonic(), defaultdict(Counter), defaultdict(Counter), 0
    with get_context("spawn").Pool(workers) as pool:
        for kind, slip, columns, text in pool.imap(partial(trial, draw), seeds, chunksize=10):
            by_kind[kind].update(columns)
            by_slip[slip].update(columns)
            if text:
                misses += 1
                print(text, flush=True)
    print_table("Kind", by_kind)
    print_table("Slip", by_slip)
    total = sum(by_kind.values(), Counter())
    print(f"\nSeeds {seeds[0]} to {seeds[-1]}, in {time.monotonic() - started:.0f} s. Faults: {total['fault']}")
    for name, count, among in (
        ("False PASS", total["false PASS"], total["not passing"]),
        ("False alarm", total["false alarm"] + total["wrong units"], total["good"]),
    ):
        print(f"{name}: {count} of {among} ({100 * count / max(among, 1):.2f} %)")
    return misses


def lay_out(draw, seed, folder):
    scenario, lab = draw(seed), Lab(folder, cli=None)
    lab.plan(scenario.delivery.plan_text())
    first, *later = scenario.delivery.drops()
    for name, text in first.items():
        lab.drop(f"q/{name}", text)
    for name, text in (item for files in later for item in files.items()):
        path = folder / "then" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    print(f"{scenario}\nThe truth {'passes' if scenario.passes else 'does not pass'}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--write", nargs=2, metavar=("SEED", "DIR"))
    parser.add_argument("--families", action="store_true")
    args = parser.parse_args()
    draw = draw_family if args.families else draw_scenario
    if args.write:
        lay_out(draw, int(args.write[0]), Path(args.write[1]))
    elif measure(draw, range(args.first_seed, args.first_seed + args.runs), args.workers):
        sys.exit(1)


if __name__ == "__main__":
    main()
