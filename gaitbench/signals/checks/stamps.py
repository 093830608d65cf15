"""Repairs or reports time stamps that run backward, come in bursts or leave gaps."""

import numpy as np

from gaitbench.model import LONGEST_BRIDGED_GAP_S, Floats, Ints, Stream, shift_overlaps

_MAX_CLOCK_JUMPS = 1000
_SHUFFLED_SHARE = 0.05  # if more rows jump back, they are shuffled and not clock restarts
_CROWDED_SHARE_OF_INTERVAL = 0.3
_LONGEST_HARMLESS_BURST_S = 0.075
_LONGEST_BURST_S = 1.5  # stamps in whole seconds are bursts too
_SLOWEST_RATE_HZ = 5.0


def repair_stamps(stream: Stream) -> Stream:
    """Puts the samples in time order. Resampling deals with jitter, rounding and a few repeats."""
    if len(stream) < 2 or _is_even(stream.time_s):
        return stream
    if (np.diff(stream.time_s) < 0).any():
        stream = _in_order(stream)
    stream = _without_bursts(stream)
    time_s, intervals_s = stream.time_s, np.diff(stream.time_s)
    if not intervals_s.any():
        return stream.warn("no clock: every sample has the same time stamp")
    if (usual_s := np.median(intervals_s)) > 1 / _SLOWEST_RATE_HZ:
        return stream.warn(
            f"slow rate: samples are {usual_s:.3g} s apart, too far to see steps; "
            "check that time is in seconds"
        )
    if gaps := np.count_nonzero(intervals_s > LONGEST_BRIDGED_GAP_S):
        longest = intervals_s.argmax()
        return stream.warn(
            f"gap: the clock jumps ahead {_times(int(gaps))}, by up to "
            f"{intervals_s[longest]:.1f} s (at {time_s[longest]:.1f} s); nothing is estimated "
            "inside a gap"
        )
    return stream


def _is_even(time_s: Floats) -> bool:
    """Whether the clock runs forward, fast enough, and too evenly for any burst or gap."""
    intervals_s = time_s[1:] - time_s[:-1]
    longest_s = intervals_s.max()
    return bool(longest_s <= 1 / _SLOWEST_RATE_HZ and intervals_s.min() > longest_s / 2)


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _in_order(stream: Stream) -> Stream:
    """Sorts the rows. Stretches that overlap because the clock restarted are not interleaved."""
    rows = np.column_stack([stream.time_s, *stream.channels.values()])
    _, firsts = np.unique(np.nan_to_num(rows), axis=0, return_index=True)
    if len(firsts) < len(stream):
        copies = len(stream) - len(firsts)
        stream = stream.take(np.sort(firsts)).warn(f"repeated rows: dropped {copies} exact copies")
    time_s, intervals_s = stream.time_s, np.diff(stream.time_s)
    jumps = np.abs(intervals_s) > LONGEST_BRIDGED_GAP_S
    back, moved = np.count_nonzero(jumps & (intervals_s < 0)), 0
    if 0 < back <= min(_MAX_CLOCK_JUMPS, _SHUFFLED_SHARE * len(stream)):
        time_s, moved = shift_overlaps(time_s, np.flatnonzero(jumps) + 1)
    if backward := np.count_nonzero(intervals_s < 0):
        fix = f"moved {moved} overlapping stretches to the end" if moved else "sorted the samples"
        stream = stream.warn(
            f"backward stamps: the clock goes back {_times(int(backward))}, by up to "
            f"{-intervals_s.min():.3f} s; {fix}"
        )
    return stream.with_channels({}, time_s=time_s).take(np.argsort(time_s, kind="stable"))


def _without_bursts(stream: Stream) -> Stream:
    """Evens out samples that were stamped by packet, most of which resampling would lose."""
    intervals_s = np.diff(stream.time_s)
    logging = intervals_s <= _LONGEST_BURST_S
    if not logging.any() or not (mean_s := intervals_s[logging].mean()):
        return stream
    starts_packet = np.r_[True, intervals_s > _CROWDED_SHARE_OF_INTERVAL * mean_s]
    firsts = np.flatnonzero(starts_packet)
    if not 2 < len(firsts) <= len(stream) / 2:
        return stream
    burst_s = float(np.median(np.diff(stream.time_s[firsts])))
    if not _LONGEST_HARMLESS_BURST_S < burst_s <= _LONGEST_BURST_S:
        return stream
    return stream.with_channels({}, time_s=_spread(stream.time_s, firsts, burst_s)).warn(
        f"bursts: samples are stamped in packets {burst_s:.3f} s apart; spread them evenly, "
        f"so events may be up to {burst_s / 2:.3f} s early or late"
    )


def _spread(time_s: Floats, firsts: Ints, burst_s: float) -> Floats:
    """Spreads each packet's samples evenly between the midpoints to its neighbouring packets."""
    counts = np.diff(firsts, append=len(time_s))
    centres_s = np.add.reduceat(time_s, firsts) / counts
    spacing_s = np.diff(centres_s, prepend=-np.inf, append=np.inf)
    at_gap = spacing_s > 1.5 * burst_s + LONGEST_BRIDGED_GAP_S / 2
    half_width_s = np.where(at_gap, burst_s, spacing_s) / 2
    starts_s, spans_s = centres_s - half_width_s[:-1], half_width_s[:-1] + half_width_s[1:]
    # The first and last packets of a stretch may be only partly full.
    spare_s = spans_s * np.clip(1 - counts / np.median(counts), 0, 1) * (at_gap[:-1] | at_gap[1:])
    starts_s, spans_s = starts_s + spare_s * at_gap[:-1], spans_s - spare_s
    shares = (np.arange(len(time_s)) - np.repeat(firsts, counts) + 0.5) / np.repeat(counts, counts)
    return np.asarray(np.repeat(starts_s, counts) + shares * np.repeat(spans_s, counts))
