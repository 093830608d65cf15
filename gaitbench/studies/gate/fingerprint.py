"""Recognises a changed generator, whatever the processor and the library versions.

A hash of the signals would change with the last bit of one sample. Instead each signal is summed
under fixed random signs. Such a sum moves by about the root mean square of any change to the
signal, so rounding, even a few samples falling into the next step of a 16-bit converter, stays far
below `_TOLERANCE`, and a new waveform, gain, delay or noise draw lies far above it.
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

Fingerprint = Mapping[str, Sequence[float]]  # for the truth, and for each site

_SUMS = 3  # one could stay put by chance
_TOLERANCE = 5e-4  # in SI units; a phone's accelerometer noise is 40 times this
_DECIMALS = 5
_UNKNOWN = -1.0


class Sums(NamedTuple):
    """Of one trial: `parts` if any of it is generated, and `digest` if it is a recording."""

    parts: Mapping[str, Floats]
    digest: str | None


def sums_of(task: Task, trial: Trial) -> Sums:
    """`trial` is the task's, with its calibration walk."""
    if isinstance(source := task.source, SimulatedSource):
        return Sums(_of_parts(trial, source.person), None)
    parts = _of_parts(trial, crc32(source.name.encode())) if source.conditions.adds_errors else {}
    return Sums(parts, _digest(read_stored(source.stored, open_cache(task.cache))))


def fingerprint(trials: Sequence[Sums]) -> Fingerprint:
    """Of a cell, made of all its trials."""
    parts = dict.fromkeys(part for sums in trials for part in sums.parts)
    return {part: _combine([s.parts[part] for s in trials if part in s.parts]) for part in parts}


def _digest(trial: Trial) -> str:
    """Of a recording's numbers, so that line endings, compression and its path do not matter."""
    totals = np.array([trial.truth.step_count], dtype=float)
    # Who walked decides whose other trial calibrates it, and what is averaged with it.
    words = [trial.subject.id, *(episode.label for episode in trial.truth.episodes)]
    digest = sha256(" ".join(words).encode())
    for part, arrays in sorted((_parts(trial) | {"totals": [totals]}).items()):
        digest.update(part.encode())
        for values in arrays:
            digest.update((np.nan_to_num(values, nan=_UNKNOWN).round(6) + 0.0).tobytes())
    return digest.hexdigest()[:16]


def changed_parts(old: Fingerprint, new: Fingerprint) -> list[str]:
    """A site that no algorithm read this time is not in `new`, and cannot have mattered."""
    return [
        part
        for part in new
        if np.shape(old.get(part, ())) != np.shape(new.get(part, ()))
        or not np.allclose(old[part], new[part], rtol=0, atol=_TOLERANCE)
    ]


def _of_parts(trial: Trial, number: int) -> dict[str, Floats]:
    return {part: _signed_sums(arrays, number) for part, arrays in _parts(trial).items()}


def _parts(trial: Trial) -> dict[str, list[Floats]]:
    walks = [walk for walk in (trial, trial.calibration) if walk is not None]
    parts = {"truth": [values for walk in walks for values in _truth_of(walk)]}
    for site in trial.streams:
        streams = [walk.streams[site] for walk in walks if site in walk.streams]
        parts[site] = [values for s in streams for values in (s.time_s, *s.channels.values())]
    return parts


def _truth_of(trial: Trial) -> list[Floats]:
    truth, subject = trial.truth, trial.subject
    columns = dict(truth.steps.columns) if truth.steps is not None else {"side": np.array([])}
    columns["side"] = columns["side"] == "left"
    spans_s = [(episode.start_s, episode.end_s) for episode in truth.episodes]
    totals = [subject.height_m, subject.leg_length_m, truth.distance_m]
    return [np.array(values, dtype=float) for values in (*columns.values(), spans_s, totals)]


def _signed_sums(arrays: Sequence[Floats], person: int) -> Floats:
    values = np.nan_to_num(np.concatenate([array.ravel() for array in arrays]), nan=_UNKNOWN)
    # numpy promises never to change this raw stream, unlike its distributions.
    bits = np.random.PCG64(person).random_raw(len(values))
    sums = [np.where(bits & np.uint64(1 << bit), values, -values).sum() for bit in range(_SUMS)]
    return np.asarray(np.array(sums) / np.sqrt(max(len(values), 1)))


def _combine(trials: Sequence[Floats]) -> list[float]:
    return [
        round(float(total), _DECIMALS)
        for total in sum(trials, np.zeros(_SUMS)) / len(trials) ** 0.5
    ]
