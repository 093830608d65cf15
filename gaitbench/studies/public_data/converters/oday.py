"""O'Day et al. 2022: people with Parkinson's on a course of turns and barriers, at 128 Hz.

A workbook holds one walk, in m/s² and rad/s. The sensors are not levelled. The chest is left out,
because gaitbench has no such site, and so are the columns of the larger sensor set.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from gaitbench.model import SIDES, Episode, Floats, InputError, Subject, Trial, Truth
from gaitbench.signals.series import true_runs
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import Published

_RATE_HZ = 128
_CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz")


def convert(recording: Published) -> list[Trial]:
    table = _read(recording.file(".xlsx"))
    if np.isnan(labels := _numbers(table, ["freeze_label"])[:, 0]).all():
        raise InputError("it has no freeze labels")
    back = _sensor(table, "lumbar")
    axes = common.axes_from(np.array([0, -1, 0]), _up_axis(back))
    streams = {"waist": common.stream_in(axes, back, _RATE_HZ)}
    ankles = {side: _sensor(table, f"ankle_{side[0]}") for side in SIDES}
    for side, ankle in ankles.items():
        axes = common.leg_axes(_up_axis(ankle), ankle[:, 3:])  # the straps twist round the leg
        streams[f"ankle_{side}"] = common.stream_in(axes, ankle, _RATE_HZ)
        with suppress(InputError):  # not every walk has the feet
            foot = _sensor(table, f"foot_{side[0]}")
            # In most files the left foot's columns are a copy of the left ankle's.
            if not any(np.allclose(foot, other, equal_nan=True) for other in ankles.values()):
                up = np.nanmedian(foot[:, :3], axis=0)
                foot_axes = common.leg_axes(up, foot[:, 3:], like=ankle[:, 3:] @ axes[1])
                streams[f"foot_{side}"] = common.stream_in(foot_axes, foot, _RATE_HZ)
    freezes = np.column_stack(true_runs(labels == 1)) / _RATE_HZ
    episodes = tuple(Episode(start_s, end_s, "fog") for start_s, end_s in freezes.tolist())
    # Without any episode it would be unknown whether they froze.
    truth = Truth(episodes=episodes or (Episode(0, len(back) / _RATE_HZ, "scored"),))
    subject = Subject(id=f"stanford-{recording.name.partition('_')[0]}", cohort="parkinson")
    return [Trial(name=recording.name, subject=subject, streams=streams, truth=truth)]


def _read(path: Path) -> pd.DataFrame:
    """Reads with calamine, which is many times as fast as openpyxl."""
    with CalamineWorkbook.from_path(path) as book:
        names, *rows = book.get_sheet_by_index(0).to_python()
    table = pd.DataFrame(rows, columns=names, dtype=object)
    return table.loc[:, ~table.columns.duplicated(keep="last")]


def _numbers(table: pd.DataFrame, names: list[str]) -> Floats:
    """NaN for a column that is absent, and for a cell without a number."""
    return np.asarray(table.reindex(columns=names).apply(pd.to_numeric, errors="coerce"), float)


def _sensor(table: pd.DataFrame, name: str) -> Floats:
    values = _numbers(table, [f"imu_{name}_{channel}" for channel in _CHANNELS])
    known = values[np.isfinite(values).all(axis=1)]
    if 2 * len(known) <= len(values) or not known.std(axis=0).all():
        raise InputError(f"it has no signal from the {name} sensor")
    return values


def _up_axis(values: Floats) -> Floats:
    """The upward axis. The device's x usually points down, but a sensor may be upside down."""
    return np.array([np.sign(np.nanmedian(values[:, 0])), 0, 0])
