"""What every part of the body is built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitbench.simulate.body.curves import Knots
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.footfalls import Walk
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams

PERFECTLY_STILL_S = 2.0  # at the start, so that an integrator can align itself
_POSTURE_HOLD_S = 1.7


@dataclass(frozen=True)
class Anatomy:
    """A person on one walk. `random` draws what belongs to this walk alone."""

    person: Person
    traits: WaveformTraits
    walk: Walk
    random: RandomStreams

    @cached_property
    def holds(self) -> Knots:
        """When the body comes to rest between the small shifts of its posture."""
        count = int(self.walk.duration_s / _POSTURE_HOLD_S) + 2
        return Knots(PERFECTLY_STILL_S + _POSTURE_HOLD_S * np.arange(count))
