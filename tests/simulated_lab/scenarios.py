"""A seed to a scenario: a truth, what it deserves, and what the lab delivers."""

from contextlib import suppress
from dataclasses import dataclass
from random import Random

from simulated_lab import judge
from simulated_lab.slips import SLIPS
from simulated_lab.truths import FLAWS, KINDS, Redraw, Truth, draw_truth
from simulated_lab.writers import Delivery, draw_style, write


@dataclass(frozen=True)
class Scenario:
    seed: int
    truth: Truth
    slip: str | None
    delivery: Delivery
    passes: bool

    def __str__(self):
        style = self.delivery.style
        story = f"{self.truth.kind}, flaw {self.truth.flaw}, slip {self.slip}"
        writing = f"{style.form}, split {style.split}, corners {style.corners}, {' '.join(sorted(style.habits))}"
        return f"seed {self.seed}: {story} ({writing})"

    def miss(self, outcome):
        """How fabqual's outcome is wrong, or None. A passing truth with a slip may end either way."""
        if outcome.verdict == "FAULT":
            return "fault"
        if not self.passes:
            return "false PASS" if outcome.verdict == "PASS" else None
        if self.slip:
            return None
        if outcome.verdict != "PASS" or outcome.questions:
            return "false alarm"
        return None if outcome.units == judge.units(self.truth) else "wrong units"


def draw_scenario(seed):
    """Two seeds in five have a slip. Slips and kinds take turns, so that a short run of seeds has them all."""
    rng, (turn, place) = Random(seed), divmod(seed, 5)
    if place < 2:
        slip = list(SLIPS)[(2 * turn + place) % len(SLIPS)]
        writer, flaws, kinds = SLIPS[slip]
        flawed = rng.random() < 0.85
    else:
        slip, flaws, kinds = None, list(FLAWS), [KINDS[(3 * turn + place) % len(KINDS)]]
        flawed = rng.random() < 0.3
    for attempt in range(10_000):
        # Some slips have nothing to work on in a sound truth.
        flaw = rng.choice(flaws) if flawed or (slip and attempt > 100) else None
        with suppress(Redraw, judge.TooClose):
            truth = draw_truth(rng, rng.choice(kinds), flaw)
            style = draw_style(rng, truth)
            delivery = writer(rng, truth, style) if slip else write(truth, style)
            return Scenario(seed, truth, slip, delivery, judge.passes(truth))
    raise RuntimeError(f"seed {seed}: no truth suits the slip {slip} and the kinds {kinds}")
