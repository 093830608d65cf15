"""Tables of who took part in a validation, what was left out, and who is an outlier."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.formats.stored.conversion_record import Problem
from gaitbench.model.measures import MEASURES
from gaitbench.score.intervals import MIN_PEOPLE
from gaitbench.score.matched import OFFSET_ESTIMATED
from gaitbench.studies.validation.observations import (
    ALL_GROUPS,
    NO_GROUP,
    SCORED,
    Observations,
    natural_order,
)

WHOLE_TRIAL = "the trial"
_FENCE_IQRS = 3
# Nobody this close to the median is an outlier, however similar the other people are.
_NEGLIGIBLE = {"f1": 0.05, "heel_strike_mae_ms": 20.0, "fog_f1": 0.1}
_NEGLIGIBLE_SHARE, _NEGLIGIBLE_POINTS = 0.03, 2.0


def sample(observed: Observations) -> pd.DataFrame:
    """Counts people, trials and steps. The steps are the reference's, in the scored trials."""
    rows = []
    for system, trials in observed.trials.groupby("system", sort=False):
        for group in (ALL_GROUPS, *observed.groups):
            part = trials if group == ALL_GROUPS else trials[trials["group"] == group]
            used = part[part["status"] == SCORED]
            counts = {"people": part["subject"].nunique(), "trials": len(part)}
            counts |= {"scored_people": used["subject"].nunique(), "scored_trials": len(used)}
            steps: Any = used[["steps", "missed_steps", "false_steps"]].sum(min_count=1).to_dict()
            rows.append({"system": system, "group": group, **counts, **steps})
    return pd.DataFrame(rows)


def left_out(observed: Observations, not_converted: Sequence[Problem]) -> pd.DataFrame:
    """Each trial that is missing from all the results, or from one that other trials have."""
    trials, events, measures = observed.trials, observed.events, observed.measures
    by_cohort = observed.by in (["cohort"], ["group"])
    unconverted = [
        (p.trial, "", (by_cohort and p.cohort) or NO_GROUP, "", WHOLE_TRIAL, p.reason)
        for p in not_converted
    ]
    columns = ["trial", "subject", "group", "system", "left_out_of", "reason"]
    parts = [pd.DataFrame(unconverted, columns=columns)]
    parts.append(trials[trials["status"] != SCORED].assign(left_out_of=WHOLE_TRIAL))
    scored = trials[trials["status"] == SCORED][columns[:4]]
    # Other metrics can be undefined though nothing was lost, as sensitivity is without a freeze.
    is_listed = events["metric"].isin(("f1", "heel_strike_mae_ms"))
    events = events[is_listed | (events["reason"] == OFFSET_ESTIMATED)]
    events = events.assign(reason=events["reason"].where(events["value"].isna(), ""))
    for rows, key in ((events, "metric"), (measures, "measure")):
        given = rows[rows["reason"] == ""][["system", key]].drop_duplicates()
        expected = scored.merge(given).merge(rows, how="left")
        expected = expected.assign(reason=expected["reason"].fillna("the estimate has no value"))
        parts.append(expected[expected["reason"] != ""].rename(columns={key: "left_out_of"}))
    return pd.concat([part[columns] for part in parts], ignore_index=True)


def people(observed: Observations) -> pd.DataFrame:
    """Each person's means with each system. `outlier_in` names those that are outliers."""
    parts = []
    for system, trials in observed.trials.groupby("system", sort=False):
        by_person = trials.groupby("subject")
        used = trials[trials["status"] == SCORED].groupby("subject")
        columns = {
            "system": system,
            "group": by_person["group"].agg(lambda names: "; ".join(dict.fromkeys(names))),
            "trials": by_person.size(),
            "scored_trials": used.size().reindex(by_person.size().index, fill_value=0),
            "steps": used["steps"].sum(min_count=1),
        }
        rows = pd.DataFrame(columns | dict(_means(observed, str(system))))
        flags = dict(_outliers(rows))
        rows["outlier_in"] = [" ".join(n for n in flags if flags[n][who]) for who in rows.index]
        parts.append(rows.loc[sorted(rows.index, key=natural_order)])
    table = pd.concat(parts).rename_axis("subject").reset_index()
    first = ["subject", "group", "system", "trials", "scored_trials", "steps", "outlier_in"]
    return table[[*first, *table.columns.drop(first)]]


def _means(observed: Observations, system: str) -> Iterator[tuple[str, "pd.Series[float]"]]:
    events, both = observed.events[observed.events["system"] == system], observed.paired
    for metric, rows in events.dropna(subset="value").groupby("metric", sort=False):
        yield str(metric), rows.groupby("subject")["value"].mean()
    for measure, rows in both[both["system"] == system].groupby("measure", sort=False):
        means = rows.groupby("subject")[["true", "estimated"]].mean()
        yield f"true_{measure}", means["true"]
        yield f"estimated_{measure}", means["estimated"]
        yield f"error_{measure}", means["estimated"] - means["true"]


def _outliers(rows: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[bool]"]]:
    """Each result that is checked, and who is an outlier in it."""
    for name in (name for name in _NEGLIGIBLE if name in rows):
        yield name, _is_outlier(rows[name], _NEGLIGIBLE[name])
    for name in (name for name in MEASURES if f"error_{name}" in rows):
        least = _NEGLIGIBLE_SHARE * rows[f"true_{name}"].median()
        least = _NEGLIGIBLE_POINTS if name.endswith("_pct") else least
        yield name, _is_outlier(rows[f"error_{name}"], least)


def _is_outlier(values: "pd.Series[float]", least: float) -> "pd.Series[bool]":
    """Whether each value is beyond Tukey's outer fences, and more than `least` from the median."""
    low, middle, high = np.nanpercentile(values, [25, 50, 75])
    margin = _FENCE_IQRS * (high - low)
    is_far: pd.Series[bool] = (values < low - margin) | (values > high + margin)
    is_large: pd.Series[bool] = (values - middle).abs() > least
    return is_far & is_large & bool(values.count() >= MIN_PEOPLE)
