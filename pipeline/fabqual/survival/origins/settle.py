"""Gives each sample its id, and sets apart those that do not count for the test."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import chain

import polars as pl

from fabqual.domain.details import Origin
from fabqual.domain.evidence import CONDITIONS, ORIGINS
from fabqual.domain.ids import UNNAMED_LOT, id_key
from fabqual.survival.context import BuildContext
from fabqual.survival.inputs import Inputs, Stored
from fabqual.survival.origins.devices import Kinship, kinship_of
from fabqual.survival.origins.monitored import monitored_samples
from fabqual.survival.origins.overlaps import ask_of_shared_lots, repeated_samples


@dataclass(frozen=True)
class Origins:
    """`inputs` has the rows that count, under the ids that `samples` describes.

    `barred` has the rows of each device that does not count. `repeated` has those of each sample that an answer says
    are of others again, with the ids of those.
    """

    inputs: Inputs
    names: dict[Stored, str | None] = field(default_factory=dict)
    samples: dict[str, Origin] = field(default_factory=dict)
    family: frozenset[str] = frozenset()
    barred: list[tuple[Kinship, Inputs]] = field(default_factory=list)
    repeated: list[tuple[str, list[str], Inputs]] = field(default_factory=list)

    def table(self, spellings: dict[str, str]) -> pl.DataFrame:
        """The evidence's table of origins. `spellings` has the id that stands for another."""
        rows = [
            (
                spellings.get(name, name),
                own.device,
                own.device in self.family,
                own.pooled,
                own.labels_json,
                own.is_total,
                own.is_counted,
            )
            for name, own in self.samples.items()
            if own.device or own.pooled or own.labels or own.is_total
        ]
        return (
            pl.DataFrame(rows, ORIGINS, orient="row")
            .sort(ORIGINS.names())
            .unique("lot", keep="first", maintain_order=True)
        )

    def conditions(self, test: str, spellings: dict[str, str]) -> tuple[pl.DataFrame, list[list[str]]]:
        """The lab's words for the conditions of each sample that counts, and each list of readouts that they name."""
        rows, read_at = set(), []
        for file, details in self.inputs.details.items():
            for said in details.conditions if file not in self.inputs.superseded else ():
                if said.test == test and (name := self.names.get((file, said.lot), said.lot)):
                    rows |= {(spellings.get(name, name), said.text)} if said.text else set()
                    read_at += [said.read_at] if said.read_at else []
        return pl.DataFrame(sorted(rows), CONDITIONS, orient="row"), read_at


def settle_origins(inputs: Inputs, context: BuildContext) -> Origins:
    """Where no file says more of its samples than their lots, the rows stay as they are."""
    stated = {
        (file, own.name): own
        for file, details in inputs.details.items()
        for own in details.origins
        if own.test == context.name
    }
    if not stated:
        return Origins(inputs)
    results = _stored_lots(inputs)
    mentions = {
        stored
        for stored in inputs.table("dispositions").select("file", "lot").drop_nulls().rows()
        if stored not in results
    }
    origins = {stored: stated.get(stored) or _plain(stored[1], context) for stored in results}
    barred: dict[Kinship, dict[Stored, str | None]] = defaultdict(dict)
    kinships = {} if context.plan.kind == "monitor" else _kinships(origins, inputs, context)
    for stored, origin in origins.items():
        if kinship := kinships.get(origin.device or ""):
            origin = replace(origin, device=kinship.device)
            origins[stored] = origin = replace(origin, name=origin.title(with_device=kinship.is_family))
            barred[kinship] |= {stored: origin.name} if kinship.why_not else {}
    if context.plan.kind == "monitor":
        origins = monitored_samples(origins, inputs, context)
    names: dict[Stored, str | None] = {stored: origin.name for stored, origin in origins.items()}
    names |= {stored: _meant(stated.get(stored) or _plain(stored[1], context), origins) for stored in mentions}
    for own in barred.values():
        own |= {stored: name for stored, name in names.items() if name in own.values()}
    names |= {stored: None for own in barred.values() for stored in own}

    samples, files = dict[str, Origin](), defaultdict(set)
    for stored, origin in sorted(
        origins.items(), key=lambda item: (item[1].name, item[1].device or "", item[1].pooled or 0)
    ):
        if names[stored] and stored[0] not in inputs.superseded:
            samples[origin.name] = origin
            files[origin.name].add(stored[0])
    family = frozenset(kinship.device for kinship in kinships.values() if kinship.is_family)
    of_part = {name: own if own.device in family else replace(own, device=None) for name, own in samples.items()}
    ask_of_shared_lots(of_part, context)
    repeated = []
    for name, others in repeated_samples(
        of_part, files, _device_hours(inputs.renamed(names), samples), context
    ).items():
        own = {stored: known for stored, known in names.items() if known == name}
        repeated.append((name, others, _apart(inputs, own)))
        names |= dict.fromkeys(own)
        del samples[name]
    apart = [
        (kinship, _apart(inputs, own))
        for kinship, own in barred.items()
        if any(file not in inputs.superseded for file, _ in own)
    ]
    return Origins(
        inputs.renamed(names), names, samples, family, sorted(apart, key=lambda pair: pair[0].device), repeated
    )


def _device_hours(inputs: Inputs, samples: dict[str, Origin]) -> dict[str, float]:
    rows = inputs.table("readouts").filter(~pl.col("file").is_in(list(inputs.superseded))).unique(["lot", "cell"])
    hours = rows.group_by("lot").agg((pl.col("time") * pl.col("tested")).sum())
    return {name: total for name, total in hours.iter_rows() if name in samples and samples[name].is_total}


def _stored_lots(inputs: Inputs) -> set[Stored]:
    tables = (rows for kind, rows in inputs.tables.items() if kind != "dispositions")
    return {stored for rows in chain(tables, inputs.parts) for stored in rows.select("file", "lot").unique().rows()}


def _plain(lot: str, context: BuildContext) -> Origin:
    return Origin(context.name, lot, None if lot == UNNAMED_LOT else lot)


def _kinships(origins: dict[Stored, Origin], inputs: Inputs, context: BuildContext) -> dict[str, Kinship]:
    files: dict[str, set[int]] = defaultdict(set)
    for (file, _), origin in origins.items():
        if origin.device:
            files[origin.device] |= {file} - set(inputs.superseded)
    in_force = {device for device, own in files.items() if own}
    spellings = {id_key(device): device for device in sorted(files, reverse=True)}
    return {
        device: kinship_of(spellings[id_key(device)], in_force | {device}, own, context if own else context.aside())
        for device, own in files.items()
    }


def _meant(mention: Origin, origins: dict[Stored, Origin]) -> str:
    """A disposition is of the only sample that has its lot and any device that it gives."""
    fitting = {
        own.name
        for own in origins.values()
        if id_key(own.lot or "") == id_key(mention.lot or "")
        and id_key(mention.device or own.device or "") == id_key(own.device or "")
    }
    return fitting.pop() if len(fitting) == 1 else mention.name


def _apart(inputs: Inputs, names: dict[Stored, str | None]) -> Inputs:
    """Only these rows, with nothing else that their files say."""
    return replace(inputs.renamed(names, keep_others=False), doubts={}, details={}, same_bytes={})
