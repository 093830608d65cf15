"""Changes a walker's steps and freezes according to the cues heeded."""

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

_SENSED_AHEAD_S = 0.06  # signals are central differences of poses
_SHORTEST_RELEASE_STEPS = 2.5  # the body settles into a freeze, and stirs before it leaves one
_REMEMBERED_BEATS = 8


class HeededCue(NamedTuple):
    """A cue that the walker heeds."""

    time_s: float
    kind: CueKind


class Responder:
    """Serves one walk from its start. It holds later cues too, but acts on none too soon."""

    def __init__(self, response: Response, person: Person, heeded: Sequence[HeededCue]) -> None:
        self._response = response
        self._waiting = deque(heeded)
        self._freeze_cues_s = [cue.time_s for cue in heeded if cue.kind == "freeze"]
        self._release_s = max(response.release_s, _SHORTEST_RELEASE_STEPS * 60 / person.cadence_spm)
        self._changes_pct: dict[CueKind, float] = {
            "short_step": response.step_change_pct,
            "long_step": -response.step_change_pct,
            "upper_motor": response.vibration_step_change_pct,
        }
        self._effort_pct, self._effort_at_s = 0.0, 0.0
        self._beats_s: deque[float] = deque(maxlen=_REMEMBERED_BEATS)

    def adjust(
        self, planned: PlannedStep, now_s: float, earlier: Sequence[Footfall]
    ) -> PlannedStep:
        """The step that begins now, as the cues so far have changed it.

        A step already shapes the same leg's previous swing, so it is settled when that begins.
        """
        if len(earlier) < 2:
            return planned
        swing_s = earlier[-2].toe_off_s - _SENSED_AHEAD_S
        self._take_in(until_s=min(swing_s, now_s - self._response.reaction_s))
        length_m = planned.length_m * (1 + self._effort_pct / 100)
        length_m = min(length_m, max(planned.length_m, STEP_LENGTH_RANGE_M[1]))
        return planned._replace(length_m=length_m, time_s=self._in_time(planned.time_s, now_s))

    def release_s(self, frozen_since_s: float) -> float:
        """When the first cue within a freeze would end it; infinite if there is none."""
        first = bisect_left(self._freeze_cues_s, frozen_since_s)
        return min(self._freeze_cues_s[first : first + 1], default=math.inf) + self._release_s

    def _take_in(self, *, until_s: float) -> None:
        most_pct = self._response.most_change_pct
        while self._waiting and self._waiting[0].time_s <= until_s:
            time_s, kind = self._waiting.popleft()
            if kind == "beat":
                self._beats_s.append(time_s)
            elif change_pct := self._changes_pct.get(kind):
                self._fade(time_s)
                self._effort_pct = min(max(self._effort_pct + change_pct, -most_pct), most_pct)
        self._fade(until_s)

    def _fade(self, until_s: float) -> None:
        if until_s > self._effort_at_s:
            self._effort_pct *= math.exp((self._effort_at_s - until_s) / self._response.memory_s)
            self._effort_at_s = until_s

    def _in_time(self, step_s: float, now_s: float) -> float:
        """Moves toward the beat's tempo, and makes up part of the last heel strike's lateness."""
        if len(self._beats_s) < 2:
            return step_s
        response = self._response
        # The shortest interval, since a beat may have gone unheeded.
        beat_s = min(later - sooner for sooner, later in pairwise(self._beats_s))
        period_s = beat_s / max(round(beat_s / step_s), 1)  # a slow beat spans several steps
        if 100 * abs(period_s / step_s - 1) > response.tempo_range_pct:
            return step_s
        late_s = math.remainder(now_s - self._beats_s[-1], period_s)
        return step_s + response.tempo_pull * (period_s - step_s) - response.phase_pull * late_s
