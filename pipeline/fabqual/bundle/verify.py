"""Checks a report with nothing but its PDF: the results against the attached data, and the pages against both."""

import hashlib
import io
import json
import logging
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from fabqual._version import __version__
from fabqual.bundle.attachments import fingerprint, recomputed, unpack
from fabqual.bundle.comparison import count_figures, differences
from fabqual.domain.results.qualification import Results
from fabqual.errors import FabqualError, UsageError

_VERDICTS = {"PASS", "FAIL", "INCOMPLETE"}


@dataclass(frozen=True)
class Verification:
    """What `verify` found. The report holds if there are no `differences`.

    `results` are those computed afresh, `computed_by` is the version that computed the attached ones, and `figures`
    counts the numbers that were compared.
    """

    sha256: str
    computed_by: str
    results: Results
    figures: int
    differences: list[str]


def verify(path: Path) -> Verification:
    """Computes a PDF's results again from its attachments, and compares them. Raises a FabqualError if it cannot."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}).") from None
    files, pages = _attachments_and_pages(path, content)
    basis = unpack(files, str(path))
    try:
        stated, results = json.loads(files["results.json"]), recomputed(basis)
        # Another version may word a reason differently, or give more figures, with no change to any result.
        same_version = basis.version == __version__
        mismatches = [
            *differences(stated, results, strict=same_version),
            *_page_differences(pages, results if same_version else stated, files),
        ]
    except FabqualError:
        raise
    except Exception as error:  # the tables are untrusted, and may break any rule that a workspace keeps
        raise FabqualError(
            f"{path}: NOT VERIFIED. Its data give no results ({type(error).__name__}: {error})."
        ) from None
    return Verification(hashlib.sha256(content).hexdigest(), basis.version, results, count_figures(stated), mismatches)


def _attachments_and_pages(path: Path, content: bytes) -> tuple[dict[str, bytes], list[str]]:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        reader = PdfReader(io.BytesIO(content))
        attached = {name: list(versions) for name, versions in reader.attachments.items()}
        pages = [page.extract_text() for page in reader.pages] if "results.json" in attached else []
    except Exception as error:  # pypdf raises errors of many kinds on a damaged file
        raise FabqualError(f"{path} is not a PDF, or is damaged ({error}). Ask its sender for another copy.") from None
    if "results.json" not in attached:
        raise FabqualError(
            f"{path} has no results.json attached, so there is nothing to verify. Printing a report to PDF drops its "
            "attachments: ask its sender for the file as fabqual wrote it."
        )
    if repeated := [name for name, versions in attached.items() if len(versions) > 1]:
        raise FabqualError(f"{path}: NOT VERIFIED. It has two attachments named {repeated[0]}.")
    return {name: versions[0] for name, versions in attached.items()}, pages


def _page_differences(pages: list[str], results: Results, files: dict[str, bytes]) -> Iterator[str]:
    text = _normalised("".join(pages))
    printed = re.search("Fingerprintoftheattachments:([0-9a-f]{64})", text)
    if printed and printed[1] != fingerprint(files):
        yield "The attachments are not those whose fingerprint the pages print: one was changed, added or taken out."
    on_cover = _VERDICTS.intersection(re.findall(r"[A-Z]+", pages[0] if pages else ""))
    if on_cover and results["verdict"] not in on_cover:
        yield f"The cover says {min(on_cover)}; the data give {results['verdict']}."
    for name, test in results["tests"].items():
        for check in test["checks"].values():
            # Text in other scripts does not always come back out of a PDF in the order in which it went in.
            latin = re.split(r"[^\x00-\u052f\u2000-\u22ff]+", check["achieved"])
            if check["required"] and not all(_normalised(part) in text for part in latin):
                yield f"{name}: no page shows {check['achieved']!r}."


def _normalised(text: str) -> str:
    """Without what typesetting changes: spaces, ligatures, and the form of a minus or a Greek letter."""
    return "".join(unicodedata.normalize("NFKC", text).replace("−", "-").replace("∆", "Δ").split())
