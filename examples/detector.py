"""Heel strikes from a shank gyroscope: the sharp dip that follows each swing.

detector.c is the same method, sample by sample.
"""

from gaitbench import Recording


def detect(recording: Recording, *, swing_radps: float = 1.0) -> list[float]:
    stream = recording.stream
    strikes_s = []
    swinging, last_s, last_radps = False, 0.0, 0.0
    # A shank that swings forward turns negatively about y.
    for time_s, forward_radps in zip(stream.time_s, -stream.channels["gyr"][:, 1], strict=True):
        if forward_radps > swing_radps:
            swinging = True
        elif swinging and last_radps < 0 and forward_radps > last_radps:
            strikes_s.append(last_s)
            swinging = False
        last_s, last_radps = time_s, forward_radps
    return strikes_s
