"""What a release stored opens, whole, in this version. `freeze.py` wrote each archive with the release's own code."""

import json
import re
import shutil
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest
from lab import pdf_text
from office import lot

from fabqual import __version__
from fabqual.stages.analyse import analyse, gather
from fabqual.state.survey import take_survey
from fabqual.workspace.bundled import TEMPLATES
from fabqual.workspace.paths import Workspace

ARCHIVES = sorted(Path(__file__).parent.glob("*.tar.xz"))


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.name.removesuffix(".tar.xz"))
def release(request, office, tmp_path):
    """The folder of the unpacked archive. Its workspace becomes the `office`, with an empty inbox."""
    shutil.rmtree(office.root)
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    branding = (office.root / "fabqual.toml").read_text().partition("[mail]")[0]
    office.settings(f'{branding}[notices]\nemail = "lab@fab.test"\n')
    for folder in (office.root / "data" / "inbox").iterdir():
        shutil.rmtree(folder)
    return tmp_path


def kept_for_ever(office):
    folders = ["data/raw", "data/deliveries", "outbox", "reports/diode/releases", "reports/driver/releases"]
    folders += (f"reports/{name}/revisions" for name in ("diode", "driver", "sensor"))
    assert all(map(office.files, folders))
    return {path: content for folder in folders for path, content in office.files(folder).items()}


def test_a_run_keeps_every_verdict_revision_and_release_and_sends_nothing_again(release, office):
    before = kept_for_ever(office)
    status, out, err = office.run()
    assert (status, err.count("still holds")) == (0, 3), err
    assert [line.split()[:2] for line in out.splitlines()] == [
        ["diode", "PASS"],
        ["driver", "PASS"],
        ["sensor", "INCOMPLETE"],
    ]
    assert office("deliver")[0] == 0
    assert office.post.letters == []
    assert kept_for_ever(office) == before
    driver = office.status("driver")
    assert (driver["release"]["revision"], driver["release"]["approved_by"]) == (2, "The quality manager")
    assert [(send["to"], send["state"]) for send in driver["deliveries"]] == [
        ("quality@acme.test", "sent"),
        ("outbox/bolt", "sent"),
    ]


@pytest.mark.parametrize("source", ["archive", "store"])
def test_the_archived_files_and_the_stored_rows_each_give_the_released_results(release, office, monkeypatch, source):
    if source == "archive":
        assert office("ingest", "--rebuild")[0] == 0
    else:
        # This version's readers differ, so it would otherwise read every file again and replace the release's rows.
        monkeypatch.setattr("fabqual.stages.analyse.take_survey", lambda *args: replace(take_survey(*args), rereads=[]))
    results = analyse(gather(Workspace(office.root), "driver"))
    assert (results["verdict"], results["tests"]["HTRB"]["units"]) == ("PASS", 5)
    assert [(file["path"], file["state"]) for file in results["files"]] == [
        ("em.xlsx", "accepted"),
        ("htol.csv", "superseded"),
        ("htol.csv", "accepted"),
        ("htrb.csv", "accepted"),
        ("other_part.csv", "withdrawn"),
    ]
    assert [waiver["shortfall"] for waiver in results["waived"]] == ["1 of 2 lots"]
    # 0/231 for 1000 h, from 125 to 55 °C at 0.7 eV and 60 %; and the activation energy that the times were made with.
    assert results["tests"]["HTOL"]["rate"]["fit"] == pytest.approx(51.086, rel=1e-4)
    assert results["tests"]["EM"]["life"]["coefficients"]["temp_c"] == pytest.approx(0.8, rel=1e-3)


def test_every_pdf_verifies(release, cli):
    pdfs = [release / "sample.pdf", *release.glob("workspace/reports/*/re*s/*/*.pdf")]
    assert len(pdfs) == 8
    assert {pdf.name: out + err for pdf in pdfs for status, out, err in [cli("verify", pdf)] if status} == {}


def test_the_sample_report_verifies(cli):
    assert cli("verify", TEMPLATES.parent / "reports" / "sample" / "demo-platform.pdf")[0] == 0


def test_the_work_goes_on_from_an_earlier_draft_and_an_earlier_release(release, office, cli, tmp_path):
    office.drop("diode/fourth_lot.csv", lot("SIM-K412"))
    office.run()
    assert office("approve", "sensor", "--by", "The approver", "--revision", 1)[0] == 0
    assert office("deliver")[0] == 0
    assert [letter.to for letter in office.post.letters] == [["quality@acme.test"], ["rel@bolt.test"]]
    diode, sensor = tmp_path / "diode.pdf", tmp_path / "sensor.pdf"
    for path, letter in zip((diode, sensor), office.post.letters, strict=True):
        path.write_bytes(letter.pdf)
        assert cli("verify", path)[0] == 0
    assert "HTOL: new lot SIM-K412." in pdf_text(diode)
    assert "INCOMPLETE" in pdf_text(sensor)
    assert "SIM-K" not in pdf_text(sensor)


def test_a_workspace_that_copied_the_released_templates_gets_the_same_tests_section(release, office):
    def tests_section():
        page = (office.root / "reports" / "driver" / "report.html").read_text()
        return re.findall("(?s)<article.*?</article>", re.sub("(?s)<svg.*?</svg>", "", page))

    before = tests_section()
    shutil.copytree(release / "templates", office.root / "templates")
    assert (office("ingest")[0], office("report", "driver")[0]) == (0, 0)
    assert office.numbers("revisions", "driver") == [1, 2, 3]
    assert (len(before), tests_section()) == (3, before)


def test_every_released_template_keeps_its_name(release):
    names = [path.relative_to(release / "templates") for path in (release / "templates").rglob("*.*")]
    assert names
    assert [name for name in names if not (TEMPLATES / name).is_file()] == []


def test_a_field_that_a_later_version_added_is_passed_over_and_kept(release, office):
    records = [
        *office.root.rglob("revision.json"),
        *office.root.rglob("release.json"),
        office.root / "data/notices.json",
    ]
    assert len(records) == 7
    for path in records:
        record = json.loads(path.read_bytes()) | {"added": 1}
        for copy in record.get("copies", []):
            copy["added"] = copy["reader"]["added"] = 1
        path.write_text(json.dumps(record))
    log = office.root / "data" / "deliveries" / "diode.jsonl"
    log.write_text(earlier := log.read_text().replace("}\n", ', "added": 1}\n'))
    plan = office.root / "data" / "plans" / "diode.toml"
    plan.write_text(plan.read_text().replace('"quality@acme.test"', '["quality@acme.test", "buyer@acme.test"]'))
    assert office.run()[0] == 0
    assert [letter.to for letter in office.post.letters] == [["buyer@acme.test"]]
    assert '"added": 1' in earlier and log.read_text().startswith(earlier)


def test_this_version_is_none_that_was_released():
    """`verify` asks for the very same words of a PDF that bears its own version."""
    assert ARCHIVES
    assert f"{__version__}.tar.xz" not in [archive.name for archive in ARCHIVES]


def test_a_revision_that_an_upgrade_alone_makes_is_not_released_automatically(release, office, monkeypatch):
    monkeypatch.setattr("fabqual.stages.publish.still_holds", lambda *_: False)
    assert "which another version of fabqual judged" in office.run()[2]
    assert [letter.to for letter in office.post.letters] == [["lab@fab.test"]]
