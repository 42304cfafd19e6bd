"""ATDF, held against its specification and against the equal STDF file."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stdf_writer import datalog, doubts_of, ftr, hbr, mpr, part, pmr, ptr, sbr, wir

from fabqual.errors import Rejection

PLACE = 'set = { test = "HTRB", time = 168 }\n'

STDF = datalog(
    wir("W1"),
    pmr(1, "D0"),
    pmr(2, "D1"),
    part(
        "1",
        ptr(1, 2.5e-6, "Idss", unit="A", scale=6, limits=(0, 5e-6)),
        ptr(2, 0.036, "duty", unit="%", scale=2),
        ptr(3, 0.002, "inl", unit="lsb", scale=3),
        mpr(4, [0.25, 0.5], "vol", [1, 2]),
        ftr(5),
        at=(-2, 7),
        flags=0x10,
        hard_bin=2,
    ),
    part(
        "2",
        ptr(1, 7e-6, flags=0x40),
        ptr(2, 0.5, flags=0x01),
        ptr(3, 0, flags=0x10),
        mpr(4, [0.25, 2], "vol", [1, 2], flags=0x80),
        ftr(5, flags=0x80),
        at=(3, 7),
        flags=0x08,
        hard_bin=5,
    ),
    part("3", ptr(1, 1e-6), at=(3, 7), flags=0x12, soft_bin=9),
    hbr(2, "P", 1),
    sbr(9, "F", 1),
)
TEMPLATE = """FAR:A|4|2|{}
MIR:L1|DEV|job|node|tester|8:00:00 6-JAN-2025|8:00:12 6-JAN-2025|op|P|1
WIR:1|8:00:12 6-JAN-2025||W1
PMR:1||ch1|p1|D0
PMR:2|||D1
PIR:1|0
PTR:1|1|0|{}|P||Idss|||{}|0|{}|%9.4f|%7.2f|%7.2f|||6|6|6
PTR:2|1|0|{}|P||duty|||%||||||||2
PTR:3|1|0|{}|A||inl|||{}||||||||3
MPR:4|1|0|0,0|0.25,0.5|P||vol|||V|0|1||||1,2
FTR:5|1|0|P
PRR:1|0|1|5||2|1|-2|7
PIR:1|0
PTR:1|1|0|{}
PTR:2|1|0|{}|P|A
PTR:3|1|0|||N
MPR:4|1|0||0.25,2|F|H
FTR:5|1|0|F
PRR:1|0|2|5|F|5|1|3|7
PIR:1|0
PTR:1|1|0|{}|P
PRR:1|0|3|1||1|9|3|7|C
HBR:||2|1|P|FAST
SBR:||9|1|F
MRR:8:01:00 6-JAN-2025
"""
SCALED = TEMPLATE.format("S", "2.5e-6", "A", "5E-06", 0.036, 0.002, "lsb", "7e-6", 0.5, "1.0e-6")
UNSCALED = TEMPLATE.format("U", "002.5", "uA", 5, 3.6, 2, "mlsb", 7, 50, "+1.")


def wrapped(text, width):
    lines = text.splitlines()
    return "\n".join(
        [lines[0], *("\n ".join(line[at : at + width] for at in range(0, len(line), width)) for line in lines[1:])]
    )


def atdf(*records, scaling="S"):
    return "\n".join([f"FAR:A|4|2|{scaling}", "MIR:L1", "PIR:1|1", *records, "PRR:1|1|1|1|P|1", "MRR:"])


def test_the_rows_by_hand(read):
    assert read(SCALED, PLACE).rows("unit parameter value failing") == [
        ("W1/-2/7", "Idss", 2.5, False),
        ("W1/-2/7", "duty", 3.6, False),
        ("W1/-2/7", "inl", 0.002, False),
        ("W1/-2/7", "vol:D0", 0.25, False),
        ("W1/-2/7", "vol:D1", 0.5, False),
        ("W1/-2/7", "5", None, False),
        ("W1/-2/7", "hard_bin", 2, False),
        ("W1/3/7", "Idss", 7, True),
        ("W1/3/7", "vol:D0", 0.25, False),
        ("W1/3/7", "vol:D1", 2, True),
        ("W1/3/7", "5", None, True),
        ("W1/3/7", "hard_bin", 5, True),
        ("W1/3/7", "Idss", 1, False),
        ("W1/3/7", "hard_bin", 1, True),
    ]


VARIANTS = {
    "scaled": SCALED,
    "unscaled": UNSCALED,
    "no scaling flag": SCALED.replace("|2|S", "|2"),
    **{f"separated by {mark!r}": SCALED.replace("|", mark) for mark in ";\t~^:"},
    "continued": wrapped(SCALED, 5),
    "blank lines": SCALED.replace("\n", "\n\n"),
    "padded": SCALED.replace("|P|", "| P |").replace("|7\n", "| 7 \n"),
    "Windows": wrapped(SCALED, 20).replace("\n", "\r\n").encode("utf-8-sig") + b"\x1a",
    "UTF-16": SCALED.encode("utf-16"),
    "gzip": gzip.compress(SCALED.encode(), mtime=0),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_same_rows_as_the_equal_stdf_file(read, variant):
    assert (
        read(VARIANTS[variant], PLACE)
        .table.sort("row", "parameter")
        .equals(read(STDF, PLACE).table.sort("row", "parameter"))
    )


@pytest.mark.parametrize("size", [4, 52, 400])
def test_records_may_straddle_blocks(read, monkeypatch, size):
    whole = read(SCALED, PLACE).table.sort("row", "parameter")
    monkeypatch.setattr("fabqual.readers.sizes.BLOCK_BYTES", size)
    assert read(wrapped(SCALED, 9), PLACE).table.sort("row", "parameter").equals(whole)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        *((f"2|P|{letter}|vth_v", []) for letter in "ADNOSU"),
        *((f"2|P|{letter}|vth_v", [(None, True)]) for letter in "TX"),
        *((f"2||{letter}|vth_v", [(2, True)]) for letter in "HL"),
        ("2|F|AOH|vth_v", [(None, True)]),
        ("|F||vth_v", [(None, True)]),
        ("nan|P||vth_v", [(None, True)]),
        ("2|||vth_v|||V|2|3", [(2, False)]),
        ("2|||vth_v||L|V|2|3", [(2, True)]),
        ("3|||vth_v||L|V|2|3", [(3, False)]),
        ("3|||vth_v||H|V||3", [(3, True)]),
        ("4.000000060e-01|P||vth_v", [(0.4, False)]),
    ],
)
def test_flags_and_limits_of_a_result(read, fields, expected):
    assert read(atdf(f"PTR:1|1|1|{fields}"), PLACE).rows("value failing")[:-1] == expected


def test_a_functional_test_is_named_by_its_text_or_its_pattern(read):
    content = atdf("FTR:1|1|1|P||MARCH", "FTR:2|1|1|P||MARCH" + "|" * 15 + "Check driver")
    assert read(content, PLACE).rows("parameter")[:-1] == [("MARCH",), ("Check driver",)]


def test_an_aborted_part_fails(read):
    assert read(atdf().replace("|P|1", "|P|1|||||Y"), PLACE).rows("failing") == [(True,)]


def test_bin_records_with_a_site_and_no_head_are_summed(tmp_path):
    content = atdf().replace("MRR:", "HBR:|1|5|1|F\nHBR:|2|5|2|F\nMRR:")
    assert [(doubt.topic, doubt.failures) for doubt in doubts_of(tmp_path, content, PLACE)] == [("bins", 3)]


def test_first_limits_are_brought_to_a_later_records_prefix(read):
    records = "PTR:1|1|1|900|||Idss|||nA|0|2000", "PTR:1|1|1|3||||||uA", "PTR:1|1|1|2||||||uA"
    rows = read(atdf(*records, scaling="U"), PLACE).rows("value failing")
    assert rows[:-1] == [(0.9, False), (3, True), (2, False)]


@pytest.mark.parametrize(
    ("unit", "scale", "expected"), [("u", "", 5e-6), ("m", 3, 0.005), ("T", "", 5), ("KHz", "", 5000)]
)
def test_prefixes_of_unscaled_data(read, unit, scale, expected):
    content = atdf(f"PTR:1|1|1|5|P||x|||{unit}||||||||{scale}", scaling="U")
    assert read(content, PLACE).rows("value")[0] == (expected,)


def test_an_unscaled_percentage_that_looks_like_a_fraction_is_a_question(tmp_path):
    plan = '[tests.HTRB]\nlimits = [{ parameter = "x", unit = "%", max = 20 }]'
    for value, topics in ((0.25, ["unit"]), (25, [])):
        content = atdf(f"PTR:1|1|1|{value}|P||x|||%||||||||2", scaling="U")
        assert [doubt.topic for doubt in doubts_of(tmp_path, content, PLACE, plan)] == topics


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (atdf("PTR:1|1|1|1,5|P"), "line 4: '1,5' cannot be the result of a PTR"),
        (atdf("DTR:a\n b", "PTR:1|1|1|0|0|1.5"), "line 6: '0' cannot be the pass/fail flag"),
        (atdf("PTR:1|1|1|1|P|Q"), "alarm flags"),
        (atdf("PTR:|1|1|1|P"), "test number"),
        (atdf("MPR:1|1|1||1,,2|P"), "cannot be the result"),
        (atdf("PTR:1|1|1|1|P||a|b|||A|0|1"), "'A' cannot be the low limit"),
        (atdf("PTR:1|1|1|1", "|F"), "line 5: '|F' is no ATDF record"),
        (atdf("PTR:1|1|2|1|F"), "belongs to no part"),
        (atdf().replace("|P|1", ""), "no pass/fail flag and no bin"),
        (atdf(scaling="X"), "neither S nor U"),
        (atdf().replace("A|4", "A|3"), "version '3'"),
        (atdf() + "\n" + atdf(), "2 opening records"),
    ],
)
def test_what_is_not_atdf_is_refused(refusal, content, expected):
    assert expected in refusal(content, PLACE)


def test_a_cut_off_file_keeps_its_finished_parts_and_no_half_record(read, tmp_path):
    content = atdf().replace("MRR:", "PIR:1|1\nPTR:1|1|1|9|F||x\nPRR:1|1|2")
    assert read(content, PLACE).rows("unit") == [("1",)]
    assert [(doubt.topic, doubt.failures) for doubt in doubts_of(tmp_path, content, PLACE)] == [("unfinished", 1)]


@settings(max_examples=40)
@given(at=st.integers(0, len(SCALED)), lost=st.sampled_from([0, 1, 8, 999]), added=st.text("|,\n -e9F:µ", max_size=2))
def test_damage_gives_a_named_rejection_or_sound_rows(read, at, lost, added):
    try:
        table = read(SCALED[:at] + added + SCALED[at + lost :], PLACE).table
    except Rejection as rejection:
        assert "It cannot be read, and may be damaged" not in str(rejection)
    else:
        assert table["value"].is_finite().all()
        assert not table["unit"].has_nulls()
