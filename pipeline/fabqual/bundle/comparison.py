"""Compares stored results with results computed again from the same data."""

import json
import math
from collections.abc import Iterator

# An optimiser stops at a slightly different place on another processor, and chart lines are kept to five digits.
_RELATIVE_TOLERANCE = 2e-4
# These figures can be zero but for that noise, where no relative tolerance holds.
_ABSOLUTE_TOLERANCES = {"chi2": 1e-4, "p": 1e-4, "lack_of_fit_p": 1e-4}
# What `fitter` says depends on the versions of the fitting libraries.
_NOT_COMPARED = {"fitter"}
_JUDGEMENTS = {"verdict", "status"}


def differences(stated: object, recomputed: object, *, strict: bool) -> list[str]:
    """A sentence for each place at which two results, as JSON data, disagree. Figures may differ by 2 parts in 10⁴.

    Use `strict` where one version of fabqual computed both. Without it, texts other than verdicts and statuses may
    differ, and `recomputed` may have more keys, but not more tests.
    """
    return list(_differences(stated, recomputed, "", strict=strict))


def count_figures(results: object) -> int:
    """How many numbers `differences` compares in these results."""
    if isinstance(results, dict):
        return sum(count_figures(value) for key, value in results.items() if key not in _NOT_COMPARED)
    if isinstance(results, list):
        return sum(map(count_figures, results))
    return 1 if type(results) in (int, float) else 0


def _differences(stated: object, recomputed: object, place: str, *, strict: bool) -> Iterator[str]:
    if isinstance(stated, dict) and isinstance(recomputed, dict):
        for name in dict.fromkeys([*stated, *recomputed]):
            inner = f"{place}.{name}".lstrip(".")
            if name not in recomputed:
                yield f"{inner} is in the report, but the data do not give it."
            elif name not in stated:
                if strict or place == "tests" or name in ("verdict", "tests"):
                    yield f"{inner} follows from the data, but is not in the report."
            elif name not in _NOT_COMPARED or place == "tests":
                yield from _differences(stated[name], recomputed[name], inner, strict=strict)
    elif isinstance(stated, list) and isinstance(recomputed, list):
        if len(stated) == len(recomputed):
            for index, pair in enumerate(zip(stated, recomputed, strict=True)):
                yield from _differences(*pair, f"{place}[{index}]", strict=strict)
        elif strict or not all(isinstance(item, str) for item in stated + recomputed):
            yield f"{place} has {len(stated)} entries in the report; the data give {len(recomputed)}."
    elif not _agree(stated, recomputed, place.rpartition(".")[2], strict=strict):
        yield f"{place} is {_shortened(stated)} in the report; the data give {_shortened(recomputed)}."


def _agree(stated: object, recomputed: object, key: str, *, strict: bool) -> bool:
    if isinstance(recomputed, float) and isinstance(stated, int | float) and not isinstance(stated, bool):
        return math.isclose(stated, recomputed, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCES.get(key, 0.0))
    return stated == recomputed or (
        isinstance(stated, str) and isinstance(recomputed, str) and not strict and key not in _JUDGEMENTS
    )


def _shortened(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 90 else f"{text[:89]}…"
