"""Published values are credited beside them; the others were worked in R from the formula in docs/calc.md."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx

HTOL = "--stress temp_c=125 --use temp_c=55"
ELFR = "--stress temp_c=125 voltage_v=3.9 --use temp_c=55 voltage_v=3.3"
VOLTS = "--stress voltage_v=4 --use voltage_v=1"
HUMID = "--stress temp_c=85 rh_pct=85{} --use temp_c=30 rh_pct=60{}"
PECK = "--use temp_c=32 rh_pct=74 --use-time 131400"
SOLDER = "--stress temp_min_c=-40 temp_max_c=125 cycles_per_day=24 --use delta_t_k=50 temp_max_c=75 cycles_per_day=2"
JOINT = (
    "engelmaier --distance-mm 10 --height-mm 0.3 --mismatch-ppm-per-k 10 "
    "--stress temp_min_c=0 temp_max_c=100 dwell_min=15 --use temp_min_c=25 delta_t_k=30 dwell_min=600"
)
TN = "tn --ambient-c 55 --max-junction-c 175"

# The command, a key of its answer, and the value to as many digits as its source gives.
WORKED = [
    (f"fit --units 231 --hours 1000 {HTOL}", "fit", "51.086"),
    (f"fit --units 231 --hours 1000 {HTOL} --confidence 0.9", "fit", "128.4"),
    ("fit --units 231 --hours 1000 --acceleration 77.645", "mttf_hours", "1.957e7"),
    # Shauly (2025): two mechanisms, ppm, and zero-failure samples.
    (f"fit --units 5000 --hours 48 --failures 1 {ELFR} --ea-ev 0.7 --law voltage_v=exponential:3", "fit", "17.94"),
    (f"fit --units 5000 --hours 48 --failures 1 {ELFR} --ea-ev 0.5 --law voltage_v=exponential:1", "fit", "206.53"),
    (f"arrhenius-voltage {ELFR} --gamma 3", "acceleration", "469.73"),
    (f"arrhenius-voltage {ELFR} --ea-ev 0.5 --k-nm-per-v 7 --thickness-nm 7", "acceleration", "40.80"),
    ("ppm --units 500 --confidence 0.7", "ppm", "2408"),
    ("ppm --units 1000 --failures 1 --confidence 0.7", "ppm", "2439"),
    ("ppm --units 10000 --failures 1 --confidence 0.7", "ppm", "243.9"),
    ("sample-size --ppm 500", "units", "1833"),
    ("ppm --units 231 --confidence 0.9", "ppm", "1.0e4"),
    ("fit --units 231 --hours 61320 --confidence 0.9", "fit", "163"),
    ("allowed-failures --units 700 --required-units 231", "allowed_failures", "3"),
    ("sample-size --density-per-cm2 5 --area-cm2 7.5e-4", "units", "799"),
    # JESD47's LTPD table.
    ("sample-size --ltpd-pct 3 --failures 2", "units", "177"),
    ("allowed-failures --units 389 --ltpd-pct 1", "allowed_failures", "1"),
    # At a constant rate, ppm = FIT · hours / 1000.
    (f"ppm --units 231 --hours 1000 --period-hours 1000 {HTOL}", "ppm", "51.086"),
    ("ppm --units 1000 --hours 48 --acceleration 100 --period-hours 1200 --shape 0.5", "ppm", "458.15"),
    (f"test-time --fit 51.0864 --units 231 {HTOL}", "hours", "1000.0"),
    (f"test-time --fit 51.09 --hours 1000 {HTOL}", "units", "231"),
    # Forster (2001): 1000 cycles remove 9.7 %. Meeker (1987): 104.4 h leave 0.1 %.
    ("burn-in --scale 3e5 --shape 0.4 --time 1000", "yield_loss_ppm", "9.7e4"),
    ("burn-in --scale 28.367 --shape 0.49598 --defective 0.0067445 --target-ppm 1000 --per built", "burn_in", "104.4"),
    # With β = ½, √(x + t) − √x = h·√scale solves in closed form.
    ("burn-in --scale 1e10 --shape 0.5 --target-ppm 200 --acceleration 100", "burn_in", "436.71"),
    ("burn-in --scale 1e10 --shape 0.5 --target-ppm 200 --acceleration 100 --life 87600", "life_used_pct", "49.85"),
    ("defect-density --units 799 --area-cm2 7.5e-4", "density_per_cm2", "4.999"),
    ("defect-density --units 100 --failures 2 --area-cm2 0.01", "density_estimate_per_cm2", "2.0203"),
    (
        "defect-density --units 799 --area-cm2 7.5e-4 --product-area-cm2 0.02 --systematic-yield 0.9",
        "product_yield",
        "0.8144",
    ),
    ("soft-error --upsets 100 --fluence-per-cm2 1e9 --mbit 4", "fit_per_mbit_estimate", "325.00"),
    # AEC-Q100 rev H, appendix 7.
    ("arrhenius --stress temp_c=125 --use temp_c=87 --use-time 12000", "test_time", "1394"),
    (f"peck --stress temp_c=85 rh_pct=85 {PECK}", "test_time", "961"),
    (f"peck --stress temp_c=130 rh_pct=85 {PECK}", "test_time", "53.2"),
    (
        "coffin-manson --m 4 --stress temp_min_c=-55 temp_max_c=150 --use delta_t_k=76 --use-time 54750",
        "test_time",
        "1034",
    ),
    ("arrhenius --stress temp_c=150 --phase 12000 temp_c=100 --phase 3000 temp_c=55", "test_time", "927.9"),
    (f"arrhenius {HTOL} --test-time 1000", "use_time", "77645"),
    (f"arrhenius {HTOL} --boltzmann-ev-per-k 8.6e-5 --zero-c-in-k 273", "acceleration", "78.6"),
    (f"eyring {HTOL}", "acceleration", "94.21"),
    (f"acceleration {HTOL} --mechanism NBTI", "acceleration", "501.4"),
    (
        "arrhenius --theta-ja-c-per-w 20 --stress ambient_c=105 power_w=1 --use ambient_c=45 power_w=0.5",
        "acceleration",
        "77.645",
    ),
    (f"power --n 3 {VOLTS}", "acceleration", "64.000"),
    (f"exponential --gamma 1 {VOLTS}", "acceleration", "20.086"),
    (f"reciprocal --b 4 {VOLTS}", "acceleration", "20.086"),
    (f"root --s 3 {VOLTS}", "acceleration", "20.086"),
    (
        "temperature-nonthermal --n 2 --ea-ev 0.7 --stress temp_c=125 didt_a_us=80 --use temp_c=55 didt_a_us=20",
        "acceleration",
        "1242.3",
    ),
    (
        "black --n 2 --ea-ev 0.7 --stress ambient_c=115 joule_rise_k=10 current_ma_cm2=2 "
        "--use temp_c=55 current_ma_cm2=1",
        "acceleration",
        "310.58",
    ),
    ("temperature-humidity --phi-k 8000 --b 300 " + HUMID.format("", ""), "acceleration", "250.4"),
    (
        "temperature-humidity-bias --phi-k 8000 --b 300 --n 1 " + HUMID.format(" voltage_v=4", " voltage_v=2"),
        "acceleration",
        "500.8",
    ),
    ("exponential-humidity --ea-ev 0.8 --b 0.1 " + HUMID.format("", ""), "acceleration", "1343"),
    (f"norris-landzberg --material sac {SOLDER}", "acceleration", "37.12"),
    (f"norris-landzberg --material snpb {SOLDER}", "acceleration", "7.030"),
    (JOINT, "cycles_at_stress", "631.1"),
    (f"{JOINT} --fraction 0.01", "cycles_at_use", "1582"),
    (JOINT, "acceleration", "7.224"),
    ("stress-migration --material copper --stress temp_c=190 --use temp_c=105", "worst_temp_c", "190.0"),
    ("stress-migration --material copper --stress temp_c=190 --use temp_c=105", "acceleration", "6.367"),
    ("area --test-area 1e-4 --product-area 1 --shape 2 --test-life 500", "product_life", "5.0000"),
    ("drift --shift 25 --time 100 --n 0.25 --criterion 50 --acceleration 10 --duty 0.5", "use_time", "32000"),
    (f"drift --shift 5 --time 1 --n 0.5 --criterion 10 --law voltage_v=reciprocal:4 {VOLTS}", "use_time", "80.34"),
    ("junction --ambient-c 85 --power-w 0.5 --theta-ja-c-per-w 40", "junction_c", "105.0"),
    # SN 29500-3.
    *[
        (f"sn29500-voltage --voltage-v {volts} --max-voltage-v 100", "factor", factor)
        for volts, factor in [(1, "0.994546"), (50, "1.000000"), (70, "1.078141"), (90, "1.816997"), (100, "4.033084")]
    ],
    ("sn29500-temperature --temp-c 100 --reference-c 55 --a 0.9 --ea1-ev 0.3 --ea2-ev 0.7", "factor", "6.519"),
    (f"{TN} --power-of-allowed 0.5", "tn", "0.60000"),
    (f"{TN} --power-of-rated 0.5", "tn", "0.70000"),
    (f"{TN} --power-of-allowed 0.5 --curve 1=100 0.2=1", "rate", "10.000"),
]


@pytest.fixture
def calc(cli):
    def answer(command):
        status, out, err = cli("calc", *command.split(), "--json")
        assert (status, err) == (0, "")
        return json.loads(out)

    return answer


@pytest.mark.parametrize(("command", "key", "value"), WORKED)
def test_worked_values(calc, command, key, value):
    digits = len(value.partition("e")[0].replace(".", "").lstrip("0"))
    assert float(f"{calc(command)[key]:.{digits}g}") == float(value)


def test_a_mission_shows_each_phase(calc):
    phases = calc("arrhenius --stress temp_c=150 --phase 12000 temp_c=100 --phase 3000 temp_c=55")["phases"]
    assert [phase["needed"] for phase in phases] == approx([916.3, 11.6], abs=0.05)  # AEC-Q100


def test_a_current_rating_moves_with_temperature_as_in_the_foundry_s_manual(calc):
    limits = calc("current-limit --current 1 --rated-c 110 --temp-c 85 125 --ea-ev 0.7 --n 2")["limits"]
    assert [row["current"] for row in limits] == approx([2.096, 0.671], abs=5e-4)  # GlobalFoundries 180 nm


def test_a_table_of_tn_marks_what_is_over_the_rating_or_off_the_curve(calc):
    rows = calc("tn --ambient-c 55 160 --max-junction-c 150 175 --power-of-rated 0.5 --curve 0=1 1=9")["table"]
    assert [row["tn"] for row in rows] == approx([0.74, 0.7, 1.4])
    assert [(row["over_rating"], row["rate"] is None) for row in rows] == [(False, False)] * 2 + [(True, True)]


def test_every_example_in_the_manual_runs_and_every_calculator_has_one(cli):
    manual = (Path(__file__).parents[2] / "docs" / "calc.md").read_text(encoding="utf-8")
    examples = [line.split() for line in re.findall(r"fabqual calc ([a-z][^`\n]*)", manual)]
    for words in examples:
        status, out, err = cli("calc", *words)
        assert (status, err, bool(out.strip())) == (0, "", True), words
    assert {words[0] for words in examples} == set(re.findall(r"^ {4}(\S+)", cli("calc", "--help")[1], re.MULTILINE))


def test_people_get_labelled_lines(cli):
    out = cli("calc", *f"fit --units 231 --hours 1000 {HTOL}".split())[1]
    assert re.search(r"^FIT, upper bound +51\.086$", out, re.MULTILINE)
    assert re.search(r"^Confidence, one-sided +60 %$", out, re.MULTILINE)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit --units 0 --hours 1", "above 0"),
        ("fit --units 1.5 --hours 1", "whole number"),
        ("fit --units 5 --hours nan", "above 0"),
        ("fit --units 5 --hours 1 --failures 6", "cannot exceed"),
        ("fit --units 5 --hours 1 --confidence 60", "write 0.6"),
        ("fit --units 5 --hours 1 --ea-ev 0.7", "--stress lacks temp_c"),
        (f"fit --units 5 --hours 1 {HTOL} --ea-ev 70", "less than or equal to 3"),
        (f"fit --units 5 --hours 1 {HTOL} --acceleration 3", "not both"),
        (f"fit --units 5 --hours 1 {ELFR}", "no law here uses voltage_v"),
        (f"fit --units 5 --hours 1 {HTOL} --mechanism nbit", "Did you mean 'nbti'"),
        ("fit --units 5 --hours 1e308 --acceleration 1e308", "out of range"),
        ("ppm --units 1 --confidence 0.9", "too small"),
        ("ppm --units 500 --acceleration 80", "needs both"),
        ("allowed-failures --units 200 --ltpd-pct 1", "needs 230"),
        ("sample-size --density-per-cm2 1e-300 --area-cm2 1e-300", "out of range"),
        ("burn-in --scale 100 --shape 2 --target-ppm 10", "below 1"),
        ("burn-in --scale 100 --shape 0.999 --target-ppm 10", "no burn-in reaches"),
        ("defect-density --units 3 --failures 3 --area-cm2 1", "no bound"),
        ("arrhenius --stress temp_c=-300 --use temp_c=55", "does not hold"),
        ("arrhenius --stress temp_c=125 temp_c=150 --use temp_c=55", "twice"),
        ("arrhenius --stress ambient_c=125 power_w=1 --use temp_c=55", "needs --theta-ja"),
        ("arrhenius --stress 125 --use 55", "COLUMN=VALUE"),
        ("arrhenius --stress temp_c=125 --phase temp_c=55", "takes a time"),
        (f"black {HTOL}", "needs --ea-ev and --n"),
        ("power --n 2 --stress voltage_v=3 --use voltage_v=0", "does not hold"),
        ("peck --stress temp_c=85 rh_pct=185 --use temp_c=30 rh_pct=60", "between 0 and 100"),
        ("coffin-manson --m 2 --stress temp_min_c=125 temp_max_c=-40 --use delta_t_k=9", "not above zero"),
        ("stress-migration --material copper --stress temp_c=300 --use temp_c=105", "does not hold"),
        ("area --test-area 1e9 --product-area 1 --shape 0.001", "out of range"),
        ("sn29500-voltage --voltage-v 101 --max-voltage-v 100", "above the rating"),
        (f"{TN} --power-of-allowed 50", "--power-of-allowed: 50"),
        (f"{TN} --power-of-allowed 0.5 --curve 0.1=1 0.5=2", "beyond the ends"),
        ("tn --ambient-c 180 --max-junction-c 175 --power-of-allowed 0.5", "--max-junction-c"),
    ],
)
def test_a_wrong_call_is_refused_with_its_cure(cli, command, message):
    status, out, err = cli("calc", *command.split())
    assert (status, out) == (2, "")
    assert message in err
