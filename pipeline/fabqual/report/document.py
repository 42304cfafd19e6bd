"""Results to a report, for paper and for the screen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from markupsafe import Markup

from fabqual.plan.branding import Branding
from fabqual.plan.document import Edition
from fabqual.report.charts.drift import drift_charts
from fabqual.report.charts.gallery import Gallery, Picture
from fabqual.report.charts.life import life_charts
from fabqual.report.charts.rates import burn_in_chart, derating_charts, ramp_chart, rate_chart
from fabqual.report.charts.spec import Chart
from fabqual.report.control import Control
from fabqual.report.fonts import web_fonts
from fabqual.report.headlines import headlines
from fabqual.report.images import data_url, media_type
from fabqual.report.outline import analyses, lot_tests, notable_events, outline
from fabqual.report.pdf import write_pdf
from fabqual.report.tallies import tally_tables
from fabqual.report.templating import render_template

Entry = dict[str, Any]

_CHARTS = {"rate": rate_chart, "burn_in": burn_in_chart, "ramp": ramp_chart}


@dataclass(frozen=True)
class ReportAssets:
    """What shapes a report besides its results. `images` are by the name that the plan gives them."""

    branding: Branding = field(default_factory=Branding)
    logo: bytes | None = None
    images: Mapping[str, bytes] = field(default_factory=dict)
    templates: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Provenance:
    """What lets a reader check a report: the files that its PDF carries, their digest, and software versions."""

    attachments: Mapping[str, bytes]
    fingerprint: str
    software: Mapping[str, str]


class Report:
    def __init__(
        self,
        results: Entry,
        control: Control,
        dress: ReportAssets,
        edition: Edition,
        provenance: Provenance,
        chart_cache: Path | None = None,
    ) -> None:
        self._control, self._dress, self._attachments = control, dress, provenance.attachments
        self._images = {f"image-{number}": image for number, image in enumerate(dress.images.values(), start=1)}
        self._images |= {"logo": dress.logo} if dress.logo else {}
        gallery = self._gallery = Gallery(chart_cache)
        sections = outline(results, edition)
        tests = results["tests"]
        self._context = {
            "results": results,
            "control": control,
            "branding": dress.branding,
            "edition": edition,
            "logo": "logo" if dress.logo else None,
            "images": dict(zip(dress.images, self._images, strict=False)),
            "attachments": list(provenance.attachments),
            "fingerprint": provenance.fingerprint,
            "software": provenance.software,
            "sections": sections,
            "section": {each.kind: each for each in sections},
            "section_of": {part.test: part for each in sections for part in each.parts},
            "headlines": headlines(results),
            "lot_tests": lot_tests(results),
            "rates": list(analyses(results, "rate", "early_life", "soft_error")),
            "lives": list(analyses(results, "life")),
            "tallies": {name: tally_tables(test) for name, test in tests.items()},
            "events": {name: notable_events(test) for name, test in tests.items()},
            "charts": {name: _pictures(gallery, name, _test_charts(test)) for name, test in tests.items()},
            "derating_charts": [
                _pictures(gallery, part["name"], derating_charts(part)) for part in results.get("derating", [])
            ],
        }
        gallery.remember()

    def pdf(self) -> bytes:
        charts = {file: svg.encode() for file, svg in self._gallery.drawn.items()}
        assets = {**self._dress.templates, **self._images, **charts}
        return write_pdf(self.print_html(), assets, self._attachments, self._control.day)

    def print_html(self) -> str:
        return self._page(screen=False, asset=lambda name: name)

    def html(self) -> str:
        """One file that needs no other."""
        assets = {**self._dress.templates, **self._images}
        return self._page(
            screen=True,
            asset=lambda name: data_url(assets[name], media_type(assets[name], name)),
            inline={file: Markup(svg) for file, svg in self._gallery.drawn.items()},
            fonts=web_fonts(),
        )

    def _page(self, **medium: Any) -> str:
        return render_template("report.html", self._dress.templates, self._context | medium)


def _test_charts(test: Entry) -> Iterator[Chart]:
    if "life" in test:
        yield from life_charts(test["life"])
    for limit in test.get("limits", {}).get("parameters", []):
        yield from drift_charts(test, limit)
    yield from (chart(test[kind]) for kind, chart in _CHARTS.items() if test.get(kind, {}).get("status") == "ok")


def _pictures(gallery: Gallery, place: str, charts: Iterator[Chart]) -> list[list[Picture]]:
    """In rows: a wide chart alone, and narrow ones in pairs. One that is left over is drawn wide."""
    rows: list[list[Chart]] = []
    for chart in filter(None, charts):
        if chart.wide or not rows or len(rows[-1]) == 2 or rows[-1][0].wide:
            rows.append([])
        rows[-1].append(chart)
    return [[gallery.picture(chart, place, wide=len(row) == 1) for chart in row] for row in rows]
