"""What `gaitbench data` prints."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import PurePosixPath

from gaitbench.formats.public.catalogue import STUDIES, PublishedFile, Study
from gaitbench.formats.public.data_folder import data_folder, is_present
from gaitbench.formats.public.set_record import SetRecord, read_record
from gaitbench.model import InputError
from gaitbench.report.tables import Table, fill_phrases

NO_CONNECTION, NOT_TRIED = "no connection", "not tried, since the server kept failing"
_WIDEST_CELL = 18
_MOST_FILES_SPELLED_OUT = 12


def listing_text() -> str:
    rows = [
        [
            study.name,
            _status(study),
            f"{len({file.person for file in study.files})}: {study.cohorts}",
            *(study.sensors, study.kind_of_truth, study.licence),
            _megabytes(sum(file.size_bytes for file in study.files)),
        ]
        for study in STUDIES.values()
    ]
    headers = ["set", "status", "people", "sensors", "truth", "licence", "size"]
    table = Table("", headers, rows, text_columns=6).to_text(widest=_WIDEST_CELL)
    return (
        f"{table}\n\nSets are kept in {data_folder()}\n"
        "Fetch one with 'gaitbench data get NAME', and use it as in 'gaitbench run data:NAME'."
    )


def _status(study: Study) -> str:
    if not is_present(study.name):
        return "absent"
    try:
        record = read_record(data_folder() / study.name)
    except InputError:
        return "too new"
    if record and not record.is_complete:
        return "incomplete"
    return "outdated" if record and record.version < study.version else "present"


def credit_text(study: Study, *, size_bytes: int) -> str:
    terms = " (non-commercial use only)" if "-NC" in study.licence else ""
    lines = [
        f"Licence: {study.licence}{terms}",
        f"Please cite: {study.citation}",
        f"Truth: {study.about_truth}",
    ]
    title = f"{study.name}: {_megabytes(size_bytes)}, published at {study.address}"
    wrapped = (part for line in lines for part in fill_phrases([line], indent=2, hanging=2))
    return "\n".join([title, *wrapped])


def failure_text(
    record: SetRecord,
    failures: Mapping[PublishedFile, str],
    unconverted: Mapping[str, str],
    origin: str,
) -> str:
    """One line that says what is missing and why."""
    study, by_cause = record.study, defaultdict(list)
    for file, cause in failures.items():
        by_cause[cause].append(file)
    parts = [
        f"Could not fetch {_list_files(files, study, cause)} from {origin} ({cause})."
        for cause, files in by_cause.items()
    ]
    parts += [f"Could not convert {name} ({cause})." for name, cause in unconverted.items()]
    state = f"is incomplete, with {record.extent}" if record.files else "was not fetched"
    fix = "Check the network, and run" if NO_CONNECTION in by_cause else "Run"
    if unconverted:
        parts.append("A failed conversion is a bug in gaitbench.")
    if failures:
        parts.append(f"{fix} 'gaitbench data get {study.name}' to try again.")
    return " ".join([f"{study.name} {state}.", *parts])


def _list_files(files: list[PublishedFile], study: Study, cause: str) -> str:
    """Names the files. In a long list, a recording that lacks every file is named just once."""
    names = {file: PurePosixPath(file.path).name for file in study.files}
    if len(set(names.values())) < len(names):
        names = {file: f"{file.recording}/{name}" for file, name in names.items()}
    if len(files) <= _MOST_FILES_SPELLED_OUT and len(files) < len(names):
        return ", ".join(names[file] for file in files)
    if len(files) == len(names) or cause in (NO_CONNECTION, NOT_TRIED):
        return f"{names[files[0]]} and {len(files) - 1} other files"
    partly_there = {file.recording for file in names.keys() - files}
    single = [names[file] for file in files if file.recording in partly_there]
    whole = dict.fromkeys(file.recording for file in files if file.recording not in partly_there)
    return ", ".join(single + [f"the files of {', '.join(whole)}"] * bool(whole))


def _megabytes(size_bytes: int) -> str:
    return f"{max(round(size_bytes / 1e6), 1)} MB"
