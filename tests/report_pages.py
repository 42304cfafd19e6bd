"""A report's HTML straight from results, with no workspace."""

import re

from fabqual.plan.document import Edition
from fabqual.report.control import Control, Revision
from fabqual.report.document import Provenance, Report, ReportAssets

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


def page_of(results, templates=None):
    """The page for the screen. `templates` are a workspace's, as text by name."""
    images = {image["file"]: SVG.encode() for analysis in results["failure_analyses"] for image in analysis["images"]}
    assets = ReportAssets(images=images, templates={name: text.encode() for name, text in (templates or {}).items()})
    control = Control([Revision(1, "2026-01-01", results["verdict"], ["First issue."])])
    provenance = Provenance({"results.json": b""}, "0" * 64, {"fabqual": "0"})
    return Report(results, control, assets, Edition(), provenance).html()


def folded(page):
    """Without the white space that a browser passes over."""
    block_tag = "</?(?:html|head|meta|body|style|div|p|h[1-3]|table|thead|tbody|tr|th|td|ul|figure|figcaption)\\b[^>]*>"
    return re.sub(f" ?({block_tag}) ?", r"\1", re.sub("[ \n]+", " ", page))
