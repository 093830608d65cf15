"""The statistics of a validation, as data frames. See docs/explanation/statistics.md.

Each person's trials are averaged first, so people count equally. An undefined value is NaN, and the
`note` in its row says why.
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
from gaitbench.score.intervals import MIN_PEOPLE, Method, interval_by, mean_interval
from gaitbench.score.matched import OFFSET_ESTIMATED
from gaitbench.studies.validation.observations import (
    ALL_GROUPS,
    EVENT_METRICS,
    Observations,
    sorted_by,
)
from gaitbench.studies.validation.occasions import numbered

TOO_FEW, _NO_ICC = "too few people", "no ICC, since the values do not vary"
_Row = dict[str, Any]
_Columns = dict[str, NDArray[Any]]
_AGREEMENT = ("bias", "loa_lower", "loa_upper", "abs_error", "abs_error_pct", "icc")


def _with_interval(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_low", "_high")]


def _cells(**figures: Interval) -> _Row:
    values = (value for figure in figures.values() for value in figure)
    return dict(zip(_with_interval(*figures), values, strict=True))


def _person_means(values: Floats, people: Ints) -> Floats:
    person = np.unique(people, return_inverse=True)[1]
    return np.bincount(person, values) / np.bincount(person)


def _mean(values: Floats, people: Ints, method: Method = "Student") -> Interval:
    if not len(values):
        return Interval()
    means = _person_means(values, people)
    low, high = interval_by(method, means)
    return Interval(float(means.mean()), max(low, 0) if method == "Student-Hall" else low, high)


def _sd(means: Floats) -> float:
    return float(means.std(ddof=1)) if len(means) > 1 else math.nan


def _icc(first: Floats, second: Floats, people: Ints) -> Interval:
    result = agreement(first, second, people)
    return Interval(result.icc, result.icc_low, result.icc_high)


def _subsets(
    observed: Observations, rows: pd.DataFrame, key: str
) -> Iterator[tuple[_Row, _Columns]]:
    """Splits the rows by system, group and `key`, which is 'measure' or 'metric'.

    It yields each subset's labels and counts, and its numeric columns with a `person` number for
    each row. The subset of a group may be empty.
    """
    systems, groups, keys, subjects = rows[["system", "group", key, "subject"]].to_numpy(object).T
    numbers = rows.select_dtypes("number").items()
    columns: _Columns = {str(name): values.to_numpy() for name, values in numbers}
    columns["person"] = pd.factorize(subjects)[0]
    for system, group in product(dict.fromkeys(systems), [ALL_GROUPS, *observed.groups]):
        of_system = systems == system
        within = of_system if group == ALL_GROUPS else of_system & (groups == group)
        for name in dict.fromkeys(keys[of_system]):
            chosen = within & (keys == name)
            counts = {"people": len(set(subjects[chosen])), "trials": int(chosen.sum())}
            part = {column: values[chosen] for column, values in columns.items()}
            yield {"system": system, "group": group, key: name, **counts}, part


def event_statistics(observed: Observations) -> pd.DataFrame:
    events, rows = observed.events, []
    shown = events[events["value"].notna() | (events["reason"] == OFFSET_ESTIMATED)]
    shown = observed.by_system(sorted_by(shown, "metric", EVENT_METRICS))
    for row, data in _subsets(observed, shown, "metric"):
        known = np.isfinite(data["value"])
        means = _person_means(data["value"][known], data["person"][known])
        low, high = mean_interval(means, row["metric"], data["weight"][known].sum())
        if len(known) and not known.any():
            note = OFFSET_ESTIMATED
        elif len(means) < MIN_PEOPLE:
            note = TOO_FEW
        else:
            note = "the same for everybody, so it has no interval" if math.isnan(low) else ""
        row |= {"people": len(means), "trials": int(known.sum()), "sd": _sd(means), "note": note}
        mean = Interval(means.mean(), low, high) if len(means) else Interval()
        rows.append(row | _cells(mean=mean))
    keys = ["system", "group", "metric", "people", "trials"]
    return pd.DataFrame(rows, columns=[*keys, *_with_interval("mean"), "sd", "note"])


def agreement_statistics(observed: Observations) -> pd.DataFrame:
    subsets = _subsets(observed, observed.paired, "measure")
    rows = [row | _agreement(data, row["measure"]) for row, data in subsets]
    means = [*_with_interval("true_mean"), "true_sd"]
    means += [*_with_interval("estimated_mean"), "estimated_sd"]
    keys = ["system", "group", "measure", "unit", "people", "trials"]
    return pd.DataFrame(rows, columns=[*keys, *means, *_with_interval(*_AGREEMENT), "note"])


def _agreement(data: _Columns, measure: str) -> _Row:
    people, row = data["person"], {"unit": MEASURES[measure].unit}
    # Rounding keeps floating-point noise from counting as variation between people.
    estimated, true = (data[side].round(9) for side in ("estimated", "true"))
    errors, above_zero = estimated - true, true > 0
    shares_pct = 100 * np.abs(errors[above_zero]) / true[above_zero]
    figures = _cells(
        true_mean=_mean(true, people),
        estimated_mean=_mean(estimated, people),
        bias=_mean(errors, people),
        abs_error=_mean(np.abs(errors), people, "Student-Hall"),
        abs_error_pct=_mean(shares_pct, people[above_zero], "Student-Hall"),
    )
    figures["true_sd"] = _sd(_person_means(true, people))
    figures["estimated_sd"] = _sd(_person_means(estimated, people))
    if len(set(people)) < MIN_PEOPLE:
        return row | figures | {"note": TOO_FEW}
    lower, upper = limits_of_agreement(errors, people)
    figures |= _cells(loa_lower=lower, loa_upper=upper, icc=_icc(estimated, true, people))
    notes = [_NO_ICC] if math.isnan(figures["icc"]) else []
    if zeros := (~above_zero).sum():
        notes.append(f"the relative error leaves out {zeros} trials whose reference is 0")
    return row | figures | {"note": "; ".join(notes)}


def retest_statistics(observed: Observations) -> pd.DataFrame:
    """Test-retest reliability of each system and of the reference, on any system's measures."""
    estimates = observed.by_system(observed.measures[observed.measures["estimated"].notna()])
    true = observed.true[observed.true["measure"].isin(estimates["measure"])]
    pairs, rows = _first_two_occasions(observed, pd.concat([estimates, true])), []
    for row, data in _subsets(observed, pairs, "measure"):
        if observed.retest in observed.by and row["group"] != ALL_GROUPS:
            continue
        # In the group 'all', a person who is in several groups gets their mean over those.
        people = np.unique(data["person"])
        first = _person_means(data["first"], data["person"]).round(9)
        second = _person_means(data["second"], data["person"]).round(9)
        row |= {"unit": MEASURES[row["measure"]].unit, "note": TOO_FEW}
        row |= _cells(change=_mean(second - first, people))
        if len(people):
            row |= {"first_mean": first.mean(), "second_mean": second.mean()}
        if len(people) >= MIN_PEOPLE:
            sem, mdc = measurement_error(first, second)
            row |= _cells(icc=_icc(first, second, people), sem=sem, mdc=mdc)
            row["note"] = _NO_ICC if math.isnan(row["icc"]) else ""
        rows.append(row)
    keys = ["system", "group", "measure", "unit", "people", "first_mean", "second_mean"]
    figures = _with_interval("change", "icc", "sem", "mdc")
    return pd.DataFrame(rows, columns=[*keys, *figures, "note"])


def _first_two_occasions(observed: Observations, values: pd.DataFrame) -> pd.DataFrame:
    """Each person's means on their first and second occasions."""
    values = values.drop(columns="group").merge(numbered(observed))
    keys = ["system", "measure", "subject", "group"]
    first, second = (
        values[values["number"] == number].groupby(keys, sort=False)["estimated"].mean()
        for number in (1, 2)
    )
    return first.rename("first").reset_index().merge(second.rename("second").reset_index())


def comparison_statistics(observed: Observations, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Each system minus each earlier one, in F1 and each error, on the trials that both have.

    `kinds` has each system's definition of asymmetry. Errors are compared only if it is the same.
    """
    events = observed.events[observed.events["metric"].isin(("f1", "heel_strike_mae_ms", "fog_f1"))]
    both = observed.paired
    errors = both.assign(value=(both["estimated"] - both["true"]).abs())
    values = pd.concat([events.rename(columns={"metric": "measure"}), errors])
    values = values.dropna(subset="value")
    keys, rows = ["trial", "subject", "group", "measure"], []
    for against, system in combinations(observed.trials["system"].unique(), 2):
        one, other = (values[values["system"] == name] for name in (system, against))
        shared = one.merge(other[[*keys, "value"]], on=keys, suffixes=("", "_against"))
        if kinds.get(system, "step_time") != kinds.get(against, "step_time"):
            shared = shared[shared["measure"] != "asymmetry_pct"]
        for row, part in _subsets(observed, shared, "measure"):
            row |= _cells(difference=_mean(part["value"] - part["value_against"], part["person"]))
            note = TOO_FEW if row["people"] < MIN_PEOPLE else ""
            rows.append(row | {"against": against, "note": note})
    keys = ["system", "against", "group", "measure", "people", "trials"]
    return pd.DataFrame(rows, columns=[*keys, *_with_interval("difference"), "note"])
