"""A detector of a user's own, so simple that the time measured is the bench's."""

import numpy as np
from scipy.signal import find_peaks


def detect(recording):
    stream = recording.stream
    magnitude_mps2 = np.linalg.norm(stream.acc_mps2, axis=1)
    peaks, _ = find_peaks(magnitude_mps2, height=10.5, distance=0.35 * stream.rate_hz)
    return stream.time_s[peaks]
