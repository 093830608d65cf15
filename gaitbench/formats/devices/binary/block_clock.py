"""Times each sample of devices that stamp only the first sample of each block or page.

actfast spaces a block's samples at the nominal rate, so clock errors appear between blocks.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gaitbench.model import Floats, Ints

Nanoseconds = NDArray[np.int64]

_ROUNDING_NS = 1000
_LARGEST_RATE_ERROR = 0.1
_PAGE_ROWS = 300  # in a GENEActiv page; an Axivity block is shorter
_TICK_NS = 5e8  # GENEActiv stamps its pages in half seconds
_PAGE_JITTER = 0.01  # of a page
_LARGEST_CRYSTAL_ERROR = 2e-4


def nominal_period_ns(stamps_ns: Nanoseconds) -> int:
    return int(np.median(np.diff(stamps_ns[: _PAGE_ROWS + 1])))


@dataclass(frozen=True)
class Runs:
    """Runs of samples at the nominal period. `late_ns` is how late the next run starts."""

    period_ns: int
    counts: Ints
    starts_ns: Nanoseconds
    late_ns: Nanoseconds

    @classmethod
    def of(cls, stamps_ns: Nanoseconds, period_ns: int) -> Self:
        steps_ns = np.diff(stamps_ns)
        is_irregular = (steps_ns < period_ns - _ROUNDING_NS) | (steps_ns > period_ns + _ROUNDING_NS)
        firsts = np.r_[0, np.flatnonzero(is_irregular) + 1]
        counts, starts_ns = np.diff(firsts, append=len(stamps_ns)), stamps_ns[firsts]
        late_ns = np.append(np.diff(starts_ns) - counts[:-1] * period_ns, 0)
        return cls(period_ns, counts, starts_ns, late_ns)

    def time_s(self, starts_ns: Nanoseconds, stretches_ns: Nanoseconds) -> Floats:
        """Returns the times if each run starts at `starts_ns` and is longer by `stretches_ns`."""
        periods_ns = self.period_ns + stretches_ns // self.counts
        lasts_ns = starts_ns + (self.counts - 1) * periods_ns
        steps_ns = np.repeat(periods_ns, self.counts)
        steps_ns[self.counts.cumsum() - self.counts] = starts_ns - np.r_[0, lasts_ns[:-1]]
        return np.asarray(np.cumsum(steps_ns, out=steps_ns) / 1e9)


def block_time_s(runs: Runs) -> Floats:
    """Spreads an Axivity's samples up to the next block's stamp, unless a gap lies between.

    An AX3 misses its nominal rate by several per cent.
    """
    max_late_ns = _LARGEST_RATE_ERROR * runs.period_ns * runs.counts.clip(max=_PAGE_ROWS)
    return runs.time_s(
        runs.starts_ns, np.where(np.abs(runs.late_ns) < max_late_ns, runs.late_ns, 0)
    )


def page_time_s(runs: Runs) -> tuple[Floats, list[str]]:
    """Times a GENEActiv's samples, which are even although a page's stamp may be a tick off.

    A small or steady delay is drift, and is spread over its page. More than a tick is a gap.
    """
    late_ns, page_ns = runs.late_ns, _PAGE_ROWS * runs.period_ns
    jitter_ns = min(_PAGE_JITTER * page_ns, _TICK_NS / 10)
    small = np.abs(late_ns) < min(_TICK_NS - jitter_ns, _LARGEST_RATE_ERROR * page_ns)
    by_page = np.repeat(late_ns[small], runs.counts[small] <= _PAGE_ROWS)
    steady_ns = np.median(by_page) if 2 * len(by_page) > runs.counts.sum() / _PAGE_ROWS else 0
    drifts = np.abs(late_ns - steady_ns) < jitter_ns
    drifts[-1] = True
    stretches_ns = np.where(drifts, late_ns, int(steady_ns))
    jumps_ns = late_ns - stretches_ns
    gaps = np.abs(jumps_ns) > _TICK_NS + jitter_ns
    # If the next page is on time again, only one page's stamp was wrong, however far off it is.
    outlier = gaps[:-1] & (np.abs(jumps_ns[:-1] + jumps_ns[1:]) < jitter_ns)
    outlier &= runs.counts[1:] <= _PAGE_ROWS
    gaps &= ~(np.r_[outlier, False] | np.r_[False, outlier])
    short = np.r_[runs.counts[:-1] % _PAGE_ROWS != 0, False]
    warnings = [f"damaged file: {short.sum()} of its pages lack samples"] * bool(short.any())
    gaps |= short
    stretches_ns[short] = 0
    jumps_ns[gaps] = 0
    if not jumps_ns.any():
        return runs.time_s(runs.starts_ns, stretches_ns), warnings
    starts_ns = runs.starts_ns.copy()
    for segment in np.split(np.arange(len(gaps)), np.flatnonzero(gaps) + 1):
        # Over hours, the jumps add up to the drift between the samples and the time of day.
        per_sample_ns = jumps_ns[segment].sum() / runs.counts[segment].sum()
        is_drift = abs(per_sample_ns) < _LARGEST_CRYSTAL_ERROR * runs.period_ns
        spread_ns = int(per_sample_ns * is_drift) * runs.counts[segment]
        stretches_ns[segment] += spread_ns
        starts_ns[segment[1:]] += np.cumsum(spread_ns - jumps_ns[segment])[:-1]
    return runs.time_s(starts_ns, stretches_ns), [
        *warnings,
        f"page stamps: removed {np.count_nonzero(jumps_ns)} of the clock's jumps between pages, "
        f"{jumps_ns.sum() / 1e9:.1f} s in all",
    ]
