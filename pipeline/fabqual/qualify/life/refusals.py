"""Why data cannot carry a model, and what would help, in plain words."""

from fabqual.domain.number_formats import listed
from fabqual.domain.stress import show_cell
from fabqual.qualify.life.study import Study, Unusable
from fabqual.stats.life.sample import NotEstimable

_SINGLE = "Fit a plain weibull or lognormal instead."
_FIX = "fix the law's constant at a known value"
_WORDS = {
    "no_data": ("No unit has had any time under stress.", "Add the results of a first readout."),
    "no_failure": (
        "No unit has failed.",
        "Test longer or harder; or give a known Weibull shape and the constant of each law, for a Weibayes bound.",
    ),
    "no_spread": (
        "The failures of each cell all fall at one time or about one readout, so the data do not show the shape.",
        "Read out more often or test longer, or fix the shape at a known value.",
    ),
    "no_growth": (
        "The fraction failed does not grow with time, so the data do not show the shape.",
        "Read out earlier and more often, or fix the shape at a known value.",
    ),
    "all_early": ("Every unit had failed by the first readout.", "Read out earlier, or lower the stress."),
    "separated": (
        "Too few cells have failures that can be placed in time, so the data do not show the effect of each stress.",
        f"Test the milder cells longer, read the harsher ones earlier, or {_FIX}.",
    ),
    "no_maximum": (
        "The likelihood has no well-defined maximum: the data do not tell this model's parameters apart.",
        "Choose a simpler distribution, fix the shape or a law's constant, or gather more failures.",
    ),
    "no_threshold": ("The data show no failure-free time: the best threshold is zero.", _SINGLE),
    "threshold_at_failure": (
        "The threshold runs up to the first failure, where the likelihood has no maximum: the shape is 1 or less.",
        _SINGLE,
    ),
    "no_plateau": ("The failures do not level off, so the data show no defective share.", _SINGLE),
    "one_population": ("The data do not show two populations with at least three failures each.", _SINGLE),
    "many_cells": (
        "A mixture has a share for each cell, and there are too many.",
        "Group the units by nominal stress.",
    ),
    "no_line": (
        "There are too few distinct failure times to draw a line through.",
        "Use maximum likelihood, or gather more failures.",
    ),
    "out_of_range": (
        "The fit puts the life at use beyond any meaning (outside 1e-40 to 1e40).",
        f"Check the use condition and its units, test nearer to it, or {_FIX}.",
    ),
}


def explain(refusal: NotEstimable, study: Study, mechanism: str | None = None) -> tuple[str, str]:
    """The reason and the cure."""
    if isinstance(refusal, Unusable):
        return refusal.cause, refusal.cure
    if refusal.cause not in ("confounded", "separated", "no_spread", "no_maximum"):
        return _WORDS[refusal.cause]
    free = [column for column, laws in study.life.laws.items() if any(law.fixed is None for law in laws)]
    failing = [study.cells[index] for index in set(study.plain.cell[study.failed_by(mechanism)])]
    for cells, what, cure in (
        (study.cells, "Every unit was tested", "Add a cell at another level"),
        (failing, "Failures occur only", "Test until units fail at a second level"),
    ):
        for column in free:
            if len({cell[column] for cell in cells}) == 1:
                where = show_cell({column: cells[0][column]})
                return f"{what} at {where}, so the data do not show the effect of {column}.", f"{cure}, or {_FIX}."
    if refusal.cause == "confounded":
        return (
            f"The stresses {listed(free)} are confounded: they change together, so their effects cannot be told apart.",
            f"Add a cell that changes one and not the other, or {_FIX}.",
        )
    return _WORDS[refusal.cause]
