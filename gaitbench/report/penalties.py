"""Adds penalties to scores, so that no algorithm gains a rank by avoiding hard trials or steps.

Penalised scores decide an order, and are never shown as measurements.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from gaitbench.score.catalogue import METRICS, coverage_of, possible_range
from gaitbench.score.score import FALLBACK_VALUES

_WORST_ERROR = 100.0  # in percent: the error of finding nothing
_TRIAL = ["group", "algorithm", "trial"]


def with_penalties(rows: pd.DataFrame, metrics: Iterable[str]) -> pd.DataFrame:
    """Takes these metrics from `all_rows`, and gives the worst score to whatever was not answered.

    That is a lost trial and, for an error over matched steps, every step that was not matched.
    """
    return pd.concat([_penalised(rows, metric) for metric in metrics]).dropna(subset="value")


def _penalised(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    scores, better = rows[rows["metric"] == metric], METRICS[metric].better
    values = scores["value"].fillna(scores["reason"].map(FALLBACK_VALUES).astype(float))
    answered_share, worst = np.where(scores["lost"], 0.0, 1.0), _WORST_ERROR
    if covered := coverage_of(metric):
        coverage = rows[rows["metric"] == covered[0]].set_index(_TRIAL)["value"]
        answered_share *= (
            coverage.reindex(pd.MultiIndex.from_frame(scores[_TRIAL])).fillna(1).to_numpy()
        )
        worst = covered[1]
    if better == "higher":
        worst = possible_range(metric)[0]
    elif metric.endswith(("_pct", "_pp")):
        values = values.clip(-worst, worst)
    else:  # an answer must never score worse than giving none
        worst = float(np.fmax(worst, values.abs().max()))
    answered = (values * answered_share).mask(scores["lost"], 0.0)
    penalty = (1 - answered_share) * worst
    if better == "zero":  # the penalty takes the sign of the bias, so that the two cannot cancel
        people = answered.groupby([scores["algorithm"], scores["subject"]]).mean()
        penalty *= np.where(scores["algorithm"].map(people.groupby(level=0).mean()) < 0, -1, 1)
    return scores.assign(value=answered + penalty)
