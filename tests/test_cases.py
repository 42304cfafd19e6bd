"""The cases in ../shared/cases, each with the verdicts that a careful engineer could give."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
from lab import assert_holds

# Where the folder is absent there are no cases, and the test is skipped.
CASES = Path(__file__).parents[2] / "shared" / "cases"


@pytest.mark.parametrize(
    "case",
    sorted(path.parent for folder in ("verdicts", "files", "products") for path in CASES.glob(f"{folder}/*/case.toml")),
    ids=lambda case: case.name,
)
def test_a_case_gets_its_verdict(lab, case):
    expected = tomllib.loads((case / "case.toml").read_text(encoding="utf-8"))
    lab.plan((case / "plan.toml").read_text(encoding="utf-8"))
    (inbox := lab.root / "data" / "inbox" / "q").mkdir(parents=True)
    for drop in ("inbox", "then"):
        for file in (case / drop).glob("*"):
            shutil.copyfile(file, inbox / file.name)
        lab("ingest")
    results = lab.analysed()
    deviates = any(deviation["test"] == expected.get("or_deviation") for deviation in results["deviations"])
    assert (results["verdict"] or "NONE") in expected["verdict"] or deviates, expected["why"]
    assert_holds(results, expected.get("results", {}))
    if results["verdict"] == "PASS":
        assert_holds(results, expected.get("results_if_pass", {}))
    if "says" in expected:
        assert re.search(expected["says"], " ".join([results["verdict"], *results["reasons"]]))
    if expected["verdict"] == ["PASS"]:
        assert results["questions"] == []
