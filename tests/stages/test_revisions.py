"""A new revision only when the report's content changes, and a release that nothing alters."""

import hashlib
import json
import shutil

import pytest
from office import ACME, AUTOMATIC, BOLT, PLAN, lot, pdf_text


def test_only_a_change_of_content_makes_a_revision(office, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    office.drafted()
    first = office.files("reports/q/revisions/1")
    assert json.loads((office.root / "reports/q/revisions/1/revision.json").read_text())["date"] == "1970-01-02"

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "864000")
    office.drop("q/a.csv", lot("A"))
    office.plan(f"# a comment\n{PLAN}{ACME}")
    office.settings('[serve]\ncron = "0 3 * * *"\n')
    assert office.run()[1].startswith("Nothing new.")
    monkeypatch.setattr("fabqual.state.survey.code_digest", lambda: "a later version")
    assert "revision 1 still holds" in office.run()[2]

    office.drop("q/b.csv", lot("B"))
    office.run()
    office.settings('[branding]\ncompany = "Example Foundry"\n')
    office.run()
    assert office.numbers("revisions") == [1, 2, 3]
    assert office.files("reports/q/revisions/1") == first
    assert "revision 3 DRAFT" in pdf_text((office.root / "reports/q/report.pdf").read_bytes())


def test_a_deleted_report_comes_back_and_a_deleted_revision_never_lends_its_number(office):
    office.drafted()
    report = office.root / "reports/q/report.pdf"
    content = report.read_bytes()
    report.unlink()
    office.run()
    assert (report.read_bytes(), office.numbers("revisions")) == (content, [1])
    shutil.rmtree(office.root / "reports/q/revisions/1")
    office.run()
    assert office.numbers("revisions") == [2]


def test_a_report_that_cannot_be_rendered_leaves_the_last_good_one(office):
    office.drafted()
    before = office.files("reports/q")
    office.template.write_text("{% if %}")
    status, out, err = office.run()
    assert (status > 0, out.split(), "Traceback" in err) == (True, ["q", "error", "not", "updated"], False)
    assert office.files("reports/q") == before
    assert "out of date" in office("approve", "q", "--by", "The approver")[2]


def test_approval_records_who_and_what_and_new_data_leaves_it_untouched(office):
    office.released(ACME)
    release = office.status()["release"]
    pdf = (office.root / "reports/q/releases/1/q-rev1-acme.pdf").read_bytes()
    checksum = hashlib.sha256(pdf).hexdigest()
    assert (release["revision"], release["approved_by"]) == (1, "The approver")
    assert release["files"] == {"q-rev1-acme.pdf": checksum}
    assert (office.root / "reports/q/releases/1/q-rev1-acme.pdf.sha256").read_text().split()[0] == checksum
    assert "PASS revision 1 The approver for Acme Motors" in pdf_text(pdf)
    before = office.files("reports/q/releases")
    assert "released already" in office("approve", "q", "--by", "Someone else")[1]
    office.drop("q/b.csv", lot("B"))
    office.run()
    assert (office.numbers("revisions"), office.files("reports/q/releases")) == ([1, 2], before)


def test_with_no_customers_each_edition_is_released(office):
    office.released("[editions.short]\nmask_lots = true\n")
    assert list(office.status()["release"]["files"]) == ["q-rev1.pdf", "q-rev1-short.pdf"]


def test_approval_is_refused_for_what_the_approver_cannot_have_read(office, monkeypatch):
    office.drafted(ACME)

    def refusal(*words):
        status, _, err = office("approve", "q", "--by", *words)
        assert status and not office.numbers("releases")
        return err

    assert "approver's name" in refusal(" ")
    office.drop("q/b.csv", lot("B", failed=1))
    assert "does not include b.csv" in refusal("A")
    office("ingest")
    assert "out of date" in refusal("A")
    office.run()
    assert "latest revision is 2, not 1" in refusal("A", "--revision", "1")
    results = office.root / "reports/q/revisions/2/results.json"
    results.write_text(results.read_text().replace("FAIL", "PASS"))
    assert "changed since it was made" in refusal("A")
    (office.root / "reports/q/report.pdf").unlink()
    office.run()
    assert (office.status()["revision"], office.status()["verdict"]) == (3, "FAIL")
    monkeypatch.setattr(
        "fabqual.stages.approve.render_release", lambda *_: office.drop("q/c.csv", lot("C")).read_bytes()
    )
    assert "does not include c.csv" in refusal("A")


def test_automatic_release_is_for_a_pass_alone(office):
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A", hours=500))
    office.run()
    assert (office.status()["verdict"], office.post.letters) == ("INCOMPLETE", [])
    office.drop("q/a2.csv", lot("A"))
    office.run()
    office.drop("q/b.csv", lot("B", failed=1))
    assert "a delivered PASS is now FAIL" in office.run()[2]
    assert office.numbers("releases") == [2]
    office("approve", "q", "--by", "The approver")
    office.run()
    assert [pdf_text(letter.pdf)[:25] for letter in office.post.letters] == [
        "PASS revision 2 Automatic",
        "FAIL revision 3 The appro",
    ]


def waive(office):
    office.plan(PLAN.replace("lots = 1", "lots = 3") + ACME + AUTOMATIC)
    (shortfall,) = office.status()["tests"]["HTOL"]["shortfalls"]
    waiver = (
        f'[[waivers]]\ntest = "HTOL"\ncheck = "accept"\nshortfall = "{shortfall["shortfall"]}"\nreason = "Agreed"\n'
    )
    office.plan(PLAN.replace("lots = 1", "lots = 3") + ACME + AUTOMATIC + waiver)


def discount(office):
    office.drop("q/b.csv", lot("B", failed=1, units=80))
    office.drop("q/why.csv", "test,lot,time,count,action,reason\nHTOL,B,1000,1,discount,Socket fault\n")


def withdraw(office):
    office.drop("q/b.csv", lot("B", failed=1))
    office("ingest")
    office("withdraw", "b.csv", "--reason", "Another product")


def ignore(office):
    office.drop("q/b.csv", lot("B", failed=1))
    office.plan(PLAN + ACME + AUTOMATIC + '[[sources]]\nmatch = "b.csv"\nignore = "Another product"\n')


@pytest.mark.parametrize(
    ("change", "word"), [(waive, "waiver"), (discount, "discount"), (withdraw, "withdrawal"), (ignore, "rule")]
)
def test_an_exception_needs_a_person_once(office, change, word):
    office.drafted(ACME + AUTOMATIC)
    change(office)
    assert f"it has a new {word}" in office.run()[2]
    office.drop("q/photo.png", "not read, but listed")
    office.run()  # a later revision does not make the exception an old one
    assert (office.status()["verdict"], office.numbers("releases")) == ("PASS", [1])
    office("approve", "q", "--by", "The approver")
    office.drop("q/photo2.png", "not read, but listed")
    office.run()
    assert office.numbers("releases") == [1, 3, 4]


def test_a_fail_that_an_easier_plan_turns_into_a_pass_needs_a_person(office):
    office.plan(PLAN + ACME + AUTOMATIC)
    office.drop("q/a.csv", lot("A", failed=1))
    office.run()
    office.plan(PLAN.replace("max_failures = 0", "max_failures = 1") + ACME + AUTOMATIC)
    assert "revision 1 was a FAIL" in office.run()[2]
    assert (office.status()["verdict"], office.post.letters) == ("PASS", [])


def test_content_that_a_customer_has_had_does_not_go_again_by_itself(office):
    office.drafted(ACME + AUTOMATIC)
    office.plan(PLAN + ACME.replace("acme]", "acme-motors]") + AUTOMATIC)
    assert "had the same content" in office.run()[2]
    office.plan(PLAN.replace("lots = 1", "lots = 2") + ACME + AUTOMATIC)
    office.run()
    office.plan(PLAN + ACME + AUTOMATIC)
    assert "had the same content" in office.run()[2]
    shutil.rmtree(office.root / "reports")
    assert "earlier release is gone" in office.run()[2]
    assert (len(office.post.letters), office.numbers("revisions")) == (1, [2])


def test_a_customer_added_later_gets_a_copy_only_by_another_approval(office):
    office.released(ACME)
    office.plan(PLAN + ACME + BOLT)
    assert "no approved copy for bolt" in office.run()[2]
    assert office.post.to("rel@bolt.test") == []
    office("approve", "q", "--by", "A deputy")
    office.run()
    assert [pdf_text(letter.pdf) for letter in office.post.letters] == [
        "PASS revision 1 The approver for Acme Motors",
        "PASS revision 1 A deputy for Bolt Devices",
    ]


def test_the_overview_keeps_the_qualifications_that_a_command_did_not_touch(office):
    office.drafted()
    office.plan(PLAN.replace("Gate driver", "Second product"), "other")
    office("report", "other")
    page = (office.root / "reports/index.html").read_text()
    assert "Gate driver" in page and "Second product" in page
