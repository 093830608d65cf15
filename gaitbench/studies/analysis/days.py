"""Cuts a long recording at midnight, and puts the days' estimates together again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import fmean

import numpy as np

from gaitbench.model import Estimate, Steps, Stream, Trial, span_of
from gaitbench.model.wall_clock import DAY_S, Clock
from gaitbench.signals.windows import trace_of

_FEWEST_ROWS = 36_000  # a span of over a day with fewer samples is a short walk with a clock jump


@dataclass(frozen=True)
class Day:
    """`name` is the local date, or 'day 1', 'day 2' and so on if the date is unknown."""

    name: str
    start_s: float
    end_s: float

    def of(self, trial: Trial) -> Trial:
        parts = {site: stream.take(self.rows(stream)) for site, stream in trial.streams.items()}
        return replace(trial, streams={site: part for site, part in parts.items() if len(part)})

    def rows(self, stream: Stream) -> slice:
        return slice(*np.searchsorted(stream.time_s, [self.start_s, self.end_s]))


def is_long(trial: Trial) -> bool:
    first_s, last_s = span_of(trial.streams.values()) or (0, 0)
    return last_s - first_s > DAY_S and max(map(len, trial.streams.values())) >= _FEWEST_ROWS


def days_of(trial: Trial) -> list[Day]:
    """The days that have samples. The timestamps must be in order."""
    first_s, last_s = span_of(trial.streams.values()) or (0, 0)
    clock = trial.clock or Clock()
    if not (is_dated := clock.local(first_s) is not None):
        clock = Clock(origin_s=-first_s)
    numbers = range(int(clock.local_s(first_s) // DAY_S), int(clock.local_s(last_s) // DAY_S) + 2)
    midnights_s = clock.trial_s(DAY_S * np.array(numbers, dtype=float)).tolist()
    midnights_s[0], midnights_s[-1] = -np.inf, np.inf  # so that no sample is left without a day
    names = (str(date(1970, 1, 1) + timedelta(n)) if is_dated else f"day {n + 1}" for n in numbers)
    days = [Day(name, *span) for span, name in zip(pairwise(midnights_s), names, strict=False)]
    return [day for day in days if any(len(s.time_s[day.rows(s)]) for s in trial.streams.values())]


def joined(days: Sequence[Estimate]) -> Estimate:
    """Sums the counts, and averages cadence and asymmetry weighted by steps. Drops the details."""

    def total(name: str) -> float | None:
        known = [value for day in days if (value := getattr(day, name)) is not None]
        return sum(known) if known else None

    def mean(name: str) -> float | None:
        known = [day for day in days if getattr(day, name) is not None]
        weights = [day.step_count or 1 for day in known]
        return fmean([getattr(day, name) for day in known], weights) if known else None

    steps = [day.steps for day in days if day.steps is not None]
    episodes = [day.episodes for day in days if day.episodes is not None]
    traces = (day.fog_score for day in days if day.fog_score is not None)
    scores = [[trace.start_s, trace.end_s, trace.value] for trace in traces]
    return Estimate(
        steps=Steps.join(steps) if steps else None,
        step_count=total("step_count"),
        distance_m=total("distance_m"),
        cadence_spm=mean("cadence_spm"),
        asymmetry_pct=mean("asymmetry_pct"),
        episodes=tuple(episode for day in episodes for episode in day) if episodes else None,
        fog_score=trace_of(*np.hstack(scores)) if scores else None,
    )
