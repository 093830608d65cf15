"""What an algorithm returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from gaitbench.model.arguments import as_number, as_texts, check_type
from gaitbench.model.arrays import Floats, as_floats, read_only
from gaitbench.model.errors import InputError, text_of
from gaitbench.model.events import Episode, Steps, as_episodes
from gaitbench.model.measures import as_measures

if TYPE_CHECKING:
    import pandas as pd

TOTALS = ("step_count", "distance_m", "cadence_spm", "asymmetry_pct")


@dataclass(frozen=True, eq=False)
class Trace:
    """A value for each of a series of spans, which are in order and do not overlap."""

    start_s: Floats
    end_s: Floats
    value: Floats

    def __post_init__(self) -> None:
        for name, column in dict(vars(self)).items():
            object.__setattr__(self, name, read_only(as_floats(column, name)))
        if self.value.ndim != 1 or not self.start_s.shape == self.end_s.shape == self.value.shape:
            raise InputError("A trace needs one start_s, one end_s and one value for each span.")
        edges_s = np.column_stack([self.start_s, self.end_s]).ravel()
        if not np.isfinite(np.r_[edges_s, self.value]).all() or (np.diff(edges_s) < 0).any():
            raise InputError("A trace must be finite, with spans in order that do not overlap.")

    def at(self, time_s: Floats) -> Floats:
        """NaN where no span holds the time."""
        span = np.searchsorted(self.start_s, time_s, side="right") - 1
        held = time_s < np.append(self.end_s, -np.inf)[span]
        return np.where(held, np.append(self.value, np.nan)[span], np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """An algorithm's findings. None means not estimated; empty `steps` means none were found.

    `fog_score` is higher the more a span looks frozen, on any scale; AUROC needs it. `details`
    holds whatever else the method reports, such as advice to the walker; it is shown but not
    scored. `warnings` tell the user why the result may be off.

    `measures` holds means over the trial, such as `speed_mps` or `stride_time_s`. A speed there is
    always the one that is scored, and the others are used if they do not follow from `steps`.
    """

    steps: Steps | None = None
    step_count: float | None = None
    distance_m: float | None = None
    cadence_spm: float | None = None
    asymmetry_pct: float | None = None
    episodes: tuple[Episode, ...] | None = None
    fog_score: Trace | None = None
    details: Mapping[str, float | str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    measures: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.steps, Steps | None):
            raise InputError("steps must be a Steps table, such as Steps(heel_strike_s).")
        if not isinstance(self.fog_score, Trace | None):
            raise InputError("fog_score must be a Trace, such as Trace(start_s, end_s, value).")
        own = vars(self)
        for name in TOTALS:
            if own[name] is not None:
                own[name] = value = as_number(own[name], name)
                if not math.isfinite(value) or (value < 0 and name == "step_count"):
                    raise InputError(f"{name} is {value}; use None for what is not estimated.")
        if self.step_count is None and self.steps is not None:
            own["step_count"] = len(self.steps)
        if self.episodes is not None:
            own["episodes"] = as_episodes(self.episodes)
        check_type(self.details, Mapping | None, "details", "a dictionary")
        own["details"] = {text_of(name): value for name, value in (self.details or {}).items()}
        own["warnings"] = as_texts(self.warnings, "warnings")
        if self.measures != {}:
            own["measures"] = as_measures(self.measures, TOTALS)

    @property
    def totals(self) -> dict[str, float]:
        """Every figure that it states for the whole trial."""
        own = {name: value for name in TOTALS if (value := getattr(self, name)) is not None}
        return {**own, **self.measures}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each step; failing those, for each episode; and failing those, one of totals.

        The totals are always in the frame's `attrs`.
        """
        import pandas as pd

        if self.steps is not None:
            frame = self.steps.to_frame()
        elif self.episodes is not None:
            frame = pd.DataFrame(map(asdict, self.episodes), columns=["start_s", "end_s", "label"])
        else:
            frame = pd.DataFrame([self.totals])
        frame.attrs.update(self.totals)
        return frame

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        totals = ", ".join(f"{name} {value:.4g}" for name, value in frame.attrs.items())
        lines = "".join(f"<p>{escape(text)}</p>" for text in (totals, *self.warnings) if text)
        return lines + frame.to_html(max_rows=12, na_rep="", float_format="{:.3f}".format)
