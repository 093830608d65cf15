"""What a developer waits for between an edit and a verdict."""

import io
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import gaitbench as gb
from speed_parts.timing import Row, against_floor, command, empty_cache, in_turns, python, row

BEFORE_THE_CACHE = "a896119"  # the last release without one
OWN_DETECTOR = f"{Path(__file__).with_name('peak_counter.py')}:detect"
WALKS = {"route": {"duration_s": 30}, "sensors": {"sites": ["waist"]}}
_TRIES = 7


def startup() -> Iterator[Row]:
    for argument in ("--help", "list"):
        taken_s = min(command(argument).taken_s for _ in range(_TRIES))
        yield row(f"gaitbench {argument}", f"{taken_s:.2f} s", taken_s, "s", most=0.25)


def loop() -> Iterator[Row]:
    for part in (short_trials, huge_grid):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            yield from fresh_process.submit(part).result()
    yield from cached_commands()


def short_trials() -> list[Row]:
    from speed_parts.peak_counter import detect

    def run(algorithm: object) -> None:
        gb.run(WALKS | {"repeats": 200}, algorithms=[algorithm], jobs=1)

    def first_run(algorithm: object) -> None:
        with empty_cache():
            run(algorithm)

    rated = partial(against_floor, hours=200 * 30 / 3600)
    return [
        rated("200 trials of 30 s, a peak counter, first run", partial(first_run, detect), most=55),
        rated("… again", partial(run, detect), most=12),
        rated("… waist-adaptive, first run", partial(first_run, "waist-adaptive"), most=80),
    ]


def huge_grid() -> list[Row]:
    """From the call, with the imports that it brings on, to the first trial's score."""
    axes = {"walker.speed_mps": (0.6, 1.4), "walker.height_m": (1.5, 1.95)}
    grid = {key: np.linspace(*ends, 300).round(4) for key, ends in axes.items()}

    def stop(done: int, total: int) -> None:
        raise KeyboardInterrupt

    start_s = time.perf_counter()
    with suppress(KeyboardInterrupt):
        gb.run(
            WALKS | {"repeats": 1, "grid": grid},
            progress=stop,
            algorithms=["waist-adaptive"],
            jobs=1,
        )
    taken_s = time.perf_counter() - start_s
    return [row("90,000 cells: the first trial scored", f"{taken_s:.1f} s", taken_s, "s", most=2)]


def cached_commands() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, trials, duration_s in (("gate", 16, 20), ("walks", 40, 30)):
            Path(folder, f"{name}.toml").write_text(
                f"repeats = {trials}\nroute.duration_s = {duration_s}\nsensors.sites = ['waist']"
            )
        both = ("-a", OWN_DETECTOR, "-a", "waist-adaptive")
        check = partial(command, "check", "gate.toml", *both, folder=folder)
        run = partial(command, "run", "walks.toml", "-a", OWN_DETECTOR, folder=folder)
        check("--update")
        run()
        yield _against_imports("check of 16 cached trials", lambda: check().taken_s, most=1.7)
        yield _against_imports(
            "run of 40 cached trials, until the verdict", lambda: run().first_line_s, most=1.5
        )


def _against_imports(work: str, measure_s: Callable[[], float], *, most: float) -> Row:
    imports = partial(python, "-c", "import scipy.signal, pandas")
    taken_s, imports_s = in_turns(measure_s, lambda: imports().taken_s, tries=_TRIES)
    measured = f"{taken_s:.2f} s, imports {imports_s:.2f} s"
    return row(work, measured, taken_s / imports_s, "× imports", most=most)


def standard() -> Iterator[Row]:
    """The whole command on two cores, against the release before the cache."""
    with tempfile.TemporaryDirectory() as folder, empty_cache():
        run = partial(command, "run", "--jobs=2", "--out", str(Path(folder, "out")))
        first_s, again_s = run().taken_s, run().taken_s
        earlier_s = run(folder=folder).taken_s if _unpack(BEFORE_THE_CACHE, folder) else None
    for title, taken_s, most in (("the standard run", first_s, 0.5), ("… again", again_s, 0.333)):
        if earlier_s is None:
            yield title, f"{taken_s:.0f} s", "needs the git history", "", ""
        else:
            measured = f"{taken_s:.0f} s, {BEFORE_THE_CACHE} {earlier_s:.0f} s"
            yield row(title, measured, taken_s / earlier_s, "×", most=most)


def _unpack(commit: str, folder: str) -> bool:
    try:
        project = Path(__file__).resolve().parents[2]
        archive = subprocess.check_output(["git", "archive", commit], cwd=project)
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)
    return True
