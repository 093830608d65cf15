"""What an algorithm returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gaitbench.model.errors import InputError
from gaitbench.model.events import Episode, Steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """An algorithm's findings. None means not estimated; empty `steps` means none were found.

    `details` holds whatever else the method reports, such as advice to the walker; it is shown
    but not scored. `warnings` tell the user why the result may be off.
    """

    steps: Steps | None = None
    step_count: float | None = None
    distance_m: float | None = None
    cadence_spm: float | None = None
    asymmetry_pct: float | None = None
    episodes: tuple[Episode, ...] | None = None
    details: Mapping[str, float | str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.steps, Steps | None):
            raise InputError("steps must be a Steps table, such as Steps(heel_strike_s).")
        for name in ("step_count", "distance_m", "cadence_spm", "asymmetry_pct"):
            value = getattr(self, name)
            if value is not None and not math.isfinite(value):
                raise InputError(f"{name} is {value}; use None for what is not estimated.")
        if self.step_count is None and self.steps is not None:
            object.__setattr__(self, "step_count", len(self.steps))
