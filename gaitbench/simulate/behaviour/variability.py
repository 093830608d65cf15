"""Step-to-step variability, correlated as in people."""

from collections.abc import Iterator

import numpy as np

from gaitbench.simulate.arrays import autoregression

_BLOCK_STEPS = 256
# Two time scales stand in for the long-range correlation of strides.
_MEMORIES = np.array([0.6, 0.97])
_SHOCK_SDS = np.sqrt(1 - _MEMORIES**2)[:, None]
_WANDERING = 0.55  # gives a stride time CV of two thirds of the step time CV, as measured


def step_scores(rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Endless standard scores for (step time, step length).

    Each is a slow wander, in which quicker steps are also longer, plus the misplacement of
    single footfalls, which the next step makes up for.
    """
    carried = rng.standard_normal((len(_MEMORIES), 2)).T
    misplaced = rng.standard_normal((1, 2))
    while True:
        shocks = (
            rng.standard_normal((len(_MEMORIES), _BLOCK_STEPS, 2)).transpose(2, 0, 1) * _SHOCK_SDS
        )
        shocks[..., 0] += carried
        parts = autoregression(_MEMORIES, shocks)
        carried = parts[..., -1] * _MEMORIES
        wander = (parts / np.sqrt(len(_MEMORIES))).sum(axis=1)
        wander[1] = 0.8 * wander[1] - 0.6 * wander[0]
        misplaced = np.concatenate([misplaced[-1:], rng.standard_normal((_BLOCK_STEPS, 2))])
        made_up = (misplaced[1:] - misplaced[:-1]).T
        scores = _WANDERING * wander + np.sqrt((1 - _WANDERING**2) / 2) * made_up
        yield from zip(*scores.clip(-3.0, 3.0).tolist(), strict=True)
