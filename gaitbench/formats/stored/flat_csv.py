"""A trial, or an estimate on it, as one table with a row for each sample."""

from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.formats.atomic import check_can_write_in, replacing
from gaitbench.formats.tables.layout import AXIS_COLUMNS
from gaitbench.model import EPISODE_LABELS, Estimate, InputError, Stream, Trial, Truth, inside
from gaitbench.model.arguments import as_path, check_type


def write_flat_csv(
    trial: Trial, path: str | Path, *, estimate: Estimate | None = None, overwrite: bool = False
) -> None:
    """Writes a trial as one CSV file, with a row for each sample.

    The sites follow one another. Each step is marked on the nearest sample of every site, and each
    kind of episode has a column of 0 and 1.

    Args:
        trial: The trial, which must have a sensor.
        path: The file to write.
        estimate: Steps and episodes to write in place of the trial's truth.
        overwrite: Whether to replace an existing file.

    Raises:
        InputError: If the file exists or cannot be written, or the trial has no sensor.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> gb.write_flat_csv(gb.simulate_trial(seed=1), "walk.csv")
        >>> Path("walk.csv").read_text().split(",")[:3]
        ['time_s', 'site', 'acc_x']
    """
    check_type(trial, Trial, "trial")
    check_type(estimate or Estimate(), Estimate, "estimate")
    check_free(as_path(path, "path"), overwrite=overwrite)
    if not trial.streams:
        raise InputError(f"{trial.name}: has no sensor, so there are no samples to write.")
    events = estimate or trial.truth
    frame = pd.concat([_rows(site, stream, events) for site, stream in trial.streams.items()])
    signals = [name for names in AXIS_COLUMNS.values() for name in names if name in frame]
    first = ["time_s", "site", *signals]
    frame = frame[[*first, *(name for name in frame.columns if name not in first)]]
    with replacing(Path(path)) as draft:
        frame.round(6).to_csv(draft, index=False, lineterminator="\n")


def check_free(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a CSV file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists. Choose another name, or replace it with --overwrite.")
    check_can_write_in(path.parent)


def _rows(site: str, stream: Stream, events: Estimate | Truth) -> pd.DataFrame:
    stream = stream.take(np.argsort(stream.time_s, kind="stable"))
    time_s = stream.time_s
    frame = pd.DataFrame({"time_s": time_s, "site": site})
    for channel, values in stream.channels.items():
        frame[AXIS_COLUMNS[channel]] = values
    if events.steps is not None:
        nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, events.steps.heel_strike_s)
        frame["steps"] = np.bincount(nearest, minlength=len(time_s))[: len(time_s)]
        steps = pd.DataFrame(events.steps.columns, index=nearest)
        frame = frame.join(steps[~steps.index.duplicated()])
    for label in EPISODE_LABELS:
        if spans := [episode for episode in events.episodes or () if episode.label == label]:
            frame[label] = inside(time_s, spans).astype(int)
    return frame
