"""Whether new results say anything that the latest revision does not. An upgrade alone must not make a revision."""

from collections.abc import Mapping
from typing import cast

from fabqual.bundle.comparison import differences
from fabqual.domain.results.life import LifeResult
from fabqual.domain.results.qualification import Results
from fabqual.errors import FabqualError
from fabqual.qualify.results import qualify
from fabqual.stages.analyse import ReportInputs
from fabqual.stages.revision_source import read_source
from fabqual.state.digests import digest
from fabqual.state.presentation import presentation_digest
from fabqual.state.revisions import Draft, is_intact, read_results, revision_folder
from fabqual.workspace.paths import Workspace

# The last digits of a float differ between machines and library versions, and no report prints them.
_DIGITS = 8


def content_digest(workspace: Workspace, inputs: ReportInputs, results: Results) -> str:
    """A digest of all that a report says and of how it looks. Revisions store it, so it must never change."""
    return digest(_rounded(results), presentation_digest(workspace, inputs.plan))


def still_holds(workspace: Workspace, inputs: ReportInputs, results: Results, draft: Draft) -> bool:
    """Whether a revision is intact, looks as a new one would, and says the same as `results`.

    Figures must agree to eight digits. Only those of a life fit may differ by more, by an optimiser's noise, and
    only if no change of the plan is the cause.
    """
    if not is_intact(workspace, inputs.id, draft):
        return False
    if draft.content == content_digest(workspace, inputs, results):
        return True
    stored = read_results(revision_folder(workspace, inputs.id, draft.number))
    return (
        draft.content == content_digest(workspace, inputs, stored)
        and agree_but_for_noise(stored, _as_earlier_version(results, stored))
        and not _plan_changed_a_fit(workspace, inputs, results, draft)
    )


def _as_earlier_version(results: Results, stored: Results) -> Results:
    """Without the keys that `stored` is too old to have, unless they have something new to say."""
    if "questions" in stored or results["questions"] or results["answers"]:
        return results
    tests = {
        name: {key: value for key, value in test.items() if key not in ("balance", "dates")}
        for name, test in results["tests"].items()
    }
    return cast(
        Results,
        {key: value for key, value in results.items() if key not in ("questions", "answers")} | {"tests": tests},
    )


def agree_but_for_noise(stored: Results, results: Results) -> bool:
    """Whether two results agree to eight digits outside the life fits, and as `verify` asks inside them."""
    if _rounded(_without_life(stored)) != _rounded(_without_life(results)):
        return False
    return not differences({"tests": _life_results(stored)}, {"tests": _life_results(results)}, strict=True)


def _plan_changed_a_fit(workspace: Workspace, inputs: ReportInputs, results: Results, draft: Draft) -> bool:
    """Noise can hide a small change in a test's `life` block, so the revision's own plan is fitted again here."""
    try:
        basis, _ = read_source(revision_folder(workspace, inputs.id, draft.number))
    except FabqualError:
        return True  # this version could not release that revision either
    if all(test.life == inputs.plan.tests[name].life for name, test in basis.plan.tests.items()):
        return False
    under_stored_plan = qualify(inputs.id, basis.plan, inputs.evidence)
    return _rounded(_life_results(under_stored_plan)) != _rounded(_life_results(results))


def _life_results(results: Results) -> dict[str, LifeResult]:
    return {name: test["life"] for name, test in results["tests"].items() if "life" in test}


def _without_life(results: Results) -> Mapping[str, object]:
    tests = {
        name: {key: value for key, value in test.items() if key != "life"} for name, test in results["tests"].items()
    }
    return {**results, "tests": tests}


def _rounded(value: object) -> object:
    """A dict becomes a list of pairs, so that the order of its keys counts."""
    if isinstance(value, dict):
        return [(key, _rounded(item)) for key, item in value.items()]
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return f"{value:.{_DIGITS}g}" if isinstance(value, float) else value
