"""Checks a report with nothing but its PDF: the results against the attached data, and the pages against both."""

import hashlib
import io
import json
import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fabqual._version import __version__
from fabqual.bundle.attachments import fingerprint, recomputed, unpack
from fabqual.errors import FabqualError, UsageError

# An optimiser stops at a slightly different place on another processor, and chart lines are kept to five digits.
_TOLERANCE = 2e-4
# Figures that are zero but for that noise, and what depends on the versions of the fitting libraries.
_NOISY = {"chi2": 1e-4, "p": 1e-4, "lack_of_fit_p": 1e-4}
_NOT_COMPARED = {"fitter"}
_JUDGEMENTS = {"verdict", "status"}
_VERDICTS = {"PASS", "FAIL", "INCOMPLETE"}


@dataclass(frozen=True)
class Verification:
    """`results` are those computed afresh. With no `differences`, the report holds."""

    sha256: str
    made_by: str
    results: dict[str, Any]
    figures: int
    differences: list[str]


def verify(path: Path) -> Verification:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}).") from None
    files, pages = _opened(path, content)
    basis = unpack(files, str(path))
    try:
        stated, results = json.loads(files["results.json"]), recomputed(basis)
        # Another version may word a reason differently, or give more figures, with no change to any result.
        same_version = basis.version == __version__
        differences = [
            *_differences(stated, results, "", strict=same_version),
            *_page_differences(pages, results if same_version else stated, files),  # type: ignore
        ]
    except FabqualError:
        raise
    except Exception as error:  # the tables are anybody's, and may break any rule that a workspace keeps
        raise FabqualError(
            f"{path}: NOT VERIFIED. Its data give no results ({type(error).__name__}: {error})."
        ) from None
    return Verification(hashlib.sha256(content).hexdigest(), basis.version, results, _figures(stated), differences)  # type: ignore


def _opened(path: Path, content: bytes) -> tuple[dict[str, bytes], list[str]]:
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
    if twice := [name for name, versions in attached.items() if len(versions) > 1]:
        raise FabqualError(f"{path}: NOT VERIFIED. It has two attachments named {twice[0]}.")
    return {name: versions[0] for name, versions in attached.items()}, pages


def _differences(stated: Any, found: Any, place: str, *, strict: bool) -> Iterator[str]:
    key = place.rpartition(".")[2]
    if isinstance(stated, dict) and isinstance(found, dict):
        for name in dict.fromkeys([*stated, *found]):
            inner = f"{place}.{name}".lstrip(".")
            if name not in found:
                yield f"{inner} is in the report, but the data do not give it."
            elif name not in stated:
                if strict or place == "tests" or name in ("verdict", "tests"):
                    yield f"{inner} follows from the data, but is not in the report."
            elif name not in _NOT_COMPARED or place == "tests":
                yield from _differences(stated[name], found[name], inner, strict=strict)
    elif isinstance(stated, list) and isinstance(found, list):
        if len(stated) == len(found):
            for index, pair in enumerate(zip(stated, found, strict=True)):
                yield from _differences(*pair, f"{place}[{index}]", strict=strict)
        elif strict or not all(isinstance(item, str) for item in stated + found):
            yield f"{place} has {len(stated)} entries in the report; the data give {len(found)}."
    elif not _agree(stated, found, key, strict=strict):
        yield f"{place} is {_short(stated)} in the report; the data give {_short(found)}."


def _agree(stated: Any, found: Any, key: str, *, strict: bool) -> bool:
    if isinstance(found, float) and type(stated) in (int, float):
        return math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=_NOISY.get(key, 0.0))
    return stated == found or (
        isinstance(stated, str) and isinstance(found, str) and not strict and key not in _JUDGEMENTS
    )


def _page_differences(pages: list[str], results: dict[str, Any], files: dict[str, bytes]) -> Iterator[str]:
    text = _squeezed("".join(pages))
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
            if check["required"] and not all(_squeezed(part) in text for part in latin):
                yield f"{name}: no page shows {check['achieved']!r}."


def _squeezed(text: str) -> str:
    """Without what typesetting changes: spaces, ligatures, and the form of a minus or a Greek letter."""
    return "".join(unicodedata.normalize("NFKC", text).replace("−", "-").replace("∆", "Δ").split())


def _figures(data: Any) -> int:
    if isinstance(data, dict):
        return sum(_figures(value) for key, value in data.items() if key not in _NOT_COMPARED)
    return sum(map(_figures, data)) if isinstance(data, list) else int(type(data) in (int, float))


def _short(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 90 else f"{text[:89]}…"
