import json

import polars as pl
import pytest
from lab import evidence_of, table

from fabqual.plan.load import load_plan
from fabqual.qualify.checks import Subject, Verdict
from fabqual.qualify.life import check_life


def test_the_example_plan_gives_its_published_figures(shared):
    plan = load_plan(shared / "example/data/plans/platform.toml")
    expected = json.loads((shared / "example/expected.json").read_text())["platform"]["tests"]["WEAROUT"]["life"]
    data = pl.read_csv(shared / "data/icdevice2.csv").with_columns(pl.col("event") != "Right")
    rows = [(low if failed else None, *rest) for low, *rest in data.rows() for failed in [rest[1]]]
    evidence = evidence_of(plan, table("lifetimes", "time_from time failed count temp_c", *rows), test="WEAROUT")

    check = check_life(Subject(plan, "WEAROUT", evidence))

    assert [finding.verdict for finding in check.findings] == [Verdict.PASS]
    (quantile,) = expected.pop("quantiles")
    assert {key: check.result["quantiles"][0][key] for key in quantile} == pytest.approx(quantile, rel=1e-5)
    for key, value in expected.items():
        assert check.result[key] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-5))
    assert any("χ² 4.72 on 1 df" in warning for warning in check.warnings)
