"""Remarks as labs write them. The labels are model-labelled."""

import pytest

from fabqual.readers.text.remarks import failures_told


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        ("1 unit failed and was replaced", 1),
        ("two parts dead at readout", 2),
        ("2/77 failed", 2),
        ("no failures at 168 h, but 3 rejects at 500 h", 3),
        ("S/N 14 shorted", 0),
        ("U7 open", 0),
        ("unit 12 failed", 0),
        ("Idss out of spec on one part", 0),
        ("did not pass final test", 0),
        ("sent to FA", 0),
        ("FAIL", 0),
        ("76/77 pass", 1),
        ("No failures except SN 14", 0),
        ("SN 3 exceeds drift limit", 0),
        ("Power failure damaged 2 units", 0),
        ("SN 5 passed on retest", 0),
        ("1個不良", 0),
    ],
)
def test_a_remark_that_tells_of_a_failure(text, failures):
    assert failures_told(text) == failures


@pytest.mark.parametrize(
    "text",
    [
        "no failures",
        "No electrical failures or rejects",
        "0 fails",
        "0/77 failed",
        "Failures: 0",
        "none failed",
        "no delamination, cracks or corrosion",
        "all pass",
        "Pass/Fail",
        "Failure criterion: Idss above 10 µA",
        "Time to failure in hours",
        "F = failed, S = suspended",
        "power failure over the weekend, timer paused",
        "oven fan replaced",
        "burned-in for 48 h",
        "short break for calibration",
        "Open",
        "77/77 pass",
        "Failure analysis not required",
        "none of the units failed",
        "Tested w/o failure",
        "Dead bug orientation",
        "Accept on 0, reject on 1",
        "Eng. sample",
    ],
)
def test_a_remark_that_does_not(text):
    assert failures_told(text) is None
