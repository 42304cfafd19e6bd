import pytest
from lab import plan_of

from fabqual.errors import PlanError
from fabqual.plan.sources import Source, ignored, matching

COUNTS = "tested,failed\n77,0\n"


@pytest.mark.parametrize(
    ("pattern", "name", "matches"),
    [
        ("htol*.csv", "week 3/HTOL_a.CSV", True),
        ("htol*.csv", "old_htol.csv", False),
        ("oven/*.csv", "oven/a.csv", True),
        ("oven/*.csv", "oven/old/a.csv", False),
        ("oven/**", "oven/old/a.csv", True),
        ("**/old/*", "old/a.csv", True),
        ("oven\\*.csv", "oven/a.csv", True),
        ("a [1].csv", "a [1].csv", True),
    ],
)
def test_patterns(pattern, name, matches):
    assert bool(matching([Source(match=pattern)], name)) == matches


def test_ignoring_a_sheet_does_not_ignore_its_file():
    sources = [Source(match="*.xlsx", sheet="Notes", ignore="notes"), Source(match="log*", ignore="oven log")]
    assert (ignored(sources, "a.xlsx"), ignored(sources, "log.xlsx")) == (None, "oven log")


def test_the_name_of_a_file_gives_its_place(read):
    source = 'match = "{test}/{lot}_{temp_c}C_{voltage_v}V_{time}min.csv"'
    result = read(COUNTS, source, name="htol/0012_125C_3p3V_90min.csv")
    assert result.rows("test lot temp_c voltage_v time") == [("HTOL", "0012", 125, 3.3, 1.5)]


def test_later_entries_override_earlier_ones(read):
    source = 'set = { test = "HTOL", lot = "A", time = 168 }\n[[sources]]\nmatch = "b*"\nset = { lot = "B" }'
    assert read(COUNTS, source, name="b.csv").rows("lot time") == [("B", 168)]
    assert read(COUNTS, source, name="c.csv").rows("lot time") == [("A", 168)]


def test_a_setting_never_silently_overrides_a_column(read, refusal):
    text, source = "test,lot,time,tested,failed\nHTOL,B,168,77,0\n", 'set = { lot = "A" }\n'
    assert "'B' differs from 'A'" in refusal(text, source)
    assert read(text, source + 'ignore_columns = ["lot"]').rows("lot") == [("A",)]


def test_a_foreign_table_is_mapped(read):
    text = "Bericht\nPrüfung;Los;Dauer;Stück;Ausfälle;Ofen\nLebensdauer;A;7;77;0;398,15\n;;21;77;1;\n"
    source = """
    columns = { test = "Prüfung", lot = "los", time = "Dauer", tested = "Stück", failed = "Ausfälle", temp_c = "Ofen" }
    tests = { Lebensdauer = "HTOL" }
    time_unit = "days"
    units = { Ofen = "K" }
    fill_down = ["Prüfung", "Los", "Ofen"]
    """
    assert read(text, source).rows("test lot time failed temp_c") == [
        ("HTOL", "A", 168, 0, 125),
        ("HTOL", "A", 504, 1, 125),
    ]


def test_the_only_test_needs_no_naming(read):
    assert read("lot,time,tested,failed\nA,1,7,0\n", plan="[tests.T]\naccept = {}").rows("test") == [("T",)]


@pytest.mark.parametrize(
    "header",
    [
        "test,lot,time,tested,failed",
        "test,lot,unit,time,status",
        "test,lot,unit,time,parameter,value",
        "test,lot,unit,time,count,action,mechanism,reason,reference",
    ],
)
@pytest.mark.parametrize("end", ["", "\r\n"])
def test_a_header_alone_is_an_empty_table(read, header, end):
    result = read(header + end)
    assert (result.tables, result.warnings) == ({}, [])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('columns = { time = "Huors" }', "no column 'Huors', which is named for time. Did you mean 'hours'?"),
        ('columns = { tmie = "hours" }', "Did you mean 'time'?"),
        ('set = { lott = "A" }', "Did you mean 'lot'?"),
        ("set = { temp_c = -400 }", "below absolute zero"),
        ("header_row = 9", "no row 9"),
    ],
)
def test_a_wrong_entry_is_named(refusal, source, expected):
    assert expected in refusal("test,lot,hours,tested,failed\nHTOL,A,168,77,0\n", source)


@pytest.mark.parametrize(
    "key", ['encoding = "klingon"', 'encoding = "hex"', "set = { lot = 12 }", 'sheet = "{a b}"', 'delimiter = "ab"']
)
def test_an_unusable_entry_is_a_plan_error(key):
    with pytest.raises(PlanError, match="sources"):
        plan_of(f'[tests.T]\naccept = {{}}\n[[sources]]\nmatch = "*"\n{key}')


def test_a_header_row_that_is_empty_is_named(refusal):
    assert "Row 2 is empty. Mend header_row." in refusal("Title\n\nlot,time\nA,1\n", "header_row = 2")


def test_a_file_of_empty_lines_holds_no_known_table(refusal):
    assert "no known table" in refusal("\n\n\n")
