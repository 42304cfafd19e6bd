"""Units in number formats, hidden rows and columns, and merged cells. All data are simulated."""

import datetime
import io
import struct
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from fabqual.readers.context import ReadContext
from fabqual.readers.formats.raw_file import RawFile
from fabqual.readers.formats.registry import read_tables

COUNTS = ["Lot", "Hours", "SS", "Rej"]
READINGS = ["Lot", "S/N", "Hours", "Idss"]
PLAN = "[tests.HTOL]\naccept = { lots = 1, units_per_lot = 77, duration = 1000, max_failures = 0 }\n"


def book(rows, *, name="HTOL", merges=(), hidden_rows=(), hidden_columns=(), finish=None):
    """A cell may be (value, number format)."""
    with io.BytesIO() as file:
        with xlsxwriter.Workbook(file) as workbook:
            sheet = workbook.add_worksheet(name)
            for cells in merges:
                sheet.merge_range(cells, None)
            for top, row in enumerate(rows):
                for left, cell in enumerate(row):
                    value, code = cell if isinstance(cell, tuple) else (cell, "General")
                    if value is not None:
                        sheet.write(top, left, value, workbook.add_format({"num_format": code}))
            for number in hidden_rows:
                sheet.set_row(number - 1, options={"hidden": True})
            for letter in hidden_columns:
                sheet.set_column(f"{letter}:{letter}", options={"hidden": True})
            if finish:
                finish(sheet)
        return file.getvalue()


def asked(result):
    return [(doubt.topic, doubt.test) for doubt in result.doubts]


def answered(lab, content, choice):
    """The results after one answer to the only question."""
    plan = lab.plan(PLAN)
    lab.drop("q/a.xlsx", "").write_bytes(content)
    results = lab.analysed()
    (question,) = results["questions"]
    plan.write_text(PLAN + question["answers"][choice]["plan"], encoding="utf-8")
    return lab.analysed()


def test_a_unit_in_a_format_is_that_of_readings_times_and_read_points(read):
    rows = [READINGS, ["A", 1, (7, '0 "d"'), (0.088, '0.000 "mA"')], ["A", 2, 168, (900, r"0\ \n\A")]]
    assert read(book(rows, name="HTRB")).rows("time value") == [(168, 88), (168, 0.9)]
    wide = [["Lot", (7, '0 "d"'), (500, '0"h"')], ["A", "0/77", "0/77"]]
    assert read(book(wide)).rows("time") == [(168,), (500,)]


def test_words_that_can_be_no_unit_are_silent(read):
    rows = [[*COUNTS, "Cost"], [(7, '"Lot "0'), (168, '"T"0'), (77, '0 "Stück"'), (0, '0;;"none"'), (3, '0 "kEUR"')]]
    result = read(book(rows))
    assert (result.rows("lot time tested failed"), asked(result)) == ([("7", 168, 77, 0)], [])


@pytest.mark.parametrize(
    "rows",
    [
        [READINGS, ["A", 1, 168, (0.088, '0.000 "миллиампер"')]],
        [READINGS, ["A", 1, 168, (0.088, '0.000"E-3"')]],
        [READINGS, ["A", 1, (168, '0 "shifts"'), 1]],
        [["Lot", "S/N", (0, '0 "shifts"'), (168, '0 "shifts"')], ["A", 1, 1, 1]],
        [READINGS, [(1, '"A"0'), 1, 168, 1], [(1, '"B"0'), 2, 168, 1]],
    ],
)
def test_words_that_may_change_a_number_are_asked_about(read, rows):
    source = 'set = { parameter = "Idss" }' if "Idss" not in rows[0] else ""
    assert set(asked(read(book(rows, name="HTRB"), source))) == {("unit", "HTRB")}


@pytest.mark.parametrize(
    "other", [0.088, "0.088", ("0.088", '0.000 "mA"')], ids=["no format", "text", "formatted text"]
)
def test_a_number_that_lacks_the_unit_of_its_column_is_asked_about(read, other):
    content = book([READINGS, ["A", 1, 168, (0.001, '0.000 "mA"')], ["A", 2, 168, other]], name="HTRB")
    (doubt,) = read(content).doubts
    assert doubt.options[0].sources[0]["units"] == {"Idss": "mA"}
    result = read(content, 'units = { Idss = "mA" }')
    assert (result.rows("value"), result.doubts) == ([(1,), (88,)], [])


def test_each_parameter_of_one_column_has_its_own_format(read):
    rows = [["Lot", "S/N", "Hours", "Parameter", "Value"], ["A", 1, 168, "Idss", (0.001, '0.000 "mA"')]]
    rows += [["A", 1, 168, "Vth", 2.5], ["A", 1, 168, "Gain", (3, '0 "x/dec"')]]
    assert asked(read(book(rows, name="HTRB", hidden_rows=[4]))) == []
    content = book([*rows, ["A", 2, 168, "Idss", 0.088]], name="HTRB")
    assert read(content).doubts[0].options[0].sources[0]["units"] == {"Idss": "mA"}
    assert read(content, 'units = { Idss = "mA" }').rows("value")[-1] == (88,)


def test_a_format_against_the_header_is_asked_about_unless_it_scales(read):
    def doubts(header, cell):
        return asked(
            read(book([[*READINGS[:3], header], ["A", 1, (168, '0 "h"'), cell], ["A", 2, 168, 0]], name="HTRB"))
        )

    assert doubts("Idss (mA)", (0.088, '0.000 "uA"')) == [("unit", "HTRB")]
    assert doubts("Idss", ("0.088", '@" mA"')) == [("unit", "HTRB")]
    assert doubts("Idss (nA)", (2500, '0.0, "uA"')) == doubts("Idss (uA)", (2.5, '0.0 "µA"')) == []


def test_an_unknown_unit_that_is_the_plans_own_is_silent(read):
    content = book([["Lot", "S/N", "Hours", "INL"], ["A", 1, 168, (0.5, '0.0 "LSB"')]])
    assert asked(read(content, plan='[tests.HTOL]\nlimits = [{ parameter = "INL", unit = "LSB", max = 1 }]')) == []


def test_durations_dates_and_booleans_are_text(tmp_path):
    moment = datetime.datetime(2025, 1, 6, 9)
    cells = [(7, "[h]:mm:ss"), (1.5 / 86400, "[h]:mm:ss.0"), (moment, "d/m/yy h:mm"), (moment.date(), "d-mmm"), False]
    (tmp_path / "a").write_bytes(book([cells]))
    (sheet,) = read_tables(RawFile(tmp_path / "a", ReadContext("a", [], frozenset(), None), len))
    assert sheet.head == [["168:00:00", "0:00:01.5", "2025-01-06 09:00:00", "2025-01-06", "FALSE"]]


SERIES = [COUNTS, ["A", 168, 77, 0], ["A", 500, 77, 0], ["A", 1000, 77, 0]]


@pytest.mark.parametrize(
    "hide", [{"hidden_rows": [4]}, {"hidden_columns": "D"}, {"finish": lambda sheet: sheet.set_row(3, 0.5)}]
)
def test_hidden_results_are_asked_about_and_can_be_counted(lab, hide):
    assert answered(lab, book(SERIES, **hide), 0)["verdict"] == "PASS"


def test_hidden_rows_can_be_left_out_and_others_hidden_later_are_asked_about(lab):
    rows = [*SERIES, ["trial", 168, 5, 5]]
    assert answered(lab, book(rows, hidden_rows=[5]), 1)["verdict"] == "PASS"
    lab.drop("q/a.xlsx", "").write_bytes(book([*rows, ["B", 1000, 77, 0]], hidden_rows=[5, 6]))
    assert "row 6" in lab.analysed()["questions"][0]["text"]


def test_a_row_that_is_left_out_still_gives_its_lot_to_those_below(read):
    content = book([*SERIES[:2], ["B", 168, 77, 0], [None, 500, 77, 1]], hidden_rows=[3])
    result = read(content, 'fill_down = ["Lot"]\nignore_hidden_rows = ["2-9"]')
    assert result.rows("lot time") == [("A", 168), ("B", 500)]


def test_a_hidden_read_point_can_be_left_out(lab):
    content = book([["Lot", "1000h", "2000h"], ["A", "0/77", "3/77"]], hidden_columns="C")
    assert answered(lab, content, 1)["verdict"] == "PASS"


def test_what_is_hidden_and_empty_or_unread_is_silent(read):
    rows = [[*COUNTS, "Operator"], [*SERIES[1], "Kim"], [], ["A", 500], ["Total", None, 77, 0]]
    assert asked(read(book(rows, hidden_rows=[3, 4, 5, 900], hidden_columns="EZ"))) == []
    unjudged = [[*READINGS, "Rg"], ["A", 1, 168, 1.5, 2.5]]
    assert asked(read(book(unjudged, name="HTRB", hidden_columns="E"))) == []


def test_only_the_test_of_a_hidden_row_is_asked_about(read):
    rows = [["Test", "Lot", "Time", "Rej/SS"], ["HTOL", "A", 168, "0/77"], ["TC", "A", 500, "0/77"]]
    assert asked(read(book(rows, name="All", hidden_rows=[3]))) == [("hidden", "TC")]


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([COUNTS, ["A", 1000, 90, 0], ["B", 1000, None, 0]], ["C2:C3"]),
        ([COUNTS, ["A", 1000, 77, 1], ["B", 1000, 77]], ["D2:D3"]),
        ([["Lot", "Hours", "Result"], ["A", 1000, "0/231"], ["B", 1000]], ["C2:C3"]),
        ([["Hours", "Lot 1", "Lot 2"], [168, "0/77", "0/77"], [1000, "0/77"]], ["B3:C3"]),
        ([["Lot", "168h", "1000h"], ["A", "0/77"]], ["B2:C2"]),
        ([["Lot", "168h", "1000h"], ["A", "1/77"]], ["B2:C2"]),
        ([[*COUNTS, "Temp"], ["A", 1000, 90, 0, 125], ["A", 500, None, 0, 150]], ["C2:C3"]),
        ([["Lot", "Hours", "Status", "Count"], ["A", 9, "Censored", 40], ["B", 9, "Censored"]], ["D2:D3"]),
        ([["Lot", "S/N", "Hours", "Parameter", "Value"], ["A", 1, 168, "V", 2.5], ["A", 2, 168, "V"]], ["E2:E3"]),
    ],
)
def test_a_merged_count_is_asked_about(read, rows, merges):
    assert asked(read(book(rows, merges=merges))) == [("merged", "HTOL")]


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([COUNTS, ["A", 168, 77, 0], [None, 1000, None, 0]], ["A2:A3", "C2:C3"]),
        ([[*COUNTS, "Temp"], ["A", 0, 77, 0, 25], ["A", 9, None, 0, 125.2], ["A", 99, None, 0, 124.9]], ["C2:C4"]),
        ([[*COUNTS, "Read temp"], ["A", 168, 77, 0, 25], ["A", 168, None, 0, 125]], ["C2:C3"]),
        ([COUNTS, ["A", 1000, 77, 0], ["B", None, 77]], ["B2:B3", "D2:D3"]),
        ([[*COUNTS, "Notes"], ["A", 168, 77, 1, "x"], [None] * 4 + ["y"]], ["A2:A3", "B2:B3", "C2:C3", "D2:D3"]),
        ([["Lot", "Hours", "SS", None, "Rej"], ["A", 168, 77, None, 0]], ["C1:D1", "C2:D2"]),
    ],
)
def test_ordinary_merges_are_silent(read, rows, merges):
    assert asked(read(book(rows, merges=merges))) == []


def test_a_size_merged_down_one_lot_is_the_size_at_the_start(read):
    result = read(book([COUNTS, ["A", 168, 77, 1], ["A", 1000, None, 0]], merges=["C2:C3"]))
    assert result.rows("tested failed tested_is_start") == [(77, 1, True), (77, 0, True)]


def test_a_count_merged_across_read_points_can_stand_for_each(lab):
    assert answered(lab, book([["Lot", "168h", "1000h"], ["A", "0/77"]], merges=["B2:C2"]), 0)["verdict"] == "PASS"


def styled():
    """What LibreOffice saved as styled.xls and styled.ods."""
    scaled = '[>=1000]0.0," uA";0" nA"'
    rows = [
        [*READINGS, "Vth"],
        [(12, "0000"), 1, (7, '0 "d"'), (0.088, '0.000 "mA"'), 2],
        [None, 2, 168, (2500, scaled), 2],
        [None, 3, 168, (900, scaled), 2],
    ]
    return book(
        rows,
        name="HTRB",
        merges=["A2:A4"],
        hidden_rows=[3],
        hidden_columns="E",
        finish=lambda sheet: sheet.write_comment("B2", "This unit failed"),
    )


def xlsb():
    """The same cells, without the note."""

    def record(kind, data=b""):
        def number(value):
            return bytes([value]) if value < 128 else bytes([value & 127 | 128, value >> 7])

        return number(kind) + number(len(data)) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def style(code):
        return record(47, struct.pack("<HH12x", 0, code))

    rows = [
        [*READINGS, "Vth"],
        [(12, 1), (1, 0), (7, 2), (0.088, 3), (2, 0)],
        [None, (2, 0), (168, 0), (2500, 4), (2, 0)],
        [None, (3, 0), (168, 0), (900, 4), (2, 0)],
    ]
    cells = b""
    for top, row in enumerate(rows):
        cells += record(0, struct.pack("<IIHBBBI", top, 0, 300, 0, 0x10 if top == 2 else 0, 0, 0))
        for left, cell in enumerate(row):
            if isinstance(cell, str):
                cells += record(6, struct.pack("<II", left, 0) + text(cell))
            elif cell:
                cells += record(5, struct.pack("<IId", left, cell[1], cell[0]))
    codes = ["0000", '0 "d"', '0.000 "mA"', '[>=1000]0.0," uA";0" nA"']
    formats = b"".join(record(44, struct.pack("<H", 164 + index) + text(code)) for index, code in enumerate(codes))
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def links(**targets):
        each = "".join(
            f'<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{to}"/>' for kind, to in targets.items()
        )
        return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{each}</Relationships>'

    parts = {
        "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
        '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>',
        "_rels/.rels": links(officeDocument="xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
        "xl/workbook.bin": [
            *(record(131), record(143), record(156, struct.pack("<II", 0, 1) + text("worksheet") + text("HTRB"))),
            *(record(144), record(157, bytes(26)), record(132)),
        ],
        "xl/styles.bin": [
            *(record(278), record(615, struct.pack("<I", 4)), formats, record(616)),
            *(record(626, struct.pack("<I", 1)), style(9), record(627), record(617, struct.pack("<I", 5))),
            *(*map(style, (0, 164, 165, 166, 167)), record(618), record(279)),
        ],
        "xl/worksheets/sheet1.bin": [
            *(record(129), record(148, struct.pack("<4I", 0, 3, 0, 4))),
            *(record(390), record(60, struct.pack("<4IH", 4, 4, 2304, 0, 1)), record(391)),
            *(record(145), cells, record(146)),
            *(record(177, struct.pack("<I", 1)), record(176, struct.pack("<4I", 1, 3, 0, 0)), record(178), record(130)),
        ],
    }
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content if isinstance(content, str) else b"".join(content))
        return file.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls", "ods"])
def test_every_kind_of_workbook_shows_the_same(read, kind):
    result = read({"xlsx": styled(), "xlsb": xlsb()}.get(kind) or Path(__file__).with_name(f"styled.{kind}"))
    assert result.table.filter(parameter="Idss").select("lot", "time", "value").rows() == [
        ("0012", 168, 88),
        ("0012", 168, 2.5),
        ("0012", 168, 0.9),
    ]
    texts = " ".join(doubt.text for doubt in result.doubts)
    assert "row 3 are hidden" in texts
    assert "hidden column 'Vth'" in texts
    assert ("note on cell B2" in texts) == (kind != "xlsb")
