import pytest

from fabqual.domain.number_formats import against, exact, figure, listed, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (51.0864, "51.1"),
        (1741.4, "1740"),
        (21793.2, "21,800"),
        (1673958.0, "1.67e6"),
        (0.0012, "0.00120"),
        (999.96, "1000"),
        (231, "231"),
        (-0.0, "0"),
        (4e22, "4.00e22"),
    ],
)
def test_a_figure_has_three_significant_digits(value, text):
    assert figure(value) == text


@pytest.mark.parametrize(
    ("value", "target", "text"),
    [(100.04, 100, "100.04"), (99.96, 100, "99.96"), (99_999.7, 100_000, "99,999.7"), (51.0864, 100, "51.1")],
)
def test_rounding_never_moves_a_value_onto_or_across_its_target(value, target, text):
    assert against(value, target) == text


def test_typed_numbers_keep_their_digits():
    assert [exact(value) for value in (1000.0, 87600.5, 1e9, 7.5e-6)] == ["1000", "87,600.5", "1e9", "7.5e-6"]
    assert percent(0.975) == "97.5 %"


def test_a_long_list_is_cut_short():
    assert [listed("a"), listed("abc"), listed("abcd", most=2)] == ["a", "a, b and c", "a, b and 2 more"]


def test_a_converted_number_is_cut_to_twelve_digits_or_as_many_as_asked():
    assert [exact(1 / 60), exact(1 / 60, 10)] == ["0.0166666666667", "0.01666666667"]
