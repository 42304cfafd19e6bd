"""The records under reports/ and data/: damaged ones, newer ones, and fields that a later version added."""

import hashlib
import json
import zipfile
from dataclasses import dataclass

import pytest
from office import ACME, BOLT, PLAN, pdf_text

from fabqual.errors import FabqualError
from fabqual.workspace.records import read_record


@dataclass(frozen=True)
class Sample:
    number: int
    names: list[str]
    note: str = "none"


def edit_json(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields))


def edit_source(office, **fields):
    """Changes source.json in revision 1, as if another version had written it so."""
    folder = office.root / "reports/q/revisions/1"
    with zipfile.ZipFile(folder / "source.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["source.json"] = json.dumps(json.loads(files["source.json"]) | fields)
    with zipfile.ZipFile(folder / "source.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    checksums = json.loads((folder / "revision.json").read_bytes())["files"]
    checksums["source.zip"] = hashlib.sha256((folder / "source.zip").read_bytes()).hexdigest()
    edit_json(folder / "revision.json", files=checksums)


def test_an_unknown_field_is_passed_over_and_a_missing_one_takes_its_default(tmp_path):
    (path := tmp_path / "record.json").write_text('{"format": 1, "number": 3, "names": ["a"], "added": {}}')
    assert read_record(path, Sample) == Sample(3, ["a"], "none")


@pytest.mark.parametrize(
    "content",
    [
        None,
        b"",
        b'{"format": 1, "number": 3, "na',
        b"\x00" * 40,
        b'{"format": 1, "number": 3, "names": ["\xff"]}',
        b"null",
        b'[3, ["a"]]',
        b'{"format": 1, "number": 3}',
        b'{"format": 1, "number": "three", "names": []}',
        b'{"format": 1, "number": 3, "names": [null]}',
        b'{"format": "one", "number": 3, "names": []}',
        b'{"format": null, "number": 3, "names": []}',
    ],
)
def test_a_damaged_record_is_named_with_its_cure(tmp_path, content):
    if content is not None:
        (tmp_path / "record.json").write_bytes(content)
    with pytest.raises(FabqualError, match=r"record\.json is missing or damaged\. Restore it from a backup\.$"):
        read_record(tmp_path / "record.json", Sample)


@pytest.mark.parametrize("fields", ['"number": 3, "names": []', '"numbers": [3]'])
def test_a_newer_format_is_refused_whatever_its_fields(tmp_path, fields):
    (path := tmp_path / "record.json").write_text(f'{{"format": 2, {fields}}}')
    with pytest.raises(FabqualError, match="written by a newer fabqual"):
        read_record(path, Sample)


def test_each_command_names_a_damaged_or_newer_record_and_sends_nothing(office):
    office.released(ACME)
    for name, fields, message in [
        ("releases/1/release.json", {"copies": []}, "is missing or damaged"),
        ("releases/1/release.json", {"copies": [{"file": "a.pdf"}]}, "is missing or damaged"),
        ("releases/1/release.json", {"format": 2}, "was written by a newer fabqual"),
        ("revisions/1/revision.json", {"files": None}, "is missing or damaged"),
    ]:
        path = office.root / "reports/q" / name
        content = path.read_bytes()
        edit_json(path, **fields)
        for words in (["status"], ["run", "--direct"], ["deliver"], ["approve", "q", "--by", "A deputy"]):
            status, out, err = office(*words)
            assert (status, f"{path} {message}" in out + err) == (1, True), (fields, words, out, err)
        path.write_bytes(content)
    assert office.post.letters == []


def test_fields_that_a_later_version_added_to_a_release_survive_a_new_copy(office):
    office.released(ACME)
    path = office.root / "reports/q/releases/1/release.json"
    earlier = json.loads(path.read_bytes()) | {"added": 1}
    earlier["copies"][0]["added"], earlier["copies"][0]["reader"]["added"] = 2, 3
    path.write_text(json.dumps(earlier))
    office.plan(PLAN + ACME + BOLT)
    office("report")
    assert office("approve", "q", "--by", "A deputy")[0] == 0
    later = json.loads(path.read_bytes())
    assert later["copies"].pop()["reader"] == {"customer": "bolt", "name": "Bolt Devices", "edition": None}
    assert later == earlier


def test_a_stamp_may_have_more_fields_and_one_that_cannot_be_used_is_written_again(office):
    office.drafted()
    path = office.root / "reports/q/.published.json"
    stamp = json.loads(path.read_bytes())
    edit_json(path, added=1)
    assert office.run()[1].startswith("Nothing new.")
    unusable = [[], None, {"inputs": stamp["inputs"]}, stamp | {"revision": "one"}, stamp | {"format": 2}]
    for content in ["{", *map(json.dumps, unusable)]:
        path.write_text(content)
        status, _, err = office.run()
        assert (status, "revision 1 still holds" in err, json.loads(path.read_bytes())) == (0, True, stamp), content


def test_a_revisions_source_may_have_more_fields_but_not_be_newer_or_damaged(office):
    def refusal(**fields):
        edit_source(office, **{"format": 1, "images": [], "branding": {}} | fields)
        status, _, err = office("approve", "q", "--by", "The approver")
        assert (status, office.numbers("releases")) == (1, [])
        return err

    office.drafted(ACME)
    assert "was written by a newer fabqual" in refusal(format=2)
    for fields in ({"format": None}, {"images": None}, {"images": ["absent.png"]}, {"branding": {"paper": 4}}):
        assert "Restore it from a backup." in refusal(**fields)
    edit_source(office, branding={"company": "Example Foundry", "added": 1}, added=1)
    assert office("approve", "q", "--by", "The approver")[0] == 0
    assert "for Acme Motors" in pdf_text((office.root / "reports/q/releases/1/q-rev1-acme.pdf").read_bytes())
