import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fabqual

TIMES = st.sampled_from([0, 1e-3, 1, 24, 24.000001, 168, 500, 1000, 1e12])
ROWS = st.lists(
    st.tuples(
        TIMES, st.sampled_from([0, 0.4, 1, None]), st.sampled_from([1, 1, 3, 1000]), st.sampled_from([125, 150, 175])
    ),
    min_size=1,
    max_size=12,
)


def entries(value):
    if isinstance(value, dict):
        yield value
    for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from entries(child)


@pytest.fixture(scope="module", autouse=True)
def own_likelihood_alone():
    """A library's answer is only ever a starting point, and each takes a third of a second."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fabqual.qualify.life.analysis.through_library", lambda fit, name: (fit, None))
        yield


@settings(max_examples=60)
@given(ROWS, st.sampled_from(["weibull", "lognormal", "exponential", "loglogistic"]), st.booleans())
def test_any_data_give_a_reason_or_finite_figures_inside_their_limits(rows, distribution, with_law):
    time, since, count, temp_c = zip(*rows, strict=True)
    law = {"laws": {"temp_c": "arrhenius"}, "use": {"temp_c": 55}} if with_law else {}
    result = fabqual.fit_life(
        time,
        [part is not None for part in since],
        time_from=[math.nan if part is None else end * part for end, part in zip(time, since, strict=True)],
        count=count,
        stress={"temp_c": temp_c},
        distribution=distribution,
        **law,
    )
    json.dumps(result, allow_nan=False)
    assert bool(result["reason"]) == (result["status"] == "not_estimable")
    for entry in entries(result):
        assert all(abs(number) < 1e40 for number in entry.values() if isinstance(number, float))
        figures = [entry.get("lower"), entry.get("value", entry.get("time")), entry.get("upper")]
        known = [number for number in figures if isinstance(number, float)]
        assert known == sorted(known)
