"""The 18 statistics of Gyawali et al. (2022), on a signal, its FFT and its power spectrum."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.model.statistics import median, quantiles
from gaitbench.signals.series import side_by_side


def report_statistics(acc_mps2: Floats) -> Floats:
    """150 columns for windows of shape (windows, 3, samples). Spectra leave out the mean."""
    amplitude = np.abs(np.fft.rfft(acc_mps2))[..., 1:]
    power = amplitude**2 / acc_mps2.shape[-1]
    spectra = _statistics(np.concatenate([amplitude, power]))
    return np.hstack([_statistics(acc_mps2), spectra[: len(power)], spectra[len(power) :]])


def _statistics(values: Floats) -> Floats:
    """Sixteen for each axis, and two of the axes together."""
    count, mean = values.shape[-1], values.mean(axis=-1)
    least, lower, middle, upper, most = quantiles(values, [0, 0.25, 0.5, 0.75, 1])
    deviation = median(np.abs(values - middle[..., None]))
    centred, values = side_by_side(values - mean[..., None]), side_by_side(values)
    squared, energy = centred * centred, values * values
    variance = squared.sum(axis=-1) / count
    inner = values[..., 1:-1]
    by_axis = (
        *(mean, np.sqrt(variance), np.abs(centred).sum(axis=-1) / count),
        *(least, most, most - least, middle, deviation, upper - lower),
        *((values < 0).sum(axis=-1), (values > 0).sum(axis=-1), (centred > 0).sum(axis=-1)),
        ((inner > values[..., :-2]) & (inner > values[..., 2:])).sum(axis=-1),
        (squared * centred).sum(axis=-1) / count / variance**1.5,
        (squared * squared).sum(axis=-1) / count / variance**2 - 3,
        energy.sum(axis=-1) / count,
    )
    resultant = np.sqrt(energy.sum(axis=1)).sum(axis=-1) / count
    magnitude_area = np.abs(values).sum(axis=1).sum(axis=-1) / count
    return np.concatenate([*by_axis, resultant[:, None], magnitude_area[:, None]], axis=1)
