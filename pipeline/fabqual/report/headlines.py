"""The few figures that head the summary."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fabqual.domain.number_formats import listed, percent
from fabqual.domain.results.life import LifeResult
from fabqual.domain.results.qualification import CheckSummary, Results, TestResult
from fabqual.domain.results.rates import EarlyLifeResult, RateResult
from fabqual.report.wording import cell, show_exact, show_figure, years

_MOST = 4


@dataclass(frozen=True)
class Headline:
    """A rate or a life. Of either sort, those with the highest `priority` are shown."""

    test: str
    what: str
    value: str
    unit: str
    conditions: str
    verdict: str
    priority: float
    is_life: bool = False


def chosen_headlines(headlines: Iterable[Headline]) -> list[Headline]:
    """Rates before lives. Each sort has half of the places, and any that the other leaves empty."""
    ranked = sorted(headlines, key=lambda headline: -headline.priority)
    rates = [headline for headline in ranked if not headline.is_life]
    lives = [headline for headline in ranked if headline.is_life]
    return [*rates[: max(_MOST // 2, _MOST - len(lives))], *lives][:_MOST]


def rate_headline(name: str, test: TestResult) -> Headline | None:
    rate = test["rate"]
    if rate["status"] != "ok":
        return None
    limit = show_figure(rate["fit"], rate["max_fit"])
    return _upper_limit(name, "Failure rate", limit, "FIT", rate, test["checks"]["rate"])


def pooled_headlines(results: Results) -> Iterator[Headline]:
    """Of each rate over several tests."""
    for rate in results.get("rates", {}).values():
        if rate["status"] == "ok":
            limit = show_figure(rate["fit"], rate["max_fit"])
            yield _upper_limit(listed(rate["tests"]), "Failure rate", limit, "FIT", rate, rate["check"])


def early_life_headline(name: str, test: TestResult) -> Headline | None:
    early_life = test["early_life"]
    if early_life["status"] != "ok":
        return None
    what = f"Failed in {show_exact(early_life['period_hours'])} hours"
    limit = show_figure(early_life["ppm"], early_life["max_ppm"])
    return _upper_limit(name, what, limit, "ppm", early_life, test["checks"]["early_life"])


def life_headline(name: str, test: TestResult) -> Headline | None:
    """The life with the least margin over its target has the highest priority."""
    life = test["life"]
    if life["status"] != "ok" or not life["quantiles"] or not (lower := life["quantiles"][0]["lower"]):
        return None
    unit, target = life["time_unit"], life["min_life"]
    value, unit = (years(lower, unit, target) or f"{show_figure(lower, target)} {unit}").split()
    what, verdict = f"Life to {percent(life['fraction'])} failed", test["checks"]["life"]["verdict"]
    return Headline(name, what, f"≥ {value}", unit, _conditions(life), verdict, (target or 0) / lower, is_life=True)


def _upper_limit(
    name: str, what: str, limit: str, unit: str, result: RateResult | EarlyLifeResult, summary: CheckSummary
) -> Headline:
    """A rate with a target goes before one with none."""
    priority = 1 if summary["required"] else 0
    return Headline(name, what, f"≤ {limit}", unit, _conditions(result), summary["verdict"], priority)


def _conditions(result: RateResult | EarlyLifeResult | LifeResult) -> str:
    confidence = f"{percent(result['confidence'])} confidence"
    return f"{confidence}, {cell(result['use'])}" if result["use"] else confidence
