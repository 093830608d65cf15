"""Writes a scenario's trials as trial folders."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from gaitbench.bench.scenario import Scenario, as_scenario
from gaitbench.bench.sources import Source
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.formats.stored.trial_folder import check_writable, write_trial
from gaitbench.model.arguments import as_path


def simulate_scenario(
    scenario: Scenario | str | Path | Mapping[str, Any],
    out: str | Path,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Simulates every trial of a scenario, with its calibration walk, and saves it as a folder.

    Args:
        scenario: A `Scenario`, a built-in name, a TOML file, or a dictionary of scenario keys.
        out: The folder in which the trial folders are made.
        overwrite: Whether to replace existing trials.
        jobs: The number of processes, or None to choose it automatically.
        progress: Called with the number of trials done and their total.

    Returns:
        The trial folders.

    Examples:
        >>> import gaitbench as gb
        >>> folders = gb.simulate_scenario({"repeats": 2}, "trials", jobs=1)
        >>> len(folders), list(gb.read_trial(folders[0]).streams)
        (2, ['waist', 'shank_left', 'shank_right'])
    """
    out = as_path(out, "out")
    sources = [sharing[0][1] for sharing in as_scenario(scenario).sources()]
    for source in sources:
        check_writable(Path(out, source.name), overwrite=overwrite)
    # A reused worker process may have another working directory, so the path must be absolute.
    write = partial(_write, out=out.resolve(), overwrite=overwrite)
    written = in_parallel(write, sources, total=len(sources), jobs=jobs, progress=progress)
    return [Path(out, folder.name) for folder in written]


def _write(source: Source, *, out: Path, overwrite: bool) -> Path:
    write_trial(source.load(calibration=True), out / source.name, overwrite=overwrite)
    return out / source.name
