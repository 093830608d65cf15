"""Scores as they count when algorithms compete, so that none gains by avoiding what is hard.

They decide an order, and are never shown as measurements.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gaitbench.score.catalogue import METRICS, coverage_of, possible_range
from gaitbench.score.score import STAND_INS

_WORST_ERROR = 100.0  # in percent, that of finding nothing
_TRIAL = ["group", "algorithm", "trial"]


def counted(rows: pd.DataFrame, metrics: Iterable[str]) -> pd.DataFrame:
    """The rows of these metrics, from `all_rows`, with what was not answered counted as the worst.

    That is a lost trial, and for an error over matched steps, the steps that were not matched.
    """
    return pd.concat([_counted(rows, metric) for metric in metrics]).dropna(subset="value")


def _counted(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    own, better = rows[rows["metric"] == metric], METRICS[metric].better
    values = own["value"].fillna(own["reason"].map(STAND_INS).astype(float))
    share, worst = np.where(own["lost"], 0.0, 1.0), _WORST_ERROR
    if over := coverage_of(metric):
        coverage = rows[rows["metric"] == over[0]].set_index(_TRIAL)["value"]
        share *= coverage.reindex(pd.MultiIndex.from_frame(own[_TRIAL])).fillna(1).to_numpy()
        worst = over[1]
    if better == "higher":
        worst = possible_range(metric)[0]
    elif metric.endswith(("_pct", "_pp")):
        values = values.clip(-worst, worst)
    else:  # no answer may be worse than none
        worst = float(np.fmax(worst, values.abs().max()))
    answered = (values * share).mask(own["lost"], 0.0)
    penalty = (1 - share) * worst
    if better == "zero":  # it must add to a bias, and so takes its sign
        people = answered.groupby([own["algorithm"], own["subject"]]).mean()
        penalty *= np.where(own["algorithm"].map(people.groupby(level=0).mean()) < 0, -1, 1)
    return own.assign(value=answered + penalty)
