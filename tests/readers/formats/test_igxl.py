"""Simulated IG-XL text datalogs."""

import pytest

PLACE = 'set = { test = "HTRB", time = 168 }\nunit_id = ["part_id"]\n'
HEAD = (
    "Datalog report\n04/18/2026 09:00:00\n      Prog Name:    a.xls\n            Lot:    K1\n         SubLot:    X\n\n"
)


def row(number, site, name, *cells):
    widths = (8, 10, 15, 15, 15, 15, 3) if len(cells) > 3 else (20, 20, 20)
    return f" {number:<10} {site:<5} {name:<19} " + "".join(
        f"{cell:<{width - 1}} " for cell, width in zip(cells, widths, strict=True)
    )


MEASURED = row("Number", "Site", "Test Name", "Pin", "Channel", "Low", "Measured", "High", "Force", "Loc")
FUNCTIONAL = row("Number", "Site", "Test Name", "Pattern", "1st Failed Cycle", "Total Failed Cycles")


def idss(site, value, name="Idss", pin="D", low="N/A", high="5.0000 uA", force="40.0000 V"):
    return row(10, site, name, pin, "19.a3", low, value, high, force, 0)


def device(ids, *lines, bins=(1,), failed=None):
    counts = [f"  {site}  {int(bin_ != 1) if failed is None else failed}  2" for site, bin_ in enumerate(bins)]
    sorts = [f"  {site}  {bin_}  {bin_}" for site, bin_ in enumerate(bins)]
    tables = [" Site Failed tests/Executed tests", "-----", *counts, "", " Site    Sort     Bin", "-----", *sorts]
    return "\n".join([f"    Device#: {ids}", MEASURED, *lines, "", *tables, "=" * 20, ""])


GOOD = HEAD + device(1, idss(0, "1.0000 uA"))


def test_sites_marks_units_and_functional_lines(read):
    lines = [idss(0, "900.0000 nA"), idss(1, "0.0075 mA (F)"), "NOTE: at 2.2 V", FUNCTIONAL]
    lines += [row(20, 0, "scan", "a.pat", "N/A", "0"), row(20, 1, "scan", "a.pat", "17", "3")]
    result = read(HEAD + device("3-4", *lines, bins=(1, 5)) + device(5), PLACE)
    assert result.rows("lot unit parameter value failing") == [
        *[("K1", "3", "Idss", 0.9, False), ("K1", "4", "Idss", 7.5, True)],
        *[("K1", "3", "scan", None, False), ("K1", "4", "scan", None, True)],
        *[("K1", "3", "hard_bin", 1, False), ("K1", "4", "hard_bin", 5, True), ("K1", "5", "hard_bin", 1, False)],
    ]
    assert not result.doubts


def test_pins_long_names_and_bare_prefixes(read):
    name, plain = "a_name_that_is_much_longer_than_its_column", {"low": "1.0000", "high": "2.0000 K"}
    lines = [idss(0, "500.0000 m", name, "A", **plain), idss(0, "3.0000", name, "B", **plain)]
    second = device(2, idss(0, "1.5000", name, "A", **plain), idss(0, "2.0000 K", name, "B", **plain))
    rows = read(HEAD + device(1, *lines, bins=(2,)) + second, PLACE).rows("parameter value failing")
    assert [(text[-2:], *rest) for text, *rest in rows if text != "hard_bin"] == [
        *[(":A", 0.5, True), (":B", 3, False), (":A", 1.5, False), (":B", 2000, False)]
    ]


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (device(2, idss(0, "1.0#00 uA")), "cannot be read"),
        (device(2, idss(0, "", low="1.0000 uA")), "cannot be read"),
        (device(2, idss(0, "1.0000 uA", high="", low="0.0000 uA")), "cannot be read"),
        (device(2, idss(0, "1.0000 uA (A)")), "alarmed"),
        (device(2, idss(0, "9.0000 uA (F)", "other")), "good bin"),
        (device(2, failed=1), "good bin"),
        (device(2, bins=(15,)).rpartition("5")[0], "never finished"),
        ("    Dev", "never finished"),
    ],
)
def test_what_may_hide_a_failure_is_a_question(read, text, question):
    assert [question in doubt.text for doubt in read(GOOD + text, PLACE).doubts] == [True]


def test_places_name_the_units_and_the_plan_names_the_good_bins(read):
    place = " Site    X_Coord     Y_Coord\n-----\n    0   {}   -2\n====="
    text = HEAD + "".join(device(x, bins=(2,), failed=0).replace("=" * 20, place.format(x)) for x in (7, 8))
    result = read(text, 'set = { test = "HTRB" }\npassing_bins = [1, 2]')
    assert result.rows("unit failing") == [("7/-2", False), ("8/-2", False)]


def test_lines_of_an_unknown_device_are_rejected(refusal):
    assert "no device" in refusal(GOOD + device(2).partition("\n")[2], PLACE)
    assert "which is which" in refusal(HEAD + device("1-3", bins=(1, 1)) + device(4), PLACE)
    assert "second datalog" in refusal(GOOD + GOOD, PLACE)
