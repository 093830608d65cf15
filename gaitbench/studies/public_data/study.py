"""Gets a public data set: downloads what it lacks, converts that, and puts the set in place."""

import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from gaitbench.bench.workers.parallel import Progress, counted, in_parallel
from gaitbench.formats.atomic import remove_drafts, replacing
from gaitbench.formats.locking import updating
from gaitbench.formats.public.catalogue import Study, find_study
from gaitbench.formats.public.data_folder import FOLDER_VARIABLE, PREFIX, data_folder
from gaitbench.formats.public.set_record import RECORD_NAME, SetRecord, read_record
from gaitbench.formats.stored.trial_folder import fill_trial_folder
from gaitbench.model import InputError, Trial
from gaitbench.model.arguments import check_type
from gaitbench.studies.public_data.converters.common import Published
from gaitbench.studies.public_data.download import Origin, download
from gaitbench.studies.public_data.report import credit_text, faults_text

DOWNLOADS = ".downloads"


class Incomplete(InputError):
    """Some of a set's files could not be had. Other sets may still be."""


class _Converted(NamedTuple):
    trials: list[str]
    fault: str = ""


def get_data(name: str, *, jobs: int | None = None, progress: Progress | None = None) -> Path:
    """Downloads and converts a public data set, unless it is present, and returns its folder.

    From then on 'data:NAME' stands for that folder. Its licence and citation are logged. If some
    files cannot be fetched, the other recordings are converted and kept, and an `InputError` names
    those files. Another call fetches only what is missing.
    """
    check_type(name, str, "name", "a text such as 'ipol'")
    announce = logging.getLogger("gaitbench").warning
    study = find_study(name.removeprefix(PREFIX))
    get_set(study, announce=announce, jobs=jobs, progress=progress)
    return data_folder() / study.name


def get_set(
    study: Study, *, announce: Callable[[str], None], jobs: int | None, progress: Progress | None
) -> SetRecord:
    """`progress` counts the files as they come, and then the recordings as they are converted."""
    folder, origin = data_folder() / study.name, Origin()
    downloads = folder.with_name(DOWNLOADS) / study.name
    if (record := _record_in(folder, study)).is_complete:  # the folder may be read-only
        return record
    with updating(folder):
        record = _record_in(folder, study)  # another process may have added to it meanwhile
        remove_drafts(folder)
        files = [file for file in study.files if file.recording not in record.trials]
        announce(credit_text(study, size_bytes=sum(file.size_bytes for file in files)))
        fetched = counted(download(study, files, downloads, origin), len(files), progress)
        faults = {file: cause for file, cause in fetched if cause}
        lacking = {file.recording for file in faults}
        ready = [
            Published(name, [downloads / file.path for file in files if file.recording == name])
            for name in study.recordings
            if name not in lacking and name not in record.trials
        ]
        missing = {file.path: cause for file, cause in faults.items()}
        unconverted: dict[str, str] = {}
        if ready:
            record, unconverted = _add(ready, record, folder, missing, jobs, progress)
    if not record.is_complete:
        raise Incomplete(faults_text(record, faults, unconverted, origin.name))
    return record


def _record_in(folder: Path, study: Study) -> SetRecord:
    """Recordings from an older converter do not count."""
    record = read_record(folder)
    if record is None and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder}: exists, but has no readable {RECORD_NAME}, so it may be your own. "
            f"Move it, or set {FOLDER_VARIABLE} to another folder."
        )
    return (
        record
        if record and record.version >= study.version
        else SetRecord(study, study.version, {})
    )


def _add(
    ready: Sequence[Published],
    record: SetRecord,
    folder: Path,
    missing: Mapping[str, str],
    jobs: int | None,
    progress: Progress | None,
) -> tuple[SetRecord, dict[str, str]]:
    """The set changes all at once. Returns its record, and the cause of each failed conversion."""
    with replacing(folder) as draft:
        if folder.is_dir():
            _copy_folder(folder, draft)
        draft.mkdir(exist_ok=True)
        work = partial(write_trials, record.study, draft)
        done = in_parallel(work, ready, total=len(ready), jobs=jobs, progress=progress)
        results = dict(zip((recording.name for recording in ready), done, strict=True))
        faults = {name: own.fault for name, own in results.items() if own.fault}
        added = {name: own.trials for name, own in results.items() if not own.fault}
        record = replace(record, trials={**record.trials, **added})
        (draft / RECORD_NAME).write_text(record.to_json({**missing, **faults}), encoding="utf-8")
    return record, faults


def _copy_folder(folder: Path, target: Path) -> None:
    try:
        shutil.copytree(folder, target, symlinks=True)
    except shutil.Error as errors:  # it lists every file that failed
        raise OSError(0, errors.args[0][0][2]) from errors


def write_trials(study: Study, folder: Path, recording: Published) -> _Converted:
    """Writes its trials here, so that no process holds more than one recording."""
    converter = import_module(f"{__package__}.converters.{study.name}")
    try:
        trials: list[Trial] = converter.convert(recording)
    except MemoryError:
        raise
    except Exception as error:  # one recording that the converter does not expect costs no other
        return _Converted([], f"{type(error).__name__}: {' '.join(str(error).split())}")
    for trial in trials:
        credited = replace(
            trial,
            study=study.name,
            truth=replace(trial.truth, cannot_judge=study.cannot_judge),
            source=f"{study.citation}; recording {recording.name}; licence {study.licence}",
            reference=trial.reference or study.truth,
        )
        shutil.rmtree(folder / trial.name, ignore_errors=True)
        fill_trial_folder(folder / trial.name, credited)
    return _Converted([trial.name for trial in trials])
