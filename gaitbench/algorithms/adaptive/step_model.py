"""Tells steps from other events: each by its own cues, and then beside its neighbours' verdicts.

scripts/fit_adaptive.py grows the trees.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy

from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints
from gaitbench.signals.series import coarse_at, run_numbers

_LIKELY = 0.5
_FAR_S = 4.0
QUIET_MPS2 = 0.03  # keeps ratios of nothing to nothing calm
# Where steps are counted: from and to, as so many seconds plus so many step times from the event.
_SPANS_S, _SPANS_IN_STEPS = np.array(
    [
        # Around it,
        ((-0.3, 0.3), (0, 0)),
        ((0, 0), (-0.55, 0.55)),
        *(((-s, s), (0, 0)) for s in (2, 6)),
        # to either side,
        *((span_s, (0, 0)) for span_s in ((-3, -0.01), (0.01, 3))),
        *(((0, 0), (k - 0.25, k + 0.25)) for k in (-2, -1, 1, 2)),
        # and whole strides away, which are all that a limp leaves alike.
        *(((0, 0), (k - 0.2, k + 0.2)) for k in (-4, -2, 2, 4)),
    ]
).swapaxes(0, 1)


@dataclass(frozen=True)
class Events:
    """Moments that may be steps. Each has the step time around it, and a row of cues."""

    time_s: Floats
    step_s: Floats
    cues: Floats


@dataclass(frozen=True)
class StepModel:
    """Trees that give the log-odds of a step, `alone` and then `in_company`.

    `people` holds a `person_key` for each real person in training.
    """

    alone: Trees
    in_company: Trees
    people: tuple[str, ...] = ()
    generator: int | None = None

    def chances(self, events: Events) -> Floats:
        first = scipy.special.expit(self.alone(events.cues)[:, 0])
        second = self.in_company(with_company(events, first))
        return np.asarray(scipy.special.expit(second[:, 0]))

    def to_json(self, trained_on: str) -> str:
        about = {"trained_on": trained_on, "people": self.people, "generator": self.generator}
        trees = {"alone": self.alone.by_output, "in_company": self.in_company.by_output}
        return json.dumps(about | trees, separators=(",", ":")) + "\n"


@cache
def read_step_model(path: Path) -> StepModel:
    content = json.loads(path.read_bytes())
    alone, in_company = Trees(content["alone"]), Trees(content["in_company"])
    return StepModel(alone, in_company, tuple(content["people"]), content["generator"])


def with_company(events: Events, chances: Floats) -> Floats:
    """Adds each event's first chance, the steps expected around it, and where the nearest are."""
    time_s, step_s = events.time_s, events.step_s
    summed = np.concatenate([[0], chances.cumsum()])
    spans_s = _SPANS_S[..., None] + _SPANS_IN_STEPS[..., None] * step_s
    up_to = summed[time_s.searchsorted(time_s + spans_s)]
    expected = up_to[:, 1] - up_to[:, 0]
    around, beside, strides_away = expected[:4] - chances, expected[4:10], expected[10:]

    likely_s = np.concatenate([[-np.inf] * 2, time_s[chances > _LIKELY], [np.inf] * 2])
    before, after = likely_s.searchsorted(time_s), likely_s.searchsorted(time_s, "right")
    nearest = np.array([before - 1, after, before - 2, after + 1])
    near_s = np.minimum(np.abs(likely_s[nearest] - time_s), _FAR_S)
    usual_s = np.maximum(np.minimum(*(near_s[2:] - near_s[:2])), 0.1)
    room_s = near_s[0] + near_s[1]
    added = [chances, *around, *beside, strides_away.sum(axis=0), *near_s[:2]]
    return np.concatenate([events.cues.T, [*added, room_s / step_s, room_s / usual_s]]).T


def in_bouts(time_s: Floats, chances: Floats, *, fewest_steps: int, sure: float) -> Bools:
    """Runs of steps that are long enough, and whose likeliest few are, on average, `sure`."""
    bout = run_numbers(time_s, LONGEST_STEP_S)
    counts = np.bincount(bout)
    order = np.lexsort((-chances, bout))
    rank = np.arange(len(bout)) - (counts.cumsum() - counts)[bout]
    likeliest = np.bincount(bout, chances[order] * (rank < fewest_steps)) / fewest_steps
    return np.asarray(((counts >= fewest_steps) & (likeliest > sure))[bout])


def local_rms(values: Floats, at: Ints, sigma: float) -> Floats:
    """Around these samples, with a floor so that it can be divided by."""
    return np.asarray(np.sqrt(coarse_at(values * values, at, sigma)) + QUIET_MPS2)
