"""The registry of checks: all that the report knows of each, besides its template in templates/analyses/."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Flag, auto
from math import inf

from fabqual.domain.results.qualification import CheckSummary, Results, TestResult
from fabqual.errors import FabqualError
from fabqual.report.charts.drift import drift_charts
from fabqual.report.charts.life import life_charts
from fabqual.report.charts.rates import burn_in_charts, ramp_charts, rate_charts
from fabqual.report.charts.spec import Chart
from fabqual.report.headlines import Headline, early_life_headline, life_headline, pooled_headlines, rate_headline
from fabqual.workspace.bundled import TEMPLATES

_DATA_CHECK = "data"  # every test has its summary, but it has no figures, and is no criterion


class Trait(Flag):
    """What a check changes in the rest of the report."""

    ACCELERATED = auto()  # it carries stress to use, so the methods appendix defines the acceleration factor
    WORKED = auto()  # its template has a `worked` block, for the appendix of worked failure rates
    FITS = auto()  # its result is a `LifeResult`, for the appendix that checks the fits
    OWN_TALLY = auto()  # its table counts the units, so a test with no read points needs no other
    TO_FAILURE = auto()  # its units are meant to fail, so a failure with no recorded cause is not listed
    COUNTS_FAILURES = auto()  # a failure counts against it, so every failure is listed, even beside TO_FAILURE
    NEEDS_TARGET = auto()  # with no target, it is left out of a test's criteria as long as it passes
    NESTED = auto()  # another check's template includes its template, so test.html does not


ACCELERATED, WORKED, FITS, OWN_TALLY, TO_FAILURE, COUNTS_FAILURES, NEEDS_TARGET, NESTED = Trait
_NO_TRAITS = Trait(0)


@dataclass(frozen=True)
class CheckEntry:
    """One check. `name` is its key in a test's result, and the name of its template.

    `charts` and `headline` are called for every test that has the check, even where it is not estimable.
    In a test's section, `order` places its tables and `chart_order` its charts. Checks with no number come last.
    """

    name: str
    title: str
    traits: Trait = _NO_TRAITS
    charts: Callable[[TestResult], Iterable[Chart]] | None = None
    headline: Callable[[str, TestResult], Headline | None] | None = None
    _: KW_ONLY
    order: float = inf
    chart_order: float = inf


# In the order of the appendices, which also breaks ties in `order` and `chart_order`.
CHECKS = (
    CheckEntry("accept", "Acceptance", COUNTS_FAILURES),
    CheckEntry("rate", "Failure rate", ACCELERATED | WORKED | COUNTS_FAILURES, rate_charts, rate_headline),
    CheckEntry("early_life", "Early life", ACCELERATED | WORKED | COUNTS_FAILURES, headline=early_life_headline),
    CheckEntry("burn_in", "Burn-in", ACCELERATED, burn_in_charts),
    CheckEntry("field_life", "Field life", ACCELERATED),
    CheckEntry("life", "Lifetime", ACCELERATED | FITS | TO_FAILURE, life_charts, life_headline, order=5, chart_order=1),
    CheckEntry("degradation", "Degradation", NEEDS_TARGET | NESTED),
    CheckEntry("limits", "Limits", NEEDS_TARGET, drift_charts, order=4, chart_order=2),
    CheckEntry("ramp", "Defect density", OWN_TALLY | TO_FAILURE, ramp_charts, order=2),
    CheckEntry("soft_error", "Soft errors", OWN_TALLY | WORKED, order=3),
    CheckEntry("outcome", "Outcome", order=1),
)


def require_known_checks(results: Results) -> None:
    """Raises FabqualError for a check that is not in the registry or has no template."""
    registered = {check.name for check in CHECKS}
    for test_name, test in results["tests"].items():
        for name in test["checks"]:
            if name == _DATA_CHECK:
                continue
            if name not in registered:
                lack = "it is not in the registry in fabqual/report/checks.py"
            elif not (TEMPLATES / "analyses" / f"{name}.html").is_file():
                lack = f"fabqual has no templates/analyses/{name}.html"
            else:
                continue
            raise FabqualError(f"{test_name}: the report cannot show the check {name!r}, because {lack}.")


def checks_in(*tests: TestResult) -> list[CheckEntry]:
    """The checks that any of the tests has a result for, estimable or not."""
    return [check for check in CHECKS if any(check.name in test for test in tests)]


def has_trait(trait: Trait, *tests: TestResult) -> bool:
    return any(trait in check.traits for check in checks_in(*tests))


def analyses(results: Results, trait: Trait) -> Iterator[tuple[str, str, object]]:
    """The test's name, the check's name and its result, for each check with this trait that gave figures."""
    for name, test in results["tests"].items():
        for check in _estimated(test):
            if trait in check.traits:
                yield name, check.name, test.get(check.name)
    if trait == WORKED:
        yield from ((name, "rate", rate) for name, rate in results.get("rates", {}).items() if rate["status"] == "ok")


def section_checks(test: TestResult) -> list[str]:
    """The names of the checks whose templates the test's section includes, in order."""
    checks = sorted(_estimated(test), key=lambda check: check.order)
    return [check.name for check in checks if NESTED not in check.traits]


def section_charts(test: TestResult) -> Iterator[Chart]:
    for check in sorted(checks_in(test), key=lambda check: check.chart_order):
        if check.charts:
            yield from check.charts(test)


def all_headlines(results: Results) -> Iterator[Headline]:
    yield from pooled_headlines(results)
    for name, test in results["tests"].items():
        for check in checks_in(test):
            if check.headline and (headline := check.headline(name, test)):
                yield headline


def criteria(test: TestResult) -> list[tuple[str, CheckSummary]]:
    """The checks with a target, those that hold the test up, and those whose figure is wanted even with no target."""
    need_target = {check.name for check in CHECKS if NEEDS_TARGET in check.traits}
    return [
        (name, summary)
        for name, summary in test["checks"].items()
        if name != _DATA_CHECK and (summary["required"] or summary["verdict"] != "PASS" or name not in need_target)
    ]


def check_title(name: str) -> str:
    """A workspace's template may also ask for the title of `data`, which is not in the registry."""
    return next((check.title for check in CHECKS if check.name == name), name.replace("_", " ").capitalize())


def _estimated(test: TestResult) -> Iterator[CheckEntry]:
    """The test's checks that gave figures. A result with no status always has them."""
    for check in CHECKS:
        result = test.get(check.name)
        if isinstance(result, dict) and result.get("status", "ok") == "ok":
            yield check
