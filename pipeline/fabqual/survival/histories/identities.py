"""One spelling for each lot, unit and mechanism of a test. Ids that only may be the same are questions."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import polars as pl

from fabqual.domain.details import LotAlias
from fabqual.domain.ids import (
    UNNAMED_LOT,
    alike,
    id_key,
    is_placeholder,
    loose_key,
    loose_unit_key,
    parts_of_one_lot,
    pools_others,
)
from fabqual.domain.number_formats import counted, listed
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import CORRECT_FILE, BuildContext

_RESPELT = pl.Schema({"lot": pl.String(), "unit": pl.String(), "spelling": pl.String()})


@dataclass(frozen=True)
class Identities:
    """`lots`, `mechanisms` and `units` give the spelling that stands for another.

    `parents` has the lot of each wafer or sublot. Those keep their own units, and so are joined only at the end.
    """

    lots: dict[str, str] = field(default_factory=dict)
    mechanisms: dict[str, str] = field(default_factory=dict)
    units: pl.DataFrame = field(default_factory=_RESPELT.to_frame)
    parents: dict[str, str] = field(default_factory=dict)

    def apply(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with one spelling for each id. A row with no lot may name a unit of any."""
        if self.lots:
            rows = rows.with_columns(pl.col("lot").replace(self.lots))
        if self.mechanisms and "mechanism" in rows.columns:
            rows = rows.with_columns(pl.col("mechanism").replace(self.mechanisms))
        if self.units.height and "unit" in rows.columns:
            any_lot = self.units.sort("spelling").unique("unit", keep="first").with_columns(lot=pl.lit(None, pl.String))
            known = pl.concat([self.units, any_lot])
            rows = rows.join(known, on=["lot", "unit"], how="left", nulls_equal=True, maintain_order="left")
            rows = rows.with_columns(unit=pl.coalesce("spelling", "unit")).drop("spelling")
        return rows

    def in_parents(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with each wafer's under its lot. A unit's id then starts with its wafer's."""
        if not self.parents:
            return rows
        if "unit" in rows.columns:
            of_wafer = pl.col("lot").is_in(list(self.parents))
            rows = rows.with_columns(unit=pl.when(of_wafer).then(pl.format("{}/{}", "lot", "unit")).otherwise("unit"))
        return rows.with_columns(pl.col("lot").replace(self.parents))


def settle_identities(
    visits: pl.DataFrame,
    mentions: pl.DataFrame,
    mechanisms: Iterable[str],
    aliases: list[LotAlias],
    context: BuildContext,
) -> Identities:
    """`mentions` has the `lot` and `unit` of dispositions and superseded rows, which take the results' spelling.

    `aliases` are those of the files in force.
    """
    lots = _spellings(visits["lot"].unique())
    parents: dict[str, str] = {}
    for group in _among_kin(alike, lots, context):
        lots = _ask_of_lots(group, f"{listed(group)} may be one lot", lots, parents, visits, context)
    for group in _among_kin(parts_of_one_lot, lots, context):
        # Wafers that hold different units matter only where lots are counted.
        if context.test.lots_needed > 1 or not all(
            re.search(r"(?<!\d)\d{1,2}$", lot[len(_stem(group)) :]) for lot in group
        ):
            lots = _ask_of_lots(
                group, f"{listed(group)} may be wafers or runs of one lot", lots, parents, visits, context
            )
    for header, group in _linked_lots(aliases, lots, visits, context):
        may = f"{listed(group)} may be one lot, as one has the other's id under {header!r}"
        lots = _ask_of_lots(group, may, lots, parents, visits, context)
    plain = {lot for lot in lots.values() if lot not in context.samples or context.samples[lot].is_plain}
    _ask_of_places(plain, visits, context)
    _ask_of_numbered(plain, visits, context)
    for lot in sorted(lot for lot in plain if pools_others(lot, plain)):
        options = [Option("It is a lot of its own, with other units", "own"), Option("Take its rows out")]
        doubt = Doubt("lots", lot, f"The lot {lot} may be the other lots' units again.", options)
        context.ask(doubt, visits.filter(lot=lot)["file"].unique())
    if plain == set(lots.values()) or plain != {UNNAMED_LOT}:
        _ask_of_unnamed(plain, visits, context)
    lots |= _as_in_plan(lots, context)
    lots |= _mentioned(mentions["lot"].drop_nulls().unique(), lots)
    lots = {old: new for old, new in lots.items() if old != new}
    visits, mentions = (rows.with_columns(pl.col("lot").replace(lots)) for rows in (visits, mentions))
    return Identities(lots, _mechanisms(mechanisms, context), _units(visits, mentions, context), parents)


def _among_kin(
    find: Callable[[Iterable[str]], list[list[str]]], lots: dict[str, str], context: BuildContext
) -> list[list[str]]:
    """The groups that `find` makes of each device's lots, by their own ids. Samples that name no lot are in none."""
    kin: dict[str, dict[str, str]] = defaultdict(dict)
    for name in set(lots.values()):
        own = context.samples.get(name)
        if lot := name if not own or own.is_plain else own.lot:
            kin[name.removeprefix(lot)][lot] = name
    return [[names[lot] for lot in group] for _, names in sorted(kin.items()) for group in find(names)]


def _linked_lots(
    aliases: list[LotAlias], lots: dict[str, str], visits: pl.DataFrame, context: BuildContext
) -> list[tuple[str, list[str]]]:
    """Each pair of lots from different files, of which one has the other's id in an unread column, with its header."""
    known, pairs = {id_key(old): new for old, new in lots.items()}, {}
    for alias in (alias for alias in aliases if alias.test in (None, context.name)):
        group = sorted({known[id_key(lot)] for lot in (alias.lot, alias.other) if id_key(lot) in known})
        if len(group) == 2 and not _share_a_file(group[:1], group[1:], visits):
            pairs[tuple(group)] = alias.header
    return [(header, list(group)) for group, header in sorted(pairs.items())]


def _share_a_file(lots: Iterable[str], others: Iterable[str], visits: pl.DataFrame) -> bool:
    first, second = (set(visits.filter(pl.col("lot").is_in(list(own)))["file"].unique()) for own in (lots, others))
    return bool(first & second)


def _ask_of_places(lots: set[str], visits: pl.DataFrame, context: BuildContext) -> None:
    """Wafer 1 and Board 2 are parts of a lot, which matters where lots are counted."""
    places = sorted(
        lot for lot in lots if re.fullmatch(r"(?i)(?:wafer|wf|board|oven|tray|tube)[ #_-]*\w{1,2}|w[0-2]\d", lot)
    )
    if len(places) > 1 and len(lots) - len(places) + 1 < context.test.lots_needed:
        options = [Option("They are different lots", "different"), Option("Give each row the id of its lot")]
        doubt = Doubt("lots", places, f"The lots {listed(places)} may be parts of one lot.", options)
        context.ask(doubt, visits.filter(pl.col("lot").is_in(places))["file"].unique())


def _ask_of_numbered(lots: set[str], visits: pl.DataFrame, context: BuildContext) -> None:
    """A summary's Lot 1 and Lot 2 may be the lots that other files call by their ids."""
    numbered = sorted(lot for lot in lots if loose_key(lot) in list("123456789"))
    real = sorted(lot for lot in lots if len(loose_key(lot)) > 2)
    if 1 < len(numbered) == len(real) == len(lots) / 2 and not _share_a_file(numbered, real, visits):
        text = f"The lots {listed(numbered)} may be {listed(real)} again."
        options = [Option("They are other lots", "different"), Option("Give them their ids")]
        files = visits.filter(pl.col("lot").is_in(numbered))["file"].unique()
        context.ask(Doubt("lots", [numbered, real], text, options), files)


def _ask_of_unnamed(lots: set[str], visits: pl.DataFrame, context: BuildContext) -> None:
    """Rows with no real lot may be of one of the others, and two files with none may be of two."""
    cure = Option("Give its lot, in the file or with `set` in [[sources]]")
    for lot in sorted(filter(is_placeholder, lots)) if len(lots) > 1 else ():
        text = f"The lot {lot} has no real id, and may be one of the others."
        doubt = Doubt(
            "lots", [lot, sorted(lots)], text, [Option("It is a lot of its own, with other units", "own"), cure]
        )
        context.ask(doubt, visits.filter(lot=lot)["file"].unique())
    if lots == {UNNAMED_LOT} and context.test.lots_needed > 1:
        text = f"Nothing says which lot the rows are of, and {context.name} needs {context.test.lots_needed} lots."
        context.fault("lots", text, visits["file"].unique(), cure)
    twice = visits.filter(lot=UNNAMED_LOT).filter(pl.col("file").n_unique().over("kind", "cell", "unit", "time") > 1)
    if paths := context.names(twice["file"].unique()):
        text = f"{listed(paths)} name no lot and have the same read points, so they may be of different lots."
        context.ask(
            Doubt("lots", paths, text, [Option("They are of the same units", "same"), cure]), twice["file"].unique()
        )


def _spellings(ids: Iterable[str]) -> dict[str, str]:
    """Each id to the first of those that are the same."""
    first: dict[str, str] = {}
    return {name: first.setdefault(id_key(name), name) for name in sorted(ids)}


def _stem(lots: list[str]) -> str:
    """The shortest id, if the others extend it; otherwise what they all start with."""
    shortest = min(lots, key=len)
    if all(loose_key(lot).startswith(loose_key(shortest)) for lot in lots):
        return shortest
    size = next((at for at, chars in enumerate(zip(*lots, strict=False)) if len(set(chars)) > 1), len(shortest))
    return shortest[:size].rstrip("0Ww").rstrip("-_.#/ ") or shortest


def _ask_of_lots(
    group: list[str],
    may: str,
    lots: dict[str, str],
    parents: dict[str, str],
    visits: pl.DataFrame,
    context: BuildContext,
) -> dict[str, str]:
    """Gives `lots` as the answer leaves it, and adds to `parents`."""
    options = [
        Option("They are one lot, and the same units", "same"),
        Option("They are one lot, and different units of it", "parts"),
        Option("They are different lots", "different"),
        CORRECT_FILE,
    ]
    files = visits.filter(pl.col("lot").is_in(group[1:]))["file"].unique()
    choice = context.ask(Doubt("lots", group, f"The lots {may}.", options), files)
    if choice == "parts":
        parents.update(dict.fromkeys(group, _stem(group)))
    return {old: group[0] if choice == "same" and new in group else new for old, new in lots.items()}


def _as_in_plan(lots: dict[str, str], context: BuildContext) -> dict[str, str]:
    """A lot that the plan spells otherwise would escape the check of consecutive lots."""
    accept = context.test.accept
    respelt: dict[str, str] = {}
    ordered = [name for name, lot in context.plan.lots.items() if lot.order is not None]
    unmatched = [name for name in ordered if id_key(name) not in map(id_key, lots.values())]
    for lot in sorted(set(lots.values())) if accept and accept.nonconsecutive_lots else ():
        named = next((name for name in unmatched if loose_key(name) == loose_key(lot)), None)
        if named and id_key(lot) not in map(id_key, context.plan.lots):
            options = [Option("They are one lot", "same"), Option("They are different lots", "different"), CORRECT_FILE]
            doubt = Doubt("lots", [lot, "plan", named], f"Lot {lot} may be the plan's lot {named}.", options)
            if context.ask(doubt) == "same":
                respelt |= {old: named for old, new in lots.items() if new == lot}
    return respelt


def _mentioned(names: Iterable[str], known: dict[str, str], loose: Callable[[str], str] = loose_key) -> dict[str, str]:
    """A mention adds no unit, so it may take the one id that it resembles with no question."""
    spellings: dict[str, str] = {}
    unknown = set(names) - set(known)
    for key in (id_key, loose) if unknown else ():
        candidates: dict[str, set[str]] = {}
        for old, new in known.items():
            candidates.setdefault(key(old), set()).add(new)
        for name in unknown - set(spellings):
            if len(matches := candidates.get(key(name), set())) == 1:
                spellings[name] = min(matches)
    return spellings


def _mechanisms(names: Iterable[str], context: BuildContext) -> dict[str, str]:
    spellings = _spellings(names)
    # In a rate, a name that the plan does not list goes to the least accelerated mechanism, which flatters nothing.
    for group in alike(spellings.values()) if context.test.life else ():
        options = [Option("They are one mechanism", "same"), Option("They are different", "different"), CORRECT_FILE]
        if context.ask(Doubt("mechanisms", group, f"The mechanisms {listed(group)} may be one.", options)) == "same":
            spellings = {old: group[0] if new in group else new for old, new in spellings.items()}
    return {old: new for old, new in spellings.items() if old != new}


def _units(visits: pl.DataFrame, mentions: pl.DataFrame, context: BuildContext) -> pl.DataFrame:
    units = visits.select("lot", "unit").drop_nulls().unique()
    names = units["unit"].unique()
    loose = pl.DataFrame({"unit": names, "loose": pl.Series(map(loose_unit_key, names), dtype=pl.String)})
    units_by_key = units.join(loose, on="unit")
    # Beside a bare 7, K4412-07 may be the same unit with its lot or board before it.
    number = pl.col("loose").str.extract(r"^.+[-_/.#](\d+)$")
    is_bare = pl.col("loose").str.contains(r"^\d+$")
    if loose.select(is_bare.any() & number.is_not_null().any()).item():
        has_twin = number.is_in(pl.col("loose").implode()).over("lot")
        units_by_key = units_by_key.with_columns(loose=pl.when(has_twin).then(number).otherwise("loose"))
    similar = units_by_key.group_by("lot", "loose").agg("unit").filter(pl.col("unit").list.len() > 1)
    spellings: dict[tuple[str, str], str] = {}
    doubtful = []
    for lot, _, group in similar.sort("lot", "loose").iter_rows():
        same = _spellings(group)
        spellings |= {(lot, old): new for old, new in same.items()}
        if len(distinct := sorted(set(same.values()))) > 1:
            doubtful.append((lot, distinct))
    if doubtful and _are_the_same_units(doubtful, visits, context):
        first = {(lot, name): group[0] for lot, group in doubtful for name in group}
        spellings = {(lot, old): first.get((lot, new), new) for (lot, old), new in spellings.items()}
    unknown = mentions.drop_nulls("unit").select("lot", "unit").unique().join(units, on=["lot", "unit"], how="anti")
    for (lot,), rows in unknown.group_by("lot"):
        of_lot = units if lot is None else units.filter(lot=lot)
        known = {name: spellings.get((own, name), name) for own, name in of_lot.iter_rows()}
        spellings |= {(lot, old): new for old, new in _mentioned(rows["unit"], known, loose_unit_key).items()}
    respelt = [(lot, old, new) for (lot, old), new in spellings.items() if old != new]
    return pl.DataFrame(respelt, schema=_RESPELT, orient="row")


def _are_the_same_units(doubtful: list[tuple[str, list[str]]], visits: pl.DataFrame, context: BuildContext) -> bool:
    lot, names = doubtful[0]
    more = f", as may {counted(len(doubtful) - 1, 'more set')} of ids" if doubtful[1:] else ""
    text = f"The units {listed(names)} of lot {lot} may be one{more}."
    options = [
        Option("Such ids are the same unit", "same"),
        Option("They are different units", "different"),
        CORRECT_FILE,
    ]
    files = visits.filter(pl.col("lot") == lot, pl.col("unit").is_in(names[1:]))["file"].unique()
    return context.ask(Doubt("units", doubtful, text, options), files) == "same"
