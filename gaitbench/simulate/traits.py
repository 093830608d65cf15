"""The name and shape of every trait that is measured of a person, for each part.

Waveforms are stored as harmonics of the stride, in leg lengths and radians per stride, normalised
to a typical step length. `fit` measures them, and `body` turns them into movement.
"""

from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from gaitbench.model import Floats

Part = Literal["size", "gait", "waist", "shank", "foot", "waist_freeze", "leg_freeze"]
PARTS: tuple[Part, ...] = get_args(Part)
Traits = dict[str, Floats]

CHANNELS = ("forward", "sideways", "vertical", "roll", "pitch", "twist")
CHANNEL_DERIVATIVES = (2, 2, 2, 1, 1, 1)  # as measured: accelerations, then angular rates
HARMONICS = 32  # up to about 30 Hz
STRIDE_NOISE_AT_HZ: tuple[float, ...] = (1.0, 2.0, 4.0, 7.0, 11.0, 16.0, 24.0, 36.0)
FREEZE_AT_HZ: tuple[float, ...] = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 13, 17, 22, 27)

_LARGEST_LOG = 25
_FASTEST_MPS = 3.0
PACE = ("log_speed_mps", "log_walk_ratio")
_GAIT = (
    *(*PACE, "stance_offset", "log_step_time_cv", "log_step_length_cv"),
    *("step_time_skew", "step_length_skew", "swing_time_skew", "falter_share"),
)
_WAVEFORM = {
    **dict.fromkeys(CHANNELS, (2 * HARMONICS,)),
    **{f"log_noise_{channel}": (len(STRIDE_NOISE_AT_HZ),) for channel in CHANNELS},
    "noise_by_phase": (8,),
}
_LEG = {**_WAVEFORM, "log_impact_mps2": (3,), "impact_delay_s": (), "impact_hz": ()}
_SHANK = {"lever": (3,), "lean_rad": (2,)} | {
    f"swing_{way}": (6,) for way in ("forward", "sideways", "lift")
}
_FOOT = {"yaw_rad": (2,)}  # of the foot on its path, and of the sensor on the foot
# `slow_share` is the low-frequency movement in a freeze, relative to walking. The excess density is
# the part of the freeze's spectrum that this remaining movement does not explain.
_FREEZE: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("log_duration_s", "slow_share"), ()),
    **dict.fromkeys(("log_density", "log_excess_density"), (3, len(FREEZE_AT_HZ))),
}
_SHAPES: dict[Part, dict[str, tuple[int, ...]]] = {
    "size": {"height_m": (), "leg_share": ()},
    "gait": dict.fromkeys(_GAIT, ()),
    "waist": {**_WAVEFORM, "lean_rad": (2,), "lag_sd_s": (), "step": ()},
    "shank": {name: (2, *shape) for name, shape in (_LEG | _SHANK).items()},
    "foot": {name: (2, *shape) for name, shape in (_LEG | _FOOT).items()},
    "waist_freeze": _FREEZE,
    "leg_freeze": _FREEZE,
}


def as_traits(stored: Mapping[str, Any]) -> Traits:
    return {name: np.array(values, dtype=float) for name, values in stored.items()}


def rounded(traits: Traits, *, digits: int) -> dict[str, Any]:
    """Each trait as a list, rounded to `digits` places after its largest value's first digit."""
    stored = {}
    for name, values in traits.items():
        exponent = int(np.floor(np.log10(np.abs(values).max() + 1e-9)))
        stored[name] = np.round(values, digits - exponent).tolist()
    return stored


def is_complete(part: Part, traits: Mapping[str, object]) -> bool:
    return traits.keys() >= _SHAPES[part].keys()


def check_traits(part: Part, traits: Traits) -> None:
    """Raises ValueError for invalid traits. Some may be missing: angles need a gyroscope."""
    for name, values in traits.items():
        most = _LARGEST_LOG if name.startswith("log_") else 1e6
        if values.shape != _SHAPES[part].get(name) or not (np.abs(values) < most).all():
            raise ValueError(f"the {part} trait {name} is unknown, or has the wrong shape or size")
    if part == "gait" and not traits.keys() >= set(PACE):
        raise ValueError("a gait has no speed or walk ratio")


def impossible_speed_reason(gait: Traits) -> str:
    """Why the gait's speed is impossible, or "". A wrong speed also mis-scales the waveforms."""
    if (speed_mps := np.exp(gait.get("log_speed_mps", 0))) > _FASTEST_MPS:
        return (
            f"a speed of {speed_mps:.3g} m/s is too fast for walking; check the reference's units"
        )
    return ""
