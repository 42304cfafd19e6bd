import pytest

from fabqual.bundle.comparison import count_figures, differences


@pytest.mark.parametrize(
    ("stated", "recomputed", "same_version", "other_version"),
    [
        ({"fit": 100.0}, {"fit": 100.01}, True, True),
        ({"fit": 100.0}, {"fit": 100.03}, False, False),
        ({"fit": True}, {"fit": 1.0001}, False, False),
        ({"p": 0.0}, {"p": 1e-6}, True, True),
        ({"fit": 0.0}, {"fit": 1e-6}, False, False),
        ({"fitter": {"library": "lifelines"}}, {"fitter": None}, True, True),
        ({"reasons": ["Too few."]}, {"reasons": ["Too few lots.", "Too short."]}, False, True),
        ({"achieved": "3 lots"}, {"achieved": "three lots"}, False, True),
        ({"verdict": "PASS"}, {"verdict": "FAIL"}, False, False),
        ({}, {"mttf": 1.0}, False, True),
        ({"mttf": 1.0}, {}, False, False),
        ({"tests": {}}, {"tests": {"TC": {}}}, False, False),
    ],
)
def test_what_counts_as_agreement(stated, recomputed, same_version, other_version):
    assert (differences(stated, recomputed, strict=True) == []) is same_version
    assert (differences(stated, recomputed, strict=False) == []) is other_version


def test_a_difference_names_its_place_and_both_values():
    assert differences({"lots": [{"units": 77}]}, {"lots": [{"units": 76}]}, strict=True) == [
        "lots[0].units is 77 in the report; the data give 76."
    ]


def test_only_compared_numbers_are_counted():
    assert count_figures({"a": [1, 2.5, None, True, "3"], "fitter": {"loglik_gap": 0.0}}) == 2
