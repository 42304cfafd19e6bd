"""Where the report leans on more than WeasyPrint and matplotlib promise. These fail if an upgrade changes that."""

import gc
import io
import tempfile
from base64 import b64encode
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from pypdf import PdfReader
from report_pages import SVG

from fabqual.errors import FabqualError
from fabqual.report import fonts, pdf
from fabqual.report.charts import draw
from fabqual.report.charts.spec import Axis, Chart, Series


def pdf_of(body, assets=None):
    page = f'<html lang="en"><title>Test</title><body style="font-family: \'{fonts.FAMILY}\'">{body}'
    return pdf.write_pdf(page, assets or {}, {}, "2026-01-01")


def test_the_font_copies_go_at_once_and_the_finaliser_has_nothing_left_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pdf._fonts() as held:
        (folder,) = tmp_path.iterdir()
        assert len(list(folder.iterdir())) == len(fonts.FACES)
    assert not folder.exists()
    folder.mkdir()
    del held
    gc.collect()
    assert folder.exists()


def test_a_missing_glyph_is_told_from_other_warnings():
    with pytest.raises(FabqualError, match=r"^No font has the character .* \(U\+10FFF0\)\. Remove it"):
        pdf_of("&#x10FFF0;")


def test_a_page_loads_its_own_assets_and_inline_data_and_no_file(tmp_path):
    inline = f"data:image/svg+xml;base64,{b64encode(SVG.encode()).decode()}"
    content = pdf_of(f'Text<img src="own.svg"><img src="{inline}">', {"own.svg": SVG.encode()})
    assert PdfReader(io.BytesIO(content)).pages[0].extract_text() == "Text"
    outside = tmp_path / "outside.svg"
    outside.write_text(SVG)
    with pytest.raises(FabqualError, match=r"outside\.svg.*loads only its own images"):
        pdf_of(f'<img src="{outside.as_uri()}">')


def test_matplotlib_keeps_its_fonts_where_the_report_looks():
    assert fonts._matplotlib_data().samefile(Path(matplotlib.get_data_path()))
    assert [path for path in fonts.FACES.values() if not path.is_file()] == []


def test_a_chart_is_flat_svg_with_its_text_as_text_and_no_styles():
    chart = Chart("Title", "", Axis("Time"), Axis("Drift"), [Series("line", [1, 2], [3, 4], label="Lot $A$")])
    elements = list(ElementTree.fromstring(draw.svg(chart, wide=False)).iter())
    tags = {element.tag.partition("}")[2] for element in elements}
    assert tags == {"svg", "defs", "clipPath", "rect", "path", "text"}
    assert {"Time", "Drift", "Lot $A$"} <= {element.text for element in elements}
    assert [element.tag for element in elements if "style" in element.attrib] == []
    assert "#1c2530" in {element.get("stroke") for element in elements}
