"""A body whose freezes were cut short by cues.

Bursts of trembling are drawn for a freeze's whole length. A freeze that is cut short must keep
those that it began with, or a cue would change the very signal that set it off.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from gaitbench.model import SIDES, Floats
from gaitbench.simulate.behaviour.footfalls import Frozen
from gaitbench.simulate.body.anatomy import Anatomy, Shared
from gaitbench.simulate.body.body import Body
from gaitbench.simulate.body.curves import ease
from gaitbench.simulate.body.pelvis import Pelvis
from gaitbench.simulate.body.unrest import Trembling

_FADE_S = 0.3


def released_body(anatomy: Anatomy, uncut: Mapping[int, Frozen], *, shm: bool) -> Body:
    """`uncut` has, by number, the freezes that were cut short as they would have run."""
    body = Body(anatomy, shm=shm)
    if uncut:
        body.pelvis = _Pelvis(anatomy, uncut, shm=shm)
        for side in SIDES:
            body.leg(side).rhythm.trembling = Shared(_Trembling(anatomy, side, uncut))
    return body


class _Pelvis(Pelvis):
    def __init__(self, anatomy: Anatomy, uncut: Mapping[int, Frozen], *, shm: bool) -> None:
        super().__init__(anatomy, shm=shm)
        self._trembling = _Trembling(anatomy, "waist", uncut)


class _Trembling(Trembling):
    def __init__(self, anatomy: Anatomy, name: str, uncut: Mapping[int, Frozen]) -> None:
        super().__init__(anatomy, name)
        self._anatomy, self._name, self._uncut = anatomy, name, uncut
        self._as_begun = cache(self._with_whole_freeze)

    def __call__(self, time_s: Floats) -> tuple[Floats, Floats]:
        shaking_m, clear_m = super().__call__(time_s)
        for number in self._uncut:
            start_s, end_s, _ = self._anatomy.walk.freezes[number]
            if len(rows := np.flatnonzero((time_s > start_s) & (time_s < end_s))):
                fade = ease((end_s - time_s[rows]) / _FADE_S)
                begun = self._as_begun(number)(time_s[rows])
                shaking_m[:, rows], clear_m[rows] = (fade * part for part in begun)
        return shaking_m, clear_m

    def _with_whole_freeze(self, number: int) -> Trembling:
        walk = self._anatomy.walk
        walk = replace(walk, freezes=[*walk.freezes[:number], self._uncut[number]])
        return Trembling(replace(self._anatomy, walk=walk), self._name)
