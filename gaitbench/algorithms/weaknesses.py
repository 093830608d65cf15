"""The checks of `check_algorithm` that a published method fails by its own design."""

from collections.abc import Mapping

from gaitbench.algorithms.base import Algorithm

_POLLED = {"rates": "It polls the sensor at 10 Hz with no filter, so impacts alias."}
_OF_OUR_CLASSES: dict[str, dict[str, str]] = {
    "PeakCounter": {"standing": "Any peak over 1 g is a step, and noise at rest makes many."},
    "GaitConstant": {**_POLLED, "standing": "Its threshold scales with the signal, down to noise."},
    "AnkleZupt": _POLLED,
    "Magnitude": _POLLED,
    "MagnitudeFft": _POLLED,
    "MagnitudeCalibrated": _POLLED,
    "Mobgap": {"standing": "Its contact detectors expect to be given only walking."},
}


def known_weaknesses(algorithm: Algorithm) -> Mapping[str, str]:
    """The reason for each, by the name of the check. Anyone's class can set the attribute."""
    kind = type(algorithm)
    ours = kind.__module__.startswith("gaitbench.algorithms.")
    listed = _OF_OUR_CLASSES.get(kind.__name__, {}) if ours else {}
    return {**listed, **getattr(algorithm, "known_weaknesses", {})}
