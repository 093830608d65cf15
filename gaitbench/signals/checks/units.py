"""Checks units, gravity and sensor orientation against the limits of human movement."""

from weakref import WeakKeyDictionary

import numpy as np

from gaitbench.model import GRAVITY_MPS2, Bools, Floats, Ints, Stream, place_of
from gaitbench.signals.series import norm

_WINDOW_S = 2.0  # long enough for the walker's own acceleration to average out
_MAX_WINDOWS = 300
_GRAVITY_RANGE_MPS2 = (5.0, 30.0)  # a running foot adds centripetal acceleration
_GRAVITY_RANGE_G = (0.7, 1.6)
_MIN_STEADY_SHARE = 0.55  # the mean's share of an acceleration that includes gravity
_FASTEST_TURN_RADPS = 40.0  # sensors saturate at 35 on an axis; a sprinter's foot reaches about 20
_FASTEST_TURN_DPS = 4000.0
_BRISK_TURN_RADPS = 5.0
_RUNNING_TURN_RADPS = 10.0  # a running foot, or a walker's waist in deg/s
_MIN_MOVING_GYR = 1.0  # a brisk turn if in rad/s, and the slightest movement if in deg/s
_MAX_GYR_PER_ACC = 3.0  # people give 0.1 to 1 rad/s per m/s^2, or 57 times that in deg/s
_MAX_BIAS_RADPS = 0.35
_STILL_MPS2 = 0.15
_MIN_SAMPLES = 20
_MIN_WALKING_MPS2 = 0.7
_MAX_TILT_DEG = 60.0
_ROWS_FOR_RATE = 20_000

_WINDOW_ROWS: WeakKeyDictionary[Stream, int] = WeakKeyDictionary()


def channels_in_counts(stream: Stream) -> dict[str, str]:
    """A warning for each channel in raw counts, which cannot be repaired without a scale."""
    found = {}
    for name, values in stream.channels.items():
        if not (windows := _sample_windows(stream, values)).size or _is_small(name, windows):
            continue
        sizes = np.linalg.norm(windows, axis=2)
        if name == "gyr":
            size, whole = np.percentile(sizes, 99), bool((windows == windows.round()).all())
            in_counts = size > _FASTEST_TURN_DPS or (whole and size > _FASTEST_TURN_RADPS)
        else:
            size = np.median(sizes)
            highest_mps2 = _GRAVITY_RANGE_MPS2[1]
            in_counts = size > 2 * highest_mps2 or _constant_part(windows)[0] > highest_mps2
        if in_counts:
            unit, option = ("rad/s", "--gyr-unit") if name == "gyr" else ("m/s^2", "--acc-unit")
            found[name] = (
                f"raw counts: {name} reads {size:.0f}, which is not {unit}, and is not used; "
                f"give its unit or scale with 'gaitbench convert {option}'"
            ) + ("" if name == "gyr" else _likely_scale(_constant_part(windows)[0]))
    return found


def _is_small(name: str, windows: Floats) -> bool:
    """Whether the values are clearly too small to be counts. This test avoids a slow sort."""
    if name == "gyr":
        return is_below(windows, _FASTEST_TURN_RADPS)
    # A median is at most twice the mean, and a mean at most the root mean square.
    mean_squares = np.einsum("wsa,wsa->w", windows, windows) / windows.shape[1]
    return bool(mean_squares.max() < (0.99 * _GRAVITY_RANGE_MPS2[1]) ** 2)


def is_below(windows: Floats, size: float) -> bool:
    """A quick, conservative test that every vector's magnitude is below `size`."""
    largest = size / 1.74  # a little over √3
    return bool(-largest < windows.min(initial=0) and windows.max(initial=0) < largest)


def _likely_scale(gravity: float) -> str:
    """Suggests an option. It is not applied, since mg and 1024 counts per g look alike."""
    counts = 2 ** round(np.log2(max(gravity, 1.0)))
    if 900 < gravity < 1100:
        return ", such as --acc-unit mg"
    return f", such as --acc-unit {counts}" if abs(gravity / counts - 1) < 0.1 else ""


def repair_units(stream: Stream) -> Stream:
    if stream.has("lin") and not stream.has("acc"):
        level, share = _constant_part(_sample_windows(stream, stream.channels["lin"]))
        if 0.8 < level / GRAVITY_MPS2 < 1.2 and share > _MIN_STEADY_SHARE:
            stream = stream.with_channels({"acc": stream.lin_mps2, "lin": None}).warn(
                "gravity included: lin contains gravity; treated it as acc"
            )
    if stream.has("acc"):
        stream = _with_gravity_in_mps2(stream)
    if stream.gyr_radps is not None and _in_degrees(stream, stream.gyr_radps):
        stream = stream.with_channels({"gyr": np.radians(stream.gyr_radps)}).warn(
            "units: gyr is too fast for rad/s; took it to be in deg/s and converted it"
        )
    elif list(stream.channels) == ["gyr"] and (turn := _typical_gyr(stream)) > _RUNNING_TURN_RADPS:
        stream = stream.warn(
            f"units: gyr often reads {turn:.0f}, and is taken as rad/s; if it is in deg/s, say so "
            "with 'gaitbench convert --gyr-unit'"
        )
    return stream


def _typical_gyr(stream: Stream) -> float:
    windows = _all_windows(stream, stream.channels["gyr"])
    sizes = _magnitude_percentile(windows[_sample_rows(_spreads(windows) > _MIN_MOVING_GYR)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _with_gravity_in_mps2(stream: Stream) -> Stream:
    acc = stream.channels["acc"]
    windows = _sample_windows(stream, acc)
    if not windows.size or _levels(windows).min() >= _GRAVITY_RANGE_MPS2[0]:
        return stream
    level, share = _constant_part(windows)
    if level >= _GRAVITY_RANGE_MPS2[0]:
        return stream
    if _GRAVITY_RANGE_G[0] < level < _GRAVITY_RANGE_G[1] and share > _MIN_STEADY_SHARE:
        in_g = {"acc": GRAVITY_MPS2 * acc}
        if stream.has("lin") and _lin_has_unit_of_acc(stream, windows):
            in_g["lin"] = GRAVITY_MPS2 * stream.channels["lin"]
        return stream.with_channels(in_g).warn(
            f"units: gravity reads {level:.2f}; took {' and '.join(in_g)} to be in g, and converted"
        )
    if (np.ptp(windows, axis=(0, 1)) == 0).any():
        return stream.warn("no gravity: acc contains no gravity, probably because an axis is dead")
    moved = {"acc": None} if stream.has("lin") else {"acc": None, "lin": acc}
    return stream.with_channels(moved).warn(
        "gravity removed: acc contains no gravity; treated it as lin, in m/s^2, which some "
        "methods cannot use"
    )


def _lin_has_unit_of_acc(stream: Stream, acc_windows: Floats) -> bool:
    """Whether `lin` varies about as little as `acc`, and so is in the same unit."""
    lin_windows = _sample_windows(stream, stream.channels["lin"])
    return bool(
        lin_windows.size and lin_windows.std(axis=1).mean() < 3 * acc_windows.std(axis=1).mean()
    )


def _in_degrees(stream: Stream, gyr: Floats) -> bool:
    """Whether the gyroscope is in deg/s.

    The windows with movement vote, so that neither rest nor a burst of corrupt values decides.
    """
    windows = _all_windows(stream, gyr)
    gyr_sd = _spreads(windows)
    acc = stream.channels.get("acc", stream.lin_mps2)
    acc_sd_mps2 = np.zeros(len(windows)) if acc is None else _spreads(_all_windows(stream, acc))
    # Rotation is compared with acceleration only where neither channel is constant.
    comparable = (acc_sd_mps2 > 1e-6) & (gyr_sd > 0) & (len(stream) >= _MIN_SAMPLES)
    if not comparable.any():
        sizes = _magnitude_percentile(windows[_sample_rows(gyr_sd > _MIN_MOVING_GYR)])
        fast = np.count_nonzero(sizes > 0.7 * _FASTEST_TURN_RADPS)
        return bool(2 * fast > len(sizes) or fast >= max(4, 0.05 * len(sizes)))
    moving = comparable & ((gyr_sd > _MIN_MOVING_GYR) | (acc_sd_mps2 > _MIN_WALKING_MPS2))
    if not moving.any():
        # At rest, the gyroscope's bias is the only evidence.
        resting = _sample_rows(comparable & (acc_sd_mps2 < _STILL_MPS2))
        biases = _magnitude_percentile(windows[resting], 50)
        return bool(len(biases) and np.median(biases) > _MAX_BIAS_RADPS)
    # Fast rotation always comes with acceleration, but gravity-free acceleration may be in g.
    too_fast = moving & (gyr_sd > _MAX_GYR_PER_ACC * acc_sd_mps2)
    if 2 * np.count_nonzero(too_fast) <= np.count_nonzero(moving):
        if is_below(windows, _FASTEST_TURN_RADPS):
            return False
        sizes = _magnitude_percentile(windows[_sample_rows(moving)])
        return bool(np.mean(sizes > _FASTEST_TURN_RADPS) > 0.5)
    limit = _BRISK_TURN_RADPS / 2 if stream.has("acc") else 3 * _BRISK_TURN_RADPS
    return bool(np.percentile(_magnitude_percentile(windows[_sample_rows(too_fast)]), 90) > limit)


def _spreads(windows: Floats) -> Floats:
    """The RMS distance of each window's vectors from their mean; 0 if all are missing."""
    spreads = np.zeros(len(windows))
    # Work in batches, to limit memory on long recordings.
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


def _magnitude_percentile(windows: Floats, percentile: float = 90) -> Floats:
    sizes = np.linalg.norm(np.nan_to_num(windows), axis=2)
    return np.percentile(sizes, percentile, axis=1) if len(sizes) else np.empty(0)


def _sample_rows(marked: Bools) -> Ints:
    rows = np.flatnonzero(marked)
    return rows[:: len(rows) // _MAX_WINDOWS + 1]


def posture_warnings(stream: Stream, site: str) -> list[str]:
    """Warns if z does not point up. Gravity does not give the heading, so this is not repaired."""
    if place_of(site) in ("pocket", "hand", "wrist") or not stream.has("acc"):
        return []
    if not (windows := _sample_windows(stream, stream.channels["acc"])).size:
        return []
    means = windows.mean(axis=1)
    upright = means[:, 2] > np.cos(np.radians(_MAX_TILT_DEG)) * norm(means.T)
    if upright.all():
        return []
    # Sitting and lying tilt a sensor that is worn correctly.
    if (moving := _spreads(windows) > _MIN_WALKING_MPS2).any():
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


def _all_windows(stream: Stream, values: Floats) -> Floats:
    """Splits the values into windows, of shape (windows, samples, 3)."""
    if (length := _WINDOW_ROWS.get(stream)) is None:
        opening = stream.take(slice(_ROWS_FOR_RATE)) if len(stream) > _ROWS_FOR_RATE else stream
        rate_hz = opening.rate_hz
        rows = _WINDOW_S * rate_hz if rate_hz > 0 else 100
        length = _WINDOW_ROWS[stream] = int(min(max(rows, 1), len(stream), 5000))
    return values[: len(values) // length * length].reshape(-1, length, 3)


def _sample_windows(stream: Stream, values: Floats) -> Floats:
    """A selection of windows from the whole stream, without those that are missing or all zero."""
    windows = _all_windows(stream, values)
    windows = windows[:: -(-len(windows) // _MAX_WINDOWS)]
    known = np.isfinite(windows)
    if not known.all():
        windows = np.where(known, windows, 0.0)[known.any(axis=2).mean(axis=1) > 0.8]
    if windows[:, 0, 0].all():
        return windows
    return np.asarray(windows[windows.any(axis=(1, 2))])


def _levels(windows: Floats) -> Floats:
    """The magnitude of each window's mean."""
    return np.asarray(np.linalg.norm(windows.mean(axis=1), axis=1))


def _constant_part(windows: Floats) -> tuple[float, float]:
    """The magnitude of the constant component, and its share of the total magnitude."""
    if not windows.size:
        return 0.0, 0.0
    levels, sizes = _levels(windows), np.linalg.norm(windows, axis=2).mean(axis=1)
    return float(np.median(levels)), float(np.median(levels / np.maximum(sizes, 1e-12)))
