"""Detects a change in the simulated data, on any processor and with any library versions.

A hash would change with the last bit of one sample. Instead, each signal is summed with fixed
random signs. When the signal changes, this sum moves by about the root mean square of the change.
Rounding stays far below `_TOLERANCE`, even if a few samples move by one step of a 16-bit converter.
A new waveform, gain, delay or noise sequence lies far above it.
"""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple
from zlib import crc32

import numpy as np

from gaitbench.bench.cache.store import open_cache
from gaitbench.bench.cached_trials import read_stored
from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import Floats, Trial

Fingerprint = dict[str, list[float]]  # the sums for the truth, and for each site

_SUM_COUNT = 3  # a single sum could stay the same by chance
_TOLERANCE = 5e-4  # in SI units; a phone's accelerometer noise is 40 times this
_DECIMALS = 5
_UNKNOWN = -1.0


class Sums(NamedTuple):
    """Identifies one trial. It has `parts` if any of it is simulated, and `digest` if recorded."""

    parts: Mapping[str, Floats]
    digest: str | None


def sums_of(task: Task, trial: Trial) -> Sums:
    """`trial` must be the task's trial, including its calibration walk."""
    if isinstance(source := task.source, SimulatedSource):
        return Sums(_sums_by_part(trial, source.person), None)
    seed = crc32(source.name.encode())
    parts = _sums_by_part(trial, seed) if source.conditions.adds_errors else {}
    return Sums(parts, _digest(read_stored(source.stored, open_cache(task.cache))))


def fingerprint(trials: Sequence[Sums]) -> Fingerprint:
    """Combines the sums of all trials in a cell."""
    combined = {}
    for part in dict.fromkeys(part for sums in trials for part in sums.parts):
        found = [sums.parts[part] for sums in trials if part in sums.parts]
        totals = sum(found, np.zeros(_SUM_COUNT)) / len(found) ** 0.5
        combined[part] = [round(total, _DECIMALS) for total in totals.tolist()]
    return combined


def _digest(trial: Trial) -> str:
    """Hashes a recording's numbers, so that line endings, compression and path do not matter."""
    totals = np.array([trial.truth.step_count], dtype=float)
    # The subject matters, as it decides the calibration walk and which trials are averaged.
    words = [trial.subject.id, *(episode.label for episode in trial.truth.episodes)]
    digest = sha256(" ".join(words).encode())
    for part, arrays in sorted((_arrays_by_part(trial) | {"totals": [totals]}).items()):
        digest.update(part.encode())
        for values in arrays:
            digest.update((np.nan_to_num(values, nan=_UNKNOWN).round(6) + 0.0).tobytes())
    return digest.hexdigest()[:16]


def changed_parts(old: Fingerprint, new: Fingerprint) -> list[str]:
    """The parts that differ. `new` lacks the sites that no algorithm read, which cannot matter."""
    return [
        part
        for part in new
        if len(old.get(part, ())) != len(new[part])
        or not np.allclose(old[part], new[part], rtol=0, atol=_TOLERANCE)
    ]


def _sums_by_part(trial: Trial, seed: int) -> dict[str, Floats]:
    return {part: _signed_sums(arrays, seed) for part, arrays in _arrays_by_part(trial).items()}


def _arrays_by_part(trial: Trial) -> dict[str, list[Floats]]:
    walks = [walk for walk in (trial, trial.calibration) if walk is not None]
    parts = {"truth": [values for walk in walks for values in _truth_arrays(walk)]}
    for site in trial.streams:
        streams = [walk.streams[site] for walk in walks if site in walk.streams]
        parts[site] = [values for s in streams for values in (s.time_s, *s.channels.values())]
    return parts


def _truth_arrays(trial: Trial) -> list[Floats]:
    truth, subject = trial.truth, trial.subject
    columns = dict(truth.steps.columns) if truth.steps is not None else {"side": np.array([])}
    columns["side"] = columns["side"] == "left"
    spans_s = [(episode.start_s, episode.end_s) for episode in truth.episodes]
    totals = [subject.height_m, subject.leg_length_m, truth.distance_m]
    return [np.array(values, dtype=float) for values in (*columns.values(), spans_s, totals)]


def _signed_sums(arrays: Sequence[Floats], seed: int) -> Floats:
    values = np.nan_to_num(np.concatenate([array.ravel() for array in arrays]), nan=_UNKNOWN)
    # numpy promises never to change this raw stream, but its distributions may change.
    bits = np.random.PCG64(seed).random_raw(len(values))
    sums = [
        np.where(bits & np.uint64(1 << bit), values, -values).sum() for bit in range(_SUM_COUNT)
    ]
    return np.asarray(np.array(sums) / np.sqrt(max(len(values), 1)))
