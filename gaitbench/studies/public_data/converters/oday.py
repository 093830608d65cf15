"""O'Day et al. 2022: people with Parkinson's on a course of turns and barriers, at 128 Hz.

A workbook holds one walk, in m/s² and rad/s. The sensors are not levelled. The chest is left out,
since it is no site of ours, and so are the columns of the larger sensor set.
"""

from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook

from gaitbench.model import SIDES, Episode, Floats, InputError, Subject, Trial, Truth
from gaitbench.signals.series import true_runs
from gaitbench.studies.public_data.converters.common import (
    Published,
    axes_from,
    leg_axes,
    stream_in,
)

_RATE_HZ = 128
_CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz")


def convert(recording: Published) -> list[Trial]:
    columns = _columns(recording.file(".xlsx"))
    if not np.isclose(np.nanmedian(np.diff(columns["time"])), 1 / _RATE_HZ, rtol=0.01):
        raise InputError(f"its time column is not at {_RATE_HZ} Hz")

    def sensor(name: str) -> Floats:
        absent = np.full(len(columns["time"]), np.nan)
        return np.column_stack([columns.get(f"imu_{name}_{own}", absent) for own in _CHANNELS])

    back = sensor("lumbar")
    axes = axes_from(np.array([0, -1, 0]), _along_the_body(back))
    streams = {"waist": stream_in(axes, back, _RATE_HZ)}
    for side in SIDES:
        ankle, foot = sensor(f"ankle_{side[0]}"), sensor(f"foot_{side[0]}")
        axes = leg_axes(_along_the_body(ankle), ankle[:, 3:])  # the straps twist round the leg
        streams[f"ankle_{side}"] = stream_in(axes, ankle, _RATE_HZ)
        # In most files the left foot's columns are a copy of the left ankle's.
        if np.isfinite(foot).any() and not np.allclose(foot, ankle, equal_nan=True):
            up = np.nanmedian(foot[:, :3], axis=0)
            foot_axes = leg_axes(up, foot[:, 3:], like=ankle[:, 3:] @ axes[1])
            streams[f"foot_{side}"] = stream_in(foot_axes, foot, _RATE_HZ)
    freezes = np.column_stack(true_runs(columns["freeze_label"] == 1)) / _RATE_HZ
    episodes = tuple(Episode(start_s, end_s, "fog") for start_s, end_s in freezes.tolist())
    # Without any episode it would be unknown whether they froze.
    truth = Truth(episodes=episodes or (Episode(0, len(back) / _RATE_HZ, "scored"),))
    subject = Subject(id=f"stanford-{recording.name.partition('_')[0]}", cohort="parkinson")
    return [Trial(name=recording.name, subject=subject, streams=streams, truth=truth)]


def _columns(path: Path) -> dict[str, Floats]:
    """With calamine, which is many times as fast as openpyxl. A cell without a number is NaN."""
    with CalamineWorkbook.from_path(path) as book:
        names, *rows = book.get_sheet_by_index(0).to_python()
    return {
        str(name): np.array([cell if isinstance(cell, float | int) else np.nan for cell in cells])
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    }


def _along_the_body(values: Floats) -> Floats:
    """Up. The device's x axis usually points down, but a sensor may be turned over."""
    return np.array([np.sign(np.nanmedian(values[:, 0])), 0, 0])
