"""Each rate and field-life check, from a lab's file to its verdict. All data are simulated."""

import pytest
from pytest import approx

USE = "[use]\ntemp_c = 55\nvoltage_v = 1.2\n"


def test_early_life_and_burn_in_follow_a_failure_and_its_discount(lab):
    lab.plan(f"""{USE}
    [tests.ELFR]
    stress = {{ temp_c = 125 }}
    early_life = {{ period_hours = 1000, max_ppm = 100 }}
    burn_in = {{ target_ppm = 150, shape = 0.5, max_hours = 48 }}
    """)
    lab.drop("q/elfr.csv", "test,lot,hours,tested,failed\nELFR,A,48,1500,0\nELFR,B,48,1500,2\n")
    test = lab.analysed()["tests"]["ELFR"]
    assert [test["checks"][name]["verdict"] for name in ("early_life", "burn_in")] == ["FAIL", "FAIL"]

    lab.drop("q/fa.csv", "test,lot,time,count,action,reason\nELFR,B,48,2,discount,Socket overstress\n")
    test = lab.analysed()["tests"]["ELFR"]
    assert test["early_life"]["ppm"] == approx(1e9 * 0.9162907 / (2998 * 48 * 77.64538))  # by hand
    assert [test["checks"][name]["verdict"] for name in ("early_life", "burn_in")] == ["PASS", "INCOMPLETE"]


def test_a_mission_is_met_once_the_last_read_point_arrives(lab):
    lab.plan("""
    thermal = { theta_ja_c_per_w = 25 }
    missions.engine.phases = [{ duration = 12000, use.temp_c = 100 }, { duration = 3000, use.temp_c = 55 }]
    [tests.HTOL]
    power_w = 1
    accept = { lots = 1, units_per_lot = 77, duration = 500, stress.temp_c.min = 125 }
    field_life = { model = "arrhenius", mission = "engine" }
    """)
    header = "test,lot,ambient_c,hours,tested,failed\n"
    lab.drop("q/500.csv", header + "HTOL,A,125,500,77,0\n")
    results = lab.analysed()
    assert (results["verdict"], "428 more hours" in results["reasons"][0]) == ("INCOMPLETE", True)
    lab.drop("q/1000.csv", header + "HTOL,A,125,1000,77,0\n")
    results = lab.analysed()
    assert results["verdict"] == "PASS"
    assert results["tests"]["HTOL"]["field_life"]["needed"] == approx(927.9, abs=0.05)  # AEC-Q100


def test_cycling_takes_its_stress_from_the_file(lab):
    lab.plan("""
    [tests.TC]
    time_unit = "cycles"
    use = { temp_min_c = 25, temp_max_c = 75, cycles_per_day = 2 }
    field_life = { model = "norris_landzberg", material = "sac", min_life = 7300 }
    """)
    lab.drop(
        "q/tc.csv", "test,lot,temp_min_c,temp_max_c,cycles_per_day,cycles,tested,failed\nTC,A,-40,125,24,500,77,0\n"
    )
    test = lab.analysed()["tests"]["TC"]
    assert (test["verdict"], test["field_life"]["life"]) == ("PASS", approx(500 * 37.12, rel=1e-4))


def test_a_ramp_counts_early_breakdowns_until_dispositions_excuse_them(lab):
    lab.plan(USE + "[tests.RAMP]\nramp = { area_cm2 = 0.01, max_density_per_cm2 = 1.6 }")
    volts = [2.0, 0.9, *[4.5] * 197]
    lab.drop(
        "q/ramp.csv",
        "test,lot,unit,parameter,value\n" + "".join(f"RAMP,A,S{n},vbd_v,{volt}\n" for n, volt in enumerate(volts, 1)),
    )
    test = lab.analysed()["tests"]["RAMP"]
    assert (test["verdict"], test["ramp"]["modes"]) == ("INCOMPLETE", {"A": 1, "B": 1, "C": 197})

    lab.drop("q/fa.csv", "test,lot,unit,action,reason\nRAMP,A,S1,discount,Probe scratch\nRAMP,A,S2,remove,Edge die\n")
    test = lab.analysed()["tests"]["RAMP"]
    assert (test["verdict"], test["discounted"], test["ramp"]["units"]) == ("PASS", 1, 197)


def test_a_beam_run_gives_fit_per_megabit_and_a_waiver_can_accept_its_bound(lab):
    plan = "[tests.SER]\nsoft_error = { mbit = 4, max_fit_per_mbit = 350 }\n"
    lab.plan(plan)
    rows = ["1,upsets,30", "1,fluence_per_cm2,4e8", "2,upsets,70", "2,fluence_per_cm2,6e8"]
    lab.drop("q/beam.csv", "test,lot,unit,parameter,value\n" + "".join(f"SER,A,{row}\n" for row in rows))
    test = lab.analysed()["tests"]["SER"]
    assert (test["verdict"], test["soft_error"]["fit_per_mbit_estimate"]) == ("INCOMPLETE", approx(325))
    lab.plan(
        plan + '[[waivers]]\ntest = "SER"\ncheck = "soft_error"\nshortfall = "371 FIT/Mb against 350"\nreason = "ECC"'
    )
    assert lab.analysed()["verdict"] == "PASS"


def test_derating_stands_at_the_top_of_the_results(lab):
    lab.plan('tests.T.accept = {}\n[[derating]]\nname = "Q1"\nvoltage = { voltage_v = 70, max_voltage_v = 100 }')
    assert lab.analysed()["derating"][0]["voltage"]["factor"] == approx(1.078141)  # SN 29500-3


@pytest.mark.parametrize(
    ("block", "header", "first", "second"),
    [
        ("soft_error = { mbit = 1, max_fit_per_mbit = 100 }", "upsets,fluence_per_cm2", "900,1e9", "1,1e9"),
        ("ramp = { area_cm2 = 1, max_density_per_cm2 = 3.5 }", "vbd_v", "1", "4"),
    ],
)
def test_a_good_second_run_of_a_unit_does_not_hide_a_bad_first_one(lab, block, header, first, second):
    lab.plan(f"{USE}[tests.T]\n{block}")
    lab.drop("q/runs.csv", f"test,lot,unit,{header}\nT,A,1,{first}\nT,A,1,{second}\n")
    test = lab.analysed()["tests"]["T"]
    assert (test["verdict"], "its own unit id" in test["reasons"][0]) == ("INCOMPLETE", True)
