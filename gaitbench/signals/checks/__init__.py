"""Checks every stream before an algorithm runs: repairs what it can, and warns of the rest.

Each warning begins with the name of its case, as in 'gap: …'. See docs/reference/warnings.md.
"""

from copy import copy
from dataclasses import replace
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from gaitbench.model import Stream, Trial
from gaitbench.model.arrays import read_only
from gaitbench.signals.checks.damage import without_damage, without_sudden_outliers
from gaitbench.signals.checks.faults import dead_channels, fault_warnings
from gaitbench.signals.checks.stamps import repair_stamps
from gaitbench.signals.checks.units import channels_in_counts, posture_warnings, repair_units

# Streams are frozen, so each is checked once however many algorithms are tried on it.
_RESULTS: WeakKeyDictionary[Stream, dict[str, Stream]] = WeakKeyDictionary()
_CHECKED: WeakSet[Stream] = WeakSet()


def checked_trial(trial: Trial) -> Trial:
    """The trial with every stream checked. Its `warnings` say what was repaired or looks wrong."""
    walk = trial.calibration and checked_trial(trial.calibration)
    streams = {site: checked(stream, site) for site, stream in trial.streams.items()}
    return replace(trial, streams=streams, calibration=walk)


def marked_as_checked(trial: Trial) -> Trial:
    """Marks a copy of a checked trial, such as a cached one, so that it is not checked again."""
    _CHECKED.update(trial.streams.values())
    if trial.calibration is not None:
        marked_as_checked(trial.calibration)
    return trial


def copy_stream(stream: Stream) -> Stream:
    """A copy of the stream with its own arrays. The copy of a checked stream counts as checked."""
    duplicate = copy(stream)  # replace() would validate it again, which is slower than copying
    for name, values in vars(stream).items():
        if isinstance(values, np.ndarray):
            vars(duplicate)[name] = read_only(np.copy(values), values.dtype)
    if stream in _CHECKED:
        _CHECKED.add(duplicate)
    return duplicate


def checked(stream: Stream, site: str) -> Stream:
    """The repaired stream, without the channels that no algorithm could use."""
    if stream in _CHECKED or not len(stream):
        return stream
    results = _RESULTS.setdefault(stream, {})
    if site not in results:
        found, unusable = inspect(stream, site)
        # The result must be a new object: a value that is its own weak key is never freed.
        results[site] = found.with_channels(dict.fromkeys(unusable))
        _CHECKED.add(results[site])
    return results[site]


def inspect(stream: Stream, site: str) -> tuple[Stream, list[str]]:
    """Returns the repaired stream with all its channels, and the names of the unusable ones."""
    stream = without_sudden_outliers(repair_stamps(stream))
    unusable = dead_channels(stream) | channels_in_counts(stream)
    usable = without_damage(repair_units(stream.with_channels(dict.fromkeys(unusable))))
    usable = usable.warn(*fault_warnings(usable), *posture_warnings(usable, site))
    if unusable and len(usable) < len(stream):  # damaged rows were removed
        stream = stream.take(np.searchsorted(stream.time_s, usable.time_s))
    kept = {name: stream.channels[name] for name in unusable if name not in usable.channels}
    return usable.with_channels(kept).warn(*unusable.values()), list(kept)
