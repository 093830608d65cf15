"""Helpers that the converters share.

`axes` is always a 3×3 matrix whose rows are forward, left and up, in the device's coordinates.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from gaitbench.model import LONGEST_BRIDGED_GAP_S, SIDES, Bools, Episode, Floats, Steps, Stream

XSENS_RATE_HZ = 100
_XSENS_COLUMNS = [f"{channel}_{axis}" for channel in ("Acc", "Gyr") for axis in "XYZ"]
_DECIMALS = 4  # well below the noise of these sensors


class Published(NamedTuple):
    """One recording as its authors published it."""

    name: str
    files: Sequence[Path]

    def file(self, part_of_name: str) -> Path:
        [found] = (path for path in self.files if part_of_name in path.name)
        return found


def read_xsens(path: Path, *, title_lines: int = 0, wraps: bool = True) -> pd.DataFrame:
    """Acceleration in m/s² and angular rate in rad/s, by packet counter."""
    columns = ["PacketCounter", *_XSENS_COLUMNS]
    table = pd.read_csv(path, sep="\t", comment="/", skiprows=title_lines, usecols=columns)
    table = table[columns].dropna()
    packets = table.pop("PacketCounter").to_numpy(dtype=int)
    table = table.set_index(np.unwrap(packets, period=2**16) if wraps else packets)
    return table[~table.index.duplicated()].sort_index()


def on_every_packet(table: pd.DataFrame, first: int, stop: int) -> Floats:
    """Brief losses are interpolated. Longer ones are NaN, which the bench treats as a gap."""
    wanted, received = np.arange(first, stop), table.index.to_numpy()
    values = np.column_stack([np.interp(wanted, received, table[name]) for name in table])
    edges = np.r_[first - 1, received, stop]
    following = np.searchsorted(received, wanted) + 1
    is_long = edges[following] - edges[following - 1] > LONGEST_BRIDGED_GAP_S * XSENS_RATE_HZ
    values[is_long & ~np.isin(wanted, received)] = np.nan
    return values


def standing_acc(values: Floats) -> Floats:
    """The median acceleration over the first two seconds of an Xsens recording."""
    return np.asarray(np.median(values[np.isfinite(values[:, 0]), :3][: 2 * XSENS_RATE_HZ], axis=0))


def stream_in(axes: Floats, values: Floats, rate_hz: float) -> Stream:
    """Rotates `values`, three columns of acceleration and three of angular rate, into `axes`."""
    acc, gyr = ((part @ axes.T).round(_DECIMALS) for part in np.hsplit(values, 2))
    return Stream(time_s=np.arange(len(values)) / rate_hz).with_channels({"acc": acc, "gyr": gyr})


def levelled(axes: Floats, up: Floats) -> Floats:
    """Applies the smallest rotation to `axes` that makes gravity point along z."""
    tilt = scipy.spatial.transform.Rotation.align_vectors([[0, 0, 1]], [axes @ up])[0]
    return np.asarray(tilt.as_matrix() @ axes)


def axes_from(left: Floats, up: Floats) -> Floats:
    left, up = (axis / np.linalg.norm(axis) for axis in (left, up))
    return np.array([np.cross(left, up), left, up])


def lower_back_axes(up: Floats) -> Floats:
    """For an Xsens MTw that lies flat on the back, so that its z axis points backward."""
    return axes_from(np.cross(up, [0, 0, -1]), up)


def leg_axes(up: Floats, gyr: Floats, like: Floats | None = None) -> Floats:
    """Takes the main rotation axis as left, signed so that pitch rate correlates with `like`.

    A shank needs no `like`, because its fastest rotation is the swing, which is negative.
    """
    up = up / np.linalg.norm(up)
    level = np.nan_to_num(gyr - np.outer(gyr @ up, up))
    left = np.linalg.eigh(level.T @ level)[1][:, -1]
    pitch = level @ left
    correlation = pitch @ (-(pitch**2) if like is None else np.nan_to_num(like))
    return axes_from(left if correlation > 0 else -left, up)


def steps_of(swings_s: Mapping[str, Floats], **more: Mapping[str, Floats]) -> Steps:
    """Builds steps from each side's rows of (toe-off, heel strike). `more` adds other columns."""
    feet = []
    for side in SIDES:
        toe_offs_s, strikes_s = swings_s[side].T
        others = {column: by_side[side] for column, by_side in more.items()}
        feet.append(Steps(strikes_s, side=side, toe_off_s=np.r_[toe_offs_s[1:], np.nan], **others))
    return Steps.join(feet)


def scored_spans(
    steps: Steps, *, fewest: int, margin_s: float = 0.25, doubtful: Bools | None = None
) -> list[Episode]:
    """The runs of alternating steps. Where one foot comes twice, the reference missed a step."""
    reliable = np.ones(len(steps), dtype=bool) if doubtful is None else ~doubtful
    continues = (steps.side[1:] != steps.side[:-1]) & reliable[1:] & reliable[:-1]
    return [
        Episode(run_s[0] - margin_s, run_s[-1] + margin_s, "scored")
        for run_s in np.split(steps.heel_strike_s, np.flatnonzero(~continues) + 1)
        if len(run_s) >= fewest
    ]


def out_and_back(start_s: float, turn_s: Sequence[float], end_s: float) -> list[Episode]:
    if not start_s < turn_s[0] <= turn_s[1] < end_s:
        return [Episode(start_s, end_s, "walking")]
    return [
        Episode(start_s, turn_s[0], "walking"),
        Episode(turn_s[0], turn_s[1], "turning"),
        Episode(turn_s[1], end_s, "walking"),
    ]


def height_m(stated: object, *, per_metre: float) -> float | None:
    """An unknown height is written as NaN, or as a word."""
    metres = stated / per_metre if isinstance(stated, int | float) else 0
    return metres if 0 < metres < 3 else None
