PLAN = (
    '[tests.HTOL]\naccept = {}\n[[sources]]\nmatch = "oven/{lot}.csv"\n[[sources]]\nmatch = "log*"\nignore = "oven log"'
)


def test_check_shows_how_a_file_is_read_and_stores_nothing(lab):
    lab.plan(PLAN)
    lab.plan(PLAN, "other")
    path = lab.drop("q/oven/0012.csv", "Read point (days);SS;Rej;Temp (K)\n7;77;1;398,15\n")
    before = sorted(lab.root.rglob("*"))
    status, out, _ = lab("check", path)
    words = " ".join(out.split())
    assert status == 0
    for expected in (
        "separated by semicolons Encoding utf-8 Kind readouts",
        "time column 'Read point (days)', in days",
        "temp_c column 'Temp (K)', in K",
        "2 HTOL 0012 125 °C 168 77 1",
        "It would be accepted, with 1 row of readouts.",
    ):
        assert expected in words
    assert sorted(lab.root.rglob("*")) == before


def test_check_lists_every_problem(lab, tmp_path):
    lab.plan(PLAN)
    (tmp_path / "new.csv").write_text("lot,time,tested,failed\nA,-1,77,0\nA,5,77,99\n")
    status, out, _ = lab("check", tmp_path / "new.csv")
    assert status == 1
    assert "row 2, column 'time'" in out
    assert "row 3, column 'failed'" in out


def test_check_works_without_a_plan(cli, tmp_path):
    (tmp_path / "a.csv").write_text("test,lot,time,tested,failed\nX,A,168 h,77,0\nY,A,500 cycles,77,0\n")
    status, out, _ = cli("check", tmp_path / "a.csv", "-w", tmp_path)
    assert (status, "2 rows of readouts" in out, "--plan ID" in out) == (0, True, True)


def test_check_of_an_ignored_or_absent_file(lab):
    lab.plan(PLAN)
    assert "not to read it: oven log" in lab("check", lab.drop("q/log.csv", "?"))[1]
    assert lab("check", "absent.csv")[0] == 2
    assert lab("check", "q/log.csv", "--plan", "z")[0] == 2
