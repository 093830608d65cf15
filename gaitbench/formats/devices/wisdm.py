"""Reads the raw files of the WISDM Lab's activity data sets: version 1.1 and that of 2019."""

import csv
import io
import re

import numpy as np
import pandas as pd

from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.text import read_text
from gaitbench.model import (
    Episode,
    InputError,
    Stream,
    Subject,
    Trial,
    Truth,
    place_of,
    shift_overlaps,
)

_LABELS = {
    **{"a": "walking", "b": "jogging", "c": "stairs", "d": "sitting", "e": "standing"},
    **{w: w for w in ("walking", "jogging", "upstairs", "downstairs", "sitting", "standing")},
}
_FIELDS = ("user", "activity", "ns", "x", "y", "z")
_RECORD = (
    r'[ "]*\d+[,;\t "]+(?:[a-s]|[a-z]+(?:ing|stairs))[,;\t "]+\d+'
    r'(?:[,;\t "]+[-−]?\d+(?:[.,]\d+)?(?:e[-−]?\d+)?){3},?;'
)
_BREAK_S = 1.0  # a longer step of the clock, either way, ends a bout


def _read(request: Request) -> list[Trial]:
    text = read_text(request.file).lower().replace('"', "").replace("−", "-")
    if other := re.search(r"^ *\d+([;\t]) *[a-z]", text[:1000], re.MULTILINE):
        text = text.replace(",", ".").replace(other[1], ",")
    # A semicolon ends a record, and a line may hold several.
    text = text.replace(";", "\n")
    # The dummy first record stops pandas from reading the extra cells of a long line as an index.
    frame = pd.read_csv(
        io.StringIO(f"{','.join(_FIELDS)},rest\n0,a,0,0,0,0\n{text}"),
        quoting=csv.QUOTE_NONE,
        skipinitialspace=True,
        on_bad_lines="skip",
        low_memory=False,
    )
    numbers = [name for name in _FIELDS if name != "activity"]
    frame[numbers] = frame[numbers].apply(pd.to_numeric, errors="coerce")
    is_complete = (frame[numbers].abs() < 1e19).all(axis="columns") & frame["activity"].notna()
    # Version 1.1 pads some bouts with records that have no time.
    frame = frame[is_complete & frame["rest"].isna() & (frame["ns"] > 0)]
    frame = frame.assign(activity=frame["activity"].str.strip())
    if frame.empty:
        raise InputError(
            f"{request.file}: no complete record, such as '33,Jogging,4910596,-0.7,12.7,0.5;'."
        )
    dropped = len(re.findall(r"^[ ,]*[^\s,]", text, re.MULTILINE)) - len(frame)
    warning = f"broken records: dropped {dropped} in the file that are cut short or have no time"
    people = frame.groupby("user", sort=False)
    return [
        _trial(request, f"_{user:.0f}" if len(people) > 1 else "", rows, [warning] * bool(dropped))
        for user, rows in people
    ]


def _trial(request: Request, suffix: str, rows: pd.DataFrame, warnings: list[str]) -> Trial:
    time_s, activities = rows["ns"].to_numpy(dtype=float) / 1e9, rows["activity"].to_numpy()
    cuts = np.flatnonzero((activities[1:] != activities[:-1]) | (abs(np.diff(time_s)) > _BREAK_S))
    time_s, moved = shift_overlaps(time_s, cuts + 1)
    if moved:
        warnings.append(f"overlapping clocks: moved {moved} bouts to the end, to keep them apart")
    bouts_s = np.split(time_s, cuts + 1)
    episodes = [
        Episode(float(bout_s.min()), float(bout_s.max()), label)
        for bout_s, activity in zip(bouts_s, activities[np.r_[0, cuts + 1]], strict=True)
        if activity in _LABELS
        for label in (_LABELS[activity], "scored")
    ]
    # The files of 2019 share one layout; only their names tell the sensor and the device.
    channel = "gyr" if "_gyro_" in request.name.lower() else "acc"
    pocket = "pocket_left" if request.site == "pocket_left" else "pocket_right"
    # WISDM's watches were on the dominant wrist.
    watch = request.site if place_of(request.site) in ("wrist", "hand") else "wrist_right"
    site = watch if "_watch" in request.name.lower() else pocket
    stream = Stream(time_s=time_s).with_channels({channel: rows[["x", "y", "z"]].to_numpy()})
    return Trial(
        name=request.name + suffix,
        subject=Subject(id=f"{rows['user'].iloc[0]:.0f}"),
        streams={site: stream.take(np.argsort(time_s, kind="stable")).warn(*warnings)},
        truth=Truth(episodes=tuple(sorted(episodes, key=lambda episode: episode.start_s))),
        source="WISDM Lab, Fordham University",
        reference="the authors' activity labels",
    )


WISDM = Reader(
    name="WISDM", signature=_RECORD, read=_read, default_site=None, has_several_trials=True
)
