"""Units, gravity and the way a sensor is worn, judged by what a body can do."""

from weakref import WeakKeyDictionary

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Bools, Floats, Ints, Stream, place_of
from gaitbench.signals.series import norm

_WINDOW_S = 2.0  # over which a walker's own acceleration averages out
_MOST_WINDOWS = 300
_GRAVITY_RANGE_MPS2 = (5.0, 30.0)  # a running foot adds a steady pull of its own
_GRAVITY_RANGE_G = (0.7, 1.6)
_LEAST_STEADY_SHARE = 0.55  # of the acceleration, when gravity is in it
_FASTEST_TURN_RADPS = 40.0  # sensors stop at 35 on an axis, and a sprinter's foot at about 20
_FASTEST_TURN_DPS = 4000.0
_BRISK_TURN_RADPS = 5.0
_RUNNING_TURN_RADPS = 10.0  # a running foot, or a walker's waist in deg/s
_STIRRING_TURN = 1.0  # brisk in rad/s, and the least fidget in deg/s
_MOST_TURN_PER_JOLT = 3.0  # bodies give 0.1 to 1 rad/s for each m/s^2, or 57 times that in deg/s
_LARGEST_BIAS_RADPS = 0.35
_STILL_MPS2 = 0.15
_FEWEST_SAMPLES = 20
_LEAST_WALKING_MPS2 = 0.7
_LARGEST_TILT_DEG = 60.0
_TIMED_ROWS = 20_000

_WINDOW_ROWS: WeakKeyDictionary[Stream, int] = WeakKeyDictionary()


def channels_in_counts(stream: Stream) -> dict[str, str]:
    """Warnings by channel. Counts have no scale of their own, so they cannot be repaired."""
    found = {}
    for name, values in stream.channels.items():
        if not (windows := _windows(stream, values)).size or _is_small(name, windows):
            continue
        sizes = np.linalg.norm(windows, axis=2)
        if name == "gyr":
            size, whole = np.percentile(sizes, 99), bool((windows == windows.round()).all())
            counted = size > _FASTEST_TURN_DPS or (whole and size > _FASTEST_TURN_RADPS)
        else:
            size = np.median(sizes)
            highest_mps2 = _GRAVITY_RANGE_MPS2[1]
            counted = size > 2 * highest_mps2 or _steady(windows)[0] > highest_mps2
        if counted:
            unit, option = ("rad/s", "--gyr-unit") if name == "gyr" else ("m/s^2", "--acc-unit")
            found[name] = (
                f"raw counts: {name} reads {size:.0f}, which is not {unit}, and is not used; "
                f"give its unit or scale with 'gaitbench convert {option}'"
            ) + ("" if name == "gyr" else _likely_scale(_steady(windows)[0]))
    return found


def _is_small(name: str, windows: Floats) -> bool:
    """Whether these values are plainly no counts, which spares sorting them."""
    if name == "gyr":
        return is_below(windows, _FASTEST_TURN_RADPS)
    # A median is at most twice the mean, and a mean at most the root mean square.
    mean_squares = np.einsum("wsa,wsa->w", windows, windows) / windows.shape[1]
    return bool(mean_squares.max() < (0.99 * _GRAVITY_RANGE_MPS2[1]) ** 2)


def is_below(windows: Floats, size: float) -> bool:
    """True only if no vector can be so long."""
    largest = size / 1.74  # a little over √3
    return bool(-largest < windows.min(initial=0) and windows.max(initial=0) < largest)


def _likely_scale(gravity: float) -> str:
    """Gravity alone cannot tell mg from 1024 counts, so the user has to."""
    counts = 2 ** round(np.log2(max(gravity, 1.0)))
    if 900 < gravity < 1100:
        return ", such as --acc-unit mg"
    return f", such as --acc-unit {counts}" if abs(gravity / counts - 1) < 0.1 else ""


def repair_units(stream: Stream) -> Stream:
    if stream.has("lin") and not stream.has("acc"):
        level, share = _steady(_windows(stream, stream.channels["lin"]))
        if 0.8 < level / GRAVITY_MPS2 < 1.2 and share > _LEAST_STEADY_SHARE:
            stream = stream.with_channels({"acc": stream.lin_mps2, "lin": None}).warn(
                "gravity included: lin holds gravity; took it as acc"
            )
    if stream.has("acc"):
        stream = _with_gravity_in_mps2(stream)
    if stream.gyr_radps is not None and _in_degrees(stream, stream.gyr_radps):
        stream = stream.with_channels({"gyr": np.radians(stream.gyr_radps)}).warn(
            "units: gyr is too fast for rad/s; took it to be in deg/s and converted it"
        )
    elif list(stream.channels) == ["gyr"] and (turn := _usual_turn(stream)) > _RUNNING_TURN_RADPS:
        stream = stream.warn(
            f"units: gyr often reads {turn:.0f}, and is taken as rad/s; if it is in deg/s, say so "
            "with 'gaitbench convert --gyr-unit'"
        )
    return stream


def _usual_turn(stream: Stream) -> float:
    turns = _cut(stream, stream.channels["gyr"])
    sizes = _sizes(turns[_some(_spreads(turns) > _STIRRING_TURN)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _with_gravity_in_mps2(stream: Stream) -> Stream:
    acc = stream.channels["acc"]
    windows = _windows(stream, acc)
    if not windows.size or _levels(windows).min() >= _GRAVITY_RANGE_MPS2[0]:
        return stream
    level, share = _steady(windows)
    if level >= _GRAVITY_RANGE_MPS2[0]:
        return stream
    if _GRAVITY_RANGE_G[0] < level < _GRAVITY_RANGE_G[1] and share > _LEAST_STEADY_SHARE:
        in_g = {"acc": GRAVITY_MPS2 * acc}
        if stream.has("lin") and _is_moving_part_of(stream, windows):
            in_g["lin"] = GRAVITY_MPS2 * stream.channels["lin"]
        return stream.with_channels(in_g).warn(
            f"units: gravity reads {level:.2f}; took {' and '.join(in_g)} to be in g, and converted"
        )
    if (np.ptp(windows, axis=(0, 1)) == 0).any():
        return stream.warn("no gravity: acc lacks it, as an axis is dead")
    moved = {"acc": None} if stream.has("lin") else {"acc": None, "lin": acc}
    return stream.with_channels(moved).warn(
        "gravity removed: acc holds no gravity; took it as lin, in m/s^2, which some methods "
        "cannot use"
    )


def _is_moving_part_of(stream: Stream, acc_windows: Floats) -> bool:
    lin_windows = _windows(stream, stream.channels["lin"])
    return bool(
        lin_windows.size and lin_windows.std(axis=1).mean() < 3 * acc_windows.std(axis=1).mean()
    )


def _in_degrees(stream: Stream, gyr: Floats) -> bool:
    """The windows with any movement vote, so that neither rest nor a burst of garbage decides."""
    turns = _cut(stream, gyr)
    turning = _spreads(turns)
    shaken = stream.channels.get("acc", stream.lin_mps2)
    jolts_mps2 = np.zeros(len(turns)) if shaken is None else _spreads(_cut(stream, shaken))
    # A held accelerometer is no witness.
    witnessed = (jolts_mps2 > 1e-6) & (turning > 0) & (len(stream) >= _FEWEST_SAMPLES)
    if not witnessed.any():
        sizes = _sizes(turns[_some(turning > _STIRRING_TURN)])
        fast = np.count_nonzero(sizes > 0.7 * _FASTEST_TURN_RADPS)
        return bool(2 * fast > len(sizes) or fast >= max(4, 0.05 * len(sizes)))
    moving = witnessed & ((turning > _STIRRING_TURN) | (jolts_mps2 > _LEAST_WALKING_MPS2))
    if not moving.any():
        # At rest there is only the gyroscope's bias to go by.
        biases = _sizes(turns[_some(witnessed & (jolts_mps2 < _STILL_MPS2))], 50)
        return bool(len(biases) and np.median(biases) > _LARGEST_BIAS_RADPS)
    # Nothing turns briskly without a jolt. Gravity-free acceleration may be in g, though.
    unshaken = moving & (turning > _MOST_TURN_PER_JOLT * jolts_mps2)
    if 2 * np.count_nonzero(unshaken) <= np.count_nonzero(moving):
        if is_below(turns, _FASTEST_TURN_RADPS):
            return False
        sizes = _sizes(turns[_some(moving)])
        return bool(np.mean(sizes > _FASTEST_TURN_RADPS) > 0.5)
    brisk = _BRISK_TURN_RADPS / 2 if stream.has("acc") else 3 * _BRISK_TURN_RADPS
    return bool(np.percentile(_sizes(turns[_some(unshaken)]), 90) > brisk)


def _spreads(windows: Floats) -> Floats:
    """How far each window's values lie from their mean; 0 where none is known."""
    spreads = np.zeros(len(windows))
    # A piece at a time, since a copy of a whole week is large.
    for start in range(0, len(windows), 2000):
        piece = windows[start : start + 2000]
        if (known := np.isfinite(piece)).all():
            counts = np.intp(piece.shape[1])
            offsets = piece - piece.sum(axis=1, keepdims=True) / counts
            squares = np.einsum("wsa,wsa->w", offsets, offsets) / counts
        else:
            counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
            means = np.where(known, piece, 0.0).sum(axis=1, keepdims=True) / counts
            squares = (np.where(known, piece - means, 0.0) ** 2 / counts).sum(axis=(1, 2))
        spreads[start : start + 2000] = np.sqrt(squares)
    return spreads


def _sizes(windows: Floats, percentile: float = 90) -> Floats:
    sizes = np.linalg.norm(np.nan_to_num(windows), axis=2)
    return np.percentile(sizes, percentile, axis=1) if len(sizes) else np.empty(0)


def _some(marked: Bools) -> Ints:
    rows = np.flatnonzero(marked)
    return rows[:: len(rows) // _MOST_WINDOWS + 1]


def posture_warnings(stream: Stream, site: str) -> list[str]:
    """Which way a turned sensor faces cannot be told from gravity, so it is not turned back."""
    if place_of(site) in ("pocket", "hand", "wrist") or not stream.has("acc"):
        return []
    if not (windows := _windows(stream, stream.channels["acc"])).size:
        return []
    means = windows.mean(axis=1)
    upright = means[:, 2] > np.cos(np.radians(_LARGEST_TILT_DEG)) * norm(means.T)
    if upright.all():
        return []
    # Sitting and lying tilt a sensor that is worn correctly.
    if (moving := _spreads(windows) > _LEAST_WALKING_MPS2).any():
        means, upright = means[moving], upright[moving]
    if upright.mean() > 0.2:
        return []
    up = np.median(means, axis=0)
    axis = f"{'-' if up[np.abs(up).argmax()] < 0 else ''}{'xyz'[np.abs(up).argmax()]}"
    return [
        f"{'upside down' if axis == '-z' else 'flat or on its side'}: the sensor's {axis} axis "
        "points up, not z, which misleads methods that expect our axes; turn it with "
        "'gaitbench convert --axes'"
    ]


def _cut(stream: Stream, values: Floats) -> Floats:
    """Shaped (windows, samples, 3)."""
    if (length := _WINDOW_ROWS.get(stream)) is None:
        rate_hz = (stream.take(slice(_TIMED_ROWS)) if len(stream) > _TIMED_ROWS else stream).rate_hz
        rows = _WINDOW_S * rate_hz if rate_hz > 0 else 100
        length = _WINDOW_ROWS[stream] = int(min(max(rows, 1), len(stream), 5000))
    return values[: len(values) // length * length].reshape(-1, length, 3)


def _windows(stream: Stream, values: Floats) -> Floats:
    """Some from all over the stream; none is unknown or all zero."""
    windows = _cut(stream, values)
    windows = windows[:: -(-len(windows) // _MOST_WINDOWS)]
    known = np.isfinite(windows)
    if not known.all():
        windows = np.where(known, windows, 0.0)[known.any(axis=2).mean(axis=1) > 0.8]
    if windows[:, 0, 0].all():
        return windows
    return np.asarray(windows[windows.any(axis=(1, 2))])


def _levels(windows: Floats) -> Floats:
    """The size of each window's mean."""
    return np.asarray(np.linalg.norm(windows.mean(axis=1), axis=1))


def _steady(windows: Floats) -> tuple[float, float]:
    """The size of the part that does not average out, and its share of the whole."""
    if not windows.size:
        return 0.0, 0.0
    levels, sizes = _levels(windows), np.linalg.norm(windows, axis=2).mean(axis=1)
    return float(np.median(levels)), float(np.median(levels / np.maximum(sizes, 1e-12)))
