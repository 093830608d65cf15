"""Simulated people whose gait changes over months, each paired with a stable twin.

Each cell of the scenario's grid is a stage. The first lasts until the onset, and each later one
lasts a month.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
import scipy

from gaitbench.bench.choosing import AnyAlgorithm
from gaitbench.bench.conditions import Conditions
from gaitbench.model import Floats, InputError, NotApplicable
from gaitbench.simulate import simulate_trial
from gaitbench.simulate.people import draw_person
from gaitbench.simulate.population import population_of
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.studies.trend.change import Trend, detect_change
from gaitbench.studies.trend.history import measure_walk, step_algorithm

_WALK_DAYS = np.arange(0.0, 365, 4)
_ONSET_DAYS = (120, 200)
_STAGE_DAYS = 30
# Assumed: pace differs from day to day, and good and bad spells last about a week.
_SPEED_LOG_SD, _CADENCE_LOG_SD, _SPELL_DAYS = 0.04, 0.01, 7


@dataclass(frozen=True, kw_only=True)
class Course:
    """One person's year, simulated twice: `changing` from `onset_day` on, and `stable`."""

    person: int
    onset_day: float
    changing: Trend
    stable: Trend

    @property
    def delay_days(self) -> float | None:
        """None if the change was missed, or if the alarm came before it."""
        detected_day = self.changing.detected_day
        if detected_day is None or detected_day < self.onset_day:
            return None
        return detected_day - self.onset_day


@dataclass(frozen=True)
class Progression:
    """The courses of a scenario's people, and how well their changes were detected."""

    courses: Sequence[Course]

    @property
    def scores(self) -> dict[str, float | None]:
        """Counts of people, detections and false alarms, and the median errors in days."""
        found = [course for course in self.courses if course.delay_days is not None]
        delays = [course.delay_days or 0.0 for course in found]
        errors = [abs((c.changing.onset_day or 0.0) - c.onset_day) for c in found]
        return {
            "people": len(self.courses),
            "changes_detected": len(found),
            "median_delay_days": median(delays) if found else None,
            "median_onset_error_days": median(errors) if found else None,
            "false_alarms": sum(course.stable.changed for course in self.courses),
        }


def simulate_course(
    stages: Sequence[Conditions], algorithm: AnyAlgorithm, site: str | None, person: int
) -> Course:
    onset_day = float(round(RandomStreams((stages[0].seed, person)).between("onset", *_ONSET_DAYS)))
    stable = measured_walks(stages[0], person, _WALK_DAYS, algorithm, site)
    changing = stable.copy()
    stage_of = (1 + (_WALK_DAYS - onset_day) // _STAGE_DAYS).clip(0, len(stages) - 1)
    for number, stage in enumerate(stages[1:], start=1):
        rows = stage_of == number
        changing[rows] = measured_walks(stage, person, _WALK_DAYS[rows], algorithm, site)
    trends = [detect_change(*walks[~np.isnan(walks[:, 1])].T) for walks in (changing, stable)]
    return Course(person=person, onset_day=onset_day, changing=trends[0], stable=trends[1])


def measured_walks(
    stage: Conditions, person: int, days: Floats, algorithm: AnyAlgorithm, site: str | None = None
) -> Floats:
    """Rows of day, step length and step frequency; NaN for a walk that gave none."""
    stage = stage.of_person(person)
    random, built = RandomStreams((stage.seed, person)), step_algorithm(algorithm)
    baseline = draw_person(stage.walker, population_of(stage.walker), random.of("person"))
    autocorrelation = np.exp(-1 / _SPELL_DAYS)
    shocks = random.rng("days").standard_normal((int(days.max(initial=0)) + 1, 2))
    shocks[1:] *= np.sqrt(1 - autocorrelation**2)
    spells = scipy.signal.lfilter([1], [1, -autocorrelation], shocks, axis=0)
    factors = np.exp(spells * (_SPEED_LOG_SD, _CADENCE_LOG_SD))

    rows, problem = np.column_stack([days, np.full((len(days), 2), np.nan)]), ""
    for row, (speed, cadence) in zip(rows, factors[days.astype(int)], strict=True):
        speed_mps = float(baseline.speed_mps * speed)
        cadence_spm = float(baseline.cadence_at(speed_mps) * cadence)
        pace = {"speed_mps": speed_mps, "cadence_spm": cadence_spm, "step_length_m": None}
        walker, name = stage.walker.model_copy(update=pace), f"day {row[0]:g}"
        trial = simulate_trial(
            walker, stage.route, stage.sensors, seed=stage.seed, person=person, walk=name
        )
        try:
            row[1:] = measure_walk(built, trial.recording, site)
        except NotApplicable as reason:
            problem = str(reason)
    if problem and np.isnan(rows[:, 1]).all():
        raise InputError(f"{algorithm} {problem}. Choose one that fits the scenario's sensors.")
    return rows
