"""Gets a public data set: downloads the missing files, converts them, and installs the set."""

import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from gaitbench.bench.workers.parallel import Progress, in_parallel, with_progress
from gaitbench.formats.atomic import remove_drafts, replacing
from gaitbench.formats.locking import updating
from gaitbench.formats.public.catalogue import Study, find_study
from gaitbench.formats.public.data_folder import FOLDER_VARIABLE, data_folder
from gaitbench.formats.public.set_record import RECORD_NAME, SetRecord, read_record
from gaitbench.formats.stored.trial_folder import fill_trial_folder
from gaitbench.model import InputError, Trial
from gaitbench.model.arguments import check_type
from gaitbench.studies.public_data.converters.common import Published
from gaitbench.studies.public_data.download import Origin, cannot_write, download
from gaitbench.studies.public_data.report import credit_text, failure_text

DOWNLOADS = ".downloads"


class Incomplete(InputError):
    """Some of a set's files could not be fetched or converted. Other sets may still work."""


class _Converted(NamedTuple):
    files: list[str]
    fault: str = ""


def get_data(name: str, *, jobs: int | None = None, progress: Progress | None = None) -> Path:
    """Downloads and converts a public data set, unless it is already present.

    Afterwards 'data:NAME' can be used in place of its folder. Its licence and citation are logged.
    `GAITBENCH_DATA` sets where data sets are kept, and `GAITBENCH_MIRROR` where they come from.

    Args:
        name: 'ipol', 'mobilised', 'gaitmap', 'truong', 'semiogram', 'movingreality' or 'oday'.
        jobs: The number of processes that convert, or None to choose it automatically.
        progress: Called with the number of files and recordings done, and their total.

    Returns:
        The folder of the set's trials.

    Raises:
        InputError: If some files cannot be fetched. The other recordings are converted and
            kept, and another call fetches only what is missing.

    Examples:
        >>> import gaitbench as gb
        >>> gb.get_data("gaitmap").name
        'gaitmap'
        >>> trials = gb.read_trials("data:gaitmap")
    """
    check_type(name, str, "name", "a text such as 'ipol'")
    announce = logging.getLogger("gaitbench").warning
    study = find_study(name)
    get_set(study, announce=announce, jobs=jobs, progress=progress)
    return data_folder() / study.name


def get_set(
    study: Study, *, announce: Callable[[str], None], jobs: int | None, progress: Progress | None
) -> SetRecord:
    """`progress` counts the downloaded files, and then the converted recordings."""
    folder = data_folder() / study.name
    downloads = folder.with_name(DOWNLOADS) / study.name
    if (record := _current_record(folder, study)).is_complete:  # the folder may be read-only
        return record
    origin = Origin()
    with updating(folder):
        record = _current_record(folder, study)  # another process may have added to it meanwhile
        remove_drafts(folder)
        wanted = [name for name in study.recordings if name not in record.files]
        files = [file for file in study.files if file.recording in wanted]
        announce(credit_text(study, size_bytes=sum(file.size_bytes for file in files)))
        count = partial(with_progress, total=len(files) + len(wanted), progress=progress)
        fetched = count(download(study, files, downloads, origin))
        failures = {file: cause for file, cause in fetched if cause}
        incomplete = {file.recording for file in failures}
        ready = [published(study, name, downloads) for name in wanted if name not in incomplete]
        unconverted: dict[str, str] = {}
        if ready:
            with _editing(folder, record) as draft:
                work = partial(write_trials, study, draft)
                done = in_parallel(work, ready, total=len(ready), jobs=jobs, progress=None)
                results = list(zip(ready, count(done, before=len(files)), strict=True))
                unconverted = {rec.name: result.fault for rec, result in results if result.fault}
                added = {rec.name: result.files for rec, result in results if not result.fault}
                record = replace(record, files={**record.files, **added})
                missing = {file.path: cause for file, cause in failures.items()} | unconverted
                (draft / RECORD_NAME).write_text(record.to_json(missing), encoding="utf-8")
    if not record.is_complete:
        raise Incomplete(failure_text(record, failures, unconverted, origin.name))
    return record


def published(study: Study, recording: str, downloads: Path) -> Published:
    paths = [downloads / file.path for file in study.files if file.recording == recording]
    return Published(recording, paths)


def _current_record(folder: Path, study: Study) -> SetRecord:
    """Ignores recordings that an older version of the converter wrote."""
    record = read_record(folder)
    if record is None and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder}: exists, but has no {RECORD_NAME}, so it may be your own. "
            f"Move it, or set {FOLDER_VARIABLE} to another folder."
        )
    if record is None or record.version < study.version:
        return SetRecord(study, study.version, {})
    return record


@contextmanager
def _editing(folder: Path, current: SetRecord) -> Iterator[Path]:
    """Yields a copy of the set without its outdated trials, which then replaces it atomically."""
    with replacing(folder) as draft:
        try:
            if earlier := read_record(folder):
                shutil.copytree(folder, draft, symlinks=True)
                outdated = earlier.trials - current.trials
                for path in (path for path in draft.iterdir() if path.name in outdated):
                    shutil.rmtree(path)
            draft.mkdir(exist_ok=True)
            yield draft
        except shutil.Error as errors:  # it lists every file that could not be copied
            raise cannot_write(folder, OSError(0, errors.args[0][0][2])) from errors
        except OSError as error:
            raise cannot_write(folder, error) from error


def write_trials(study: Study, folder: Path, recording: Published) -> _Converted:
    """Converts and writes in the worker, so that no process holds more than one recording."""
    converter = import_module(f"{__package__}.converters.{study.name}")
    try:
        trials: list[Trial] = converter.convert(recording)
    except MemoryError:
        raise
    except Exception as error:  # an unexpected recording must not stop the others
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
    written = (path for trial in trials for path in sorted((folder / trial.name).iterdir()))
    return _Converted([path.relative_to(folder).as_posix() for path in written])
