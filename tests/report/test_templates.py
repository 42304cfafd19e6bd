"""The built-in templates, and the filters that any template may use."""

import pytest

from fabqual.report.templating import render_template
from fabqual.workspace.bundled import TEMPLATES


def test_no_template_has_a_line_above_120_characters():
    lines = [
        (path.name, line) for path in TEMPLATES.rglob("*.*") for line in path.read_text(encoding="utf-8").splitlines()
    ]
    assert lines
    assert [(name, line) for name, line in lines if len(line) > 120] == []


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("none|figure", "–"),
        ("none|exact", "–"),
        ("none|precise", "–"),
        ("none|reading(0.1)", "–"),
        ("none|size_against(5)", "–"),
        ("none|rounded_down", "–"),
        ("(-51.0864)|figure", "−51.1"),
        ("(-0.000012)|figure", "−1.20e-5"),
        ("100.04|figure(target=100)", "100.04"),
        ("(-40.5)|exact", "−40.5"),
        ("(1 / 60)|exact", "0.01666666667"),
        ("(-5.0123)|reading(0.01)", "−5.012"),
        ("(-5.004)|size_against(5)", "−5.004"),
        ("1.669|rounded_down", "1.66"),
        ("8760|years('hours')", "1 year"),
        ("17520|years('hours')", "2 years"),
        ("'data'|check_title", "Data"),
    ],
)
def test_a_filter_prints(expression, text):
    assert render_template("own.html", {"own.html": f"{{{{ {expression} }}}}".encode()}, {}) == text
