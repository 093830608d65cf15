"""A run's scores as one table: every placement, and a row for each score that was lost."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.bench.results import Results
from gaitbench.model import Floats, Ints, place_of

_WHOSE = ["group", "algorithm"]


def all_rows(results: Results) -> pd.DataFrame:
    """The scores at every placement, with a row marked `lost` for each one that was.

    An algorithm goes by its own name at its usual place, and by 'name@place' elsewhere.
    """
    usual, *others = map(_rows_of, filter(None, (results, results.other_placements)))
    # The first place that fits may differ between the trials of a folder.
    worn, codes = _distinct(usual, [*_WHOSE, "sites"])
    place, name = worn["sites"].map(places_of).astype(str), worn["algorithm"]
    first = place.mask(place == "").groupby([worn["group"], name]).transform("first")
    # Code that is given several places at once has not moved on a trial that lacks some.
    is_single = place.str.isalpha() & first.fillna("").str.isalpha()
    moved = (place != first) & is_single & ~name.str.contains("@")
    usual["algorithm"] = name.mask(moved, name + "@" + place).array.take(codes)
    homes = set(zip(worn["group"], name.mask(moved) + "@" + first, strict=True))
    for rows in others:
        tried, codes = _distinct(rows, _WHOSE)
        name = tried["algorithm"]
        at_home = np.array([key in homes for key in tried.itertuples(index=False)], dtype=bool)
        rows["algorithm"] = name.mask(at_home, name.str.rpartition("@")[0]).array.take(codes)
    return pd.concat([usual, *others], ignore_index=True)


def _rows_of(results: Results) -> pd.DataFrame:
    """Its scores, and then the lost metrics that have no row among them."""
    scores, lost = results.scores, results.lost
    keys = [*_WHOSE, "trial", "metric"]
    scored_keys, lost_keys = (pd.MultiIndex.from_frame(own[keys]) for own in (scores, lost))
    absent = lost[~lost_keys.isin(scored_keys)]
    rows = pd.concat(
        [scores.assign(lost=scored_keys.isin(lost_keys)), absent.assign(lost=True)],
        ignore_index=True,
    )
    whose, codes = _distinct(rows, _WHOSE)
    pairs = list(whose.itertuples(index=False))
    kinds = pd.Series([results.asymmetry_kinds.get(pair, "") for pair in pairs], dtype=str)
    costs_s_per_h = np.array([results.cost_s_per_h.get(pair, math.nan) for pair in pairs])
    return rows.assign(asymmetry_kind=kinds.array.take(codes), cost_s_per_h=costs_s_per_h[codes])


def _distinct(rows: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The few combinations of these columns, and which of them each row has."""
    codes = np.asarray(rows.groupby(columns, sort=False).ngroup(), dtype=np.intp)
    return rows[columns].take(np.unique(codes, return_index=True)[1]), codes


def places_of(sites: str) -> str:
    return ", ".join(dict.fromkeys(map(place_of, sites.split())))


def per_person(rows: pd.DataFrame) -> dict[Any, Floats]:
    """By algorithm and metric, each person's mean."""
    means = rows.groupby(["algorithm", "metric", "subject"])["value"].mean().dropna()
    values = means.to_numpy()
    return {key: values[at] for key, at in means.groupby(level=[0, 1]).indices.items()}
