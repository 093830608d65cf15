"""The processes that interrupt a walker with freezes of gait, hesitations and pauses."""

from collections.abc import Generator, Iterator
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import simpy

from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams, weighted_choice
from gaitbench.simulate.settings.walker import FreezeForm

Process = Generator[simpy.Event, Any, None]

_DURATION_LOG_SD = 0.8  # within a person
_USUAL_FREEZE_RANGE_S = (2.0, 12.0)
_FORM_SHARES: dict[FreezeForm, float] = {"trembling": 0.55, "shuffling": 0.41, "akinetic": 0.04}
# Legs that keep a larger share of their movement than one drawn from this range are still stepping.
_STEPPING_FROM_SHARES = (0.3, 0.7)
_SEGMENT_RANGE_S, _FORM_CHANGE_SHARE = (1.0, 3.0), 0.4
# Log SDs of trembling strength, step length and step time: between freezes, and within one.
_FREEZE_LOG_SDS, _SEGMENT_LOG_SDS = np.array([[0.0, 0.1, 0.12], [0.4, 0.4, 0.2]])
_MAX_STRENGTH = 1.25  # real trembling often weakens, but seldom surges
_SLOWEST_FROZEN_STEP_S, _FROZEN_STEP_SHARE, _STEPPING_STRENGTH = 0.95, 0.85, 0.8
_SHUFFLE_S, _SHUFFLE_STEP_SHARE = 0.33, 0.2
_TRIGGER_PROBABILITIES = {"turn": 0.8, "start": 0.3}
_UNPROVOKED_WAIT_S = 22.0
_REFRACTORY_S = 3.0
_MOST_LEAD_IN_STEPS = 5
_FREEZERS_HESITATIONS_PER_MIN, _PAUSE_SHARE = 60 / 9, 0.25


class Disturbance(NamedTuple):
    """Only a freeze is labelled `fog` in the truth. A pause is a voluntary stop."""

    kind: Literal["freeze", "hesitation", "pause"]
    duration_s: float
    lead_in_steps: int = 0
    form: FreezeForm | None = None


class FreezeSegment(NamedTuple):
    """A part of a freeze. `step_share` is the length of its steps relative to a usual step."""

    duration_s: float
    form: FreezeForm
    strength: float
    step_share: float
    step_time_s: float


class FreezeTriggers:
    """Starts freezes mostly at turns and at gait initiation, and otherwise after a long walk."""

    def __init__(self, env: simpy.Environment, person: Person, random: RandomStreams) -> None:
        self._env, self._person, self._random = env, person, random
        self._provoked = env.event()

    def start(self, walker: simpy.Process) -> None:
        """Starts the processes that interrupt this walker, if the person needs any."""
        proneness = self._person.freeze_proneness
        if proneness > 0:
            self._env.process(self._freezes(walker))
        per_min = self._person.hesitations_per_min + _FREEZERS_HESITATIONS_PER_MIN * proneness**0.5
        if per_min:
            self._env.process(self._hesitations(walker, mean_wait_s=60 / per_min))

    def provoke(self, trigger: str) -> None:
        if not self._provoked.triggered:
            self._provoked.succeed(_TRIGGER_PROBABILITIES[trigger])

    def segments(self, fixed_form: FreezeForm | None) -> Iterator[FreezeSegment]:
        """The endless segments of one freeze, which vary in strength and may change form."""
        person, rng = self._person, self._random.rng(f"spells {self._env.now:.3f}")
        form, usual_s = fixed_form or self._draw_form(rng), 60 / person.cadence_spm
        offsets = _FREEZE_LOG_SDS * rng.standard_normal(3)
        while True:
            factors = np.exp(offsets + _SEGMENT_LOG_SDS * rng.normal(size=3))
            strength, step_share, time_factor = factors.tolist()
            strength = min(strength, _MAX_STRENGTH)
            if form == "stepping":
                step_s = min(usual_s * min(max(time_factor, 0.6), 1.4), _SLOWEST_FROZEN_STEP_S)
                usual_share = _FROZEN_STEP_SHARE * person.frozen_movement_share**1.4
                # Quicker steps are shortened so that their accelerations are no larger.
                step_share = min(step_share * (usual_share * (step_s / usual_s) ** 2), 1)
                strength *= _STEPPING_STRENGTH
            else:
                step_share = _SHUFFLE_STEP_SHARE
                step_s = _SHUFFLE_S * min(max(time_factor, 0.8), 1.25)
            yield FreezeSegment(rng.uniform(*_SEGMENT_RANGE_S), form, strength, step_share, step_s)
            if rng.random() < _FORM_CHANGE_SHARE:
                form = fixed_form or self._draw_form(rng)

    def _draw_form(self, rng: np.random.Generator) -> FreezeForm:
        if rng.uniform(*_STEPPING_FROM_SHARES) < self._person.frozen_movement_share:
            return "stepping"
        return weighted_choice(_FORM_SHARES, rng)

    def _freezes(self, walker: simpy.Process) -> Process:
        env, rng = self._env, self._random.rng("freezes")
        proneness = self._person.freeze_proneness
        usual_s = np.clip(self._person.usual_freeze_s, *_USUAL_FREEZE_RANGE_S)
        while True:
            self._provoked = provoked = env.event()
            yield provoked | env.timeout(rng.gamma(4, _UNPROVOKED_WAIT_S / 4 / proneness))
            if provoked.triggered and rng.random() > cast(float, provoked.value) * proneness:
                continue
            duration_s = float(np.clip(usual_s * rng.lognormal(0, _DURATION_LOG_SD), 1, 60))
            lead_in = int(rng.integers(1, _MOST_LEAD_IN_STEPS + 1))
            walker.interrupt(Disturbance("freeze", duration_s, lead_in))
            yield env.timeout(duration_s + _REFRACTORY_S)

    def _hesitations(self, walker: simpy.Process, mean_wait_s: float) -> Process:
        rng = self._random.rng("hesitations")
        while True:
            yield self._env.timeout(rng.gamma(2, mean_wait_s / 2))
            duration_s = float(np.clip(rng.lognormal(0.8, 0.5), 1, 8))
            if rng.random() < _PAUSE_SHARE:
                walker.interrupt(Disturbance("pause", 1.5 * duration_s))
            else:
                walker.interrupt(Disturbance("hesitation", duration_s))
            yield self._env.timeout(duration_s)
