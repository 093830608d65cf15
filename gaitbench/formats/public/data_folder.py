"""Where the public data sets are kept, and what `data:NAME` stands for."""

import os
from pathlib import Path

from gaitbench.formats.public.catalogue import PREFIX, STUDIES, find_study
from gaitbench.formats.public.set_record import incomplete_sets
from gaitbench.model import InputError, suggest

FOLDER_VARIABLE = "GAITBENCH_DATA"


def data_folder() -> Path:
    if place := os.environ.get(FOLDER_VARIABLE):
        return Path(os.path.expanduser(place)).absolute()  # noqa: PTH111 (never raises)
    from platformdirs import user_data_path

    return user_data_path("gaitbench", appauthor=False) / "data"


def is_set_name(path: str | Path) -> bool:
    """Whether the path is 'data:NAME'. An existing file or folder of that name takes priority."""
    return str(path).startswith(PREFIX) and not Path(path).exists()


def is_present(name: str) -> bool:
    return any((data_folder() / name).glob("*/trial.json"))


def resolve_path(path: Path) -> Path:
    """Resolves 'data:NAME' or 'data:NAME/TRIAL' to its folder. Other paths are unchanged."""
    if not is_set_name(path):
        return path
    name, *within = path.parts
    folder = data_folder() / find_study(name).name
    if not is_present(folder.name):
        raise InputError(
            f"{name} is not in {folder.parent}. Fetch it with 'gaitbench data get {folder.name}'."
        )
    if not (found := folder.joinpath(*within)).exists():
        trials = (header.parent.name for header in folder.glob("*/trial.json"))
        incomplete = incomplete_sets([folder])
        fix = incomplete[0].warning if incomplete else suggest(within[0], trials)
        raise InputError(f"{name} has no trial '{'/'.join(within)}'. {fix}")
    return found


def portable_path(path: Path) -> str:
    """'data:NAME/TRIAL' for a public trial, which is valid on any machine; otherwise the path."""
    if (name := path.parent.name) in STUDIES and path.parent == (data_folder() / name).resolve():
        return f"{PREFIX}{name}/{path.name}"
    return str(path)
