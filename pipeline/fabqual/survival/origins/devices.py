"""Whether a device that the files name is the part itself, a relative that counts for a test, or neither."""

import re
from dataclasses import dataclass

from fabqual.domain.ids import id_key, loose_key
from fabqual.domain.number_formats import listed
from fabqual.domain.questions import Doubt, Option
from fabqual.survival.context import BuildContext

_A_PART = re.compile(r"(?<![\w-])[A-Za-z]{2,}-?\d{2,}[\w-]*")
# Standards, packages and processes, which a title may name in place of a part.
_NO_PART = re.compile(
    r"(?i)(?:aec|jesd|jep|jedec|iso|iec|mil|aqg|[a-z]{0,3}(?:qfn|qfp|bga|sop|csp|dfn|dip|son|lga)|so[tdi]c?|so|to|sc|do"
    r"|bcd|[a-z]*mos|soi|sic|gan|sky|gf|rev|lot|ww|fy|pcn|rel|qual|qr|fab)-?\d.*"
)


@dataclass(frozen=True)
class Kinship:
    """`device` is as the plan spells it. `why_not` says why its results do not count, if they do not."""

    device: str
    is_family: bool = False
    why_not: str | None = None


def kinship_of(device: str, all_named: set[str], files: set[int], context: BuildContext) -> Kinship:
    """`all_named` is every device that the test's files name. It asks about one that the plan does not know."""
    plan = context.plan
    part = plan.vehicle.part
    if part and id_key(device) == id_key(part):
        return Kinship(part)
    for name, relative in plan.devices.items():
        if id_key(name) == id_key(device):
            return Kinship(name, is_family=True, why_not=_why_barred(list(relative.shares), context))
    if not part and _is_taken_for_the_part(device, all_named, context):
        return Kinship(device)
    of_plan = f"is not {part}, and is not under [devices]" if part else "the plan does not name as its part"
    options = [
        Option(f"{device} is the part itself", "part"),
        Option(f"Leave out the results of {device}", "out"),
        Option(
            f"Name {device} under [devices], with what it shares and why" + ("" if part else ", and give vehicle.part")
        ),
    ]
    choice = context.ask(
        Doubt("device", id_key(device), f"There are results of {device}, which {of_plan}.", options), files
    )
    return Kinship(part or device) if choice == "part" else Kinship(device, True, "the plan does not name it")


def _why_barred(shares: list[str], context: BuildContext) -> str | None:
    needed = context.test.shares_needed(context.name)
    if needed is None or {*shares, *(["process"] if "product" in shares else [])} & set(needed):
        return None
    if not needed:
        return "no other device may stand in for this test"
    return f"it shares the {listed(shares)}, and this test needs the same {' or '.join(needed)}"


def _is_taken_for_the_part(device: str, all_named: set[str], context: BuildContext) -> bool:
    """With no `vehicle.part`, that is the one which the title names, or else the only one unless it names another."""
    titles = " ".join(filter(None, [context.plan.title, context.plan.vehicle.name]))
    own = loose_key(device)
    if own in map(loose_key, re.split(r"[\s,;:()/]+", titles)):
        return True
    others = [loose_key(name) for name in _A_PART.findall(titles) if not _NO_PART.fullmatch(name)]
    if len(set(map(id_key, all_named))) > 1:
        # A rate that is claimed for no one part is that of a process, over all its products.
        return not (others or context.plan.devices or context.test.accept or context.test.outcome)
    is_variant = any(
        re.fullmatch(rf"{re.escape(min(own, other, key=len))}\D.*", max(own, other, key=len)) for other in others
    )
    return is_variant or not (others and re.search(r"\d", device))
