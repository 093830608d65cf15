"""Replaces damaged samples with gaps, since they would mislead an algorithm long afterwards.

The kinds of damage are impossible values, random values and stuck channels. A "hold" is a run of
rows with the same value.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from gaitbench.model import GRAVITY_MPS2, LONGEST_BRIDGED_GAP_S, Bools, Floats, Ints, Stream
from gaitbench.signals.checks.faults import MOVEMENT, at_rest
from gaitbench.signals.checks.noise import noisy_runs
from gaitbench.signals.checks.units import is_below
from gaitbench.signals.series import norm, true_runs

# These limits exceed a 32 g sensor saturated on three axes, and a 2000 deg/s one on two.
_MAX_MAGNITUDE = {"acc": 60 * GRAVITY_MPS2, "lin": 60 * GRAVITY_MPS2, "gyr": 60.0}
_JUMP_RATIO = 5.0  # between neighbouring samples
_BRIEF_HOLD_S, _BRIEF_HOLD_ROWS = 0.3, 5
_LONG_HOLD_S, _LONG_HOLD_ROWS = 1.0, 15
_LONGEST_BRIDGED_DAMAGE_S = 0.05
_LEAD_IN_S, _STRIDE_S = 0.1, 1.0
_MIN_JUMP = 0.02  # of MOVEMENT; a noiseless sensor stops and starts with a smaller jump
_NEARBY_ROWS = 2000
_MAX_GRAVITY_ERROR = 0.4


def without_sudden_outliers(stream: Stream) -> Stream:
    """Removes corrupt values before the units are judged, so that they cannot affect that.

    A signal in the wrong unit crosses the limits gradually, or stays beyond them. Corrupt values
    jump across them.
    """
    magnitudes = _suspect_magnitudes(stream)
    corrupt = {n: s for n, s in magnitudes.items() if _jumps_over_limit(s, _MAX_MAGNITUDE[n])}
    return _without_impossible(stream, corrupt)


def without_damage(stream: Stream) -> Stream:
    """Removes every kind of damage from a stream that is in SI units."""
    stream = _without_noise(stream)
    stream = _without_impossible(stream, _suspect_magnitudes(stream))
    return _without_stuck_axes(_without_holds(stream))


def _suspect_magnitudes(stream: Stream) -> dict[str, Floats]:
    """The magnitude of each sample, for the channels that may exceed their limit."""
    return {n: norm(v.T) for n, v in stream.channels.items() if not is_below(v, _MAX_MAGNITUDE[n])}


def _jumps_over_limit(magnitudes: Floats, limit: float) -> bool:
    """Whether the values over the limit are a minority, and are reached by sudden jumps."""
    if not (beyond := magnitudes > limit).any():
        return False
    edges = np.flatnonzero(beyond[1:] != beyond[:-1])
    lower, higher = np.sort([magnitudes[edges], magnitudes[edges + 1]], axis=0)
    is_sudden = higher > _JUMP_RATIO * lower
    return bool(len(edges) and beyond.mean() < 1 / 3 and is_sudden.mean() > 0.9)


def _without_impossible(stream: Stream, magnitudes: Mapping[str, Floats]) -> Stream:
    """Removes each row that holds an impossible value, since the whole row is likely corrupt."""
    beyond = {n: rows for n, s in magnitudes.items() if (rows := s > _MAX_MAGNITUDE[n]).any()}
    if not beyond:
        return stream
    rows = np.logical_or.reduce(list(beyond.values()))
    largest = " and ".join(f"{name} reaches {np.nanmax(magnitudes[name]):.4g}" for name in beyond)
    gaps = _gaps_for(np.column_stack(true_runs(rows)), stream.time_s)
    return _blanked(stream, dict.fromkeys(stream.channels, gaps[:, None])).warn(
        f"impossible values: {largest}, more than human movement can give; treated "
        f"{rows.sum()} of the rows as a gap (first at {stream.time_s[rows][0]:.2f} s)"
    )


def _without_noise(stream: Stream) -> Stream:
    """Removes stretches of random values from all channels, since they share one connection."""
    found = {name: noisy_runs(name, v, stream.time_s) for name, v in stream.channels.items()}
    if not (noisy := {name: runs for name, runs in found.items() if len(runs)}):
        return stream
    gaps = _gaps_for(np.vstack(list(noisy.values())), stream.time_s)
    return _blanked(stream, dict.fromkeys(stream.channels, gaps[:, None])).warn(
        f"random values: the samples of {' and '.join(noisy)} vary too wildly to be movement; "
        f"treated {gaps.sum()} of the rows as a gap (first at {stream.time_s[gaps][0]:.2f} s)"
    )


def _without_holds(stream: Stream) -> Stream:
    """Removes holds where a sensor was stuck, and other channels' holds at the same time."""
    holds = {
        name: _holds(values, stream.time_s, _BRIEF_HOLD_S, _BRIEF_HOLD_ROWS)
        for name, values in stream.channels.items()
    }
    is_stuck = np.zeros(len(stream), dtype=bool)
    for name, runs in holds.items():
        for first, stop in runs:
            is_stuck[first:stop] |= _is_stuck(stream, name, first, stop)
    if not is_stuck.any():
        return stream
    stuck = {name: runs[is_stuck[runs.sum(axis=1) // 2]] for name, runs in holds.items()}
    warnings = [_stuck_warning(n, runs, stream.time_s) for n, runs in stuck.items() if len(runs)]
    cells = {name: _gaps_for(runs, stream.time_s)[:, None] for name, runs in stuck.items()}
    return _blanked(stream, cells).warn(*warnings)


def _is_stuck(stream: Stream, name: str, first: int, stop: int) -> bool:
    """Whether this hold is a fault, and not a sensor at rest.

    A coarse, sleeping or ideal sensor also repeats its value at rest. But it then reads gravity, it
    slows down beforehand, and a gyroscope starts again gently.
    """
    time_s, values = stream.time_s, stream.channels[name]
    reading = np.nan_to_num(values[first])

    def movement(rows: slice) -> float:
        """The largest distance of these rows from the held value; 1 is clear movement."""
        squares = np.nansum((values[rows] - reading) ** 2, axis=1)
        return float(np.sqrt(squares.max(initial=0)) / MOVEMENT[name])

    def before(span_s: float) -> slice:
        return slice(max(int(np.searchsorted(time_s, time_s[first] - span_s)) - 1, 0), first)

    jump_in, jump_out = movement(before(0)), movement(slice(stop, stop + 1))
    if time_s[stop - 1] - time_s[first] < _LONG_HOLD_S:
        # Brief holds also come from padding at the end, a slower sensor's repeats and saturation.
        if jump_out < 0.5 or _is_coarse(values, first, stop) or _is_saturated(values, first):
            return False
    elif name == "acc" and abs(norm(reading) / GRAVITY_MPS2 - 1) > _MAX_GRAVITY_ERROR:
        return bool(np.isfinite(values[first]).all())
    signs = (
        movement(before(_LEAD_IN_S)) > 0.5 and not at_rest(name, reading),
        name == "gyr" and jump_out > 2,
        movement(before(_STRIDE_S)) > 1
        and min(jump_in, jump_out) > _MIN_JUMP
        and not _is_coarse(values, first, stop),
    )
    return any(signs) and not _is_ideal_rest(stream, first)


def _is_ideal_rest(stream: Stream, row: int) -> bool:
    """Whether the row reads exactly gravity and nothing else, as an ideal model does at rest."""
    return all(
        abs(norm(values[row]) - GRAVITY_MPS2 * (name == "acc")) < 1e-6
        for name, values in stream.channels.items()
    )


def _without_stuck_axes(stream: Stream) -> Stream:
    for name, values in stream.channels.items():
        if not _has_run((values[1:] == values[:-1]).T, _LONG_HOLD_ROWS):
            continue
        for column, axis in enumerate("xyz"):
            if len(runs := np.array(list(_stuck_axis_runs(name, values, column, stream.time_s)))):
                cells = np.outer(_gaps_for(runs, stream.time_s), np.arange(3) == column)
                warning = _stuck_warning(f"{name}_{axis}", runs, stream.time_s)
                stream = _blanked(stream, {name: cells}).warn(warning)
    return stream


def _stuck_axis_runs(name: str, values: Floats, column: int, time_s: Floats) -> Iterator[Ints]:
    """The holds of one axis that had been moving and is not saturated, while other axes move."""
    axis, movement = values[:, column : column + 1], MOVEMENT[name]
    for run in _holds(axis, time_s, _LONG_HOLD_S, _LONG_HOLD_ROWS):
        first, stop = run
        others_move = (values[first:stop].std(axis=0) > movement / 2).any()
        around = axis[max(first - _BRIEF_HOLD_ROWS, 0) : stop + _BRIEF_HOLD_ROWS]
        moved = others_move and np.ptp(around) > movement / 2
        if moved and not (_is_coarse(axis, first, stop) or _is_saturated(axis, first)):
            yield run


def _is_coarse(values: Floats, first: int, stop: int) -> bool:
    """Whether the rows on either side also repeat, as they do at a low resolution."""
    sides = values[max(first - _LONG_HOLD_ROWS, 0) : first], values[stop:][:_LONG_HOLD_ROWS]
    changes = np.diff(np.nan_to_num(np.vstack(sides)), axis=0).any(axis=1)
    return bool(changes.sum() <= 0.8 * len(changes))


def _is_saturated(values: Floats, row: int) -> bool:
    """Whether an axis has gradually reached the highest or lowest value that it takes nearby."""
    nearby = values[max(row - _NEARBY_ROWS, 0) : row + _NEARBY_ROWS]
    top, bottom, reading = np.fmax.reduce(nearby), np.fmin.reduce(nearby), np.abs(values[row])
    climbed = (reading > 0) & (reading < 2 * _JUMP_RATIO * np.abs(values[max(row - 1, 0)]))
    return bool((climbed & ((values[row] == top) | (values[row] == bottom))).any())


def _holds(values: Floats, time_s: Floats, shortest_s: float, min_rows: int) -> Ints:
    """The [first, stop) rows of each long run of equal rows.

    Absent axes are ignored. A run that fills the stream is left to `dead_channels`.
    """
    same = np.equal(values.T[:, 1:], values.T[:, :-1], order="C")
    if not np.isfinite(values[0]).all():
        same = same[[np.isfinite(axis).any() for axis in values.T]]
    if not len(same) or not _has_run(held := np.logical_and.reduce(same), min_rows):
        return np.empty((0, 2), dtype=np.intp)
    firsts, lasts = true_runs(held)
    long = (lasts - firsts >= min_rows) & (lasts - firsts < len(values) - 1)
    long[long] = time_s[lasts[long]] - time_s[firsts[long]] >= shortest_s
    return np.column_stack([firsts[long], lasts[long] + 1])


def _has_run(mask: Bools, length: int) -> bool:
    """Whether `length` consecutive cells are True. This quick test clears most streams."""
    return b"\x01" * length in mask.tobytes()


def _gaps_for(runs: Ints, time_s: Floats) -> Bools:
    """Marks the rows of these runs, and widens all but the briefest so that none is bridged.

    An interpolated rotation would make the orientation wrong from there on.
    """
    gaps = np.zeros(len(time_s), dtype=bool)
    for first, stop in runs:
        gaps[first:stop] = True
        if time_s[stop - 1] - time_s[first] > _LONGEST_BRIDGED_DAMAGE_S:
            gaps[first : np.searchsorted(time_s, time_s[first] + LONGEST_BRIDGED_GAP_S)] = True
    return gaps


def _stuck_warning(what: str, runs: Ints, time_s: Floats) -> str:
    spans_s = time_s[runs[:, 1] - 1] - time_s[runs[:, 0]]
    return (
        f"stuck channel: {what} holds one value for {spans_s.sum():.1f} s in all "
        f"(longest from {time_s[runs[spans_s.argmax(), 0]]:.1f} s); treated that as a gap"
    )


def _blanked(stream: Stream, cells: Mapping[str, Bools]) -> Stream:
    """Sets these cells to NaN, and drops rows left empty, since some algorithms reject NaN."""
    known = (np.isfinite(v) & ~cells.get(name, np.False_) for name, v in stream.channels.items())
    kept = np.logical_or.reduce([finite.any(axis=1) for finite in known])
    kept |= not kept.any()
    channels = {name: values[kept] for name, values in stream.channels.items()}
    for name, bad in cells.items():
        np.copyto(channels[name], np.nan, where=bad[kept])  # in place, to save memory
    return stream.with_channels(channels, time_s=stream.time_s[kept])
