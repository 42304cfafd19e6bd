"""Times with units, and TOML that is explained."""

import pytest

import fabqual
from fabqual.errors import PlanError
from fabqual.plan.load import load_plan


def test_each_time_is_converted_to_the_unit_of_its_key(lab):
    plan = load_plan(
        lab.plan("""
        use = { temp_c = 55, dwell_min = "2 h" }
        missions.car = { time_unit = "days", phases = [{ duration = "2 years" }] }
        [tests.A]
        time_unit = "seconds"
        accept = { duration = "1h", duration_tolerance = "1 min", alternatives = [{ duration = "1 week" }] }
        life = { min_life = "10 years", burn_in = "0.5 h", times = [5, "1e3 ms"] }
        burn_in = { target_ppm = 1, shape = 0.5, max_hours = "2 days", life_hours = "1 y", period_hours = "1 kh" }
        [tests.B]
        time_unit = "kilocycles"
        accept.duration = "500 cycles"
        """)
    )
    accept, life, burn_in = (getattr(plan.tests["A"], key) for key in ("accept", "life", "burn_in"))
    assert (accept.duration, accept.duration_tolerance, accept.alternatives[0].duration) == (3600, 60, 604800)
    assert (life.min_life, life.burn_in, life.times) == (315_360_000, 1800, [5, 1])
    assert (burn_in.max_hours, burn_in.life_hours, burn_in.period_hours) == (48, 8760, 1000)
    assert (plan.use["dwell_min"], plan.missions["car"].phases[0].duration, plan.tests["B"].durations) == (
        120,
        730,
        [0.5],
    )


@pytest.mark.parametrize(("duration", "deviations"), [("6 weeks", 0), ("1008 h", 0), ("41 days", 1)])
def test_a_standard_is_compared_in_one_unit(lab, duration, deviations):
    (own := lab.root / "data" / "standards" / "house.toml").parent.mkdir(parents=True)
    own.write_text('extends = "jesd47"\ntitle = "H"\nrevision = "A"\nbasis = "B"\ntests.HTOL.accept.duration = "42 d"')
    plan = load_plan(lab.plan(f'standard = "house"\ntests.HTOL.accept.duration = "{duration}"'))
    assert len(plan.deviations) == deviations


def test_a_fit_takes_times_in_the_files_unit(tmp_path):
    (path := tmp_path / "a.csv").write_text("days,status\n1,F\n2,F\n4,F\n")
    assert fabqual.fit_file(path, min_life="48 h")["min_life"] == 2


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ('accept.duration = "500 cycles"', "tests.T.accept.duration: '500 cycles' cannot be converted to hours"),
        ('accept.duration = "1,000 h"', "no thousands mark"),
        ('accept.duration = "6 months"', "no known unit of time"),
        ('accept.duration = "5 m"', "no known unit of time"),
        (r'title = "C:\Users\me"', "line 3: .*single quotes"),
        ("[customers.a]\n" + r'folder = "D:\reports\new"', "single quotes"),
        ("life = { min_life = 43,800, fraction = 0.01 }", "line 3: .*write min_life = 43800"),
        ("life.fraction = 0,001", "write life.fraction = 0.001"),
        ("[tests.T]", "line 3: .*given twice: here and in line 1"),
        ("level = 2", "line 3: .*given twice: here and in line 2"),
        ("accept = { duration = 1000 h, lots = 3 }", 'write duration = "1000 h"'),
        ("stress.temp_c = 125°C", "takes no unit"),
        ("title = “Driver”", "curly quotes"),
        ("\ufefftitle = 'a'", "byte-order mark"),
        ("stress.temp_min_c = −55", "Type - in its place"),
        ("accept = { lots = ..., duration = ... }", "in place of the dots"),
        ("[tests.高温]", "needs quotes"),
        ("limits = [", "not closed"),
    ],
)
def test_a_fault_is_told_with_its_cure(lab, line, cure):
    with pytest.raises(PlanError, match=cure):
        load_plan(lab.plan(f"[tests.T]\nlevel = 1\n{line}\n"))
