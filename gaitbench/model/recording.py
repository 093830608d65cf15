"""What an algorithm may see: sensor streams, body size and a calibration walk."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gaitbench.model.arguments import as_texts, check_type
from gaitbench.model.arrays import Bools, Floats, Ints, as_floats, read_only
from gaitbench.model.errors import InputError
from gaitbench.model.sites import check_site
from gaitbench.model.statistics import mean

if TYPE_CHECKING:
    import pandas as pd

GRAVITY_MPS2 = 9.81
CHANNEL_FIELDS = {"acc": "acc_mps2", "gyr": "gyr_radps", "lin": "lin_mps2"}
_MAX_FLOAT64_ROWS = 10_000_000  # a little over a day at 100 Hz


@dataclass(frozen=True, eq=False, kw_only=True)
class Stream:
    """One sensor's samples as they were logged. They may be unevenly spaced, and NaN is unknown.

    Each channel is a read-only array of shape (samples, 3), or None if the sensor lacks it. Values
    are float64. To save memory, float32 data of over 10 million samples stays float32 until a
    shorter part is taken.

    Attributes:
        time_s: The time of each sample, in seconds.
        acc_mps2: Acceleration including gravity, in m/s².
        gyr_radps: Angular velocity, in rad/s.
        lin_mps2: Acceleration without gravity, in m/s².
        warnings: What was assumed or repaired when the file was read, or still looks wrong.

    Examples:
        >>> import gaitbench as gb
        >>> stream = gb.Stream(time_s=[0.0, 0.01, 0.02], acc_mps2=[[0, 0, 9.81]] * 3)
        >>> round(stream.rate_hz), stream.has("acc"), stream.has("gyr")
        (100, True, False)
    """

    time_s: Floats
    acc_mps2: Floats | None = None
    gyr_radps: Floats | None = None
    lin_mps2: Floats | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_s", read_only(as_floats(self.time_s, "time_s")))
        if type(self.warnings) is not tuple:
            object.__setattr__(self, "warnings", as_texts(self.warnings, "warnings"))
        if self.time_s.ndim != 1 or not np.isfinite(self.time_s).all():
            raise InputError("time_s must be one finite time stamp per sample.")
        for channel, values in self.channels.items():
            name = CHANNEL_FIELDS[channel]
            if np.shape(values) != (len(self), 3):
                raise InputError(f"{name} has shape {np.shape(values)}, not ({len(self)}, 3).")
            compact = len(self) > _MAX_FLOAT64_ROWS and np.asarray(values).dtype == np.float32
            object.__setattr__(self, name, read_only(values, np.float32 if compact else float))

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def channels(self) -> dict[str, Floats]:
        """The channels present, under their short names 'acc', 'gyr' and 'lin'."""
        present = {channel: getattr(self, name) for channel, name in CHANNEL_FIELDS.items()}
        return {channel: values for channel, values in present.items() if values is not None}

    @property
    def rate_hz(self) -> float:
        """The mean sample rate without the gaps, or NaN if there are too few samples.

        The median interval would be misleading, because phones deliver samples in bursts.
        """
        intervals_s = self.time_s[1:] - self.time_s[:-1]
        intervals_s = intervals_s[(intervals_s >= 0) & (intervals_s < 1.0)]
        mean_s = mean(intervals_s) if len(intervals_s) else 0.0
        return 1 / mean_s if mean_s else math.nan

    def to_frame(self) -> "pd.DataFrame":
        """Returns a DataFrame with a row for each sample, and the columns of a trial's file."""
        import pandas as pd

        axes = {
            f"{name}_{axis}": column
            for name, values in self.channels.items()
            for axis, column in zip("xyz", values.T, strict=True)
        }
        return pd.DataFrame({"time_s": self.time_s, **axes})

    def has(self, channel: str) -> bool:
        """Whether a whole channel ('gyr') or one axis of it ('gyr_y') holds data."""
        name, _, axis = channel.partition("_")
        if name not in self.channels:
            return False
        columns = (self.channels[name][:, "xyz".index(letter)] for letter in axis or "xyz")
        # The first sample nearly always settles it.
        return len(self) > 0 and all(math.isfinite(c[0]) or np.isfinite(c).any() for c in columns)

    def take(self, rows: Bools | Ints | slice) -> Self:
        """Returns the samples selected by a boolean mask, an array of indices or a slice."""
        picked = {name: values[rows] for name, values in self.channels.items()}
        return self.with_channels(picked, time_s=self.time_s[rows])

    def with_channels(
        self, channels: Mapping[str, Floats | None], *, time_s: Floats | None = None
    ) -> Self:
        """Returns a copy with some channels replaced.

        `channels` is keyed by 'acc', 'gyr' or 'lin', and None removes a channel. `time_s` replaces
        the time stamps.
        """
        fields: dict[str, Any] = {CHANNEL_FIELDS[name]: values for name, values in channels.items()}
        return replace(self, time_s=self.time_s if time_s is None else time_s, **fields)

    def warn(self, *warnings: str) -> Self:
        """Returns a copy with these warnings added."""
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def between(self, start_s: float, end_s: float) -> Self:
        """Returns the samples from `start_s` to `end_s`, including both ends."""
        return self.take((self.time_s >= start_s) & (self.time_s <= end_s))


def check_streams(streams: Mapping[str, Stream]) -> None:
    check_type(streams, Mapping, "streams", "a dictionary with a Stream for each site")
    for stream in streams.values():
        check_type(stream, Stream, "one of the streams")


def span_of(streams: Iterable[Stream]) -> tuple[float, float] | None:
    """The earliest and the latest time stamp, or None if there are no samples."""
    ends_s = [float(end) for s in streams if len(s) for end in (s.time_s.min(), s.time_s.max())]
    return (min(ends_s), max(ends_s)) if ends_s else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """The input of an algorithm: sensor streams on one clock, and the wearer's size if known.

    Attributes:
        streams: A `Stream` for each site. A site is 'waist' or 'hand', or else 'shank', 'ankle',
            'thigh', 'pocket', 'foot' or 'wrist' followed by '_left' or '_right'.
        height_m: The wearer's height, in metres.
        leg_length_m: The height of the hip joint above the floor, in metres.
        calibration: A separate walk by the same person, with its `recording` and `distance_m`.

    Examples:
        >>> import gaitbench as gb
        >>> stream = gb.Stream(time_s=[0.0, 0.01], acc_mps2=[[0, 0, 9.81]] * 2)
        >>> recording = gb.Recording(streams={"waist": stream}, height_m=1.75)
        >>> recording.site, len(recording.stream)
        ('waist', 2)
    """

    streams: Mapping[str, Stream]
    height_m: float | None = None
    leg_length_m: float | None = None
    calibration: "CalibrationWalk | None" = None

    def __post_init__(self) -> None:
        check_streams(self.streams)
        object.__setattr__(self, "streams", {check_site(at): s for at, s in self.streams.items()})

    @property
    def site(self) -> str:
        """The site of the only sensor. An algorithm that asks for one sensor gets only that one."""
        if len(self.streams) != 1:
            count = len(self.streams)
            raise InputError(f"Expected one sensor, but there are {count}. Use streams[site].")
        return next(iter(self.streams))

    @property
    def stream(self) -> Stream:
        """The stream of the only sensor."""
        return self.streams[self.site]


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibrationWalk:
    """A separate walk of the same person, of which only the distance is known."""

    recording: Recording
    distance_m: float
