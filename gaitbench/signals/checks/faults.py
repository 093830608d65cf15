"""Detects channels that have missing values, or are dead or clipped."""

from collections.abc import Iterator

import numpy as np

from gaitbench.model import GRAVITY_MPS2, LONGEST_BRIDGED_GAP_S, Floats, Stream
from gaitbench.signals.series import true_runs

_SHORTEST_DEAD_S = 1.0
# What counts as clear movement, in each channel's unit.
MOVEMENT = {"acc": 1.0, "lin": 1.0, "gyr": 0.3}
_LOWEST_CLIPPING = {"acc": 3.0, "lin": 3.0, "gyr": 0.8}
_MIN_CLIPPED_PEAKS = 3
_OUT_OF_PLANE = {"acc": "y", "lin": "y", "gyr": "xz"}


def dead_channels(stream: Stream) -> dict[str, str]:
    """A warning for each dead channel: one that is constant, unless rest would explain that."""
    if all(_ends_differ(values) for values in stream.channels.values()):
        return {}
    ranges = {name: _ranges(values) for name, values in stream.channels.items()}
    return {
        name: f"dead channel: {name} never changes, and is not used"
        for name, values in stream.channels.items()
        if _is_long_enough(stream)
        and np.fmax.reduce(ranges[name]) == 0
        and (not at_rest(name, np.fmax.reduce(values)) or (name != "gyr" and _any_moves(ranges)))
    }


def fault_warnings(stream: Stream) -> Iterator[str]:
    for name, values in stream.channels.items():
        axes, extremes, clipped = dict(zip("xyz", values.T, strict=True)), {}, ""
        for axis, column in axes.items():
            packed = np.ascontiguousarray(column)  # faster; one axis at a time saves memory
            extremes[axis] = float(np.fmin.reduce(packed)), float(np.fmax.reduce(packed))
            clipped = clipped or axis * _is_clipped(packed, *extremes[axis], _LOWEST_CLIPPING[name])
        if not np.isfinite(values).all():
            axes = {axis: column for axis, column in axes.items() if np.isfinite(column).any()}
            if not axes:
                continue
            # The published shank device has only a gyroscope's y axis.
            if len(axes) < 3 and (name, *axes) != ("gyr", "y"):
                yield f"missing values: {name} has data only for {' and '.join(axes)}"
            yield from _missing_value_warnings(name, axes, stream.time_s)
        if constant := [axis for axis in axes if extremes[axis][0] == extremes[axis][1]]:
            if _is_long_enough(stream):
                yield from _dead_axes(name, axes, constant)
            if name == "gyr" and not np.fmax.reduce(_ranges(values)) and _moves_on_all_axes(stream):
                yield "dead channel: gyr never changes, though the sensor moves"
        if clipped:
            yield (
                f"clipping: {name} is cut off at the ends of its range (first seen on {clipped}); "
                "lengths will suffer, so record with a wider range"
            )


def _ends_differ(values: Floats) -> bool:
    """Whether the first and last rows differ on any axis. NaN never counts as different."""
    ends = zip(values[0].tolist(), values[-1].tolist(), strict=True)
    return any(first < last or first > last for first, last in ends)


def _is_long_enough(stream: Stream) -> bool:
    return bool(stream.time_s[-1] - stream.time_s[0] >= _SHORTEST_DEAD_S)


def _ranges(values: Floats) -> Floats:
    return np.array([np.fmax.reduce(column) - np.fmin.reduce(column) for column in values.T])


def _any_moves(ranges: dict[str, Floats]) -> bool:
    return any((spans > 3 * MOVEMENT[name]).any() for name, spans in ranges.items())


def _moves_on_all_axes(stream: Stream) -> bool:
    """Whether the accelerometer moves along all three axes.

    An ideal model that does not rotate also has a gyroscope of zero, but it moves in one plane.
    """
    acc = stream.channels.get("acc", stream.lin_mps2)
    return acc is not None and bool((_ranges(acc) > MOVEMENT["acc"] / 2).all())


def at_rest(name: str, reading: Floats) -> bool:
    size = float(np.linalg.norm(np.nan_to_num(reading)))
    if name == "acc":
        return min(abs(size / GRAVITY_MPS2 - 1), abs(size - 1)) < 0.03
    return size < MOVEMENT[name] / 3


def _missing_value_warnings(name: str, axes: dict[str, Floats], time_s: Floats) -> Iterator[str]:
    starts, stops = true_runs(~np.logical_and.reduce([np.isfinite(c) for c in axes.values()]))
    # A sensor may start a moment after its neighbours, or stop before them.
    brief = time_s[stops - 1] - time_s[starts] <= LONGEST_BRIDGED_GAP_S
    several = stops - starts > 1
    holes = ~(brief & several & ((starts == 0) | (stops == len(time_s))))
    if holes.any():
        yield (
            f"missing values: {name} has NaN in {(stops - starts)[holes].sum()} rows (first at "
            f"{time_s[starts[holes][0]]:.2f} s); holes up to {LONGEST_BRIDGED_GAP_S} s are "
            "bridged, and longer ones are gaps"
        )


def _dead_axes(name: str, axes: dict[str, Floats], constant: list[str]) -> Iterator[str]:
    """Warns of axes that are constant while others move, except in an ideal planar model."""
    if all(np.nanstd(column) <= MOVEMENT[name] / 2 for column in axes.values()):
        return
    across = _OUT_OF_PLANE[name]
    planar = not any(np.nan_to_num(axes[axis]).any() for axis in across if axis in axes)
    for axis in constant:
        if not (planar and axis in across):
            yield f"stuck channel: {name}_{axis} holds one value throughout; steps may be wrong"


def _is_clipped(column: Floats, bottom: float, top: float, lowest: float) -> bool:
    """Whether several peaks share an extreme value, with more samples on it than just inside it."""
    for extreme in (top, bottom):
        if min(abs(extreme), top - bottom) < lowest:
            continue
        on_it = column == extreme
        if (count := np.count_nonzero(on_it)) < _MIN_CLIPPED_PEAKS:
            continue
        distances = column[~on_it]
        np.abs(np.subtract(distances, extreme, out=distances), out=distances)  # to save memory
        # Identical strides also share a peak value, but have as many samples just below it.
        near = np.count_nonzero(distances <= max(0.01 * (top - bottom), np.nanmin(distances)))
        del distances
        if len(true_runs(on_it)[0]) >= _MIN_CLIPPED_PEAKS and count > 2 * near:
            return True
    return False
