"""Times calls and commands, and compares the result with its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


def best_s(work: Callable[[], object], tries: int = 5) -> float:
    times_s = []
    for _ in range(tries):
        start_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)


def noise_floor_s() -> float:
    return best_s(lambda: np.random.default_rng(0).standard_normal((6, 360_000)), 15)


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
