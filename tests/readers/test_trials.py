"""The cures that `check` offers are tried on the file."""

import pytest
from lab import plan_of

from fabqual.errors import Rejection
from fabqual.plan.sources import Source
from fabqual.readers.read import read_file
from fabqual.readers.trials import diagnose

PLAN = plan_of('[tests.HTRB]\naccept.duration = 168\nlimits = [{ parameter = "c", max = 20 }]\n')


def diagnosed(tmp_path, text):
    (path := tmp_path / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(Rejection) as caught:
        list(read_file(path, "a.csv", PLAN).batches())
    return path, diagnose(path, "a.csv", PLAN, caught.value)


def test_one_round_gives_every_problem_and_an_entry_that_works(tmp_path):
    path, diagnosis = diagnosed(tmp_path, "Lot,Who,Dauer,SS,Rej\nA,x,168,77,1\n,y,500,77,1\n")
    assert 'columns = { time = "Dauer" }' in diagnosis.problems[0]
    assert [problem.startswith("Then: ") for problem in diagnosis.problems] == [False, True, True]
    ((_, rows),) = read_file(path, "a.csv", PLAN, [Source(**entry) for entry in diagnosis.entries]).batches()
    assert rows.select("lot", "time").rows() == [("A", 168), ("A", 500)]


def test_a_cure_that_does_not_work_is_not_offered(tmp_path):
    _, diagnosis = diagnosed(tmp_path, "Lot,Who,SS,Rej\nA,x,77,0\n")
    assert "no column for time" in diagnosis.problems[0]
    assert ("columns =" in diagnosis.problems[0], diagnosis.entries) == (False, [])


def test_a_column_for_each_unit_gets_its_pattern(tmp_path):
    _, diagnosis = diagnosed(tmp_path, "Hours,Cap A,Cap B\n0,0.1,0.2\n168,6.2,5.8\n")
    assert diagnosis.entries == [{"match": "a.csv", "unit_columns": "Cap {unit}"}]


def test_a_logger_is_found_below_its_settings(tmp_path):
    settings = "CH,Input,Range\nCH1,DC,5V\nCH2,TEMP,degC\nNumber,Date&Time,CH1,CH2,CH3\nNO.,Time,V,V,V\n"
    rows = "".join(f"{hour},2026/04/21 0{hour}:00:00,+ 3.0,+ 3.1,+ 3.2\n" for hour in range(6))
    assert diagnosed(tmp_path, settings + rows)[1].entries == [{"match": "a.csv", "unit_columns": "CH{unit}"}]
