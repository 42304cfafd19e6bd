"""Conversions between units as labs spell them."""

import pytest

from fabqual.readers.text.numbers import converted


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("mΩ", "ohm", 1e-3),
        ("MΩ", "mΩ", 1e9),
        ("MOhm", "kohm", 1e3),
        ("MA", "uA", 1e3),
        ("mhz", "kHz", 1e3),
        ("pF", "nF", 1e-3),
        ("µs", "ns", 1e3),
        ("mA/cm²", "MA/cm2", 1e-9),
        ("A/us", "A/µs", 1),
        ("ppm", "%", 1e-4),
        ("LSB", "lsb", 1),
    ],
)
def test_unit_conversions(source, target, factor):
    assert converted(1.0, source, target) == factor


@pytest.mark.parametrize(("source", "target"), [("MOHM", "ohm"), ("dB", "dBm"), ("m", "hours"), ("cycles", "h")])
def test_units_that_do_not_convert(source, target):
    with pytest.raises(ValueError, match="cannot be converted"):
        converted(1.0, source, target)
