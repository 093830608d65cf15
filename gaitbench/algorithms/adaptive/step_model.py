"""A two-stage classifier that separates steps from other events.

The first stage uses each candidate's own features. The second adds the first stage's results for
its neighbours. scripts/fit_adaptive.py trains the trees.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import ClassVar

import numpy as np
import scipy

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.learning.trees import Trees
from gaitbench.model import LONGEST_STEP_S, Bools, Floats, Ints
from gaitbench.signals.series import coarse_at, run_numbers

_LIKELY = 0.5
_FAR_S = 4.0
QUIET_MPS2 = 0.03  # a floor that keeps ratios stable when there is no motion
# The spans in which neighbouring steps are counted. Each is (from, to) in seconds, plus (from, to)
# in step times, relative to the candidate.
_SPANS_S, _SPANS_IN_STEPS = np.array(
    [
        # Around the candidate,
        ((-0.3, 0.3), (0, 0)),
        ((0, 0), (-0.55, 0.55)),
        *(((-s, s), (0, 0)) for s in (2, 6)),
        # to either side,
        *((span_s, (0, 0)) for span_s in ((-3, -0.01), (0.01, 3))),
        *(((0, 0), (k - 0.25, k + 0.25)) for k in (-2, -1, 1, 2)),
        # and whole strides away, where the steps are alike even in a limp.
        *(((0, 0), (k - 0.2, k + 0.2)) for k in (-4, -2, 2, 4)),
    ]
).swapaxes(0, 1)


@dataclass(frozen=True)
class Candidates:
    """Candidate steps. Each has a time, the local step time and a row of features."""

    time_s: Floats
    step_s: Floats
    features: Floats


@dataclass(frozen=True)
class StepModel:
    """The trees of the two stages. Each gives the log-odds of a step.

    The model file calls them "alone" and "in_company". `people` holds a `person_key` for each real
    person in training.
    """

    first_stage: Trees
    second_stage: Trees
    people: tuple[str, ...] = ()
    generator: int | None = None

    def probabilities(self, candidates: Candidates) -> Floats:
        first = scipy.special.expit(self.first_stage(candidates.features)[:, 0])
        second = self.second_stage(with_neighbours(candidates, first))
        return np.asarray(scipy.special.expit(second[:, 0]))

    def to_json(self, trained_on: str) -> str:
        about = {"trained_on": trained_on, "people": self.people, "generator": self.generator}
        trees = {"alone": self.first_stage.by_output, "in_company": self.second_stage.by_output}
        return json.dumps(about | trees, separators=(",", ":")) + "\n"


class StepModelMethod(Algorithm):
    """A method that ships with a trained `StepModel`."""

    step_model_path: ClassVar[Path]

    @property
    def step_model(self) -> StepModel:
        return _read_step_model(self.step_model_path)

    def trained_models(self) -> list[StepModel]:
        return [self.step_model]


@cache
def _read_step_model(path: Path) -> StepModel:
    content = json.loads(path.read_bytes())
    first_stage, second_stage = Trees(content["alone"]), Trees(content["in_company"])
    return StepModel(first_stage, second_stage, tuple(content["people"]), content["generator"])


def with_neighbours(candidates: Candidates, probabilities: Floats) -> Floats:
    """The second stage's features.

    To each candidate's own features it adds the first stage's probability, the expected number of
    steps in each span around it, and the time to the nearest likely steps.
    """
    time_s, step_s = candidates.time_s, candidates.step_s
    summed = np.concatenate([[0], probabilities.cumsum()])
    spans_s = _SPANS_S[..., None] + _SPANS_IN_STEPS[..., None] * step_s
    up_to = summed[time_s.searchsorted(time_s + spans_s)]
    expected = up_to[:, 1] - up_to[:, 0]
    around, beside, strides_away = expected[:4] - probabilities, expected[4:10], expected[10:]

    likely_s = np.concatenate([[-np.inf] * 2, time_s[probabilities > _LIKELY], [np.inf] * 2])
    before, after = likely_s.searchsorted(time_s), likely_s.searchsorted(time_s, "right")
    nearest = np.array([before - 1, after, before - 2, after + 1])
    near_s = np.minimum(np.abs(likely_s[nearest] - time_s), _FAR_S)
    usual_s = np.maximum(np.minimum(*(near_s[2:] - near_s[:2])), 0.1)
    between_s = near_s[0] + near_s[1]
    added = [probabilities, *around, *beside, strides_away.sum(axis=0), *near_s[:2]]
    added += [between_s / step_s, between_s / usual_s]
    return np.concatenate([candidates.features.T, added]).T


def in_bouts(time_s: Floats, probabilities: Floats, *, min_steps: int, min_mean: float) -> Bools:
    """Marks the bouts that have at least `min_steps` steps and are likely enough.

    The mean probability of a bout's `min_steps` likeliest steps must exceed `min_mean`.
    """
    bout = run_numbers(time_s, LONGEST_STEP_S)
    counts = np.bincount(bout)
    order = np.lexsort((-probabilities, bout))
    rank = np.arange(len(bout)) - (counts.cumsum() - counts)[bout]
    likeliest = np.bincount(bout, probabilities[order] * (rank < min_steps)) / min_steps
    return np.asarray(((counts >= min_steps) & (likeliest > min_mean))[bout])


def local_rms(values: Floats, at: Ints, sigma: float) -> Floats:
    """The RMS around the samples `at`, with a floor so that it is safe to divide by."""
    return np.asarray(np.sqrt(coarse_at(values * values, at, sigma)) + QUIET_MPS2)
