"""Who was in a validation, what was left out, and who stands out."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.formats.stored.conversion_record import Problem
from gaitbench.model.measures import MEASURES
from gaitbench.score.intervals import FEWEST_PEOPLE
from gaitbench.studies.validation.observations import (
    EVERYBODY,
    FITTED,
    NO_GROUP,
    SCORED,
    Observations,
    natural_order,
)
from gaitbench.studies.validation.statistics import paired

WHOLE_TRIAL = "the trial"
_FENCE_IQRS = 3
# Nearer than this to the median, nobody is an outlier, however alike the others are.
_NEGLIGIBLE = {"f1": 0.05, "heel_strike_mae_ms": 20.0, "fog_f1": 0.1}
_NEGLIGIBLE_SHARE, _NEGLIGIBLE_POINTS = 0.03, 2.0


def sample(seen: Observations) -> pd.DataFrame:
    """Steps are the reference's, in the trials that were scored."""
    rows = []
    for system, own in seen.trials.groupby("system", sort=False):
        for group in (EVERYBODY, *seen.groups):
            part = own if group == EVERYBODY else own[own["group"] == group]
            used = part[part["status"] == SCORED]
            counts = {"people": part["subject"].nunique(), "trials": len(part)}
            counts |= {"scored_people": used["subject"].nunique(), "scored_trials": len(used)}
            steps: Any = used[["steps", "missed_steps", "false_steps"]].sum(min_count=1).to_dict()
            rows.append({"system": system, "group": group, **counts, **steps})
    return pd.DataFrame(rows)


def left_out(seen: Observations, not_converted: Sequence[Problem]) -> pd.DataFrame:
    """Each trial that is absent from all figures, or from one that other trials have."""
    trials, events, measures = seen.trials, seen.events, seen.measures
    names_groups = seen.by in (["cohort"], ["group"])
    unread = [
        (
            own.trial,
            "",
            (own.cohort if names_groups else None) or NO_GROUP,
            "",
            WHOLE_TRIAL,
            own.reason,
        )
        for own in not_converted
    ]
    columns = ["trial", "subject", "group", "system", "left_out_of", "reason"]
    parts = [pd.DataFrame(unread, columns=columns)]
    parts.append(trials[trials["status"] != SCORED].assign(left_out_of=WHOLE_TRIAL))
    scored = trials[trials["status"] == SCORED][columns[:4]]
    # A trial without a freeze has no sensitivity, and nothing of it is lost.
    events = events[
        events["metric"].isin(("f1", "heel_strike_mae_ms")) | (events["reason"] == FITTED)
    ]
    events = events.assign(reason=events["reason"].where(events["value"].isna(), ""))
    for rows, key in ((events, "metric"), (measures, "measure")):
        given = rows[rows["reason"] == ""][["system", key]].drop_duplicates()
        owed = scored.merge(given).merge(rows, how="left")
        owed = owed.assign(reason=owed["reason"].fillna("the estimate has no value"))
        parts.append(owed[owed["reason"] != ""].rename(columns={key: "left_out_of"}))
    return pd.concat([part[columns] for part in parts], ignore_index=True)


def people(seen: Observations) -> pd.DataFrame:
    """Each person's means with each system. `outlier_in` names those in which they stand out."""
    parts = []
    for system, own in seen.trials.groupby("system", sort=False):
        by_person, used = own.groupby("subject"), own[own["status"] == SCORED].groupby("subject")
        about = {
            "system": system,
            "group": by_person["group"].agg(lambda names: "; ".join(dict.fromkeys(names))),
            "trials": by_person.size(),
            "scored_trials": used.size().reindex(by_person.size().index, fill_value=0),
            "steps": used["steps"].sum(min_count=1),
        }
        rows = pd.DataFrame(about | dict(_means(seen, str(system))))
        far = {name: _is_far_out(rows[column], least) for name, column, least in _watched(rows)}
        rows["outlier_in"] = [" ".join(name for name in far if far[name][at]) for at in rows.index]
        parts.append(rows.loc[sorted(rows.index, key=natural_order)])
    found = pd.concat(parts).rename_axis("subject").reset_index()
    first = ["subject", "group", "system", "trials", "scored_trials", "steps", "outlier_in"]
    return found[[*first, *found.columns.drop(first)]]


def _means(seen: Observations, system: str) -> Iterator[tuple[str, "pd.Series[float]"]]:
    events, both = seen.events[seen.events["system"] == system], paired(seen)
    for metric, rows in events.dropna(subset="value").groupby("metric", sort=False):
        yield str(metric), rows.groupby("subject")["value"].mean()
    for measure, rows in both[both["system"] == system].groupby("measure", sort=False):
        means = rows.groupby("subject")[["true", "estimated"]].mean()
        yield f"true_{measure}", means["true"]
        yield f"estimated_{measure}", means["estimated"]
        yield f"error_{measure}", means["estimated"] - means["true"]


def _watched(rows: pd.DataFrame) -> Iterator[tuple[str, str, float]]:
    """Each figure in which one may be an outlier, its column, and the least that matters."""
    yield from ((name, name, least) for name, least in _NEGLIGIBLE.items() if name in rows)
    for name in (name for name in MEASURES if f"error_{name}" in rows):
        least = _NEGLIGIBLE_SHARE * rows[f"true_{name}"].median()
        yield name, f"error_{name}", _NEGLIGIBLE_POINTS if name.endswith("_pct") else least


def _is_far_out(values: "pd.Series[float]", least: float) -> "pd.Series[bool]":
    """Beyond Tukey's outer fences."""
    low, middle, high = np.nanpercentile(values, [25, 50, 75])
    reach = _FENCE_IQRS * (high - low)
    far: pd.Series[bool] = ((values < low - reach) | (values > high + reach)) & (
        (values - middle).abs() > least
    )
    return far & bool(values.count() >= FEWEST_PEOPLE)
