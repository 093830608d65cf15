"""Writes the results of a run into a folder."""

import json
from pathlib import Path

import pandas as pd

from gaitbench.bench.results import Results
from gaitbench.formats.atomic import write_text
from gaitbench.model import InputError
from gaitbench.report.leaderboard import leaderboards
from gaitbench.report.pages import render

_FILES = ("scores.csv", "summary.csv", "manifest.json", "report.html")


def check_results_folder(folder: Path) -> None:
    """Refuses a folder in which saving would replace anything but an earlier run's results."""
    for place in (folder, *folder.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place}: is a file. Choose a folder for the results.")
    manifest = folder / "manifest.json"
    if manifest.is_file() and b'"gaitbench"' in manifest.read_bytes():
        return
    for path in (folder / name for name in _FILES):
        if path.exists():
            raise InputError(f"{path}: exists, and is not from a run. Choose another folder.")


def save_results(results: Results, folder: str | Path) -> None:
    """Writes scores.csv, summary.csv, manifest.json and report.html."""
    check_results_folder(Path(folder))
    # All are made before any is written, and the manifest that marks the folder as ours is first.
    texts = {
        "manifest.json": json.dumps(results.manifest, indent=1) + "\n",
        "scores.csv": to_csv(results.scores),
        "summary.csv": to_csv(results.summary),
        "report.html": render(
            "report.html", boards=leaderboards(results), versions=results.manifest["versions"]
        ),
    }
    for name, text in texts.items():
        write_text(Path(folder, name), text)


def to_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    texts = {
        name: frame[name].str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
        for name in frame.columns
        if pd.api.types.is_string_dtype(frame[name])
    }
    return frame.assign(**texts).to_csv(index=False, float_format="%.9g", lineterminator="\n")
