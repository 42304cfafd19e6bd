import datetime
import io
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

XLS = Path(__file__).with_name("simulated.xls")
HEADER = ["Lot", "Read point", "SS", "Rej"]


def workbook(finish=None, **sheets):
    with io.BytesIO() as file:
        with xlsxwriter.Workbook(file) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if finish:
                finish(book, sheet)
        return file.getvalue()


def test_each_sheet_is_a_table_and_may_name_its_test(read):
    content = workbook(
        Cover=[["Qualification of X"], ["Test", "HTOL"], ["Lot", "A"]],
        HTOL=[["Results"], [], [None, *HEADER], [None, "0012", 168, 77, 0], [None, 15, 168.5, 77, 1]],
        Empty=[],
        HTRB=[["Lot", "S/N", "Hours", "Idss (A)"], ["NA", 1, 0, 1.23456789e-12]],
    )
    result = read(content)
    assert result.tables["readouts"].select("row", "test", "lot", "time").rows() == [
        (4, "HTOL", "0012", 168),
        (5, "HTOL", "15", 168.5),
    ]
    assert result.tables["measurements"].select("lot", "unit", "value").rows() == [("NA", "1", 1.23456789e-6)]
    assert result.warnings == ["sheet 'Cover': It holds no table, and is not read."]


def test_cells_are_read_as_they_show(read):
    def finish(book, sheet):
        sheet.merge_range(1, 0, 2, 0, "")
        sheet.write(1, 0, 12, book.add_format({"num_format": "0000"}))
        sheet.write(2, 1, 500 / 24, book.add_format({"num_format": "[h]:mm"}))
        sheet.write_column(1, 4, [0.85, 0.85], book.add_format({"num_format": "0%"}))
        sheet.write_formula(2, 3, "=1+1", None, 2)

    content = workbook(finish, HTOL=[[*HEADER, "RH"], [None, 168, 77, 0], [None, None, 77]])
    assert read(content).rows("lot time failed rh_pct") == [("0012", 168, 0, 85), ("0012", 500, 2, 85)]


def test_typed_numbers_are_not_thousands_among_german_text(read):
    content = workbook(HTRB=[["lot", "unit", "time", "vth_v"], ["A", 1, 1.125, 1.234], ["A", 2, 1.125, "2,5"]])
    assert read(content, 'decimal = ","').rows("time value") == [(1.125, 1.234), (1.125, 2.5)]


def test_a_hidden_sheet_is_never_passed_over_in_silence(read, refusal):
    content = workbook(lambda _, sheet: sheet.hide(), HTOL=[HEADER, ["A", 168, 77, 0]], TC=[HEADER, ["A", 500, 77, 3]])
    assert "sheet 'TC': It is hidden" in refusal(content)
    assert read(content, 'sheet = "TC"').rows("test") == [("HTOL",), ("TC",)]
    left_out = read(content, 'sheet = "TC"\nignore = "a trial run"')
    assert left_out.rows("test") == [("HTOL",)]
    assert left_out.warnings == ["sheet 'TC': Not read: a trial run"]


def test_a_sheet_of_unknown_numbers_is_refused(refusal):
    content = workbook(HTOL=[HEADER, ["A", 168, 77, 0]], Mehr=[["Los", "Std", "Ausfall"], ["B", 168, 2]])
    assert 'sheet = "Mehr" and ignore = ' in refusal(content)


def test_a_sheet_name_may_state_the_lot_and_read_point(read):
    rows = [["unit", "Idss"], [1, 2.5]]
    content = workbook(**{"K7 0h": rows, "K7 168h": rows})
    assert read(content, 'sheet = "{lot} {time}h"\nset = { test = "HTRB" }').rows("lot time") == [
        ("K7", 0),
        ("K7", 168),
    ]


@pytest.mark.parametrize(
    ("finish", "expected"),
    [
        (lambda _, sheet: sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!"), "row 2, column 'Rej': '#DIV/0!'"),
        (lambda _, sheet: sheet.write_formula(1, 3, '=COUNTIF(Z:Z,"F")'), "never calculated"),
        (
            lambda book, sheet: sheet.write(1, 3, datetime.date(1977, 1, 1), book.add_format({"num_format": "mmm-yy"})),
            "Excel turns 1/77 into one",
        ),
        (lambda _, sheet: sheet.write(1_000_000, 16_000, "x"), "past the limit"),
    ],
)
def test_cells_that_hold_no_result_are_refused(refusal, finish, expected):
    assert expected in refusal(workbook(finish, HTOL=[HEADER, ["A", 168, 77]]))


def test_a_damaged_workbook_is_refused(refusal):
    assert "cut off" in refusal(workbook(HTOL=[HEADER])[:-30])
    assert "password" in refusal(b"\xd0\xcf\x11\xe0" + b"\1" * 600)
    assert "No sheet holds a known table" in refusal(workbook(Notes=[["hello"]]))


def opendocument(*rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            archive.writestr("content.xml", f'<table:table table:name="HTOL">{table}</table:table>')
        return file.getvalue()


def test_other_formats_of_workbook(read):
    for content in (opendocument(HEADER, ["0012", 168, 77, 1]), XLS):
        assert read(content).rows("row lot time failed") == [(2, "0012", 168, 1)]


def test_an_xls_that_claims_billions_of_cells_does_not_end_the_process(refusal):
    content = bytearray(XLS.read_bytes())
    dimensions = content.index(b"\x00\x02\x0e\x00")  # the record's type and length; its last row is 8 bytes on
    content[dimensions + 8 : dimensions + 12] = b"\xff\xff\xff\x3f"
    assert "This workbook is damaged, or a sheet reaches past the limit" in refusal(bytes(content))
