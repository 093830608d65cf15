"""Compares the false steps of simple peak counters in simulated and in real daily life."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from gaitbench.bench.workers.parallel import in_parallel
from gaitbench.model import Floats, Ints, Trial, inside, place_of, span_of
from gaitbench.score.walking import time_without_steps
from gaitbench.signals.filters import lowpass
from gaitbench.signals.resampling import even_pieces
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.population import population_of

# Each counts peaks of the acceleration's magnitude: (cut-off in Hz, minimum prominence in m/s²).
COUNTERS = tuple(product((3, 5), (0.3, 0.6, 1.0, 2.0)))
_EVERY_GROUP = "all"
_COLUMNS = ["place", "group", "people", "cutoff_hz", "prominence_mps2", "real", "simulated"]
_RATE_HZ, _SHORTEST_STEP_S = 50.0, 0.3
_HOME = Route(preset="at-home", duration_s=300)


class Count(NamedTuple):
    """Each counter's false steps at one sensor, and the minutes without true steps."""

    place: str
    steps: Floats
    minutes: float


RealCount = tuple[str, str, Count]  # with the person's group and key


def counts(trial: Trial) -> Iterator[Count]:
    for site, stream in trial.streams.items():
        if place_of(site) not in ("waist", "wrist") or not stream.has("acc"):
            continue
        rests = time_without_steps(trial.truth, span_of([stream]) or ())
        for time_s, acc in even_pieces(stream, ["acc"], rate_hz=_RATE_HZ, shortest_s=3):
            resting, magnitude = inside(time_s, rests), np.linalg.norm(acc, axis=1)
            found = [resting[_peaks(magnitude, *counter)].sum() for counter in COUNTERS]
            yield Count(place_of(site), np.array(found), resting.sum() / _RATE_HZ / 60)


def _peaks(magnitude: Floats, cutoff_hz: float, prominence_mps2: float) -> Ints:
    smooth = lowpass(magnitude, cutoff_hz=cutoff_hz, rate_hz=_RATE_HZ)
    distance = _SHORTEST_STEP_S * _RATE_HZ
    peaks, _ = scipy.signal.find_peaks(smooth, distance=distance, prominence=prominence_mps2)
    return np.asarray(peaks)


def compare_false_steps(
    real: Sequence[RealCount], *, people: int, held_out: bool, jobs: int | None
) -> pd.DataFrame:
    """False steps a minute of the real people, and of healthy simulated `people` at home.

    Each half of the real people has its own simulated people. If `held_out`, these do not use that
    half as templates.
    """
    keys = sorted({key for _, key, _ in real})
    halves = [
        (range(half * people, (half + 1) * people), keys[half::2] if held_out else [])
        for half in ((0, 1) if real else ())
    ]
    samples = list(in_parallel(_count_at_home, halves, total=len(halves), jobs=jobs, progress=None))
    by_person, rates = defaultdict(list), defaultdict(list)
    for group, key, count in real:
        if count.minutes:
            by_person[count.place, group, key].append(count)
    for (place, group, key), own in by_person.items():
        at_home = [count for count in samples[keys.index(key) % 2] if count.place == place]
        for name in (group, _EVERY_GROUP):
            rates[place, name].append((_per_minute(own), _per_minute(at_home)))
    rows = [
        (*row, len(rates[row]), *counter, *both)
        for row in sorted(rates, key=lambda row: (row[0], row[1] == _EVERY_GROUP))
        for counter, both in zip(COUNTERS, np.mean(rates[row], axis=0).T, strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _count_at_home(half: tuple[range, list[str]]) -> list[Count]:
    people, unseen = half
    sensors = Sensors(sites=("waist", "wrist_right"), rate_hz=_RATE_HZ, gyroscope=False)
    population = population_of(Walker(), unseen)
    trials = (simulate_trial(None, _HOME, sensors, person=p, waveforms=population) for p in people)
    return [count for trial in trials for count in counts(trial)]


def _per_minute(found: list[Count]) -> Floats:
    steps = np.sum([count.steps for count in found], axis=0)
    return np.asarray(steps / sum(count.minutes for count in found))
