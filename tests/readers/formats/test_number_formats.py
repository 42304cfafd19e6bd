import pytest

from fabqual.readers.formats.workbooks.number_formats import number_format

ENGINEERING = '[>=1000000]0.0,," MΩ";[>=1000]0.0," kΩ";0.0" Ω"'


@pytest.mark.parametrize(
    ("code", "value", "text"),
    [
        ('0.000 "mA"', 0.08812, "0.08812 mA"),
        (r"0.0\ \µ\A", 5, "5 µA"),
        ('0"h"', 168, "168h"),
        ('General" hrs"', 168.5, "168.5 hrs"),
        ('"Day "0', 7, "7 Day"),
        ("0.0 [$µA-409]", 5, "5 µA"),
        ('0.0_)"(nA)"', 5, "5 nA"),
        ('"Id = "0.0" mA max"', 5, "5 mA"),
        ('##0.0E+0 "A"', 1.5e-7, "1.5e-07 A"),
        ('0.0, "kV"', 2500, "2.5 kV"),
        ('0,.0 "kV"', 2500, "2.5 kV"),
        (ENGINEERING, 2.5e6, "2.5 MΩ"),
        (ENGINEERING, 2500, "2.5 kΩ"),
        (ENGINEERING, 25, "25 Ω"),
        ('[>=1000]0.0," kV";0', 500, "500 V"),
        ('0.0 "mA";[Red]-0.0;"-"', -3, "-3 mA"),
        ('0.0 "mA";[Red]-0.0;"-"', 0, "0 mA"),
        ('0 "min"', 30, "30 min"),
        ('0 "°C"', 125, "125 °C"),
        ("0%", 0.85, "85%"),
        ('0%" RH"', 0.85, "85%"),
        (r"0\%", 85, "85%"),
        ("0000", 12, "0012"),
        ('"<"0.0" uA"', 0.1, "<0.1 uA"),
        ('0"+"', 1000, "1000+"),
        ('0"/77"', 1, "1/77"),
    ],
)
def test_a_number_keeps_all_its_digits_and_gains_what_its_format_says(code, value, text):
    assert number_format(code).show(value) == (text, "")


@pytest.mark.parametrize(
    "code",
    [
        *("General", "0.00", "#,##0", "0.00E+00", "@", "", ";;;", "# ?/?", "[Blue]0.0;[Red](0.0)", '0 "pcs"', '"#"0'),
        *("yyyy-mm-dd hh:mm", "[h]:mm:ss", '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)', "G/通用格式"),
        '#,##0.0,"k"',
    ],
)
def test_other_formats_add_nothing(code):
    assert number_format(code) is None


@pytest.mark.parametrize(
    ("code", "label"), [('0.0 "mils"', "mils"), ('0.0"E-6"', "E-6"), ("#,##0,", "÷ 1000"), ('"mA "0', "mA")]
)
def test_words_that_are_not_understood_are_kept_apart(code, label):
    assert number_format(code).show(2500) == ("2500", label)
