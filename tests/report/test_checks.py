"""The registry of checks, and what the report takes from it."""

import shutil

import pytest
from lab import results_of, table
from report_pages import folded, page_of

from fabqual.errors import FabqualError
from fabqual.report import checks, templating
from fabqual.workspace.bundled import TEMPLATES

PLAN = """
use = { temp_c = 55 }
[tests.T]
stress = { temp_c = 125 }
accept = { duration = 1000 }
"""
BURN_IN = "burn_in = { shape = 0.5, target_ppm = 300 }\n"
EARLY_LIFE = "early_life = { period_hours = 8760 }\n"
NEW_TEMPLATE = """
{% extends "analysis.html" %}
{% from "appendix_macros.html" import method %}
{% block section %}<p>{{ result.count|counted("whisker") }} grew.</p>{% endblock %}
{% block methods %}{% call method("Whiskers", "n = Σ whiskers") %}Counted by eye.{% endcall %}{% endblock %}
"""


def results_with(more=""):
    return results_of(PLAN + more, table("readouts", "time tested failed", (1000, 77, 0)))


@pytest.fixture
def new_check():
    """Results that hold a check of which the report has never heard."""
    results = results_with()
    test = results["tests"]["T"]
    test["whiskers"] = {"count": 3}
    test["checks"]["whiskers"] = test["checks"]["accept"] | {"required": "at most 5", "achieved": "3 seen"}
    return results


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(checks, "CHECKS", (*checks.CHECKS, checks.CheckEntry("whiskers", "Tin whiskers")))


def test_a_check_that_is_not_in_the_registry_fails_the_report(new_check):
    with pytest.raises(FabqualError, match=r"T: .*'whiskers'.*not in the registry"):
        page_of(new_check)


def test_a_check_with_no_template_fails_the_report(new_check, registered):
    with pytest.raises(FabqualError, match=r"T: .*no templates/analyses/whiskers\.html"):
        page_of(new_check)


def test_one_line_and_one_template_add_a_check(new_check, registered, tmp_path, monkeypatch, request):
    folder = shutil.copytree(TEMPLATES, tmp_path / "templates")
    (folder / "analyses" / "whiskers.html").write_text(NEW_TEMPLATE, encoding="utf-8")
    monkeypatch.setattr(checks, "TEMPLATES", folder)
    monkeypatch.setattr(templating, "TEMPLATES", folder)
    templating._environment.cache_clear()
    request.addfinalizer(templating._environment.cache_clear)
    section, appendix = folded(page_of(new_check)).split('<section class="methods"')
    assert "<td>Tin whiskers</td><td>at most 5</td><td>3 seen</td>" in section
    assert (section.count("3 whiskers grew."), appendix.count("3 whiskers grew.")) == (1, 0)
    assert (section.count("Counted by eye."), appendix.count("Counted by eye.")) == (0, 1)


@pytest.mark.parametrize(
    ("more", "entries"),
    [
        ("", []),
        (EARLY_LIFE, ["Acceleration", "Early life"]),
        (BURN_IN, ["Acceleration", "Early life", "Burn-in"]),
        (BURN_IN + EARLY_LIFE + "rate = {}", ["Acceleration", "Failure rate", "Early life", "Burn-in"]),
    ],
)
def test_the_methods_appendix_has_each_formula_that_is_used_once(more, entries):
    methods = folded(page_of(results_with(more))).split('class="facts methods"')[1].split("</table>")[0]
    assert [row.split("</th>")[0] for row in methods.split("<th>")[1:]] == ["Constants", "Counting", *entries]


def test_a_workspace_adds_to_a_section_as_the_docs_show():
    own = (TEMPLATES.parent / "docs" / "report.md").read_text(encoding="utf-8").split("```jinja\n")[1].split("```")[0]
    page = page_of(results_with("rate = {}"), {"analyses/rate.html": own})
    assert [page.count(part) for part in ("The best estimate is 0 FIT.", "The MTTF is", "2f in place of")] == [1, 1, 1]


def test_a_workspace_changes_one_block_of_a_check_and_keeps_the_others():
    own = '{% extends "default/analyses/rate.html" %}{% block worked %}House working{% endblock %}'
    page = page_of(results_with("rate = {}"), {"analyses/rate.html": own})
    assert [page.count(part) for part in ("House working", "The MTTF is", "2f in place of")] == [1, 1, 1]
    assert "Unit-hours · AF" not in page
