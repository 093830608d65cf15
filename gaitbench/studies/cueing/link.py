"""The radio link from the sensor to the algorithm."""

from collections.abc import Callable

import numpy as np
import simpy
from pydantic import Field

from gaitbench.model import Stream
from gaitbench.model.settings import Settings
from gaitbench.simulate.behaviour.freezing import Process
from gaitbench.simulate.random_streams import RandomStreams


class Link(Settings):
    """The sensor sends its samples in one packet every `packet_ms`. The defaults model a wire.

    A packet takes `latency_ms`, plus up to `jitter_ms`. Packets stay in order, and a lost one is
    not sent again. The algorithm's events take `return_latency_ms` to reach the cueing device.
    """

    packet_ms: float = Field(default=10, ge=1, le=10_000)
    latency_ms: float = Field(default=0, ge=0, le=60_000)
    jitter_ms: float = Field(default=0, ge=0, le=60_000)
    loss_pct: float = Field(default=0, ge=0, le=100)
    return_latency_ms: float = Field(default=0, ge=0, le=60_000)


class Radio:
    """Delivers packets to `receive`, with the link's delays and losses."""

    def __init__(
        self,
        env: simpy.Environment,
        link: Link,
        random: RandomStreams,
        receive: Callable[[Stream], None],
    ) -> None:
        self._env, self._link, self._receive = env, link, receive
        self._rng: np.random.Generator = random.rng("link")
        self._in_flight = simpy.Store(env)
        env.process(self._deliver())

    def send(self, packet: Stream) -> None:
        link, (loss_draw, jitter_draw) = self._link, self._rng.random(2)
        if 100 * loss_draw >= link.loss_pct:
            due_s = self._env.now + (link.latency_ms + jitter_draw * link.jitter_ms) / 1000
            self._in_flight.put((due_s, packet))

    def _deliver(self) -> Process:
        while True:
            due_s, packet = yield self._in_flight.get()
            if due_s > self._env.now:
                yield self._env.timeout(due_s - self._env.now)
            self._receive(packet)
