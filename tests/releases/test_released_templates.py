"""A workspace may hold a copy of any released template, or of all, and its report keeps its content."""

import io
import json
import re
import tarfile
from pathlib import Path

import pytest
from lab import results_of
from pypdf import PdfReader
from report_pages import SVG, folded, page_of

from fabqual.plan.branding import Branding
from fabqual.report.templating import render_template

ARCHIVES = sorted(Path(__file__).parent.glob("*.tar.xz"))

DERATING = """
[tests.T]
accept.duration = 1000
[[derating]]
name = "Q1"
reference_fit = 5
voltage = { voltage_v = 420, max_voltage_v = 600 }
temperature = { temp_c = 100, reference_c = 55, a = 1, ea1_ev = 0.3, ea2_ev = 0.7 }
junction = { ambient_c = 55, max_junction_c = 175, power_of_allowed = 0.5, curve = [[0.2, 1], [1, 100]] }
"""
INDEX_ROW = {
    "id": "q",
    "title": "Gate driver",
    "verdict": "PASS",
    "progress": 0.5,
    "current": False,
    "error": None,
    "revision": 2,
    "released_revision": 1,
    "rejected": ["late.csv"],
    "simulated": True,
    "questions": [],
    "missing": [],
}


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.name.removesuffix(".tar.xz"))
def release(request, monkeypatch):
    """The release's templates by name, and its sample's results, which have every check, with a derating added."""
    monkeypatch.setattr("fabqual.report.charts.draw.svg", lambda *_, **__: SVG)
    with tarfile.open(request.param) as archive:
        files = {member.name: archive.extractfile(member).read() for member in archive if member.isfile()}
    templates = {
        name.removeprefix("templates/"): content.decode()
        for name, content in files.items()
        if name.startswith("templates/")
    }
    results = json.loads(PdfReader(io.BytesIO(files["sample.pdf"])).attachments["results.json"][0])
    return templates, results | {"derating": results_of(DERATING)["derating"]}


def content(results, templates):
    """The report and the index page. The sentences that open the checks of the fits are each release's own."""
    overrides = {name: text.encode() for name, text in templates.items()}
    index = render_template("index.html", overrides, {"rows": [INDEX_ROW], "branding": Branding(), "fonts": ""})
    return re.sub("(Checks of the fits</h1>)<p>.*?</p>", r"\1", folded(page_of(results, templates) + index))


def test_each_released_template_alone_and_all_together_give_the_same_content(release):
    templates, results = release
    expected = content(results, {})
    degraded = [test for test in results["tests"].values() if "degradation" in test]
    assert expected.count("is extrapolated on a") == len(degraded) > 0
    assert [name for name, text in templates.items() if content(results, {name: text}) != expected] == []
    assert content(results, templates) == expected
