"""Reports of simulated data, read back from their PDFs."""

import json
import shutil
import subprocess
import sys

import pytest
from lab import pdf_text
from pypdf import PdfReader, PdfWriter

PLAN = """
title = "Gate driver <b>&</b>"
use = { temp_c = 55 }
lots.ZX900 = { fab = "Fab 1" }
technology.name = "Secret process"
editions.outside = { mask_lots = true, leave_out = ["technology"] }
customers.acme = { name = "Acme Motors", edition = "outside", folder = "out/acme" }
customers.bolt = { name = "Bolt Power", folder = "out/bolt" }
[tests.HTOL]
stress = { temp_c = 125 }
accept = { lots = 3, units_per_lot = 77, duration = 1000 }
rate = { max_fit = 100 }
"""
LOTS = ("ZX900", "ZX901", "ZX902")


def readouts(lots=LOTS):
    return "test,lot,time,tested,failed\n" + "".join(f"HTOL,{lot},1000,77,0\n" for lot in lots)


@pytest.fixture
def lab(lab):
    lab.plan(PLAN)
    lab.drop("q/ZX900.csv", readouts())
    lab.pdf = lab.root / "reports" / "q" / "report.pdf"
    return lab


def override(lab, name, text):
    (lab.root / "templates").mkdir(exist_ok=True)
    (lab.root / "templates" / name).write_text(text)


def test_a_draft_is_a_paged_pdf_a_with_its_figures_data_and_the_users_text_as_text(lab):
    assert lab("run", "--direct")[0] == 0
    reader = PdfReader(lab.pdf)
    # 0/231 after 1000 h at 125 °C is 51.086 FIT at 55 °C, 0.7 eV and 60 %, with an acceleration of 77.645.
    assert all(part in pdf_text(lab.pdf) for part in ("51.1 FIT", "77.6", "0/231", "Gate driver <b>&</b>"))
    for number, page in enumerate(reader.pages[1:], start=2):
        text = " ".join(page.extract_text().split())
        assert "DRAFT" in text
        assert f"Page {number} of {len(reader.pages)}" in text
    assert reader.outline
    assert b'pdfaid:part="3"' in reader.xmp_metadata.stream.get_data()
    attached, beside = reader.attachments["results.json"][0], lab.pdf.with_name("results.json").read_bytes()
    assert json.loads(attached)["tests"] == json.loads(beside)["tests"]
    assert {"plan.json", "survival.csv"} <= set(reader.attachments)
    html = lab.pdf.with_name("report.html").read_text(encoding="utf-8")
    assert "<b>&</b>" not in html
    assert "&lt;b&gt;" in html


def test_rounding_never_makes_a_miss_look_like_a_pass(lab):
    lab.plan(PLAN.replace("max_fit = 100", "max_fit = 51.08").replace("temp_c = 55", "temp_c = 54.9985"))
    lab("run", "--direct")
    assert "INCOMPLETE" in pdf_text(lab.pdf)
    assert "51.08 FIT at 60 %" in pdf_text(lab.pdf)  # the target
    assert "51.1 FIT" in pdf_text(lab.pdf)  # 51.081, on its own side of it


def test_the_same_inputs_give_the_same_bytes_in_another_process_and_folder(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    other = shutil.copytree(lab.root, tmp_path / "other")
    lab("run", "--direct")
    subprocess.run([sys.executable, "-m", "fabqual", "run", "--direct", "-w", other], check=True, capture_output=True)
    assert (other / "reports" / "q" / "report.pdf").read_bytes() == lab.pdf.read_bytes()


def test_an_edition_holds_no_masked_lot_no_section_left_out_and_no_other_customer(lab, cli):
    lab("run", "--direct")
    assert (lab("approve", "q", "--by", "Quality manager")[0], lab("deliver")[0]) == (0, 0)
    seen = {}
    for customer in ("acme", "bolt"):
        (path,) = (lab.root / "out" / customer).glob("*.pdf")
        reader = PdfReader(path)
        attached = b"".join(content for (content,) in reader.attachments.values()).decode()
        seen[customer] = f"{pdf_text(path)} {attached} {reader.metadata} {reader.outline}"
        assert cli("verify", path)[0] == 0
    assert [word for word in ("ZX90", "Secret", "Bolt", "DRAFT") if word in seen["acme"]] == []
    assert [word for word in ("ZX902", "Secret", "Bolt", "Acme") if word in seen["bolt"]] == ["ZX902", "Secret", "Bolt"]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("survival.csv", b",77,", b",70,"), ("results.json", b"51.08", b"41.08"), ("plan.json", b"125", b"150")],
)
def test_verify_fails_on_altered_data(lab, cli, tmp_path, name, old, new):
    lab("run", "--direct")
    assert cli("verify", lab.pdf)[0] == 0
    writer = PdfWriter(clone_from=lab.pdf)
    (attachment,) = (attached for attached in writer.attachment_list if attached.name == name)
    content = attachment.content
    assert old in content
    attachment.pdf_object["/EF"]["/F"].get_object().set_data(content.replace(old, new))
    writer.write(tmp_path / "altered.pdf")
    status, out, _ = cli("verify", tmp_path / "altered.pdf")
    assert status == 1
    assert "the data give" in out


def test_branding_and_a_template_of_the_workspace_shape_the_report(lab):
    (lab.root / "fabqual.toml").write_text('[branding]\ncompany = "Example Foundry"\npaper = "Letter"')
    override(lab, "cover.html", '<p>House cover</p>{% include "default/cover.html" %}')
    assert lab("run", "--direct")[0] == 0
    assert all(part in pdf_text(lab.pdf) for part in ("House cover", "Example Foundry"))
    assert list(PdfReader(lab.pdf).pages[0].mediabox[2:]) == [612, 792]


def test_a_report_that_cannot_be_made_whole_fails_and_the_last_good_one_stays(lab, monkeypatch):
    lab("run", "--direct")
    good = lab.pdf.read_bytes()
    outside = lab.root / "outside.svg"
    outside.write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    for template, cause in (
        ("{{ results.__class__.__mro__ }}", "unsafe"),
        (f'<img src="{outside.as_uri()}">', "outside.svg"),
        ("<p>&#x10FFF0;</p>", "font"),
    ):
        override(lab, "cover.html", template)
        status, _, error = lab("run", "--direct")
        assert (status, cause in error, lab.pdf.read_bytes() == good) == (1, True, True), error
    shutil.rmtree(lab.root / "templates")
    lab.drop("q/more.csv", readouts(["ZX903"]))
    monkeypatch.setattr("fabqual.report.charts.draw.svg", lambda *_, **__: 1 / 0)
    status, _, error = lab("run", "--direct")
    assert (status, "could not be drawn" in error, lab.pdf.read_bytes() == good) == (1, True, True)


def test_fifty_lots_with_long_and_cyrillic_names_all_reach_the_page(lab):
    lots = [f"Партия-{number:02}-{'W' * 30}" for number in range(50)]
    lab.drop("q/ZX900.csv", readouts(lots))
    assert lab("run", "--direct")[0] == 0
    text = pdf_text(lab.pdf).replace(" ", "")
    assert [lot for lot in lots if lot not in text] == []


def test_the_history_and_the_index_follow_a_new_lot(lab):
    lab.drop("q/ZX900.csv", readouts(LOTS[:2]))
    lab("run", "--direct")
    lab.drop("q/last.csv", readouts(LOTS[2:]))
    lab("run", "--direct")
    changes = " ".join(json.loads((lab.pdf.parent / "revisions" / "2" / "revision.json").read_bytes())["changes"])
    assert all(word in changes for word in ("ZX902", "INCOMPLETE", "PASS"))
    index = (lab.root / "reports" / "index.html").read_text(encoding="utf-8")
    assert all(part in index for part in ("q/report.pdf", "PASS", "&lt;b&gt;"))


def test_millions_of_cycles_head_their_columns_in_one_piece(lab):
    lab.plan('[tests.TC]\ntime_unit = "cycles"\naccept.duration = 100')
    lab.drop("q/ZX900.csv", "lot,cycles,tested,failed\nA,100,9,0\nA,1500000,9,0\nA,20000000,9,0\n")
    assert lab("run", "--direct")[0] == 0
    assert "100 1.5e6 2e7 Total" in pdf_text(lab.pdf)


def test_diagnostics_spell_out_what_no_font_has_but_a_title_does_not(lab, cli):
    rare = "\U00013000"  # a hieroglyph, which even a machine with Chinese fonts lacks
    table = readouts(["ZX903"]).replace("failed\n", f"failed,{rare}\n").replace(",0\n", ",0,x\n")
    lab.drop(f"q/{rare}.csv", table)
    lab.drop("q/unread.csv", f"{rare},b\n1,2\n")
    lab("run", "--direct")
    if rare in pdf_text(lab.pdf):
        pytest.skip("this machine has a font even for hieroglyphs")
    assert all(part in pdf_text(lab.pdf) for part in ("the column '[U+13000]'", "[U+13000].csv", "code point"))
    assert cli("verify", lab.pdf)[0] == 0
    lab.plan(PLAN.replace("Gate driver", rare))
    assert "No font has the character" in lab("run", "--direct")[2]
