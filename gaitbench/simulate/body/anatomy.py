"""What every part of the body is built from."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import ismethod
from typing import Generic, TypeVar
from weakref import WeakMethod

from gaitbench.model import Floats
from gaitbench.simulate.behaviour.footfalls import Walk
from gaitbench.simulate.body.looks import Looks
from gaitbench.simulate.chance import Chance
from gaitbench.simulate.people import Person

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Anatomy:
    """A person on one walk. `chance` draws what belongs to this walk alone."""

    person: Person
    looks: Looks
    walk: Walk
    chance: Chance


class Shared(Generic[_Value]):
    """A function of time that keeps its last answer, as sensors on one limb ask the same."""

    def __init__(self, work_out: Callable[[Floats], _Value]) -> None:
        # A part that held its own method would keep a day's noise alive until garbage collection.
        self._work_out = WeakMethod(work_out) if ismethod(work_out) else lambda: work_out
        self._last: tuple[Floats, _Value] | None = None

    def __call__(self, time_s: Floats) -> _Value:
        if self._last is None or self._last[0] is not time_s:
            work_out = self._work_out()
            assert work_out is not None
            self._last = (time_s, work_out(time_s))
        return self._last[1]
