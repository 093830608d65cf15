"""Estimates as a table."""

import reprlib
from collections.abc import Sequence

import numpy as np

from gaitbench.model import Estimate, Floats, Steps, sees_one_leg, sides_seen
from gaitbench.model.bouts import bout_speeds_mps, bout_strides, walking_bouts
from gaitbench.model.gait_timing import gait_timing
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.studies.analysis.study import Analysis


def estimates_table(analyses: Sequence[Analysis]) -> Table:
    """A row for each trial or day, and a column for whatever was estimated on any of them."""
    results = []
    for analysis in analyses:
        results += [(f"{analysis.trial} {d}", analysis.sites, e) for d, e in analysis.days.items()]
        results.append((analysis.trial, analysis.sites, analysis.estimate or Estimate()))
    shown = [_describe(estimate, sites) for _, sites, estimate in results]
    names = list(dict.fromkeys(n for row in shown for n, text in row.items() if text != UNDEFINED))
    rows = [
        [trial, " ".join(sites), *(row.get(name, UNDEFINED) for name in names)]
        for (trial, sites, _), row in zip(results, shown, strict=True)
    ]
    return Table("", ["trial", "sites", *names], rows, text_columns=2)


def _describe(estimate: Estimate, sites: Sequence[str]) -> dict[str, str]:
    steps, legs = estimate.steps or Steps(), len(sides_seen(sites))
    if not all(map(sees_one_leg, sites)):  # as in scoring
        steps = steps.with_strides().replace(side="")
    bouts, timing = walking_bouts(steps, legs=legs), gait_timing(steps, legs=legs)
    return {
        "steps": number(estimate.step_count, 0),
        "distance m": number(estimate.distance_m, 2),
        "mean step m": number(_mean(steps.step_length_m), 3),
        "mean stride m": number(_mean(steps.stride_length_m), 3),
        "steps a minute": number(estimate.cadence_spm, 1),
        "bouts": number(None if estimate.steps is None else len(bouts), 0),
        "speed m/s": number(_mean(bout_speeds_mps(bout_strides(steps, legs=legs), bouts)), 2),
        "stride CV %": number(timing.stride_time_cv_pct, 1),
        "stance %": number(timing.stance_pct, 1),
        "double support %": number(timing.double_support_pct, 1),
        "asymmetry %": number(estimate.asymmetry_pct, 2),
        **{name.replace("_", " "): _detail(value) for name, value in estimate.details.items()},
    }


def _detail(value: object) -> str:
    """Formats a value for a cell, and shortens a long one such as a list."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, int | float):
        return f"{value:.4g}"
    if value is None:
        return UNDEFINED
    return value if isinstance(value, str) else reprlib.repr(value)


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None
