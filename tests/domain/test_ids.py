import pytest

from fabqual.domain.ids import id_key, loose_key, loose_unit_key, parts_of_one_lot


@pytest.mark.parametrize("other", ["a12", " A12 ", "A 12", "Ａ１２"])
def test_case_and_stray_spaces_are_the_same_id(other):
    assert id_key(other) == id_key("A12")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("0012", "12"),
        ("12", "12.0"),
        ("A12", "Lot A12"),
        ("A12", "A-12"),
        ("A012", "A12"),
        ("12", "LOT#12"),
        ("12-34", "1234"),
    ],
)
def test_other_spellings_only_may_be_the_same(one, other):
    assert id_key(one) != id_key(other)
    assert loose_key(one) == loose_key(other)


@pytest.mark.parametrize(
    ("one", "other"), [("A12", "A120"), ("A12", "B12"), ("1E5", "100000"), ("10", "1"), ("A1.1", "A1")]
)
def test_different_lots_are_not_alike(one, other):
    assert loose_key(one) != loose_key(other)


def test_units_may_be_the_same_whatever_their_prefix_but_coordinates_keep_their_marks():
    assert len(set(map(loose_unit_key, ["7", "007", "7.0", "U7", "u07", "SN-7", "S/N 7", "#7", "DUT_7"]))) == 1
    assert len(set(map(loose_unit_key, ["1/11", "11/1", "-1/11", "1/-11", "R7", "7", "70", "X-1Y0", "X1Y0"]))) == 9


@pytest.mark.parametrize(
    ("lots", "are_wafers"),
    [
        (["K4412-01", "K4412-02", "K4412.3"], True),
        (["K4412", "K4412 W7"], True),
        (["K4412W01", "K4412W02"], True),
        (["A", "A-1"], True),
        (["K4412", "K4412 (retest)", "K4412R"], True),
        (["A 168h", "A 500h"], True),
        (["24W12", "24W15"], False),
        (["QL-1", "QL-2", "QL-3"], False),
        (["Lot 1", "Lot 2"], False),
        (["SIM-0412", "SIM-0437"], False),
        (["2024-01", "2024-02"], False),
        (["K4412-01", "K4530-01"], False),
    ],
)
def test_wafer_suffixes(lots, are_wafers):
    assert parts_of_one_lot(lots) == ([sorted(lots)] if are_wafers else [])
