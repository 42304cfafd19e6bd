"""Results to a report, for paper and for the screen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from markupsafe import Markup

from fabqual.domain.results.qualification import Results
from fabqual.plan.branding import Branding
from fabqual.plan.document import Edition
from fabqual.report import checks
from fabqual.report.charts.derating import derating_charts
from fabqual.report.charts.gallery import Gallery, Picture
from fabqual.report.charts.spec import Chart
from fabqual.report.control import Control
from fabqual.report.fonts import web_fonts
from fabqual.report.headlines import chosen_headlines
from fabqual.report.images import data_url, media_type
from fabqual.report.outline import lot_tests, notable_events, outline
from fabqual.report.pdf import MissingGlyphs, write_pdf
from fabqual.report.spelling import spelled_out
from fabqual.report.summary_table import condensed, is_of_a_product, notes_of, summary_rows
from fabqual.report.tallies import tally_tables
from fabqual.report.templating import render_template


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
    """One edition of one revision. Its charts are drawn at once, or taken from the file `chart_cache`.

    Raises FabqualError if a chart cannot be drawn, or the results hold a check that the report cannot show.
    """

    def __init__(
        self,
        results: Results,
        control: Control,
        assets: ReportAssets,
        edition: Edition,
        provenance: Provenance,
        chart_cache: Path | None = None,
    ) -> None:
        checks.require_known_checks(results)
        self._control, self._assets, self._attachments = control, assets, provenance.attachments
        self._images = {f"image-{number}": image for number, image in enumerate(assets.images.values(), start=1)}
        self._images |= {"logo": assets.logo} if assets.logo else {}
        gallery = self._gallery = Gallery(chart_cache)
        sections = outline(results, edition)
        tests = results["tests"]
        family, is_monitor = results.get("devices", {}), results.get("kind") == "monitor"
        rows = summary_rows(results)
        used = {check.name for check in checks.checks_in(*tests.values())} | ({"rate"} if "rates" in results else set())
        # Workspaces' own templates use these names, so none may change.
        self._context: dict[str, object] = {
            "results": results,
            "control": control,
            "branding": assets.branding,
            "edition": edition,
            "logo": "logo" if assets.logo else None,
            "images": dict(zip(assets.images, self._images, strict=False)),
            "attachments": list(provenance.attachments),
            "fingerprint": provenance.fingerprint,
            "software": provenance.software,
            "has_code_points": False,
            "sections": sections,
            "section": {section.kind: section for section in sections},
            "section_of": {part.test: part for section in sections for part in section.parts},
            "headlines": chosen_headlines(checks.all_headlines(results)),
            "lot_tests": lot_tests(results),
            "rates": list(checks.analyses(results, checks.WORKED)),
            "lives": list(checks.analyses(results, checks.FITS)),
            "used_checks": [check.name for check in checks.CHECKS if check.name in used],
            "accelerated": "rate" in used or checks.has_trait(checks.ACCELERATED, *tests.values()),
            "section_checks": {name: checks.section_checks(test) for name, test in tests.items()},
            "tallies": {
                name: [] if is_monitor and "rate" in test else tally_tables(test, family)
                for name, test in tests.items()
            },
            "is_monitor": is_monitor,
            "is_product": is_of_a_product(results),
            "summary_rows": condensed(rows),
            "summary_notes": notes_of(rows),
            "events": {name: notable_events(test) for name, test in tests.items()},
            "charts": {name: _pictures(gallery, name, checks.section_charts(test)) for name, test in tests.items()},
            "derating_charts": [
                _pictures(gallery, part["name"], derating_charts(part)) for part in results.get("derating", [])
            ],
        }
        gallery.save_cache()

    def pdf(self) -> bytes:
        """The report as PDF/A-3, with its attachments. Diagnostics spell out what no font has."""
        charts = {file: svg.encode() for file, svg in self._gallery.drawn.items()}
        files = {**self._assets.templates, **self._images, **charts}
        try:
            return write_pdf(self.print_html(), files, self._attachments, self._control.day)
        except MissingGlyphs as error:
            context = spelled_out(self._context, error.characters) | {"has_code_points": True}
        page = self._page(**context, screen=False, asset=lambda name: name)
        return write_pdf(page, files, self._attachments, self._control.day)

    def print_html(self) -> str:
        """The page from which the PDF is laid out. It names its charts and images, and does not hold them."""
        return self._page(screen=False, asset=lambda name: name)

    def html(self) -> str:
        """The report for the screen, with its charts, images and fonts inside."""
        files = {**self._assets.templates, **self._images}
        return self._page(
            screen=True,
            asset=lambda name: data_url(files[name], media_type(files[name], name)),
            inline={file: Markup(svg) for file, svg in self._gallery.drawn.items()},
            fonts=web_fonts(),
        )

    def _page(self, **medium: object) -> str:
        return render_template("report.html", self._assets.templates, self._context | medium)


def _pictures(gallery: Gallery, place: str, charts: Iterable[Chart]) -> list[list[Picture]]:
    """In rows: a wide chart alone, and narrow ones in pairs. One that is left over is drawn wide."""
    rows: list[list[Chart]] = []
    for chart in filter(None, charts):
        if chart.wide or not rows or len(rows[-1]) == 2 or rows[-1][0].wide:
            rows.append([])
        rows[-1].append(chart)
    return [[gallery.picture(chart, place, wide=len(row) == 1) for chart in row] for row in rows]
