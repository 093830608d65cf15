"""The radio link, which carries samples to the algorithm and its events to the cue."""

from collections.abc import Callable

import numpy as np
import simpy
from pydantic import Field

from gaitbench.algorithms.streaming import Events
from gaitbench.model import Stream
from gaitbench.model.settings import Settings
from gaitbench.simulate.behaviour.freezing import Process
from gaitbench.simulate.live import LiveWalk

_ROUNDING_PACKETS = 1e-6


class Link(Settings):
    """The link between the sensor, the algorithm and the cueing device. The defaults model a wire.

    Attributes:
        packet_ms: The time between packets, in milliseconds. Each packet holds the samples taken
            since the one before.
        latency_ms: The shortest time that a packet takes to reach the algorithm, in milliseconds.
        jitter_ms: The largest extra delay of a packet, in milliseconds. Each packet's extra delay
            is drawn uniformly from 0 to this, but packets stay in order.
        loss_pct: The percentage of packets that are lost. Losses are independent, and a lost
            packet is not sent again.
        return_latency_ms: The time that the algorithm's events take to reach the cueing device, in
            milliseconds. The algorithm itself takes no time.
    """

    packet_ms: float = Field(default=10, ge=1, le=10_000)
    latency_ms: float = Field(default=0, ge=0, le=60_000)
    jitter_ms: float = Field(default=0, ge=0, le=60_000)
    loss_pct: float = Field(default=0, ge=0, le=100)
    return_latency_ms: float = Field(default=0, ge=0, le=60_000)


class Radio:
    """Simulates a link. It keeps the `packets` that arrived, and the `events` found in them."""

    def __init__(self, env: simpy.Environment, link: Link, react: Callable[[Events], None]) -> None:
        self._env, self._link, self._react = env, link, react
        self._in_flight = simpy.Store(env)
        self.packets: list[Stream] = []
        self.events: list[Events] = []

    def send(self, walk: LiveWalk, site: str) -> Process:
        """Sends each sample with the first packet that leaves after it was taken."""
        env, link, rng = self._env, self._link, walk.random.rng("link")
        packet_s = link.packet_ms / 1000
        packet_numbers = np.ceil(walk.sampled_s(site) / packet_s - _ROUNDING_PACKETS)
        numbers, firsts, counts = np.unique(packet_numbers, return_index=True, return_counts=True)
        for number, first, count in zip(numbers.tolist(), firsts, counts, strict=True):
            yield env.timeout(max(number * packet_s - env.now, 0))
            # Indexing copies the rows. A slice would keep each outdated stream in memory.
            packet = walk.stream(site).take(np.arange(first, first + count))
            loss_draw, jitter_draw = rng.random(2)
            if 100 * loss_draw >= link.loss_pct:
                due_s = env.now + (link.latency_ms + jitter_draw * link.jitter_ms) / 1000
                self._in_flight.put((due_s, packet))

    def receive(self, detect: Callable[[Stream], Events]) -> Process:
        """Passes each packet to the algorithm, which takes no simulated time."""
        while True:
            due_s, packet = yield self._in_flight.get()
            if due_s > self._env.now:
                yield self._env.timeout(due_s - self._env.now)
            self.packets.append(packet)
            if events := detect(packet):
                self.events.append(events)
                self._env.process(self._send_to_cue(events))

    def _send_to_cue(self, events: Events) -> Process:
        yield self._env.timeout(self._link.return_latency_ms / 1000)
        self._react(events)
