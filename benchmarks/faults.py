"""Kills a run at random moments, or fills its disk, and checks that the next run ends as an undisturbed one does.

    python benchmarks/faults.py                       # 50 kills
    python benchmarks/faults.py --prefect --trials 10
    unshare -rm python benchmarks/faults.py --disk    # on a small file system of its own (Linux)

The run ingests new and corrected simulated files for two qualifications, releases them, and sends each by SMTP and to a
folder. Its report template is one line long, so that the kills fall on the steps that write.
"""

import argparse
import json
import logging
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import duckdb
import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from office import ACME, AUTOMATIC, BOLT, PASSWORD, PLAN, Office, Post, all_end, lot, pdf_text

LIMITS = '[tests.BAKE]\nlimits = [{ parameter = "idd_ua", max = 10 }]\n'
READINGS = "test,lot,unit,time,idd_ua\n" + "".join(
    f"BAKE,M,U{unit},{hours},{1 + unit % 7}\n" for unit in range(2000) for hours in (0, 1000)
)


class Trial:
    def __init__(self, folder: Path, *, prefect: bool) -> None:
        self.office = Office(folder / "workspace", None, Post())
        self.root, self._start, self._words = self.office.root, folder / "start", [] if prefect else ["--direct"]
        for name in ("p", "q"):
            self.office.plan(PLAN + LIMITS + ACME + BOLT + AUTOMATIC, name)
            self.office.drop(f"{name}/a.csv", lot("A", hours=500))
        self.run(*self._words)
        for name in ("p", "q"):
            self.office.drop(f"{name}/a.csv", lot("A", hours=500) + "HTOL,A,1000,77,0\n")
            self.office.drop(f"{name}/m.csv", READINGS)
        shutil.copytree(self.root, self._start)
        self.reset(workers=1)
        began, process = time.monotonic(), self.start()
        self.lines_at = [0, *(time.monotonic() - began for _ in process.stderr), time.monotonic() - began]
        assert process.wait() == 0
        self.expected = self.outcome()
        assert len(self.expected["mail"]) == 6 and len(self.expected["dropped"]) == 2

    def reset(self, workers: int) -> None:
        shutil.rmtree(self.root)
        shutil.copytree(self._start, self.root)
        self.office.settings(run=f"workers = {workers}")
        self.office.post.letters.clear()

    def start(self) -> psutil.Popen:
        command = [sys.executable, "-m", "fabqual", "run", *self._words, "-w", self.root]
        return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def run(self, *words: str, command: str = "run") -> subprocess.CompletedProcess:
        call = [sys.executable, "-m", "fabqual", command, *words, "-w", self.root]
        done = subprocess.run(call, capture_output=True, text=True)
        assert "Traceback" not in done.stderr and "fabqual itself" not in done.stderr, done.stderr
        return done

    def outcome(self) -> dict:
        with duckdb.connect(self.root / "data/fabqual.duckdb", read_only=True) as store:
            rows = [store.sql(f"SELECT count(*) FROM {table}").fetchall() for table in ("readouts", "measurements")]
            files = store.sql("SELECT qualification, path, sha256 FROM files ORDER BY ALL").fetchall()
        names = [path.relative_to(self.root).as_posix() for path in self.root.rglob("*") if path.is_file()]
        return {
            "rows": rows,
            "ledger": files,
            "files": sorted(name for name in names if ".fabqual" not in name and not name.endswith(".delivered")),
            "leftovers": [name for name in names if ".unfinished" in name or "parts-" in name],
            "results": [json.loads(path.read_bytes()) for path in sorted(self.root.glob("reports/**/results.json"))],
            "dropped": sorted(map(pdf_text, self.office.files("outbox").values())),
            "mail": Counter(
                (to, next(letter.message.iter_attachments()).get_filename(), pdf_text(letter.pdf))
                for letter in self.office.post.letters
                for to in letter.to
            ),
        }

    def recover(self) -> int:
        """The number of sends in doubt. Each is settled as a person would, by asking whether it came."""
        for folder in ("reports", "outbox"):
            for path in (self.root / folder).rglob("*.pdf"):
                assert path.read_bytes().rstrip().endswith(b"%%EOF") and pdf_text(path.read_bytes()), path
        done, doubts = self.run("--direct"), 0
        if done.returncode:
            came = {(letter.message["Message-ID"], to) for letter in self.office.post.letters for to in letter.to}
            for name, standing in json.loads(self.run("--json", command="status").stdout)["qualifications"].items():
                for send in standing["deliveries"]:
                    if send["state"] == "in doubt":
                        doubts += 1
                        flag = "--arrived" if (send["message_id"], send["to"]) in came else "--resend"
                        self.run(name, flag, send["to"], command="deliver")
            assert doubts and self.run("--direct").returncode == 0, done.stderr
        for part, actual in self.outcome().items():
            assert actual == self.expected[part], f"{part}: {actual} is not {self.expected[part]}"
        return doubts


def kill(trial: Trial, chance: random.Random) -> str:
    """At a random time after a random line of progress, so that short steps are hit as often as long ones."""
    line = chance.randrange(len(trial.lines_at) - 2)
    process, last = trial.start(), "the start"
    for _ in range(line):
        last = process.stderr.readline().strip()
    time.sleep(chance.uniform(0, trial.lines_at[line + 1] - trial.lines_at[line]))
    children = []
    with suppress(psutil.NoSuchProcess):
        children = process.children(recursive=True)
        process.kill()
    process.wait()
    process.stderr.close()
    all_end(children)
    return f"{'killed' if process.returncode < 0 else 'finished before the kill'} after {last}"


def fill(trial: Trial, chance: random.Random) -> str:
    filler, free_kb = trial.root.parent / "filler", int(2 ** chance.uniform(1, 12))
    with filler.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(trial.root).free - free_kb * 1024)
    process = trial.start()
    said = process.communicate()[1]
    filler.unlink()
    assert "Traceback" not in said and "fabqual itself" not in said, said
    assert process.returncode == 0 or " space" in said, said
    return f"{free_kb} kB free: {'failed plainly' if process.returncode else 'enough'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--prefect", action="store_true", help="disturb a run through Prefect")
    parser.add_argument("--disk", action="store_true", help="fill the disk instead of killing")
    args = parser.parse_args()
    os.environ["FABQUAL_SMTP_PASSWORD"] = PASSWORD
    logging.getLogger("mail.log").setLevel(logging.CRITICAL)  # the mail server minds its client being killed
    chance, doubts = random.Random(args.seed), 0
    with tempfile.TemporaryDirectory() as folder:
        if args.disk:
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder], check=True)
        try:
            trial = Trial(Path(folder), prefect=args.prefect)
            for number in range(1, args.trials + 1):
                trial.reset(workers=chance.choice([1, 2]))
                print(f"{number:3}  {(fill if args.disk else kill)(trial, chance)}", flush=True)
                doubts += trial.recover()
        finally:
            if args.disk:
                subprocess.run(["umount", "--lazy", folder], check=True)
    print(f"{args.trials} trials: nothing lost, doubled or half written. Sends shown as in doubt: {doubts}.")


if __name__ == "__main__":
    main()
