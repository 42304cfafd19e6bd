"""Questions from real files, and `fabqual answer`. The data are simulated."""

import io
import json

import pytest
from lab import pdf_text
from office import ACME, AUTOMATIC

PLAN = """use = { temp_c = 55 }
[tests.HTOL]
stress = { temp_c = 125 }
accept = { lots = 1, units_per_lot = 2, duration = 1000 }
"""
LIMITS = PLAN + 'limits = [{ parameter = "idd_ma", max = 10 }]\n'
COUNTS = "Lot,Hours,SS,Rej,Remarks\nA,500,77,0,\nA,1000,77,0,%s\n"
NOISY = "unit,hours,idd_ma\n" + "".join(f"U{n},1000,{3 + n * n / 7919:.6f}\n" for n in range(1, 12))


def status(lab):
    lab("ingest")
    return json.loads(lab("status", "--json")[1])["qualifications"]["q"]


def kinds(lab):
    return [question["id"].rpartition("-")[0] for question in status(lab)["questions"]]


def test_an_answer_is_appended_settles_its_question_and_lapses_when_the_data_change(lab):
    plan = lab.plan(PLAN.rstrip())
    lab.drop("q/a.csv", COUNTS % "U7 was replaced")
    (question,) = status(lab)["questions"]
    assert (question["test"], question["file"], status(lab)["verdict"]) == ("HTOL", "a.csv", "INCOMPLETE")
    assert lab("answer", "q", question["id"], 1, "--reason", 'A "dummy"\nin an empty socket\\1')[0] == 0
    assert plan.read_text().startswith(PLAN)
    assert lab.analysed()["answers"][0]["reason"] == 'A "dummy"\nin an empty socket\\1'
    lab.drop("q/a.csv", COUNTS % "U7 was replaced" + "B,1000,77,0,\n")
    assert (status(lab)["verdict"], kinds(lab)) == ("PASS", [])
    lab.drop("q/a.csv", COUNTS % "U7 and U8 were replaced" + "B,1000,77,0,\n")
    assert kinds(lab) == ["remark"]
    lab("withdraw", "a.csv", "--old", "--reason", "The remark was incomplete")
    assert (kinds(lab), status(lab)["lapsed_answers"]) == (["remark"], [question["id"]])


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_an_answer_keeps_the_plans_encoding_and_line_ends(lab, encoding):
    plan = lab.plan("")
    plan.write_bytes(before := f"# 125 °C\n{PLAN}".replace("\n", "\r\n").encode(encoding))
    lab.drop("q/a.csv", "Lot,Hours,SS,Rej,Temp\nA,1000,77,0,25\n")
    assert lab("answer", "q", status(lab)["questions"][0]["id"], 2, "--reason", "Read at 25 °C ≠ stress")[0] == 0
    assert plan.read_bytes().startswith(before)
    assert "\n" not in plan.read_bytes().decode(encoding).replace("\r\n", "")
    assert lab.analysed()["answers"][0]["reason"] == "Read at 25 °C ≠ stress"


def test_at_a_terminal_it_goes_on_to_what_an_answer_raises(lab, monkeypatch):
    lab.plan(PLAN)
    lab.drop("q/a.csv", "Lot,Hours,SS,Rej,Die temp,Remarks\nA,1000,77,0,125,one part swapped\n")
    assert kinds(lab) == ["rejected"]
    monkeypatch.setattr("sys.stdin", io.StringIO("9\n1\nIt is the junction\n1\n\n"))
    code, out, err = lab("answer", "q")
    assert (code, "has no answer '9'" in err, out.count("question ")) == (0, True, 2)
    assert (status(lab)["verdict"], len(lab.analysed()["answers"])) == ("PASS", 2)


def test_a_wrong_call_or_a_plan_that_cannot_take_the_answer_changes_nothing(lab):
    plan = lab.plan("answers = []\n" + PLAN)
    lab.drop("q/a.csv", COUNTS % "1 failed")
    name = status(lab)["questions"][0]["id"]
    for words, code, text in ((["x", 1], 2, name), ([name, 2], 2, "Correct the counts"), ([name, 1], 1, "not changed")):
        result = lab("answer", "q", *words)
        assert (result[0], text in result[2], plan.read_text()) == (code, True, "answers = []\n" + PLAN)


@pytest.mark.parametrize(
    ("plan", "files", "kind", "choice", "verdict"),
    [
        (PLAN, {"a.csv": COUNTS % "" + "STD,1000,77,5,\n"}, "skipped", 1, "FAIL"),
        (PLAN, {"a.csv": COUNTS % "" + "Total,,77,2,\n"}, "skipped", 1, "PASS"),
        (PLAN, {"a.csv": COUNTS % "" + "# A,1000,77,1,\n"}, "skipped", 1, "PASS"),
        (PLAN, {"a.csv": COUNTS % "" + "Note: two units died in the oven\n"}, "remark", 1, "PASS"),
        (PLAN, {"a.csv": "Lot,Time,SS,Rej\nA,1800000,77,0\n"}, "time", 1, "INCOMPLETE"),
        (PLAN, {"a.csv": "Lot,Time,SS,Rej\nA,3600000,77,0\n"}, "time", 1, "PASS"),
        (PLAN, {"a.csv": "Lot,Hours,SS,Rej\nA,45678,77,0\n"}, "time", 1, "PASS"),
        (PLAN, {"a[1]{x}.csv": "Lot,Hours,SS,Rej,Temp\nA,1000,77,0,25\n"}, "stress", 3, "PASS"),
        (LIMITS + '[[sources]]\nmatch = "{lot}.csv"\n', {"A.csv": NOISY, "B.csv": NOISY}, "copy", 1, "PASS"),
        (
            LIMITS + '[[sources]]\nmatch = "{lot}.csv"\n',
            {"A.csv": NOISY, "B.csv": NOISY.replace("U", "V")},
            "copy",
            1,
            "PASS",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_an_answers_plan_settles_its_question_when_appended_as_it_is(lab, plan, files, kind, choice, verdict):
    lab.plan(plan)
    for name, text in files.items():
        lab.drop(f"q/{name}", text)
    assert (kinds(lab), status(lab)["verdict"]) == ([kind], "INCOMPLETE")
    lab.plan(plan + status(lab)["questions"][0]["answers"][choice - 1]["plan"])
    assert (kinds(lab), status(lab)["verdict"]) == ([], verdict)


def test_a_remark_on_a_counted_failure_and_a_true_total_raise_no_question(lab):
    lab.plan(PLAN.replace("lots = 1", "lots = 1, max_failures = 1"))
    lab.drop(
        "q/a.csv", "Lot,Hours,SS,Rej,Remarks\nA,500,77,1,1 failed\nA,1000,76,0,see FA of the failure\nTotal,,77,1,\n"
    )
    assert (status(lab)["verdict"], kinds(lab)) == ("PASS", [])


@pytest.mark.parametrize(
    "text",
    [
        "lot,unit,hours,parameter,value,Units,Hi limit\nA,1,1000,idd_ma,3,mA,10\nA,1,1000,iq,2000,nA,1 uA\n",
        "lot,unit,hours,idd_ma,iq\nUSL,,,10,1\nA,1,1000,3,2\n",
        "unit,lot,hours,idd_ma,iq\n1,A,1000,3,2\nLSL,,,0,2.5\n",
    ],
)
def test_a_files_own_limits_judge_its_readings(lab, text):
    lab.plan(LIMITS)
    lab.drop("q/a.csv", text)
    assert lab.analysed()["tests"]["HTOL"]["failures"] == 1


def test_questions_are_shown_everywhere_and_an_answer_is_printed_and_holds_automatic_release(office):
    office.template.unlink()
    office.plan(PLAN.replace("lots = 1", "lots = 2") + ACME + AUTOMATIC)
    office.drop("q/a.csv", COUNTS % "<b>U7</b> was replaced")
    office.run()
    name = office.status()["questions"][0]["id"]
    page, notices = ((office.root / path).read_text() for path in ("reports/index.html", "data/notices.log"))
    assert "&lt;b&gt;U7&lt;/b&gt; was replaced" in page and "needs 1 more lot" in page
    assert f"there is a question, {name}" in notices and "Still missing: HTOL: 1 of 2 required lots" in notices
    assert "1. It tells of no failure" in office("status")[1]
    office("answer", "q", name, 1, "--reason", "U7 is a socket")
    office.drop("q/b.csv", "Lot,Hours,SS,Rej\nB,1000,77,0\n")
    office.run()
    report = office.root / "reports/q/report.pdf"
    assert (office.status()["verdict"], office.numbers("releases")) == ("PASS", [])
    assert "Answer: It tells of no failure that is missing. Reason: U7 is a socket." in pdf_text(report)
    assert office("verify", report)[0] == 0
    office("approve", "q", "--by", "The approver")
    office.drop("q/c.csv", "Lot,Hours,SS,Rej,Operator\nC,1000,77,0,op1\n")
    office.run()
    assert office.numbers("releases") == [2, 3]
    office.drop("q/d.csv", "Lot,Hours,SS,Rej,Bias board\nD,1000,77,0,B7\n")
    assert "new warning about a file" in office.run()[2]
    assert office.numbers("releases") == [2, 3]


def test_a_masked_edition_tells_of_an_answer_and_of_no_spelling(office):
    office.template.unlink()
    office.plan(PLAN + "[editions.masked]\nmask_lots = true\n")
    office.drop("q/a.csv", "Lot,Hours,SS,Rej\nK4412,1000,77,0\nK-4412,1000,77,0\n")
    office.run()
    office("answer", "q", office.status()["questions"][0]["id"], 1, "--reason", "K-4412 is K4412")
    office.run()
    assert office("approve", "q", "--by", "The approver")[0] == 0
    pdf = office.root / "reports/q/releases/2/q-rev2-masked.pdf"
    assert "They are one lot" in pdf_text(pdf) and "4412" not in pdf_text(pdf)
    assert office("verify", pdf)[0] == 0


def test_a_remark_is_not_explained_by_a_later_failure_or_by_fewer(lab):
    lab.plan(PLAN.replace("lots = 1", "lots = 1, max_failures = 1"))
    lab.drop("q/a.csv", COUNTS % "1 failed and was replaced" + "A,2000,77,1,\nB,1000,77,1,3 failed\n")
    assert kinds(lab) == ["remark", "remark"]
