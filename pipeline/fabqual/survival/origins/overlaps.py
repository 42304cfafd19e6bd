"""Samples that name no lot, and so may be other samples again."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import permutations

from fabqual.domain.details import TWIN, Origin
from fabqual.domain.ids import id_key, loose_key
from fabqual.domain.number_formats import listed
from fabqual.domain.periods import OF_PERIODS
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import CORRECT_FILE, BuildContext

_ROUNDING = 0.01


def repeated_samples(
    samples: Mapping[str, Origin], files: Mapping[str, set[int]], hours: Mapping[str, float], context: BuildContext
) -> dict[str, list[str]]:
    """Asks about each that may repeat others. Gives those that do, each with those others.

    `hours` has the samples that are rows of device-hours. One that has just the sum of the others needs no question.
    """
    pairs = dict(_of_monitor(samples) if context.plan.kind == "monitor" else _of_pools(samples))
    pairs = {name: [other for other in others if other not in pairs] or others for name, others in pairs.items()}
    repeats = {
        name: others
        for name, others in pairs.items()
        if name in hours and math.isclose(hours[name], sum(hours.get(other, 0) for other in others), rel_tol=_ROUNDING)
    }
    pairs = {name: others for name, others in pairs.items() if name not in repeats} | dict(_of_one_lot(samples, hours))
    for names in [sorted(pairs)] if context.plan.kind == "monitor" and pairs else [[name] for name in sorted(pairs)]:
        others = sorted({other for name in names for other in pairs[name]})
        text = f"The results of {listed(names, 3)} may be of the same units as those of {listed(others, 3)}."
        options = [
            Option(f"They are the same units: count {listed(others, 3)}", "same"),
            Option("They are other lots, with other units", "different"),
            CORRECT_FILE,
        ]
        choice = context.ask(
            Doubt("pooled", [names, others], text, options), (file for name in names for file in files[name])
        )
        repeats |= {name: pairs[name] for name in names} if choice == "same" else {}
    return repeats


def _of_pools(samples: Mapping[str, Origin]) -> Iterator[tuple[str, list[str]]]:
    """A pool may hold the lots of its device that have ids, or else be a part of a larger pool."""
    for name, pool in samples.items():
        kin = {other: own for other, own in samples.items() if other != name and own.device == pool.device}
        named = [other for other, own in kin.items() if not own.pooled]
        larger = [other for other, own in kin.items() if ((own.pooled or 0), other) > (pool.pooled or 0, name)]
        if pool.pooled and (named or larger):
            yield name, named or larger


def _of_monitor(samples: Mapping[str, Origin]) -> Iterator[tuple[str, list[str]]]:
    """A row with fewer labels than others that agree with it may be their sum."""
    by_columns, summed = defaultdict(list), defaultdict[str, list[str]](list)
    for name, own in samples.items():
        by_columns[tuple(sorted(own.labels.keys() - {TWIN})), bool(own.lot)].append(name)
    for coarse, fine in permutations(by_columns, 2):
        if not coarse[1] and (fine[1], len(fine[0]), fine[0]) > (False, len(coarse[0]), coarse[0]):
            shared, known = sorted({*coarse[0]} & {*fine[0]}), defaultdict(list)
            for name in by_columns[fine]:
                known[tuple(samples[name].labels[column] for column in shared)].append(name)
            for name in by_columns[coarse]:
                if others := known.get(tuple(samples[name].labels[column] for column in shared)):
                    summed[name] += others
    yield from summed.items()


def _of_one_lot(samples: Mapping[str, Origin], hours: Mapping[str, float]) -> Iterator[tuple[str, list[str]]]:
    """A lot's device-hours in a later period may take in those of an earlier one."""
    by_lot = defaultdict(list)
    for name, own in samples.items():
        if name in hours and own.lot and not (own.lot.isdecimal() and len(own.lot) == 1):
            others = sorted(
                text for column, text in own.labels.items() if not (OF_PERIODS.fullmatch(column) or column == TWIN)
            )
            by_lot[id_key(own.lot), *others].append(name)
    for names in by_lot.values():
        *shorter, longest = sorted(names, key=lambda name: (hours[name], name))
        yield from ((name, [longest]) for name in shorter)


def ask_of_shared_lots(samples: Mapping[str, Origin], context: BuildContext) -> None:
    """Asks where two devices have a lot of one id, unless that only numbers it."""
    devices = defaultdict(set)
    for own in samples.values():
        if own.lot and len(loose_key(own.lot)) > 2:
            devices[id_key(own.lot)].add((own.lot, own.device or context.plan.vehicle.part or "the part"))
    for shared in (sorted(own) for own in devices.values() if len({device for _, device in own}) > 1):
        text = f"Lot {shared[0][0]} stands under {listed([device for _, device in shared])}, and would count twice."
        context.ask(Doubt("lots", shared, text, [Option("They are different lots", "different"), CORRECT_FILE]))
