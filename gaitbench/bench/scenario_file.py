"""Writes a scenario's entries as TOML."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from gaitbench.bench.scenario import with_paths
from gaitbench.model import InputError


def scenario_text(entries: Mapping[str, Any], path: Path) -> str:
    """The text of a scenario file to be saved at `path`, with paths relative to its folder."""

    def relative(other: Path) -> Path:
        return Path(os.path.relpath(other, path.resolve().parent))

    tables = {name: dict(table) for name, table in entries.get("algorithms", {}).items()}
    for table in (table for table in tables.values() if "folder" in table):
        table["folder"] = relative(table["folder"]).as_posix()
    entries = {**entries, "algorithms": tables} if tables else entries
    try:
        return tomli_w.dumps(with_paths(entries, relative))
    except TypeError as error:
        raise InputError(
            f"{path}: a scenario file cannot hold a Python object. Pass the case to run()."
        ) from error
