"""Left truncation, from a file's `entry` column to the fit. The data are simulated."""

import pytest
from lives import values

import fabqual

ROWS = [
    (120, 1, 0),
    (340, 1, 100),
    (410, 1, 300),
    (560, 1, 0),
    (610, 1, 500),
    (790, 1, 200),
    (1000, 0, 700),
    (1000, 0, 0),
]
# R optim on dweibull and pweibull's upper tail, over that tail at each entry: shape, scale, log-likelihood.
BY_R = [1.259812, 569.3184, -43.20584]
LIFE = "[tests.T]\nlife = { min_life = 1, fraction = 0.1 }"


def table(header="lot,unit,hours,failed,entry", rows=ROWS):
    return header + "".join(
        f"\nA,u{number},{time},{failed},{entry}" for number, (time, failed, entry) in enumerate(rows)
    )


def figures(result):
    return [*values(result).values(), result["loglik"]]


def test_arrays_a_file_a_workspace_and_its_pdf_give_the_truncated_fit(lab, cli):
    lab.plan(LIFE)
    path = lab.drop("q/a.csv", table())
    time, failed, entry = zip(*ROWS, strict=True)
    for result in (
        fabqual.fit_life(time, failed, entry=entry),
        fabqual.fit_file(path),
        lab.analysed()["tests"]["T"]["life"],
    ):
        assert figures(result) == pytest.approx(BY_R, rel=1e-5)
    assert lab("run", "--direct")[0] == 0
    assert cli("verify", lab.root / "reports" / "q" / "report.pdf")[0] == 0


def test_an_entry_is_in_the_unit_of_the_times_unless_it_states_its_own(lab):
    in_days = fabqual.fit_file(lab.drop("q/a.csv", table("lot,unit,days,failed,entry")), time_unit="hours")
    rows = [(time, failed, entry * 60) for time, failed, entry in ROWS]
    own = fabqual.fit_file(lab.drop("q/b.csv", table("lot,unit,hours,failed,Entry (min)", rows)))
    assert [figures(in_days)[1] / 24, figures(own)[1]] == pytest.approx([BY_R[1]] * 2, rel=1e-5)


@pytest.mark.parametrize("keys", [{}, {"burn_in": 5}, {"method": "rank_x"}])
def test_an_entry_of_zero_changes_nothing(keys):
    assert fabqual.fit_life([1, 2, 4], entry=0, **keys) == fabqual.fit_life([1, 2, 4], **keys)


@pytest.mark.parametrize("entries", [range(1, 9), ["2025-01-06"] * 8])
def test_row_numbers_and_dates_are_no_entries(lab, entries):
    rows = [(time, failed, entry) for (time, failed, _), entry in zip(ROWS, entries, strict=True)]
    result = fabqual.fit_file(lab.drop("q/a.csv", table(rows=rows)))
    assert figures(result) == figures(fabqual.fit_life(*list(zip(*ROWS, strict=True))[:2]))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (table(rows=[(100, 1, 200), (300, 1, 0)]), "not before the time"),
        ("hours,tested,failed,entry\n500,9,1,168", "only lifetimes"),
    ],
)
def test_an_entry_that_cannot_be_used_is_refused(lab, text, problem):
    with pytest.raises(fabqual.FabqualError, match=problem):
        fabqual.fit_file(lab.drop("q/a.csv", text))


def test_a_count_of_failures_asks_about_the_time_before_entry(lab):
    lab.plan("[tests.T]\naccept.duration = 1000")
    lab.drop("q/a.csv", table(rows=ROWS[-2:]))
    results = lab.analysed()
    assert (results["verdict"], [it["id"][:5] for it in results["questions"]]) == ("INCOMPLETE", ["entry"])


def test_neither_a_second_file_nor_a_new_version_drops_an_entry_unasked(lab):
    lab.plan(LIFE)
    lab.drop("q/a.csv", table())
    without = table(rows=[(time, failed, "") for time, failed, _ in ROWS])
    lab.drop("q/b.csv", without)
    assert figures(lab.analysed()["tests"]["T"]["life"]) == pytest.approx(BY_R, rel=1e-5)
    lab.drop("q/a.csv", without + "\n")
    assert any("later entries" in question["text"] for question in lab.analysed()["questions"])


def test_burn_in_does_not_override_entries(lab):
    assert "neither burn_in" in fabqual.fit_file(lab.drop("q/a.csv", table()), burn_in=5)["reason"]
