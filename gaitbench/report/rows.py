"""Joins a run's scores into one table, and adds the penalties for what was not answered.

With those, no algorithm gains a rank by avoiding hard trials or steps. Penalised scores decide an
order, and are never shown as measurements.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.bench.results import Results
from gaitbench.model import Floats, Ints, place_of
from gaitbench.score.catalogue import METRICS, coverage_of, possible_range
from gaitbench.score.score import FALLBACK_VALUES

_KEYS = ["group", "algorithm"]
_WORST_ERROR = 100.0  # in percent: the error of finding nothing
_TRIAL = ["group", "algorithm", "trial"]


def all_rows(results: Results) -> pd.DataFrame:
    """The scores at every placement. The column `lost` marks those that the algorithm did not give.

    An algorithm has its own name at its usual place, and 'name@place' elsewhere.
    """
    usual, *others = map(_rows_of, filter(None, (results, results.other_placements)))
    # An algorithm runs at the first place that suits it, which may differ between trials.
    worn, codes = _distinct(usual, [*_KEYS, "sites"])
    place, name = worn["sites"].map(places_of).astype(str), worn["algorithm"]
    first = place.mask(place == "").groupby([worn["group"], name]).transform("first")
    # Code that is given several places at once keeps its name on a trial that lacks some.
    is_single = place.str.isalpha() & first.fillna("").str.isalpha()
    moved = (place != first) & is_single & ~name.str.contains("@")
    usual["algorithm"] = name.mask(moved, name + "@" + place).array.take(codes)
    usual_names = set(zip(worn["group"], name.mask(moved) + "@" + first, strict=True))
    for rows in others:
        tried, codes = _distinct(rows, _KEYS)
        name = tried["algorithm"]
        is_usual = pd.MultiIndex.from_frame(tried).isin(usual_names)
        rows["algorithm"] = name.mask(is_usual, name.str.rpartition("@")[0]).array.take(codes)
    return pd.concat([usual, *others], ignore_index=True)


def _rows_of(results: Results) -> pd.DataFrame:
    """The scores, followed by a row for each lost metric that has no row among them."""
    scores, lost = results.scores, results.lost
    keys = [*_KEYS, "trial", "metric"]
    scored_keys, lost_keys = (pd.MultiIndex.from_frame(frame[keys]) for frame in (scores, lost))
    absent = lost[~lost_keys.isin(scored_keys)]
    scores = scores.assign(lost=scored_keys.isin(lost_keys))
    rows = pd.concat([scores, absent.assign(lost=True)], ignore_index=True)
    distinct, codes = _distinct(rows, _KEYS)
    pairs = list(distinct.itertuples(index=False))
    kinds = pd.Series([results.asymmetry_kinds.get(pair, "") for pair in pairs], dtype=str)
    costs_s_per_h = np.array([results.cost_s_per_h.get(pair, math.nan) for pair in pairs])
    return rows.assign(asymmetry_kind=kinds.array.take(codes), cost_s_per_h=costs_s_per_h[codes])


def _distinct(rows: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The distinct combinations of these columns, and the index of each row's combination."""
    codes = np.asarray(rows.groupby(columns, sort=False).ngroup(), dtype=np.intp)
    return rows[columns].take(np.unique(codes, return_index=True)[1]), codes


def base_name(algorithm: str) -> str:
    """The name without '@place'."""
    return algorithm.partition("@")[0]


def places_of(sites: str) -> str:
    """Turns sites into places: 'foot_left foot_right waist' gives 'foot, waist'."""
    return ", ".join(dict.fromkeys(map(place_of, sites.split())))


def per_person(rows: pd.DataFrame) -> dict[Any, Floats]:
    """Each person's mean, keyed by algorithm and metric."""
    means = rows.groupby(["algorithm", "metric", "subject"])["value"].mean().dropna()
    values = means.to_numpy()
    return {key: values[indices] for key, indices in means.groupby(level=[0, 1]).indices.items()}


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
        trials = pd.MultiIndex.from_frame(scores[_TRIAL])
        answered_share *= coverage.reindex(trials).fillna(1).to_numpy()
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
