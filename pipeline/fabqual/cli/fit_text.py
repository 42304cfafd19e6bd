"""A `life` result as tables for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from fabqual.cli.columns import align_columns
from fabqual.domain.number_formats import counted, exact, figure, percent
from fabqual.domain.results.life import (
    AtTimeResult,
    CandidateLaws,
    Estimate,
    LifeResult,
    ParameterResult,
    PopulationResult,
    QuantileResult,
    RankedDistribution,
    TriedModel,
    UnfittedMode,
)

_METHODS = {
    "maximum_likelihood": "maximum likelihood",
    "weibayes": "Weibayes",
    "rank_x": "rank regression on X",
    "rank_y": "rank regression on Y",
}
_BOUNDS = {"likelihood": "likelihood-ratio", "wald": "Wald", "chi_square": "χ²"}
_LEVELS = {"note": "note", "warning": "WARNING", "rejected": "REJECTED"}
_ESTIMATE_HEADER = ("estimate", "lower", "upper")
_MODEL_HEADER = ("loglik", "AICc", "life", "lower", "")
# Least widths, so that most tables line up with each other.
_LABEL_WIDTH, _FIGURE_WIDTH = 28, 10


def life_as_text(life: LifeResult) -> str:
    """What `fabqual fit` prints: the model, its parameters, the life at use, the cells and the diagnostics."""
    return "\n\n".join(filter(None, _sections(life)))


def _sections(life: LifeResult) -> Iterator[str]:
    counts = f"{counted(life['units'], 'unit')}, {counted(life['failures'], 'failure')}; times in {life['time_unit']}"
    if life["status"] != "ok":
        yield counts + "\n" + textwrap.fill(f"Not estimable. {life['reason']}", 100)
    else:
        yield _heading(life, counts)
        yield _parameters("Parameter", life["parameters"])
        yield from _at_use(life)
        for population in life["components"] + life["modes"]:
            yield from _population(population)
        yield _table(["Distribution (* reported)", *_MODEL_HEADER], list(map(_distribution_row, life["ranking"])))
        yield _table(["Candidate law (* reported)", *_MODEL_HEADER], list(map(_candidate_row, life["candidates"])))
    yield _cells(life)
    yield "\n".join(
        textwrap.fill(f"{_LEVELS[diagnostic['level']]:<10}{diagnostic['text']}", 110, subsequent_indent=" " * 10)
        for diagnostic in life["diagnostics"]
    )


def _heading(life: LifeResult, counts: str) -> str:
    title, fitter = life["title"], life["fitter"]
    assert title and fitter  # null only where nothing could be fitted
    goodness = f"log-likelihood {life['loglik']:.4f}"
    if life["r_squared"] is not None:
        goodness += f", r² {life['r_squared']:.4f}"
    return "\n".join(
        [
            f"{title[0].upper()}{title[1:]}, by {_METHODS[life['method']]}: {counts}",
            *(f"  {column}: {law['law']}, life ∝ {law['formula']}" for column, law in life["laws"].items()),
            f"  {goodness}. {fitter['text']}",
            f"  Limits: two-sided {percent(life['confidence'])}, {_BOUNDS[life['bounds']]}. 'none' does not exist.",
        ]
    )


def _parameters(title: str, parameters: Sequence[ParameterResult]) -> str:
    rows = []
    for parameter in parameters:
        label = parameter["label"]
        if parameter["column"]:
            label += f" ({parameter['column']})"
        if parameter["unit"]:
            label += f", {parameter['unit']}"
        figures = [_number(parameter["value"]), "fixed", ""] if parameter["fixed"] else _with_limits(parameter)
        rows.append([label, *figures])
    return _table([title, *_ESTIMATE_HEADER], rows)


def _quantiles(title: str, quantiles: Sequence[QuantileResult]) -> str:
    rows, notes = [], []
    for quantile in quantiles:
        label = f"t({percent(quantile['fraction'])})"
        rows.append([label, _number(quantile["time"]), _number(quantile["lower"]), _number(quantile["upper"])])
        if quantile["note"]:
            notes.append(f"{label}: {quantile['note']}")
    return "\n".join([_table([title, *_ESTIMATE_HEADER], rows), *notes])


def _at_use(life: LifeResult) -> Iterator[str]:
    if life["use"] is None:
        yield f"For the life at use, add {' '.join(f'--use {column}=VALUE' for column in life['laws'])}"
        return
    title = f"At {life['use_label']}"
    if life["area_ratio"] != 1:
        title += f", {figure(life['area_ratio'])} times the area"
    if life["duty"] < 1:
        title += f", duty {life['duty']:g}"
    yield _quantiles(title, life["quantiles"])
    for at_time in life["at_times"]:
        yield _at_time(at_time, life["time_unit"])
    yield _highest_stress(life)


def _at_time(at_time: AtTimeResult, time_unit: str) -> str:
    estimates = {
        "fraction failed": at_time["fraction"],
        "average FIT": at_time["average_fit"],
        f"hazard per {time_unit[:-1]}": at_time["hazard"],
    }
    rows = [[label, *_with_limits(estimate)] for label, estimate in estimates.items() if estimate]
    return _table([f"At {exact(at_time['time'])} {time_unit}", *_ESTIMATE_HEADER], rows)


def _highest_stress(life: LifeResult) -> str:
    if life["min_life"] is None:
        return ""
    rows = []
    for stress in life["highest_stress"]:
        by_bound = stress["label"] or "none"
        if stress["highest_tested"]:
            by_bound += " (highest tested)"
        rows.append([stress["column"], _number(stress["estimate"]), by_bound])
    title = f"Highest stress for {exact(life['min_life'])} {life['time_unit']}"
    return _table([title, "estimate", "by the bound"], rows)


def _population(population: PopulationResult | UnfittedMode) -> Iterator[str]:
    title = f"{population['name']} ({population['failures']:g} of the failures)"
    if population["status"] != "ok":
        yield f"{title}: not estimable. {population['reason']}"
        return
    yield _parameters(title, population["parameters"])
    remark = "" if population["possible_at_use"] else " (cannot occur at use)"
    yield _quantiles(f"{population['name']} alone{remark}", population["quantiles"])


def _distribution_row(ranked: RankedDistribution) -> list[str]:
    return _model_row(ranked, ranked["distribution"], "", chosen=ranked["chosen"])


def _candidate_row(candidate: CandidateLaws) -> list[str]:
    constants = candidate.get("parameters", [])
    remark = ", ".join(f"{constant['label']} {_number(constant['value'])}" for constant in constants)
    if candidate.get("fits") is False:
        remark += " (rejected)"
    return _model_row(candidate, candidate["label"], remark, chosen=candidate["chosen"])


def _model_row(model: TriedModel, name: str, remark: str, *, chosen: bool) -> list[str]:
    label = f"{'*' if chosen else ' '} {name}"
    if model["status"] != "ok":
        return [label, "", "", "", "", "not estimable"]
    aicc = "none" if model["aicc"] is None else f"{model['aicc']:.2f}"
    return [label, f"{model['loglik']:.2f}", aicc, _number(model["time"]), _number(model["lower"]), remark]


def _cells(life: LifeResult) -> str:
    cells = life["cells"]
    if len(cells) < 2:
        return ""
    accelerations = [cell.get("acceleration") for cell in cells]
    columns = {
        "acceleration": [estimate["value"] if estimate else None for estimate in accelerations],
        "wear-out share": [cell.get("wear_out_share") for cell in cells],
    }
    if labels := life["chart"]:
        own_fits = [cell["own_fit"] for cell in cells]
        columns[f"own {labels['scale']}"] = [fit["scale"] if fit else None for fit in own_fits]
        columns[f"own {labels['shape']}"] = [fit["shape"] if fit else None for fit in own_fits]
    columns = {name: values for name, values in columns.items() if any(values)}
    rows = [
        [cell["label"], f"{cell['failures']}/{cell['units']}", *(_number(values[index]) for values in columns.values())]
        for index, cell in enumerate(cells)
    ]
    return _table(["Cell", "failed", *columns], rows)


def _with_limits(estimate: Estimate) -> list[str]:
    return [_number(estimate["value"]), _number(estimate["lower"]), _number(estimate["upper"])]


def _number(value: float | None) -> str:
    return "none" if value is None else figure(value, 5)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A column of labels and columns of figures; nothing where there are no rows."""
    if not rows:
        return ""
    min_widths = [_LABEL_WIDTH, *(_FIGURE_WIDTH for _ in header[1:])]
    return "\n".join(align_columns([header, *rows], min_widths=min_widths, right_from=1))
