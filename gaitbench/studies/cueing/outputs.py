"""A feedback device's motors and loudspeaker."""

from collections.abc import Callable
from contextlib import suppress

import simpy

from gaitbench.model.cues import Cue, CueKind
from gaitbench.simulate.behaviour.freezing import Process


class Outputs:
    """Records every cue, and calls `feel` when one starts so that the walker can respond."""

    def __init__(self, env: simpy.Environment, feel: Callable[[CueKind, float], None]) -> None:
        self.env, self._feel = env, feel
        self._on_since_s: dict[CueKind, float] = {}
        self._cues: list[Cue] = []
        self._playing: simpy.Process | None = None

    def _switch_off(self) -> None:
        self._cues += [Cue(kind, on_s, self.env.now) for kind, on_s in self._on_since_s.items()]
        self._on_since_s.clear()

    @property
    def is_playing(self) -> bool:
        return self._playing is not None and self._playing.is_alive

    def play(self, pattern: Process) -> None:
        """Starts a pattern, replacing any that is playing. All outputs switch off when it ends."""
        if self._playing is not None and self.is_playing:
            self._playing.interrupt()
        self._playing = self.env.process(self._until_replaced(pattern))

    def pulse(self, kind: CueKind, duration_s: float) -> Process:
        """Switches an output on, and waits. If it is already on, the wearer feels it again."""
        self._on_since_s.setdefault(kind, float(self.env.now))
        self._feel(kind, float(self.env.now))
        yield self.env.timeout(duration_s)

    def finish(self) -> tuple[Cue, ...]:
        self._switch_off()
        return tuple(sorted(self._cues, key=lambda cue: cue.on_s))

    def _until_replaced(self, pattern: Process) -> Process:
        with suppress(simpy.Interrupt):
            yield from pattern
        self._switch_off()
