"""Results to a report, for paper and for the screen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fabqual.plan.branding import Branding
from fabqual.plan.document import Edition
from fabqual.report.control import Control
from fabqual.report.pdf import write_pdf
from fabqual.report.templating import render_template


@dataclass(frozen=True)
class Dress:
    """What shapes a report besides its results. `images` are by the name that the plan gives them."""

    branding: Branding = field(default_factory=Branding)
    logo: bytes | None = None
    images: Mapping[str, bytes] = field(default_factory=dict)
    templates: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    results: dict[str, Any]
    control: Control
    dress: Dress
    edition: Edition
    attached: list[str]
    chart_cache: Path | None

    def html(self) -> str:
        return render_template("report.html", self.dress.templates, {"results": self.results, "control": self.control})

    def pdf(self, attachments: Mapping[str, bytes]) -> bytes:
        return write_pdf(self.html(), {}, attachments, self.control.day)
