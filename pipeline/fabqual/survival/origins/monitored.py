"""The samples of a monitor: a lot that runs on into the next period is one, and so is a row that two files repeat."""

from collections import defaultdict
from dataclasses import replace

import polars as pl

from fabqual.domain.details import Origin
from fabqual.domain.ids import id_key
from fabqual.domain.number_formats import listed
from fabqual.domain.periods import OF_PERIODS, period_of
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import BuildContext
from fabqual.survival.inputs import Inputs, Stored


def monitored_samples(origins: dict[Stored, Origin], inputs: Inputs, context: BuildContext) -> dict[Stored, Origin]:
    """Each origin with one spelling of its labels, and with the `name` that it shares with others of its sample."""
    spellings: dict[tuple[str, str], str] = {}
    settled = {}
    for stored, origin in sorted(origins.items(), key=lambda item: item[1].name):
        labels = {name: _spelled(name, text, origin.labels, spellings) for name, text in origin.labels.items()}
        own = replace(origin, labels=labels, device=None)
        settled[stored] = replace(own, name=own.title(with_device=False))
    if not (context.test.rate and context.test.rate.period_column):  # which would refuse them
        _ask_of_spans({stored: own for stored, own in settled.items() if stored[0] not in inputs.superseded}, context)
    return _totals_apart(_lots_joined(settled, inputs), inputs, context)


def _ask_of_spans(origins: dict[Stored, Origin], context: BuildContext) -> None:
    """Among quarters, a row of '2025' or 'Since 2015' takes in others."""
    by_kind, files = defaultdict(set), set()
    for (file, _), own in origins.items():
        names = sorted(filter(OF_PERIODS.fullmatch, own.labels), key=lambda name: "year" in name)
        if names and not own.lot:
            period = period_of(own.labels[names[0]], names[0])
            by_kind[period.kind if period else ""].add(own.labels[names[0]])
            files.add(file)
    if len(by_kind) > 1:
        texts = sorted(min(own) for own in by_kind.values())
        text = f"The periods {listed(texts)} are of different kinds, so that one may take in another."
        options = [Option("They do not overlap", "apart"), Option("Leave the sums out, with ignore_rows")]
        context.ask(Doubt("pooled", texts, text, options), files)


def _spelled(name: str, text: str, labels: dict[str, str], spellings: dict[tuple[str, str], str]) -> str:
    if OF_PERIODS.fullmatch(name) and (
        period := period_of(text, name) or period_of(f"{text} {labels.get('year')}", name)
    ):
        return period.name
    return spellings.setdefault((name, id_key(text)), text)


def _lots_joined(origins: dict[Stored, Origin], inputs: Inputs) -> dict[Stored, Origin]:
    """A lot whose read points lie in several periods counts in the last. One that repeats them is another sample."""
    times = defaultdict(set)
    for file, lot, time in inputs.table("readouts").select("file", "lot", "time").iter_rows():
        times[file, lot].add(time)
    by_lot: dict[str, dict[str, list[Stored]]] = defaultdict(lambda: defaultdict(list))
    for stored, origin in origins.items():
        if origin.lot and not origin.is_total:
            others = sorted((name, text) for name, text in origin.labels.items() if not OF_PERIODS.fullmatch(name))
            by_lot[id_key(origin.lot)][str(others)].append(stored)
    joined = dict(origins)
    for kinds in by_lot.values():
        for group in kinds.values():
            seen: dict[str, set[float]] = defaultdict(set)
            for stored in group:
                seen[origins[stored].name] |= times[stored]
            if sum(map(len, seen.values())) == len(set().union(*seen.values())):
                last = origins[
                    max(group, key=lambda stored: (stored[0] not in inputs.superseded, max(times[stored], default=0)))
                ]
                joined |= dict.fromkeys(group, replace(last, name=last.lot or "") if len(kinds) == 1 else last)
    return joined


def _totals_apart(origins: dict[Stored, Origin], inputs: Inputs, context: BuildContext) -> dict[Stored, Origin]:
    """Two files that give one sample other device-hours may be of different units."""
    counts = inputs.table("readouts").filter(~pl.col("file").is_in(list(inputs.superseded)))
    said: dict[str, dict[Stored, set[tuple[object, ...]]]] = defaultdict(lambda: defaultdict(set))
    for file, lot, *row in counts.select("file", "lot", "cell", "time", "tested", "failed").iter_rows():
        if (origin := origins.get((file, lot))) and origin.is_total:
            said[f"{origin.name} {row[0]}"][file, lot].add(tuple(row))
    # With no period to go by, equal rows of two files may still be of different months.
    undated = [
        own
        for own in said.values()
        if len({file for file, _ in own}) > 1 and not any(map(OF_PERIODS.fullmatch, origins[min(own)].labels))
    ]
    alike = [own for own in undated if any(row[-1] for rows in own.values() for row in rows)]
    differing = [own for own in said.values() if len(set(map(frozenset, own.values()))) > 1]
    if alike and not differing:
        files = {file for own in alike for file, _ in own}
        text = f"{listed(context.names(files))} have equal rows with failures, and no period tells them apart."
        options = [Option("They are the same units, and count once", "same"), Option("Give each row its period")]
        context.ask(Doubt("rows", context.names(files), text, options), files)
    if not differing:
        return origins
    names, files = sorted(origins[min(own)].name for own in differing), {file for own in differing for file, _ in own}
    text = f"{listed(context.names(files))} give different device-hours or failures for {listed(names, 3)}."
    options = [
        Option("They are of different units or hours, and add up", "apart"),
        Option("Withdraw the file that is out of date"),
    ]
    facts = sorted(str(sorted(map(sorted, own.values()))) for own in differing)
    context.ask(Doubt("conflict", [names, facts], text, options), files)
    # While that is open, all count, so that no failure is lost.
    apart = {
        stored: number
        for own in differing
        for number, stored in enumerate(sorted(own, key=lambda key: context.paths[key[0]]), 1)
    }
    return origins | {
        stored: replace(origins[stored], name=f"{origins[stored].name}, file {n}") for stored, n in apart.items()
    }
