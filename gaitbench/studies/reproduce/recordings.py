"""Finds the real recordings that claims are tried on."""

from pathlib import Path

from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.formats.public.data_folder import data_folder, is_present


def sources_of(name: str, recordings: Path | None) -> list[RecordedSource]:
    """The set of that name in the user's folder, or else the public one, if it is present."""
    if recordings is not None and Path(recordings, name).is_dir():
        return recorded_sources([Path(recordings, name)])
    return recorded_sources([data_folder() / name] if name in STUDIES and is_present(name) else [])
