"""Signal checks at the boundary: what is repaired, or pointed out, before any algorithm runs.

Each warning opens with the name of its case, as in 'gap: …'. docs/signal-checks.md lists them.
"""

from copy import copy
from dataclasses import replace
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from gaitbench.model import Stream, Trial
from gaitbench.model.arrays import read_only
from gaitbench.signals.checks.damage import without_damage, without_garbage
from gaitbench.signals.checks.faults import dead_channels, fault_warnings
from gaitbench.signals.checks.stamps import repair_stamps
from gaitbench.signals.checks.units import channels_in_counts, posture_warnings, repair_units

# Streams are frozen, so each is checked once however many algorithms are tried on it.
_RESULTS: WeakKeyDictionary[Stream, dict[str, Stream]] = WeakKeyDictionary()
_CHECKED: WeakSet[Stream] = WeakSet()


def checked_trial(trial: Trial) -> Trial:
    """The trial as algorithms get it; its `warnings` say what was repaired or looks wrong."""
    walk = trial.calibration and checked_trial(trial.calibration)
    streams = {site: checked(stream, site) for site, stream in trial.streams.items()}
    return replace(trial, streams=streams, calibration=walk)


def marked_as_checked(trial: Trial) -> Trial:
    """For a copy of what `checked_trial` gave, such as one from the cache."""
    _CHECKED.update(trial.streams.values())
    if trial.calibration is not None:
        marked_as_checked(trial.calibration)
    return trial


def copied(stream: Stream) -> Stream:
    """With arrays of its own. If the stream has been checked, so has the copy."""
    own = copy(stream)  # replace() would validate it again, which takes longer than the copying
    for name, values in vars(stream).items():
        if isinstance(values, np.ndarray):
            vars(own)[name] = read_only(np.copy(values), values.dtype)
    if stream in _CHECKED:
        _CHECKED.add(own)
    return own


def checked(stream: Stream, site: str) -> Stream:
    """Repaired, and without the channels that no algorithm could use."""
    if stream in _CHECKED or not len(stream):
        return stream
    results = _RESULTS.setdefault(stream, {})
    if site not in results:
        found, unusable = inspect(stream, site)
        # Always a new object: a result that was its own key would never be freed.
        results[site] = found.with_channels(dict.fromkeys(unusable))
        _CHECKED.add(results[site])
    return results[site]


def inspect(stream: Stream, site: str) -> tuple[Stream, list[str]]:
    """The stream repaired, with all its channels kept, and the unusable ones among them."""
    stream = without_garbage(repair_stamps(stream))
    unusable = dead_channels(stream) | channels_in_counts(stream)
    usable = without_damage(repair_units(stream.with_channels(dict.fromkeys(unusable))))
    usable = usable.warn(*fault_warnings(usable), *posture_warnings(usable, site))
    if unusable and len(usable) < len(stream):  # damaged rows have gone
        stream = stream.take(np.searchsorted(stream.time_s, usable.time_s))
    kept = {name: stream.channels[name] for name in unusable if name not in usable.channels}
    return usable.with_channels(kept).warn(*unusable.values()), list(kept)
