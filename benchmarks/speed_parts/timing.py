"""Times calls and commands, and compares the result with its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

Row = tuple[str, str, str, str, str]


class Cost(NamedTuple):
    taken_s: float
    first_line_s: float
    peak_gb: float  # on Linux


def row(
    work: str, measured: str, ratio: float, unit: str, *, most: float = 0, least: float = 0
) -> Row:
    met = ratio <= most if most else ratio >= least
    target = f"≤ {most:g}" if most else f"≥ {least:g}"
    return work, measured, f"{ratio:.3g} {unit}", target, "yes" if met else "NO"


def timed_s(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def best_s(work: Callable[[], object], tries: int = 5) -> float:
    return min(timed_s(work) for _ in range(tries))


def in_turns(*measures_s: Callable[[], float], tries: int = 5) -> list[float]:
    """The least of each. They take turns, so that a change in the machine's speed affects all."""
    times_s = [[measure_s() for measure_s in measures_s] for _ in range(tries)]
    return np.min(times_s, axis=0).tolist()


def noise_floor_s() -> float:
    return best_s(lambda: np.random.default_rng(0).standard_normal((6, 360_000)))


def against_floor(
    title: str, work: Callable[[], object], *, hours: float = 1, most: float, tries: int = 5
) -> Row:
    """`work` handles so many `hours` of one sensor's signal."""
    taken_s, floor_s = in_turns(partial(timed_s, work), noise_floor_s, tries=tries)
    measured = f"{taken_s:.3g} s, floor {hours * floor_s:.3g} s"
    return row(title, measured, taken_s / (hours * floor_s), "× floor", most=most)


def against_mobgap(
    title: str, work: Callable[[], object], mobgap: Callable[[], object], *, least: float
) -> Row:
    taken_s, peer_s = in_turns(partial(timed_s, work), partial(timed_s, mobgap))
    measured = f"{taken_s:.3g} s, mobgap {peer_s:.3g} s"
    return row(title, measured, peer_s / taken_s, "× as fast", least=least)


@contextmanager
def empty_cache() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, GAITBENCH_CACHE=folder):
        yield


def python(*arguments: str, folder: str | Path | None = None) -> Cost:
    """What a new interpreter costs. `first_line_s` is the wait for its first line of output."""
    start_s = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder
    )
    with child.stdout:
        child.stdout.readline()
        first_line_s = time.perf_counter() - start_s
        child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"python {' '.join(arguments)} failed")
    return Cost(time.perf_counter() - start_s, first_line_s, usage.ru_maxrss * 1024 / 1e9)


def command(*arguments: str, folder: str | Path | None = None) -> Cost:
    return python("-m", "gaitbench", *arguments, folder=folder)
