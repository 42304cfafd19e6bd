"""How often the demo's life bounds hold, from lab file to result, over many seeds of its simulator.

python benchmarks/demo_truth.py
"""

import argparse
import runpy
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from fabqual.runner.run import run_stages
from fabqual.stages.analyse import analyse, gather
from fabqual.workspace.bundled import DEMO
from fabqual.workspace.paths import Workspace

simulator = runpy.run_path(str(DEMO / "simulate.py"))

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    held, rejected = Counter(), Counter()
    for seed in range(1000, 1000 + seeds):
        with tempfile.TemporaryDirectory() as folder:
            workspace = Workspace(Path(folder))
            shutil.copytree(DEMO / "plans", workspace.plans)
            simulator["write"](workspace.inbox, seed)
            for qualification in ("demo-platform", "demo-triac"):
                run_stages(workspace, [qualification], reports=False)
                for name, test in analyse(gather(workspace, qualification))["tests"].items():
                    if name in simulator["TRUTH"]:
                        life = test["life"]
                        held[name] += life["quantiles"][0]["lower"] <= simulator["true_life"](name, life)
                        rejected[name] += any("rejected" in text for text in test["checks"]["life"]["shortfalls"])
    for name in held:
        print(f"{name:9} bound held in {held[name]} of {seeds}; true model rejected in {rejected[name]}")
    print(f"All: held {held.total() / len(held) / seeds:.1%}, rejected {rejected.total() / len(held) / seeds:.1%}")
