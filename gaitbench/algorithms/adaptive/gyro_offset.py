"""A gyroscope's offset, from the moments at which it rests."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.model.statistics import median
from gaitbench.signals.series import blocks, norm

_REST_S = 0.5
_REST_SD_RADPS = 0.05


def resting_offset_radps(gyr_radps: Floats, rate_hz: float) -> Floats | None:
    """The typical reading at rest, or None without rest.

    Rest is judged by spread alone, since a cheap sensor's offset exceeds a slow movement.
    """
    spans = blocks(gyr_radps, round(_REST_S * rate_hz))
    means = spans.mean(axis=2)
    centred = spans - means[..., None]
    resting = np.einsum("abt,abt->b", centred, centred) < _REST_SD_RADPS**2 * spans.shape[2]
    if not resting.any():
        return None
    means = means[:, resting]
    # A trimmed mean, since a median taken axis by axis would depend on the mounting.
    distances = norm(means - means.mean(axis=1, keepdims=True))
    return np.asarray(means[:, distances <= 1.5 * median(distances)].mean(axis=1))
