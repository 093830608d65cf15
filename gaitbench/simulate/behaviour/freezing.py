"""The process that interrupts a walker with freezes of gait, hesitations and pauses."""

import math
from collections.abc import Generator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import simpy

from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.walker import FreezeForm

Process = Generator[simpy.Event, Any, None]

_DURATION_LOG_SD = 0.8  # within a person
_USUAL_FREEZE_RANGE_S = (2.0, 12.0)
_FORM_SHARES: dict[FreezeForm, float] = {"trembling": 0.55, "shuffling": 0.41, "akinetic": 0.04}
_STEPPING_FROM_SHARES = (0.3, 0.7)  # legs that move so much in a freeze are still stepping
_RISKS = {"turn": 0.8, "start": 0.3}
_UNPROVOKED_WAIT_S = 22.0
_RESPITE_S = 3.0
_MOST_LEAD_IN_STEPS = 3
_FREEZERS_HESITATIONS_PER_MIN, _PAUSE_SHARE = 60 / 9, 0.25


class Disturbance(NamedTuple):
    """Only a freeze is labelled as one. A pause is a stop on purpose."""

    kind: Literal["freeze", "hesitation", "pause"]
    duration_s: float
    lead_in_steps: int = 0
    form: FreezeForm | None = None


class Freezer:
    """Strikes mostly at turns and starts, and otherwise after a long spell of walking."""

    def __init__(self, env: simpy.Environment, person: Person, random: RandomStreams) -> None:
        self._env, self._person, self._random = env, person, random
        self._provoked = env.event()

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._random.rng("freezes")

    @property
    def hesitation_wait_s(self) -> float:
        """The mean time from one hesitation to the next."""
        of_freezing = _FREEZERS_HESITATIONS_PER_MIN * self._person.freeze_proneness**0.5
        per_min = self._person.hesitations_per_min + of_freezing
        return 60 / per_min if per_min else math.inf

    def provoke(self, trigger: str) -> None:
        if not self._provoked.triggered:
            self._provoked.succeed(trigger)

    def draw_form(self) -> FreezeForm:
        if self._rng.uniform(*_STEPPING_FROM_SHARES) < self._person.frozen_movement_share:
            return "stepping"
        forms = list(_FORM_SHARES)
        return forms[self._rng.choice(len(forms), p=list(_FORM_SHARES.values()))]

    def trigger_freezes(self, walker: simpy.Process) -> Process:
        env, rng, proneness = self._env, self._rng, self._person.freeze_proneness
        usual_s = np.clip(self._person.usual_freeze_s, *_USUAL_FREEZE_RANGE_S)
        while True:
            self._provoked = provoked = env.event()
            yield provoked | env.timeout(rng.gamma(4, _UNPROVOKED_WAIT_S / 4 / proneness))
            if provoked.triggered and rng.random() > _RISKS[str(provoked.value)] * proneness:
                continue
            duration_s = float(np.clip(usual_s * rng.lognormal(0, _DURATION_LOG_SD), 1, 60))
            lead_in = int(rng.integers(1, _MOST_LEAD_IN_STEPS + 1))
            walker.interrupt(Disturbance("freeze", duration_s, lead_in))
            yield env.timeout(duration_s + _RESPITE_S)

    def trigger_hesitations(self, walker: simpy.Process) -> Process:
        rng = self._random.rng("hesitations")
        while True:
            yield self._env.timeout(rng.gamma(2, self.hesitation_wait_s / 2))
            duration_s = float(np.clip(rng.lognormal(0.8, 0.5), 1, 8))
            if rng.random() < _PAUSE_SHARE:
                walker.interrupt(Disturbance("pause", 1.5 * duration_s))
            else:
                walker.interrupt(Disturbance("hesitation", duration_s))
            yield self._env.timeout(duration_s)
