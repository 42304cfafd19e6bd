"""An upgrade or another processor makes no revision, and the smallest real change does. The data are simulated."""

import pytest
from office import ACME, AUTOMATIC

from fabqual.errors import FabqualError
from fabqual.report.control import Control, Revision
from fabqual.stages import analyse
from fabqual.stages.render import render_release
from fabqual.workspace.paths import Workspace

LIFE = 'duty = 0.5, area = { test = 1, product = 2 }, laws = { temp_c = { law = "arrhenius", ea_ev = 0.7 } }'
PLAN = f"""use = {{ temp_c = 55 }}
[tests.EM]
life = {{ {LIFE}, min_life = 100 }}
{ACME}{AUTOMATIC}"""
LIVES = "test,lot,temp_c,time,status\n" + "".join(
    f"EM,A,200,{hours},failed\n" for hours in (95, 150, 190, 230, 265, 300, 345, 400, 470, 590)
)


@pytest.fixture
def office(office):
    """With revision 1 released and sent."""
    office.plan(PLAN)
    office.drop("q/lives.csv", LIVES)
    office.run()  # a fit to ten failures has a warning, which holds the first release
    assert (office("approve", "q", "--by", "The approver")[0], office.run()[0], len(office.post.letters)) == (0, 0, 1)
    return office


@pytest.fixture
def upgrade(monkeypatch):
    """Installs a later version, which words `fitter` anew and changes the results of the test EM with `edit`."""
    qualify = analyse.qualify

    def install(edit):
        def later_qualify(*args):
            results = qualify(*args)
            results["tests"]["EM"]["life"]["fitter"]["text"] = "In other words."
            edit(results["tests"]["EM"])
            return results

        monkeypatch.setattr("fabqual.state.survey.code_digest", lambda: "a later version")
        for module in ("stages.analyse", "stages.revision_content", "bundle.attachments"):
            monkeypatch.setattr(f"fabqual.{module}.qualify", later_qualify)

    return install


def add_noise(test):
    test["life"]["quantiles"][0]["lower"] *= 1.00002


def move_the_bound(test):
    test["life"]["quantiles"][0]["lower"] *= 1.001


def add_a_diagnostic(test):
    test["life"]["diagnostics"].append({"name": "new", "level": "note", "text": "A new finding."})


def move_a_figure_outside_life(test):
    test["lots"][0]["time"] *= 1.000001


def test_noise_in_a_fit_and_new_words_for_the_fitter_send_nothing_again(office, upgrade):
    before = office.files("reports/q/revisions")
    upgrade(add_noise)
    status, _, err = office.run()
    assert (status, "revision 1 still holds" in err, len(office.post.letters)) == (0, True, 1)
    assert office.files("reports/q/revisions") == before
    assert office.run()[1].startswith("Nothing new.")


@pytest.mark.parametrize("edit", [move_the_bound, add_a_diagnostic, move_a_figure_outside_life])
def test_an_upgrade_that_changes_a_result_makes_a_revision(office, upgrade, edit):
    upgrade(edit)
    office.run()
    assert office.numbers("revisions") == [1, 2]


def test_a_masked_edition_of_a_revision_that_still_holds_can_be_approved(office, upgrade):
    office.plan(PLAN.replace(ACME + AUTOMATIC, "[editions.masked]\nmask_lots = true\n"))
    office.run()
    upgrade(move_the_bound)
    with pytest.raises(FabqualError, match="do not give the figures of revision 2"):
        control = Control([Revision(2, "2026-01-01", "PASS", [])], edition="masked")
        render_release(Workspace(office.root), office.root / "reports/q/revisions/2", control)
    upgrade(add_noise)
    assert "revision 2 still holds" in office.run()[2]
    status, out, err = office("approve", "q", "--by", "The approver")
    assert (status, "q-rev2-masked.pdf" in out) == (0, True), err


def test_a_new_look_makes_a_revision_in_the_same_run_as_an_upgrade(office, upgrade):
    upgrade(add_noise)
    office.settings('[branding]\ncompany = "Example Foundry"\n')
    office.run()
    assert office.numbers("revisions") == [1, 2]


@pytest.mark.parametrize("upgraded", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "revisions"),
    [
        ("duty = 0.5", "duty = 0.50001", [1, 2]),
        ("ea_ev = 0.7", "ea_ev = 0.700001", [1, 2]),
        ("duty = 0.5", "duty = 0.5, confidence = 0.95", [1]),  # the default
        ("test = 1, product = 2", "test = 2, product = 4", [1]),  # the same ratio
    ],
)
def test_an_edit_to_a_life_block_makes_a_revision_if_it_moves_any_figure(
    office, upgrade, upgraded, before, after, revisions
):
    if upgraded:
        upgrade(add_noise)
    office.plan(PLAN.replace(before, after))
    assert (office.run()[0], office.numbers("revisions")) == (0, revisions)
