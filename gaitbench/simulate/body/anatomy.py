"""What every part of the body is built from."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import ismethod
from typing import Generic, TypeVar
from weakref import WeakMethod

from gaitbench.model import Floats
from gaitbench.simulate.footfalls import Walk
from gaitbench.simulate.body.traits import WaveformTraits
from gaitbench.simulate.people import Person
from gaitbench.simulate.random_streams import RandomStreams

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Anatomy:
    """A person on one walk. `random` draws what belongs to this walk alone."""

    person: Person
    traits: WaveformTraits
    walk: Walk
    random: RandomStreams


class LastValueCache(Generic[_Value]):
    """A function of time that keeps its last answer, as sensors on one limb ask the same."""

    def __init__(self, function: Callable[[Floats], _Value]) -> None:
        # A part that held its own method would keep a day's noise alive until garbage collection.
        self._function = WeakMethod(function) if ismethod(function) else lambda: function
        self._last: tuple[Floats, _Value] | None = None

    def __call__(self, time_s: Floats) -> _Value:
        if self._last is None or self._last[0] is not time_s:
            function = self._function()
            assert function is not None
            self._last = (time_s, function(time_s))
        return self._last[1]
