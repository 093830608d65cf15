"""What a researcher waits for between a study's trials and its page."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import gaitbench as gb
from speed_parts.timing import Row, command, empty_cache, row

_TRIALS, _TRIES = 100, 3


def write_study(folder: Path) -> float:
    """Fifty people walk twice for 30 s. Returns what waist-adaptive takes on all the walks."""
    rng, algorithm, taken_s = np.random.default_rng(0), gb.make_algorithm("waist-adaptive"), 0.0
    (folder / "vendor").mkdir()
    for number in range(_TRIALS):
        name, person = f"walk{number}", number // 2
        walker = gb.Walker(preset=("healthy", "parkinson")[person % 2])
        settings = walker, gb.Route(duration_s=30), gb.Sensors(sites=["waist"])
        trial = gb.simulate_trial(*settings, person=person, walk=name, calibration=False)
        gb.write_trial(trial, folder / "worn" / name)
        gb.write_trial(replace(trial, streams={}), folder / "bare" / name)
        steps = trial.truth.steps.to_frame()
        measured = steps.columns.drop("side")
        steps[measured] += rng.normal(0, 0.02, steps[measured].shape)
        steps.to_csv(folder / "vendor" / f"{name}.csv", index=False)
        start_s = time.perf_counter()
        algorithm.estimate(trial.recording)
        taken_s += time.perf_counter() - start_s
    return taken_s


def first_run_s(arguments: tuple[str, ...], folder: str) -> float:
    with empty_cache():
        return command("validate", *arguments, folder=folder).taken_s


def validation() -> Iterator[Row]:
    """With an empty cache, from the command to its last figure. Two cores share an algorithm."""
    with tempfile.TemporaryDirectory() as folder:
        own_s = write_study(Path(folder))
        for title, arguments, less_s in (
            ("stored estimates, no sensors", ("bare", "--estimates", "vendor"), 0),
            ("stored estimates, with sensors", ("worn", "--estimates", "vendor"), 0),
            ("waist-adaptive, less its own time", ("worn", "-a", "waist-adaptive"), own_s / 2),
        ):
            taken_s = min(first_run_s(arguments, folder) for _ in range(_TRIES)) - less_s
            yield row(
                f"validate {_TRIALS} trials: {title}", f"{taken_s:.1f} s", taken_s, "s", most=10
            )
