"""The trial folder, format 1. docs/reference/formats.md specifies it."""

import json
import re
from dataclasses import asdict, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import orjson
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gaitbench.formats.atomic import check_can_write_in, replacing
from gaitbench.formats.public.data_folder import resolve_path
from gaitbench.formats.stored.clock_entry import ClockEntry, clock_entry, stored_clock
from gaitbench.formats.stored.trial_tables import read_stream, truth_table
from gaitbench.formats.tables.files import File, reading
from gaitbench.formats.tables.layout import AXIS_COLUMNS
from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.formats.tables.text import read_head, read_text
from gaitbench.model import (
    SIDES,
    SITES,
    Episode,
    InputError,
    Steps,
    Stream,
    Subject,
    Trial,
    Truth,
    span_of,
    suggest,
)
from gaitbench.model.arguments import as_path, check_type
from gaitbench.model.damage import (
    DAMAGED,
    damage_in,
    damage_warning,
    read_intact_parts,
    with_warnings,
)
from gaitbench.model.trial import REFERENCE_WARNING

FORMAT = 1
_DECIMALS = 6  # far below any sensor's noise, and halves the size of the files
_ROWS_AT_ONCE = 10_000
_TABLE_NAMES = (*SITES, "steps", "episodes")
_STEP_COLUMNS = tuple(Steps().columns)
_EPISODE_COLUMNS = ("start_s", "end_s", "label")
_BodyLength = Annotated[float, Field(gt=0, lt=3, description="in metres")]


class _SubjectEntry(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)
    id: str
    cohort: str | None = None
    height_m: _BodyLength | None = None
    leg_length_m: _BodyLength | None = None


class _Totals(BaseModel):
    steps: int | None = Field(default=None, ge=0)
    distance_m: float | None = Field(default=None, ge=0, allow_inf_nan=False)


class _Header(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)
    format: int
    subject: _SubjectEntry
    source: str | None = None
    reference: str | None = None
    totals: _Totals | None = None
    study: str | None = None
    cannot_judge: tuple[str, ...] = ()
    measures: dict[str, float] = Field(default_factory=dict)
    attributes: dict[str, str] = Field(default_factory=dict)
    clock: ClockEntry | None = None

    @model_validator(mode="after")
    def _check_truth(self) -> Self:
        Truth(cannot_judge=self.cannot_judge, measures=self.measures)
        return self


def is_trial_folder(path: Path) -> bool:
    return (path / "trial.json").is_file()


def find_trial_folders(path: Path) -> list[Path]:
    """The folder itself if it is a trial, or else every trial below it, sorted by name."""
    if is_trial_folder(path):
        return [path]
    folders = sorted(p for p in path.iterdir() if p.is_dir() and not p.name.startswith("."))
    return [trial for folder in folders for trial in find_trial_folders(folder)]


def read_person_and_study(folder: Path) -> tuple[str, str | None]:
    header = _read_header(folder)
    return header.subject.id, header.study


def read_trial(folder: str | Path) -> Trial:
    """Reads a trial folder as it is stored, with its calibration walk if it has one.

    A damaged sensor file is left out, with a warning in `Trial.warnings`. To read device files, or
    to have the signals checked and repaired, use `read_trials`.

    Args:
        folder: A folder that has a trial.json, or 'data:NAME/TRIAL' for a public trial.

    Returns:
        The trial, named after its folder.

    Raises:
        InputError: If it is not a trial folder, its truth is malformed, or all of its sensor
            files are unreadable.

    Examples:
        >>> import gaitbench as gb
        >>> gb.write_trial(gb.simulate_trial(seed=1), "walk")
        >>> trial = gb.read_trial("walk")
        >>> trial.name, "waist" in trial.streams
        ('walk', True)
    """
    with reading(folder):
        folder = resolve_path(as_path(folder, "folder"))
        trial = _read_trial(folder)
        if not (folder / "calibration").is_dir():
            return trial
        try:
            walk = _read_trial(folder / "calibration")
        except _NoReadableSensorError as error:
            return with_warnings(trial, [damage_warning("calibration", error)])
    damage = damage_in(walk.warnings).values()
    walk_warnings = [text.replace(DAMAGED, f"{DAMAGED}calibration/") for text in damage]
    return with_warnings(replace(trial, calibration=walk), walk_warnings)


class _NoReadableSensorError(InputError):
    """No sensor file is readable. A calibration walk is dropped for this, but not for bad truth."""


def _read_trial(folder: Path) -> Trial:
    header, files = _read_header(folder), _tables_in(folder)
    sites = [site for site in SITES if site in files]
    try:
        streams, damage = read_intact_parts(
            sites, lambda site: read_stream(files[site]), tolerated=InputError
        )
    except InputError as error:
        raise _NoReadableSensorError(str(error)) from error
    totals = header.totals or _Totals()
    has_truth = files.keys() & {"steps", "episodes"} or header.measures or totals != _Totals()
    if not (streams or has_truth):
        raise InputError(
            f"{folder}: has neither a reference nor a sensor file. Add steps.csv, or name each "
            f"sensor's file after its site: {', '.join(SITES)} (plus .csv)."
        )
    # A mistyped name would otherwise lose a sensor, or the truth, without a warning.
    unread = [
        f"unread file: {files[name].name}; is it {near}.csv?"
        for name in sorted(files.keys() - _TABLE_NAMES)
        for near in get_close_matches(name, _TABLE_NAMES, n=1, cutoff=0.7)
    ]
    if damage or unread:
        streams = {site: stream.warn(*damage, *unread) for site, stream in streams.items()}
    episodes = _read_episodes(files["episodes"]) if "episodes" in files else ()
    if "episodes" in files and not episodes and (span_s := span_of(streams.values())):
        episodes = (Episode(*span_s, "scored"),)  # an empty file means that no episode occurred
    return Trial(
        name=folder.resolve().name,
        subject=Subject(**header.subject.model_dump()),
        streams=streams,
        truth=Truth(
            steps=_read_steps(files["steps"]) if "steps" in files else None,
            episodes=episodes,
            step_count=totals.steps,
            distance_m=totals.distance_m,
            cannot_judge=header.cannot_judge,
            measures=header.measures,
        ),
        source=header.source,
        reference=header.reference,
        study=header.study,
        attributes=header.attributes,
        doubts=() if streams else tuple(REFERENCE_WARNING + text for text in unread),
        clock=stored_clock(header.clock, header.source, streams),
    )


def _tables_in(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if found := re.fullmatch(r"([^.].*)\.csv(\.gz)?", path.name.lower()):
            name = re.sub(r"[ -]", "_", found[1])
            if files.setdefault(name, path) != path:
                both = f"{files[name].name} and {path.name}"
                raise InputError(f"{folder}: has both {both}. Remove one.")
    return files


def _read_header(folder: Path) -> _Header:
    path = folder / "trial.json"
    if not path.is_file():
        raise InputError(f"{folder}: not a trial folder, since it has no trial.json.")
    try:
        entries = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}).") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: not usable JSON ({error}).") from error
    if isinstance(entries, dict) and entries.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"{path}: format is {entries['format']!r}, but this gaitbench reads format {FORMAT}. "
            "Correct it, or upgrade gaitbench."
        )
    try:
        return _Header.model_validate(entries)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"])) or "the top level"
        if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
            raise InputError(f"{path}: {cause}") from error
        raise InputError(f"{path}: {key}: {fault['msg']}.") from error


def step_row_names(folder: Path) -> list[str]:
    """The file row of each true step, in time order. Empty unless the folder has a steps.csv."""
    if not is_trial_folder(folder) or (path := _tables_in(folder).get("steps")) is None:
        return []
    table = _steps_table(path)
    lines = np.array(table.lines)[table.numbers("heel_strike_s").argsort(kind="stable")]
    return [f"row {line} of {path.name}" for line in lines]


def _steps_table(path: Path) -> Table:
    return truth_table(path, required=_STEP_COLUMNS[:1], optional=_STEP_COLUMNS[1:])


def _read_steps(path: Path) -> Steps:
    table = _steps_table(path)
    sides = table.words("side")
    for row, side in enumerate(sides):
        if side not in ("", *SIDES):
            raise table.error(row, f"'{side}' is not a side. {suggest(side, SIDES)}")
    measures = {name: table.numbers(name) for name in _STEP_COLUMNS[2:]}
    return Steps(table.numbers("heel_strike_s", complete=True), side=sides, **measures)


def _read_episodes(path: Path) -> tuple[Episode, ...]:
    table = truth_table(path, required=_EPISODE_COLUMNS)
    starts_s, ends_s = (table.numbers(name, complete=True) for name in _EPISODE_COLUMNS[:2])
    episodes = []
    for row, label in enumerate(table.words("label")):
        try:
            episodes.append(Episode(float(starts_s[row]), float(ends_s[row]), label))
        except InputError as error:
            raise table.error(row, str(error)) from error
    return tuple(episodes)


def write_trial(trial: Trial, folder: str | Path, *, overwrite: bool = False) -> None:
    """Writes a trial folder. If writing fails, whatever was there is left untouched.

    Args:
        trial: The trial, with any truth and calibration walk.
        folder: The folder to create. It may exist if it is empty.
        overwrite: Whether to replace an existing trial folder. No other folder is ever replaced.

    Raises:
        InputError: If the folder is in use or cannot be written.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> gb.write_trial(gb.simulate_trial(seed=1), "walk")
        >>> print(*sorted(path.name for path in Path("walk").iterdir()))
        episodes.csv shank_left.csv shank_right.csv steps.csv trial.json waist.csv
    """
    check_type(trial, Trial, "trial")
    check_writable(as_path(folder, "folder"), overwrite=overwrite)
    check_nothing_is_lost(trial, Path(folder))
    with replacing(Path(folder)) as draft:
        fill_trial_folder(draft, trial)


def check_writable(folder: Path, *, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Choose another name for the trial folder.")
    if folder.is_dir() and any(folder.iterdir()) and not (overwrite and is_trial_folder(folder)):
        fix = ", or replace it with --overwrite" if is_trial_folder(folder) else ""
        raise InputError(f"{folder}: is not empty. Choose another folder{fix}.")
    check_can_write_in(folder.parent)


def check_nothing_is_lost(trial: Trial, target: Path) -> None:
    """Refuses to replace the target with a damaged trial that lacks some of its signals."""
    if not (target.exists() and (damage := damage_in(trial.warnings))):
        return
    if not target.is_dir() or not _holds_all_of(trial, target):
        raise InputError(
            f"{target}: may hold what could not be read this time ({', '.join(damage)}), which "
            "replacing it would lose. Write to another place, or remove it first."
        )


def _holds_all_of(trial: Trial | None, folder: Path) -> bool:
    streams, files = trial.streams if trial else {}, _tables_in(folder)
    for site in (site for site in SITES if site in files):
        if site not in streams:
            return False
        names = normalise_name(read_head(File(files[site])))
        if any(c + "x" in names and not streams[site].has(c) for c in AXIS_COLUMNS):
            return False
    walk = folder / "calibration"
    return not walk.is_dir() or _holds_all_of(trial and trial.calibration, walk)


def fill_trial_folder(folder: Path, trial: Trial) -> None:
    """Creates and fills the folder, not atomically. The caller must discard it on failure."""
    folder.mkdir()
    truth = trial.truth
    header: dict[str, Any] = {
        "format": FORMAT,
        "subject": asdict(trial.subject),
        "source": trial.source,
        "reference": trial.reference,
        "totals": {"steps": truth.step_count, "distance_m": truth.distance_m},
    }
    optional = {
        "study": trial.study,
        "cannot_judge": truth.cannot_judge,
        "measures": dict(truth.measures),
        "attributes": dict(trial.attributes),
        "clock": clock_entry(trial.clock) if trial.clock and not trial.clock.may_be_utc else None,
    }
    header |= {key: value for key, value in optional.items() if value}
    (folder / "trial.json").write_text(json.dumps(header, indent=1) + "\n", encoding="utf-8")
    for site, stream in trial.streams.items():
        _write_stream(folder / f"{site}.csv", stream)
    if truth.steps is not None:
        _write_csv(folder / "steps.csv", truth.steps.columns)
    if truth.episodes:
        _write_csv(folder / "episodes.csv", [asdict(episode) for episode in truth.episodes])
    if trial.calibration is not None:
        fill_trial_folder(folder / "calibration", trial.calibration)


def _write_stream(path: Path, stream: Stream) -> None:
    """orjson writes numbers some twenty times as fast as pandas."""
    names = ["time_s", *(name for channel in stream.channels for name in AXIS_COLUMNS[channel])]
    columns = (stream.time_s, *stream.channels.values())
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n")
        for first in range(0, len(stream), _ROWS_AT_ONCE):
            rows = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
            rows = np.ascontiguousarray(rows.round(_DECIMALS))
            text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
            file.write(text.replace(b"],[", b"\n").replace(b"null", b"") + b"\n")


def _write_csv(path: Path, content: Any) -> None:
    pd.DataFrame(content).round(_DECIMALS).to_csv(path, index=False, lineterminator="\n")
