"""Splits a signal into windows, and turns results for windows back into spans of time."""

from collections.abc import Sequence

import numpy as np

from gaitbench.model import Bools, Episode, Floats
from gaitbench.model.estimate import Trace
from gaitbench.signals.series import overlapping

_TOUCHING_S = 1e-4  # spans that are computed separately meet only to within rounding


class Windower:
    """Splits consecutive chunks into windows. Chunk sizes do not affect the result."""

    def __init__(self, size: int, hop: int) -> None:
        self._size, self._hop = size, hop
        self._held: tuple[Floats, Floats] | None = None

    def push(self, time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The time of each completed window's last sample, and the windows.

        `values` has a row for each sample. The windows have shape (windows, columns, size).
        """
        if self._held is not None:
            time_s = np.concatenate([self._held[0], time_s])
            values = np.concatenate([self._held[1], values])
        last_s = time_s[self._size - 1 :: self._hop]
        used = len(last_s) * self._hop
        self._held = time_s[used:].copy(), values[used:].copy()
        if not used:
            return last_s, np.empty((0, values.shape[1], self._size))
        return last_s, overlapping(values.T, self._size).swapaxes(0, 1)[:: self._hop]


def trace_of(start_s: Floats, end_s: Floats, value: Floats) -> Trace:
    """A trace in which spans that nearly touch are made to touch exactly."""
    next_s = np.concatenate([start_s[1:], [np.inf]])[: len(start_s)]
    return Trace(start_s, np.where(next_s - end_s < _TOUCHING_S, next_s, end_s), value)


def mean_traces(traces: Sequence[Sequence[Trace]]) -> list[Trace]:
    """Averages corresponding traces over sensors, wherever any sensor has a value.

    `traces` holds a list for each sensor. All the traces of one sensor have the same spans.
    """
    if len(traces) == 1:
        return list(traces[0])
    edges_s = np.unique(
        np.concatenate([e for sensor in traces for e in (sensor[0].start_s, sensor[0].end_s)])
    )
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    sums, counts = np.zeros((len(traces[0]), len(middles_s))), np.zeros(len(middles_s))
    for sensor in traces:
        span = sensor[0].start_s.searchsorted(middles_s, side="right") - 1
        within = middles_s < np.concatenate([sensor[0].end_s, [-np.inf]])[span]
        sums[:, within] += np.array([trace.value for trace in sensor])[:, span[within]]
        counts += within
    covered = (counts > 0) & (edges_s[1:] - edges_s[:-1] > _TOUCHING_S / 10)
    means = sums[:, covered] / counts[covered]
    return [trace_of(edges_s[:-1][covered], edges_s[1:][covered], mean) for mean in means]


def episodes_of(trace: Trace, chosen: Bools, label: str) -> list[Episode]:
    """An episode for each run of chosen spans that touch."""
    joined = chosen[1:] & chosen[:-1] & (trace.start_s[1:] <= trace.end_s[:-1])
    opens, closes = chosen.copy(), chosen.copy()
    opens[1:] &= ~joined
    closes[:-1] &= ~joined
    spans_s = zip(trace.start_s[opens].tolist(), trace.end_s[closes].tolist(), strict=True)
    return [Episode(*span_s, label) for span_s in spans_s]
