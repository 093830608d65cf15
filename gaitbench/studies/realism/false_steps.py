"""Compares the false steps of simple peak counters in simulated and in real daily life."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from gaitbench.model import Floats, Ints, Trial, inside, place_of, span_of
from gaitbench.score.walking import time_without_steps
from gaitbench.signals.filters import lowpass
from gaitbench.signals.resampling import even_pieces
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.population import population_of

# Each counts peaks of the acceleration's magnitude: (cut-off in Hz, minimum prominence in m/s²).
COUNTERS = tuple(product((3, 5), (0.3, 0.6, 1.0, 2.0)))
EVERY_GROUP = "all"
COLUMNS = ["place", "group", "people", "cutoff_hz", "prominence_mps2", "real", "simulated"]
_RATE_HZ, _SHORTEST_STEP_S = 50.0, 0.3
_HOME = Route(preset="at-home", duration_s=300)


class Count(NamedTuple):
    """Each counter's false steps at one sensor, and the minutes without true steps."""

    place: str
    steps: Floats
    minutes: float


class Sample(NamedTuple):
    """Healthy simulated people at home. None uses an `unseen` person as template."""

    unseen: frozenset[str]
    first_person: int
    people: int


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


def count_at_home(sample: Sample) -> list[Count]:
    sensors = Sensors(sites=("waist", "wrist_right"), rate_hz=_RATE_HZ, gyroscope=False)
    population = population_of(Walker(), sample.unseen)
    people = range(sample.first_person, sample.first_person + sample.people)
    trials = (simulate_trial(None, _HOME, sensors, person=p, waveforms=population) for p in people)
    return [count for trial in trials for count in counts(trial)]


def compare_false_steps(found: Iterable[tuple[str, str, Count, list[Count]]]) -> pd.DataFrame:
    """False steps a minute, from rows of (group, person, real count, simulated counts)."""
    people: dict[tuple[str, str, str], tuple[list[Count], Floats]] = {}
    for group, person, count, sample in found:
        if count.minutes:
            at_home = _per_minute([other for other in sample if other.place == count.place])
            people.setdefault((count.place, group, person), ([], at_home))[0].append(count)
    rates: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
    for (place, group, _), (person_counts, at_home) in people.items():
        for name in (group, EVERY_GROUP):
            rates.setdefault((place, name), []).append((_per_minute(person_counts), at_home))
    rows = [
        (*key, len(rates[key]), *counter, *both)
        for key in sorted(rates, key=lambda key: (key[0], key[1] == EVERY_GROUP))
        for counter, both in zip(COUNTERS, np.mean(rates[key], axis=0).T, strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _per_minute(person_counts: list[Count]) -> Floats:
    return np.asarray(
        np.sum([count.steps for count in person_counts], axis=0)
        / sum(c.minutes for c in person_counts)
    )
