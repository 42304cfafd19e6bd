"""A file whose name or folder makes it a later version of another, while both count."""

import re
from itertools import permutations
from pathlib import PurePosixPath

import polars as pl

from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import BuildContext

_VERSION = re.compile(
    r"(?<![^\W_])(?:(?P<fix>corr(?:ected|ection)?|fixed|revised|amended)|final|updated"
    r"|(?:v|rev|version)[ _.]?(?P<number>\d{1,2})|rev[ _.]?(?P<letter>[a-z]))(?![^\W_])"
)


def ask_of_renamed_versions(visits: pl.DataFrame, context: BuildContext) -> None:
    """Asks where the later version has less time for a lot or, as a correction, lacks a lot and has another."""
    versions: dict[str, list[tuple[int, int, bool]]] = {}
    for file in visits["file"].unique().sort():
        path = str(PurePosixPath(context.paths[file]).with_suffix("")).casefold()
        order, is_fix = -1, False
        if said := _VERSION.search(path):
            order = int(said["number"]) if said["number"] else ord(said["letter"]) if said["letter"] else 1000
            is_fix = bool(said["fix"])
        versions.setdefault(" ".join(re.findall(r"[^\W_]+", _VERSION.sub("", path))), []).append((order, file, is_fix))
    for (before, old, _), (after, new, is_fix) in (pair for own in versions.values() for pair in permutations(own, 2)):
        was, now = (_last_times(visits, file) for file in (old, new))
        is_shorter = any(now[lot] < time for lot, time in was.items() if lot in now)
        is_relabelled = is_fix and was.keys() - now.keys() and now.keys() - was.keys()
        if before < after and (is_shorter or is_relabelled):
            first, second = context.paths[old], context.paths[new]
            text = f"{second} may replace {first}, which has lots or hours that it lacks. Both count."
            options = [Option("Both are right", "both"), Option(f"Withdraw {first}")]
            context.ask(Doubt("correction", [first, second], text, options), [old, new])


def _last_times(visits: pl.DataFrame, file: int) -> dict[str, float]:
    return dict(visits.filter(file=file).group_by("lot").agg(pl.col("time").max().fill_null(0)).iter_rows())
