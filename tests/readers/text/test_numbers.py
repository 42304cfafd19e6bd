"""Decimal and thousands marks."""

import pytest

READOUTS = "test,lot,time,tested,failed\n"


@pytest.mark.parametrize(
    "text",
    [
        READOUTS + 'HTOL,A,"1,000",77,0\n',
        READOUTS.replace(",", ";") + "HTOL;A;1,000;77;0\n",
        READOUTS.replace(",", ";") + "HTOL;A;1.000;77;0\n",
        READOUTS.replace(",", "\t") + "HTOL\tA\t1.000\t77\t0\n",
    ],
)
def test_one_thousand_is_never_guessed(read, refusal, text):
    assert "row 2, column 'time'" in refusal(text)
    assert "may be 1000 or 1" in refusal(text)
    assert 'decimal = "."' in refusal(text)
    thousand, one = (".", ",") if "1,000" in text else (",", ".")
    assert read(text, f'decimal = "{thousand}"').rows("time") == [(1000,)]
    assert read(text, f'decimal = "{one}"').rows("time") == [(1,)]


def test_a_typed_stress_does_not_make_thousands_of_readings(refusal):
    assert "may be 1234 or 1.234" in refusal("test;lot;unit;time;volts;vth_v\nHTRB;A;1;0;3,3;1.234\n")


def test_a_count_shows_its_own_thousands(read):
    assert read(READOUTS + 'HTOL,A,48,"1,650",0\n').rows("tested") == [(1650,)]
