"""The raw files of the WISDM Lab's activity data sets: version 1.1, and that of 2019."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.formats.reader import Reader, bare_name
from gaitbench.formats.text import read_text
from gaitbench.model import Episode, Floats, InputError, Stream, Subject, Trial, Truth

_LABELS = {
    **{"a": "walking", "b": "jogging", "c": "stairs", "d": "sitting", "e": "standing"},
    **{w: w for w in ("walking", "jogging", "upstairs", "downstairs", "sitting", "standing")},
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?"
_RECORD = rf"(\d{{1,9}}), *([a-z]+), *(\d{{1,19}}), *({_NUMBER}), *({_NUMBER}), *({_NUMBER})"
_BREAK_S = 1.0  # a longer step of the clock, either way, ends a bout
_PAUSE_BEFORE_MOVED_BOUT_S = 10.0


def _read(path: Path) -> list[Trial]:
    text = read_text(path).lower().replace(";", "\n")
    records = re.findall(rf"^ *{_RECORD}[ ,]*$", text, re.MULTILINE)
    frame = pd.DataFrame(records, columns=["user", "activity", "ns", "x", "y", "z"])
    frame = frame.astype(dict.fromkeys(["ns", "x", "y", "z"], float))
    # Version 1.1 pads some bouts with records that have no time.
    frame = frame[frame["ns"] > 0]
    if frame.empty:
        raise InputError(f"{path}: no whole record, such as '33,Jogging,4910596,-0.7,12.7,0.5;'.")
    dropped = len(re.findall(r"^[ ,]*[^\s,]", text, re.MULTILINE)) - len(frame)
    warnings = [f"dropped {dropped} records of the file that are cut short or have no time"]
    people = frame.groupby("user", sort=False)
    return [
        _trial(
            path,
            bare_name(path) + (f"_{user}" if len(people) > 1 else ""),
            rows,
            warnings if dropped else [],
        )
        for user, rows in people
    ]


def _trial(path: Path, name: str, rows: pd.DataFrame, warnings: list[str]) -> Trial:
    time_s, activities = rows["ns"].to_numpy() / 1e9, rows["activity"].to_numpy()
    cuts = np.flatnonzero((activities[1:] != activities[:-1]) | (abs(np.diff(time_s)) > _BREAK_S))
    bouts_s, moved = _apart(np.split(time_s, cuts + 1))
    if moved:
        warnings = [*warnings, f"moved {moved} bouts, whose clocks overlap others, to the end"]
    episodes = [
        Episode(float(bout_s.min()), float(bout_s.max()), label)
        for bout_s, activity in zip(bouts_s, activities[np.r_[0, cuts + 1]], strict=True)
        if activity in _LABELS
        for label in (_LABELS[activity], "scored")
    ]
    time_s = np.concatenate(bouts_s)
    # The files of 2019 share one layout; only their names tell the sensor and the device.
    channel = "gyr" if "_gyro_" in path.name.lower() else "acc"
    site = "hand" if "_watch" in path.name.lower() else "pocket_right"
    stream = Stream(time_s=time_s).with_channels({channel: rows[["x", "y", "z"]].to_numpy()})
    return Trial(
        name=name,
        subject=Subject(id=str(rows["user"].iloc[0])),
        streams={site: stream.take(np.argsort(time_s, kind="stable")).warn(*warnings)},
        truth=Truth(episodes=tuple(sorted(episodes, key=lambda episode: episode.start_s))),
        source="WISDM Lab, Fordham University",
        reference="the authors' activity labels",
    )


def _apart(bouts_s: list[Floats]) -> tuple[list[Floats], int]:
    """Each bout keeps its clock, unless an earlier one took that time: phones were restarted."""
    starts_s, ends_s = (np.array([edge(b) for b in bouts_s]) for edge in (np.min, np.max))
    placed, moved = [], 0
    for index, bout_s in enumerate(bouts_s):
        shift_s = 0.0
        if ((starts_s[:index] <= ends_s[index]) & (ends_s[:index] >= starts_s[index])).any():
            shift_s = ends_s.max() + _PAUSE_BEFORE_MOVED_BOUT_S - starts_s[index]
            starts_s[index] += shift_s
            ends_s[index] += shift_s
            moved += 1
        placed.append(bout_s + shift_s)
    return placed, moved


WISDM = Reader(name="WISDM", signature=rf"\A\s*{_RECORD},?;", read=_read, several=True)
