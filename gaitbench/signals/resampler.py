"""Resamples raw samples to an even rate as they arrive. Chunk sizes do not affect the result."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from gaitbench.model import Floats
from gaitbench.signals.filters import lowpass
from gaitbench.signals.series import overlapping

WARM_UP_S = 1.0  # the time needed to measure the input rate; a shorter stretch is dropped
_LOOK_AHEAD_SAMPLES = 8  # output samples; the filter's response has decayed to 0.2% by then
_ROUNDING_SAMPLES = 1e-6

Sampling = Literal["filtered", "polled", "as_logged"]


@dataclass(frozen=True)
class Block:
    """A run of evenly spaced samples, as a `Listener` passes it to a `Detector`.

    Attributes:
        time_s: The time of each sample, in seconds.
        values: A row for each sample, in SI units. The columns follow the listener's `channels`:
            three for a whole channel such as "acc", and one for an axis such as "gyr_y".
        known_s: For each sample, the time at which it became available. That is the time stamp
            of the last raw sample needed to compute it.

    Examples:
        >>> import gaitbench as gb
        >>> import numpy as np
        >>> from gaitbench.streaming import Block
        >>> time_s = np.arange(5) / 10
        >>> block = Block(time_s, np.zeros((5, 3)), known_s=time_s + 0.02)
        >>> block.take(slice(2)).then(block.take(slice(4, 5))).time_s.tolist()
        [0.0, 0.1, 0.4]
    """

    time_s: Floats
    values: Floats
    known_s: Floats

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: slice) -> "Block":
        """Returns the samples in the slice `rows`."""
        return Block(self.time_s[rows], self.values[rows], self.known_s[rows])

    def then(self, later: "Block") -> "Block":
        """Returns this block followed by the block `later`."""
        if not len(self) or not len(later):
            return self if len(self) else later
        return Block(
            np.concatenate([self.time_s, later.time_s]),
            np.concatenate([self.values, later.values]),
            np.concatenate([self.known_s, later.known_s]),
        )


_EMPTY = Block(np.empty(0), np.empty((0, 0)), np.empty(0))


class Resampler:
    """Resamples one stretch of complete samples that are in time order and have no gaps.

    `sampling` says how input at another rate is treated:
    - "polled": it is interpolated, as by an app that polls its sensor;
    - "filtered": the same, but faster input first passes an anti-aliasing filter;
    - "as_logged": it passes unchanged while it stays close to the rate, and is polled after that.
    """

    def __init__(self, *, rate_hz: float, sampling: Sampling) -> None:
        self._rate_hz, self._sampling = rate_hz, sampling
        self._held = _EMPTY
        self._as_logged: _RateCheck | None = None
        self._grid: _Grid | None = None
        self._decimator: _Decimator | None = None
        self._warm_s = np.inf

    @property
    def is_warm(self) -> bool:
        return self._warm_s < np.inf

    def push(self, time_s: Floats, values: Floats) -> Block:
        raw = Block(time_s, values, time_s)
        if not self.is_warm:
            self._held = raw = self._held.then(raw)
            if raw.time_s[-1] - raw.time_s[0] < WARM_UP_S:
                return _EMPTY
            self._choose_method(raw)
        even = _EMPTY
        if self._as_logged is not None:
            count = self._as_logged.count(raw.time_s)
            even, raw = raw.take(slice(count)), raw.take(slice(count, None))
            self._held = even.take(slice(-1, None)) if count else self._held
            if len(raw):
                self._as_logged, self._grid = None, _Grid(self._rate_hz, self._held, first=1)
        if self._grid is not None:
            even = even.then(self._grid.push(raw))
        if self._decimator is not None:
            even = self._decimator.push(even)
        return Block(even.time_s, even.values, np.maximum(even.known_s, self._warm_s))

    def finish(self, now_s: float) -> Block:
        """The last samples, which the filter held back while it waited for later ones."""
        return _EMPTY if self._decimator is None else self._decimator.finish(now_s)

    def _choose_method(self, raw: Block) -> None:
        """Chooses how to resample the stretch, from its first second alone."""
        first_s = raw.time_s[: np.argmax(raw.time_s - raw.time_s[0] >= WARM_UP_S) + 1]
        self._warm_s, self._held = float(first_s[-1]), raw.take(slice(1))
        if self._sampling == "as_logged" and (check := _RateCheck(self._rate_hz, first_s)).passes:
            self._as_logged = check
            return
        oversampling = (len(first_s) - 1) / (first_s[-1] - first_s[0]) / self._rate_hz
        factor = int(np.ceil(oversampling - 0.1)) if self._sampling == "filtered" else 1
        if factor > 1:
            self._decimator = _Decimator(factor)
        self._grid = _Grid(max(factor, 1) * self._rate_hz, self._held, first=0)


class _RateCheck:
    """Checks that the intervals are within 5% of the period on average, and each within 150%."""

    def __init__(self, rate_hz: float, first_s: Floats) -> None:
        self._rate_hz, self._last_s = rate_hz, first_s[-1]
        jitter = np.abs(np.diff(first_s) * rate_hz - 1)
        self._total, self._intervals = jitter.sum(), len(jitter)
        self._already_checked = len(first_s)
        self.passes = bool(jitter.mean() < 0.05 and jitter.max() < 1.5)

    def count(self, time_s: Floats) -> int:
        """How many of these stamps come before the first that fails the check."""
        passed, self._already_checked = self._already_checked, 0
        stamps_s = np.append(self._last_s, time_s[passed:])
        jitter = np.abs((stamps_s[1:] - stamps_s[:-1]) * self._rate_hz - 1)
        totals = np.cumsum(np.append(self._total, jitter))
        intervals = self._intervals + np.arange(len(totals))
        self._last_s, self._total, self._intervals = stamps_s[-1], totals[-1], intervals[-1]
        fails = (jitter >= 1.5) | (totals >= 0.05 * intervals)[1:]
        return passed + (int(fails.argmax()) if fails.any() else len(fails))


class _Grid:
    """Interpolates at even times, counted from the single raw sample in `origin`."""

    def __init__(self, rate_hz: float, origin: Block, *, first: int) -> None:
        self._rate_hz, self._origin_s = rate_hz, origin.time_s[0]
        self._last, self._next = origin, first

    def push(self, raw: Block) -> Block:
        raw = self._last.then(raw)
        self._last = raw.take(slice(-1, None))
        # Find the last even sample that each raw sample completes. Later raw samples, even with the
        # same stamp, cannot then change it.
        reached = ((raw.time_s - self._origin_s) * self._rate_hz + _ROUNDING_SAMPLES).astype(int)
        numbers = np.arange(self._next, reached[-1] + 1)
        if not len(numbers):
            return _EMPTY
        self._next = reached[-1] + 1
        time_s = self._origin_s + numbers / self._rate_hz
        # This is a faster np.searchsorted(reached, numbers).
        counts = np.bincount(np.maximum(reached - numbers[0] + 1, 0))
        after = np.maximum(counts[:-1].cumsum(), 1)
        after_s, columns = raw.time_s[after], raw.values.T.take(after, axis=1)
        width_s = np.maximum(after_s - raw.time_s[after - 1], 1e-12)
        back = np.clip((after_s - time_s) / width_s, 0, 1)
        if back.any():
            columns += back * (raw.values.T.take(after - 1, axis=1) - columns)
        return Block(time_s, columns.T, after_s)


class _Decimator:
    """Keeps one sample in `factor`, after a zero-lag low-pass filter, which must look ahead."""

    def __init__(self, factor: int) -> None:
        self._factor, self._taps = factor, _taps(factor)
        self._reach = len(self._taps) // 2
        self._held, self._padded = _EMPTY, False

    def push(self, fine: Block) -> Block:
        self._held = held = self._held.then(fine)
        if not self._padded and len(held) > self._reach:
            lead = held.take(slice(self._reach, 0, -1))
            mirrored = Block(lead.time_s, 2 * held.values[0] - lead.values, lead.known_s)
            self._held, self._padded = mirrored.then(held), True
        return self._filter() if self._padded else _EMPTY

    def finish(self, now_s: float) -> Block:
        if not self._padded:
            return _EMPTY
        tail = self._held.take(slice(-2, -2 - self._reach, -1))
        mirrored = 2 * self._held.values[-1] - tail.values
        return self.push(Block(tail.time_s, mirrored, np.full(len(tail), now_s)))

    def _filter(self) -> Block:
        held, factor, reach = self._held, self._factor, self._reach
        centres = np.arange(reach, len(held) - reach, factor)
        if not len(centres):
            return _EMPTY
        self._held = held.take(slice(len(centres) * factor, None))
        around = overlapping(held.values.T, len(self._taps))[:, ::factor]
        # Unlike a matrix product, einsum rounds the same way whatever the chunk size.
        values = np.einsum("cst,t->cs", around, self._taps).T
        return Block(held.time_s[centres], values, held.known_s[centres + reach])


@cache
def _taps(factor: int) -> Floats:
    """The impulse response of the filter in `even_pieces`, truncated where it has decayed."""
    reach = _LOOK_AHEAD_SAMPLES * factor
    impulse = np.zeros(8 * reach + 1)
    impulse[4 * reach] = 1
    taps = lowpass(impulse, cutoff_hz=0.4, rate_hz=factor)[3 * reach : 5 * reach + 1]
    return np.asarray(taps / taps.sum())
