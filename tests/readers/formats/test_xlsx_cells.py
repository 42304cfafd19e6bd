"""The same cells, in each way that XML and ECMA-376 let a writer spell them."""

import io
import re
import tracemalloc
import zipfile

import pytest

from fabqual.readers.formats.workbooks.xlsx import XlsxStyles

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
SHEET = "xl/worksheets/sheet1.xml"
HEADER = "".join(
    f'<c r="{column}1" t="inlineStr"><is><t>{name}</t></is></c>'
    for column, name in zip("ABCDE", ("lot", "time", "tested", "RH", "failed"), strict=True)
)
NO_FAILURE = '<c r="E2"><v>0</v></c>'
BOMB = '<!DOCTYPE x [<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12)) + "]>"


def parts(last_cell=NO_FAILURE):
    """Lot 12 shows as 0012, and a humidity of 0.85 as 85%."""
    return {
        "_rels/.rels": f'<Relationships xmlns="{PACKAGE}">'
        f'<Relationship Id="rId1" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}">'
        '<sheets><sheet name="HTOL" sheetId="1" r:id="rId1"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{PACKAGE}">'
        f'<Relationship Id="rId1" Type="{LINKS}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/styles.xml": f'<styleSheet xmlns="{MAIN}"><numFmts><numFmt numFmtId="164" formatCode="0000"/></numFmts>'
        '<cellStyleXfs><xf numFmtId="9"/></cellStyleXfs>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="9"/></cellXfs></styleSheet>',
        SHEET: f'<worksheet xmlns="{MAIN}"><sheetData><row r="1">{HEADER}</row><row r="2">'
        '<c r="A2" s="1"><v>12</v></c><c r="B2"><v>168</v></c><c r="C2"><v>77</v></c><c r="D2" s="2"><v>0.85</v></c>'
        f"{last_cell}</row></sheetData></worksheet>",
    }


def zipped(members, respell=str):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, xml in members.items():
                archive.writestr(name, respell(xml))
        return file.getvalue()


def with_prefix(xml):
    if MAIN not in xml:
        return xml
    return re.sub(r"<(/?)(?=\w)", r"<\1ss-1:", xml).replace("xmlns=", "xmlns:ss-1=")


def strict(xml):
    xml = xml.replace(MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main")
    return xml.replace(LINKS, "http://purl.oclc.org/ooxml/officeDocument/relationships")


SPELLINGS = {
    "as Excel does": str,
    "strict": strict,
    "a prefix": with_prefix,
    "single quotes": lambda xml: xml.replace('"', "'"),
    "spaces around =": lambda xml: re.sub(r' (s|numFmtId)="', r' \1 = "', xml),
    "line breaks between attributes": lambda xml: xml.replace(" ", "\n"),
    "another order of attributes": lambda xml: re.sub(r'(r="\w+") ([st]="\w+")', r"\2 \1", xml),
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
    "an attribute on each value": lambda xml: xml.replace("<v>", '<v xml:space="preserve">'),
    "character references": lambda xml: xml.replace(">12<", ">&#49;2<").replace(">0.85<", ">0&#46;85<"),
    "a cell in a comment": lambda xml: xml.replace(
        "</sheetData>", '<!-- <c r="B2" t="e"><v>#N/A</v></c> --></sheetData>'
    ),
    "a conditional format": lambda xml: xml.replace(
        "</styleSheet>", '<dxfs><dxf><numFmt numFmtId="164" formatCode="0.0"/></dxf></dxfs></styleSheet>'
    ),
    "a formula after the cells": lambda xml: xml.replace(
        "</worksheet>", '<extLst><ext xmlns:xm="urn:other"><xm:f>A1</xm:f></ext></extLst></worksheet>'
    ),
    "a tab in the sheet's name": lambda xml: xml.replace('"HTOL"', '"HTOL\t"'),
    "a document type that defines nothing": lambda xml: f"<!DOCTYPE x>{xml}",
    "a declared encoding": lambda xml: f'<?xml version="1.0" encoding="Shift_JIS"?>{xml}',
    "a byte-order mark": lambda xml: f"\ufeff{xml}",
    "a letter across two blocks": lambda xml: f"<!--{'高' * 50_000}-->{xml}",
    "a target from the root": lambda xml: xml.replace('"worksheets/', '"/xl/worksheets/'),
    "a target in capitals": lambda xml: xml.replace("sheet1.xml", "Sheet1.xml"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_shows_the_same_cells(read, refusal, spelling):
    respell = SPELLINGS[spelling]
    assert read(zipped(parts(), respell)).rows("lot time tested rh_pct failed") == [("0012", 168, 77, 85, 0)]
    assert "'#REF!'" in refusal(zipped(parts('<c r="E2" t="e"><v>#REF!</v></c>'), respell))
    assert "never calculated" in refusal(zipped(parts('<c r="E2"><f>Z1</f><v>0</v></c>'), respell))


def test_true_is_a_boolean_too(refusal):
    members = parts('<c r="E2"><f>Z1</f><v>0</v></c>')
    assert "never calculated" in refusal(zipped(members, lambda xml: xml.replace('Load="1"', 'Load="true"')))


@pytest.mark.parametrize(
    "far_cell",
    [
        "<row r='2000'><c r='XFD2000'><v>1</v></c></row>",
        '<row r="2000"><c r="xfd2000"><v>1</v></c></row>',
        '<row r="1999"/><row>' + "<c/>" * 16_383 + "<c><v>1</v></c></row>",
        '<row r="3"><c r="XFD3"/><c r="XFD2000" t="inlineStr"><is><t>x</t></is></c></row>',
    ],
    ids=["single quotes", "lower case", "no reference", "in another row"],
)
def test_the_size_limit_sees_every_cell(refusal, far_cell):
    content = zipped(parts(), lambda xml: xml.replace("</sheetData>", f"{far_cell}</sheetData>"))
    assert "Its cells reach to XFD2000, past the limit" in refusal(content)


def test_an_empty_cell_far_away_is_not_counted(read):
    far_cell = '<row r="2000"><c r="XFD2000" s="1"></c></row>'
    assert read(zipped(parts(), lambda xml: xml.replace("</sheetData>", f"{far_cell}</sheetData>"))).table.height == 1


@pytest.mark.parametrize("part", [SHEET, "xl/workbook.xml", "xl/styles.xml", "xl/_rels/workbook.xml.rels"])
def test_a_dtd_is_refused_before_any_entity_expands(refusal, part):
    members = parts()
    members[part] = BOMB + members[part].replace("><", ">&e12;<", 1)
    assert "has a DTD" in refusal(zipped(members))


def test_an_entity_in_the_shared_strings_does_not_expand(refusal):
    members = parts('<c r="E2" t="s"><v>0</v></c>')
    members["xl/sharedStrings.xml"] = f'{BOMB}<sst xmlns="{MAIN}"><si><t>&e12;</t></si></sst>'
    assert "haha" not in refusal(zipped(members))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("</row></sheetData>", "</sheetData>", "mismatched tag"),
        ('r="B2"', 'r="2B"', "not the name of a column"),
        ('r="B2"', 'r="B0"', "not the number of a row"),
        ('r="B2"', f'r="B2" x="{"x" * (5 << 20)}"', "longer than 4 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_sheet_of_bad_xml_is_refused(refusal, old, new, expected):
    problem = refusal(zipped(parts(), lambda xml: xml.replace(old, new)))
    assert problem.startswith("sheet 'HTOL': It cannot be read")
    assert expected in problem


def test_a_sheet_is_never_held_whole(tmp_path):
    rows = f'<row><c t="inlineStr"><is><t>{"x" * 1000}</t></is></c></row>' * 10_000
    path = tmp_path / "large.xlsx"
    path.write_bytes(zipped(parts(), lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>")))
    tracemalloc.start()
    try:
        assert XlsxStyles(path, ["HTOL"]).styling("HTOL").formats.keys() == {(1, 0), (1, 3)}
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < len(rows) / 5
