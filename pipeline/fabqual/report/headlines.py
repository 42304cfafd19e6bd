"""The few figures that head the summary."""

from dataclasses import dataclass
from typing import Any

from fabqual.domain.number_formats import percent
from fabqual.report.outline import analyses
from fabqual.report.wording import cell, exact, figure, years

Entry = dict[str, Any]

_MOST = 4


@dataclass(frozen=True)
class Headline:
    test: str
    what: str
    value: str
    unit: str
    conditions: str
    verdict: str


def headlines(results: Entry) -> list[Headline]:
    """Rates before lives; those with a target first, and of the lives, those with the least margin."""
    rates = sorted(analyses(results, "rate", "early_life"), key=lambda each: not _check(results, *each[:2])["required"])
    lives = [each for each in analyses(results, "life") if each[2]["quantiles"] and each[2]["quantiles"][0]["lower"]]
    lives.sort(key=lambda each: -(each[2]["min_life"] or 0) / each[2]["quantiles"][0]["lower"])
    chosen = [*rates[: max(_MOST // 2, _MOST - len(lives))], *lives][:_MOST]
    return [
        Headline(name, *_words(kind, result), _check(results, name, kind)["verdict"]) for name, kind, result in chosen
    ]


def _check(results: Entry, name: str, kind: str) -> Entry:
    return results["tests"][name]["checks"][kind]


def _words(kind: str, result: Entry) -> tuple[str, str, str, str]:
    conditions = f"{percent(result['confidence'])} confidence" + f", {cell(result['use'])}" * bool(result["use"])
    if kind == "rate":
        return "Failure rate", f"≤ {figure(result['fit'], result['max_fit'])}", "FIT", conditions
    if kind == "early_life":
        what = f"Failed in {exact(result['period_hours'])} hours"
        return what, f"≤ {figure(result['ppm'], result['max_ppm'])}", "ppm", conditions
    lower, unit, target = result["quantiles"][0]["lower"], result["time_unit"], result["min_life"]
    value, unit = (years(lower, unit, target) or f"{figure(lower, target)} {unit}").split()
    return f"Life to {percent(result['fraction'])} failed", f"≥ {value}", unit, conditions
