"""What an algorithm returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from gaitbench.model.arguments import as_number, as_texts, check_type
from gaitbench.model.arrays import Floats, as_floats, read_only
from gaitbench.model.errors import InputError, safe_str
from gaitbench.model.events import Episode, Steps, as_episodes
from gaitbench.model.measures import as_measures

if TYPE_CHECKING:
    import pandas as pd

TOTALS = ("step_count", "distance_m", "cadence_spm", "asymmetry_pct")


@dataclass(frozen=True, eq=False)
class Trace:
    """A value for each of a series of time spans, which are in order and do not overlap.

    Attributes:
        start_s: The start of each span, in seconds.
        end_s: The end of each span, in seconds. The end itself is not part of the span.
        value: One finite number for each span.

    Examples:
        >>> import gaitbench as gb
        >>> trace = gb.Trace(start_s=[0, 1], end_s=[1, 2], value=[0.2, 0.9])
        >>> trace.at([0.5, 1.5, 3.0]).tolist()
        [0.2, 0.9, nan]
    """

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
        """Returns the value at each of these times, or NaN for a time that is in no span."""
        span = np.searchsorted(self.start_s, time_s, side="right") - 1
        is_inside = time_s < np.append(self.end_s, -np.inf)[span]
        return np.where(is_inside, np.append(self.value, np.nan)[span], np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """What an algorithm found in one recording. None means that it was not estimated.

    Attributes:
        steps: The detected steps. An empty table means that none were found.
        step_count: The number of steps. The default is the length of `steps`.
        distance_m: The distance walked, in metres.
        cadence_spm: The cadence, in steps per minute.
        asymmetry_pct: The left-right asymmetry, in percent.
        episodes: The detected episodes, such as freezes or activities.
        fog_score: A score on any scale that is higher when freezing is more likely. AUROC needs it.
        details: Anything else to report, such as advice to the walker. It is shown, but not scored.
        warnings: Reasons why the result may be wrong.
        measures: Means over the trial, such as `speed_mps` or `stride_time_s`. A speed given here
            is always the one that is scored. The others are used if `steps` does not give them.

    Examples:
        >>> import gaitbench as gb
        >>> gb.Estimate(steps=gb.Steps([1.0, 1.5, 2.0]), distance_m=2.1).totals
        {'step_count': 3, 'distance_m': 2.1}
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
        fields = vars(self)
        for name in TOTALS:
            if fields[name] is not None:
                fields[name] = value = as_number(fields[name], name)
                if not math.isfinite(value) or (value < 0 and name == "step_count"):
                    raise InputError(f"{name} is {value}; use None for what is not estimated.")
        if self.step_count is None and self.steps is not None:
            fields["step_count"] = len(self.steps)
        if self.episodes is not None:
            fields["episodes"] = as_episodes(self.episodes)
        check_type(self.details, Mapping | None, "details", "a dictionary")
        fields["details"] = {safe_str(name): value for name, value in (self.details or {}).items()}
        fields["warnings"] = as_texts(self.warnings, "warnings")
        if self.measures != {}:
            fields["measures"] = as_measures(self.measures, TOTALS)

    @property
    def totals(self) -> dict[str, float]:
        """All figures that the estimate gives for the whole trial, by name."""
        stated = {name: value for name in TOTALS if (value := getattr(self, name)) is not None}
        return {**stated, **self.measures}

    def to_frame(self) -> "pd.DataFrame":
        """Returns a DataFrame of the steps, or else of the episodes, or else of the totals.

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
