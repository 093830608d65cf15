"""Step-to-step variability, correlated as in people."""

from collections.abc import Iterator

import numpy as np
import scipy

_BLOCK_STEPS = 256
_MEMORIES = (0.6, 0.97)  # two time scales stand in for the long-range correlation of strides
_WANDERING = 0.55  # gives a stride time CV of two thirds of the step time CV, as measured


def step_scores(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Endless standard scores for (step time, step length).

    Each is a slow wander, in which quicker steps are also longer, plus the misplacement of
    single footfalls, which the next step makes up for.
    """
    states = rng.standard_normal((len(_MEMORIES), 1, 2))
    misplaced = rng.standard_normal((1, 2))
    while True:
        wander = np.zeros((_BLOCK_STEPS, 2))
        for row, memory in enumerate(_MEMORIES):
            part, states[row] = scipy.signal.lfilter(
                [np.sqrt(1 - memory**2)],
                [1, -memory],
                rng.standard_normal((_BLOCK_STEPS, 2)),
                axis=0,
                zi=states[row],
            )
            wander += part / np.sqrt(len(_MEMORIES))
        wander[:, 1] = 0.8 * wander[:, 1] - 0.6 * wander[:, 0]
        misplaced = np.vstack([misplaced[-1], rng.standard_normal((_BLOCK_STEPS, 2))])
        scores = _WANDERING * wander + np.sqrt((1 - _WANDERING**2) / 2) * np.diff(misplaced, axis=0)
        yield from np.clip(scores, -3, 3).tolist()
