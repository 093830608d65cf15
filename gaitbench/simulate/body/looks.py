"""One person's own waveforms."""

from dataclasses import dataclass

import numpy as np

from gaitbench.model import SIDES, Floats
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.population import Traits
from gaitbench.simulate.waveforms import COMPONENTS, Waveforms

_LOOSE_BELT_GAIN = 1.0
_LEG_LIKENESS = 0.7  # the correlation between a person's two legs


@dataclass(frozen=True)
class Looks:
    """`chance` draws whatever else belongs to the person and not to one walk."""

    waveforms: Waveforms
    waist: Traits
    shanks: dict[str, Traits]
    chance: Chance


def draw_looks(waveforms: Waveforms, chance: Chance) -> Looks:
    def scores(name: str) -> Floats:
        return np.clip(chance.rng(name).standard_normal(COMPONENTS), -2.5, 2.5)

    shared = np.sqrt(_LEG_LIKENESS) * scores("legs")
    shanks = {
        side: waveforms.shank.people.person(shared + np.sqrt(1 - _LEG_LIKENESS) * scores(side))
        for side in SIDES
    }
    waist = waveforms.waist.people.person(scores("waist"))
    # A Gaussian has no room for the one real belt in seven that flaps at each step.
    for channel in ("forward", "pitch"):
        waist[channel] *= 1 + _LOOSE_BELT_GAIN * max(chance.score("belt") - 1, 0)
    return Looks(waveforms, waist, shanks, chance)
