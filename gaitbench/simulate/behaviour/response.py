"""Changes a walker's steps and freezes in response to cues."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gaitbench.model.cues import CueKind
from gaitbench.simulate.behaviour.feet import PlannedStep
from gaitbench.simulate.footfalls import Footfall
from gaitbench.simulate.people import Person
from gaitbench.simulate.settings.response import Response
from gaitbench.simulate.settings.walker import STEP_LENGTH_RANGE_M

_LOOK_AHEAD_S = 0.06  # signals are central differences of poses
_SHORTEST_RELEASE_STEPS = 2.5  # the body needs time to enter a freeze and to leave it
_REMEMBERED_BEATS = 8


class HeededCue(NamedTuple):
    time_s: float
    kind: CueKind


class Responder:
    """Applies cues to one walk. It is given all cues at once, but acts on each only when due."""

    def __init__(self, response: Response, person: Person, heeded: Sequence[HeededCue]) -> None:
        self._response = response
        self._waiting = deque(heeded)
        self._freeze_cues_s = [time_s for time_s, kind in heeded if kind == "freeze"]
        self._release_s = max(response.release_s, _SHORTEST_RELEASE_STEPS * 60 / person.cadence_spm)
        self._changes_pct: dict[CueKind, float] = {
            "short_step": response.step_change_pct,
            "long_step": -response.step_change_pct,
            "upper_motor": response.vibration_step_change_pct,
        }
        self._length_change_pct, self._length_change_at_s = 0.0, 0.0
        self._beats_s: deque[float] = deque(maxlen=_REMEMBERED_BEATS)

    def adjust(
        self, planned: PlannedStep, now_s: float, earlier: Sequence[Footfall]
    ) -> PlannedStep:
        """The step that begins now, changed by the cues so far.

        A step also affects the same leg's previous swing, so only cues from before that swing
        count.
        """
        if len(earlier) < 2:
            return planned
        swing_s = earlier[-2].toe_off_s - _LOOK_AHEAD_S
        self._apply_cues(until_s=min(swing_s, now_s - self._response.reaction_s))
        length_m = planned.length_m * (1 + self._length_change_pct / 100)
        length_m = min(length_m, max(planned.length_m, STEP_LENGTH_RANGE_M[1]))
        time_s = self._entrained_step_s(planned.time_s, now_s)
        return planned._replace(length_m=length_m, time_s=time_s)

    def release_s(self, frozen_since_s: float) -> float:
        """When the first cue within a freeze would end it; infinite if there is none."""
        first = bisect_left(self._freeze_cues_s, frozen_since_s)
        return min(self._freeze_cues_s[first : first + 1], default=math.inf) + self._release_s

    def _apply_cues(self, *, until_s: float) -> None:
        most_pct = self._response.most_change_pct
        while self._waiting and self._waiting[0].time_s <= until_s:
            time_s, kind = self._waiting.popleft()
            if kind == "beat":
                self._beats_s.append(time_s)
            elif change_pct := self._changes_pct.get(kind):
                self._fade(time_s)
                total_pct = self._length_change_pct + change_pct
                self._length_change_pct = min(max(total_pct, -most_pct), most_pct)
        self._fade(until_s)

    def _fade(self, until_s: float) -> None:
        if (elapsed_s := until_s - self._length_change_at_s) > 0:
            self._length_change_pct *= math.exp(-elapsed_s / self._response.memory_s)
            self._length_change_at_s = until_s

    def _entrained_step_s(self, step_s: float, now_s: float) -> float:
        """Moves the step time toward the beat's period, and corrects part of the phase error."""
        if len(self._beats_s) < 2:
            return step_s
        response = self._response
        # Use the shortest interval, because the walker may have missed a beat.
        beat_s = min(later - sooner for sooner, later in pairwise(self._beats_s))
        period_s = beat_s / max(round(beat_s / step_s), 1)  # a slow beat spans several steps
        if 100 * abs(period_s / step_s - 1) > response.tempo_range_pct:
            return step_s
        late_s = math.remainder(now_s - self._beats_s[-1], period_s)
        return step_s + response.tempo_pull * (period_s - step_s) - response.phase_pull * late_s
