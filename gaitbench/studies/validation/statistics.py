"""The statistics of a validation, as data frames. docs/validation-study.md has the methods.

A person's trials are averaged first, so people count equally. An undefined figure is NaN, and its
row's `note` says why.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gaitbench.model import Floats, Ints
from gaitbench.model.measures import MEASURES
from gaitbench.score.agreement import Interval, agreement, limits_of_agreement, measurement_error
from gaitbench.score.intervals import FEWEST_PEOPLE, Method, interval_by, mean_interval
from gaitbench.studies.validation.observations import (
    EVENT_METRICS,
    EVERYBODY,
    FITTED,
    Observations,
)
from gaitbench.studies.validation.occasions import numbered

TOO_FEW = "too few people"
_Row = dict[str, Any]
_Columns = dict[str, NDArray[Any]]
_AGREEMENT = ("bias", "loa_lower", "loa_upper", "abs_error", "abs_error_pct", "icc")


def _with_ends(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_low", "_high")]


def _cells(**figures: Interval) -> _Row:
    values = (value for figure in figures.values() for value in figure)
    return dict(zip(_with_ends(*figures), values, strict=True))


def _person_means(values: Floats, people: Ints) -> Floats:
    person = np.unique(people, return_inverse=True)[1]
    return np.bincount(person, values) / np.bincount(person)


def _mean(values: Floats, people: Ints, method: Method = "Student") -> Interval:
    if not len(values):
        return Interval()
    means = _person_means(values, people)
    low, high = interval_by(method, means)
    return Interval(float(means.mean()), max(low, 0) if method == "Student-Hall" else low, high)


def _sd(values: Floats, people: Ints) -> float:
    means = _person_means(values, people)
    return float(means.std(ddof=1)) if len(means) > 1 else math.nan


def _icc(first: Floats, second: Floats, people: Ints) -> Interval:
    found = agreement(first, second, people)
    return Interval(found.icc, found.icc_low, found.icc_high)


def _sets(seen: Observations, rows: pd.DataFrame, key: str) -> Iterator[tuple[_Row, _Columns]]:
    """The numbers of each system, group and measure or metric, with each one's `person`.

    A group may have none.
    """
    systems, groups, keys, subjects = (
        rows[name].to_numpy(dtype=object) for name in ("system", "group", key, "subject")
    )
    numbers = rows.select_dtypes("number").items()
    columns: _Columns = {str(name): values.to_numpy() for name, values in numbers}
    columns["person"] = pd.factorize(subjects)[0]
    for system, group in product(dict.fromkeys(systems), [EVERYBODY, *seen.groups]):
        of_system = systems == system
        within = of_system if group == EVERYBODY else of_system & (groups == group)
        for name in dict.fromkeys(keys[of_system]):
            own = within & (keys == name)
            counts = {"people": len(set(subjects[own])), "trials": int(own.sum())}
            part = {column: values[own] for column, values in columns.items()}
            yield {"system": system, "group": group, key: name, **counts}, part


def event_statistics(seen: Observations) -> pd.DataFrame:
    events, rows = seen.events, []
    shown = events[events["value"].notna() | (events["reason"] == FITTED)]
    order = shown["metric"].map({name: at for at, name in enumerate(EVENT_METRICS)})
    for row, own in _sets(
        seen, _by_system(seen, shown.iloc[order.argsort(kind="stable")]), "metric"
    ):
        known = np.isfinite(own["value"])
        means = _person_means(own["value"][known], own["person"][known])
        low, high = mean_interval(means, row["metric"], own["weight"][known].sum())
        note = FITTED if len(known) and not known.any() else TOO_FEW * (len(means) < FEWEST_PEOPLE)
        note = note or "the same for everybody, so it has no interval" * math.isnan(low)
        row |= {"people": len(means), "trials": int(known.sum()), "note": note}
        mean = Interval(means.mean(), low, high) if len(means) else Interval()
        rows.append(row | _cells(mean=mean) | {"sd": _sd(means, np.arange(len(means)))})
    columns = ["system", "group", "metric", "people", "trials", *_with_ends("mean"), "sd", "note"]
    return pd.DataFrame(rows, columns=columns)


def _by_system(seen: Observations, rows: pd.DataFrame) -> pd.DataFrame:
    order = {name: at for at, name in enumerate(seen.trials["system"].unique())}
    return rows.iloc[rows["system"].map(order).fillna(len(order)).argsort(kind="stable")]


def paired(seen: Observations) -> pd.DataFrame:
    """The measures that both sides have."""
    return _by_system(seen, seen.measures[seen.measures["reason"] == ""])


def agreement_statistics(seen: Observations) -> pd.DataFrame:
    rows = [
        row | _agreement(own, row["measure"]) for row, own in _sets(seen, paired(seen), "measure")
    ]
    means = [
        name
        for side in ("true", "estimated")
        for name in (*_with_ends(f"{side}_mean"), f"{side}_sd")
    ]
    keys = ["system", "group", "measure", "unit", "people", "trials"]
    return pd.DataFrame(rows, columns=[*keys, *means, *_with_ends(*_AGREEMENT), "note"])


def _agreement(own: _Columns, measure: str) -> _Row:
    people, row = own["person"], {"unit": MEASURES[measure].unit}
    # Rounding in the last bits is no variation between people.
    estimated, true = (own[side].round(9) for side in ("estimated", "true"))
    errors, above_zero = estimated - true, true > 0
    shares_pct = 100 * np.abs(errors[above_zero]) / true[above_zero]
    figures = _cells(
        true_mean=_mean(true, people),
        estimated_mean=_mean(estimated, people),
        bias=_mean(errors, people),
        abs_error=_mean(np.abs(errors), people, "Student-Hall"),
        abs_error_pct=_mean(shares_pct, people[above_zero], "Student-Hall"),
    )
    figures |= {"true_sd": _sd(true, people), "estimated_sd": _sd(estimated, people)}
    if len(set(people)) < FEWEST_PEOPLE:
        return row | figures | {"note": TOO_FEW}
    lower, upper = limits_of_agreement(errors, people)
    figures |= _cells(loa_lower=lower, loa_upper=upper, icc=_icc(estimated, true, people))
    notes = [
        "no ICC, since the values do not vary" * math.isnan(figures["icc"]),
        f"the relative error leaves out {(~above_zero).sum()} trials whose reference is 0"
        * (not above_zero.all()),
    ]
    return row | figures | {"note": "; ".join(filter(None, notes))}


def retest_statistics(seen: Observations) -> pd.DataFrame:
    """For each system, and then for the reference, on the measures that any system has."""
    found = _by_system(seen, seen.measures[seen.measures["estimated"].notna()])
    values = pd.concat([found, seen.true[seen.true["measure"].isin(found["measure"])]])
    pairs, rows = _first_two_occasions(seen, values), []
    for row, own in _sets(seen, pairs, "measure"):
        if seen.retest in seen.by and row["group"] != EVERYBODY:
            continue
        # Among everybody, one who is in several groups has the mean over those.
        people = np.unique(own["person"])
        first, second = (_person_means(own[n], own["person"]).round(9) for n in ("first", "second"))
        row |= {"unit": MEASURES[row["measure"]].unit, "note": TOO_FEW}
        row |= _cells(change=_mean(second - first, people))
        if len(people):
            row |= {"first_mean": first.mean(), "second_mean": second.mean()}
        if len(people) >= FEWEST_PEOPLE:
            sem, mdc = measurement_error(first, second)
            row |= _cells(icc=_icc(first, second, people), sem=sem, mdc=mdc)
            row["note"] = "no ICC, since the values do not vary" * math.isnan(row["icc"])
        rows.append(row)
    keys = ["system", "group", "measure", "unit", "people", "first_mean", "second_mean"]
    return pd.DataFrame(rows, columns=[*keys, *_with_ends("change", "icc", "sem", "mdc"), "note"])


def _first_two_occasions(seen: Observations, values: pd.DataFrame) -> pd.DataFrame:
    """Each person's means on them."""
    values = values.drop(columns="group").merge(numbered(seen))
    keys = ["system", "measure", "subject", "group"]
    first, second = (
        values[values["number"] == number].groupby(keys, sort=False)["estimated"].mean()
        for number in (1, 2)
    )
    return first.rename("first").reset_index().merge(second.rename("second").reset_index())


def comparison_statistics(seen: Observations, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Each system less each earlier one, on the trials that both have: in F1, and in each error.

    `kinds` has their definitions of asymmetry, whose errors compare only within one.
    """
    events = seen.events[seen.events["metric"].isin(("f1", "heel_strike_mae_ms", "fog_f1"))]
    both = paired(seen)
    errors = both.assign(value=(both["estimated"] - both["true"]).abs())
    values = pd.concat([events.rename(columns={"metric": "measure"}), errors]).dropna(
        subset="value"
    )
    keys, rows = ["trial", "subject", "group", "measure"], []
    for against, system in combinations(seen.trials["system"].unique(), 2):
        own, other = (values[values["system"] == name] for name in (system, against))
        shared = own.merge(other[[*keys, "value"]], on=keys, suffixes=("", "_against"))
        if kinds.get(system, "step_time") != kinds.get(against, "step_time"):
            shared = shared[shared["measure"] != "asymmetry_pct"]
        for row, part in _sets(seen, shared, "measure"):
            row |= _cells(difference=_mean(part["value"] - part["value_against"], part["person"]))
            rows.append(
                row | {"against": against, "note": TOO_FEW * (row["people"] < FEWEST_PEOPLE)}
            )
    keys = ["system", "against", "group", "measure", "people", "trials"]
    return pd.DataFrame(rows, columns=[*keys, *_with_ends("difference"), "note"])
