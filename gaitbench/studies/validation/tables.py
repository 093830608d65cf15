"""Formats a validation's data frames as tables of text, for the page, LaTeX and the terminal."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gaitbench.model.measures import MEASURES
from gaitbench.model.possible_steps import listed
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS
from gaitbench.score.matched import OFFSET_ESTIMATED
from gaitbench.studies.validation.observations import EVENT_METRICS
from gaitbench.studies.validation.people import WHOLE_TRIAL
from gaitbench.studies.validation.statistics import TOO_FEW

_MOST_NAMED = 12
_LIMITS = {
    "bias": "Bias",
    "loa_lower": "Lower limit",
    "loa_upper": "Upper limit",
    "icc": "ICC(2,1)",
}
_MEANS_AND_ERRORS = {
    "true_mean": "Reference mean (SD)",
    "estimated_mean": "System mean (SD)",
    "abs_error": "Absolute error",
    "abs_error_pct": "Relative error (%)",
}
_RETEST = {"change": "Second minus first", "icc": "ICC(2,1)", "sem": "SEM", "mdc": "MDC"}
_MAIN_EVENTS = (
    *("recall", "precision", "f1", "heel_strike_mae_ms"),
    *("fog_sensitivity", "fog_specificity"),
)
_PERSON_COLUMNS = (
    *("f1", "heel_strike_mae_ms", "fog_f1", "error_step_count", "error_cadence_spm"),
    *("error_stride_time_s", "error_stride_length_m", "error_speed_mps", "error_frozen_pct"),
)


def title_of(name: str) -> str:
    """The title of a measure or an event metric, with its unit."""
    if name in MEASURES:
        return f"{MEASURES[name].title} ({MEASURES[name].unit})"
    return EVENT_METRICS.get(name, name)


def decimals_of(name: str) -> int:
    return MEASURES[name].decimals if name in MEASURES else METRICS[name].decimals


def _figure(row: Any, name: str) -> str:
    """A value with its SD and interval. If it is undefined, the text says why."""
    decimals = {"icc": 3, "abs_error_pct": 1}.get(name, decimals_of(row.measure))
    value, low, high = (getattr(row, f"{name}{end}") for end in ("", "_low", "_high"))
    if math.isnan(value):
        return {TOO_FEW: TOO_FEW, OFFSET_ESTIMATED: "not reported"}.get(row.note, "not defined")
    sd = getattr(row, f"{name.removesuffix('mean')}sd", math.nan)
    shown = number(value, decimals) + (f" ({number(sd, decimals)})" if not math.isnan(sd) else "")
    if math.isnan(low):
        return f"{shown} [{TOO_FEW}]" if row.note == TOO_FEW else shown
    return f"{shown} [{number(low, decimals)}, {number(high, decimals)}]"


def sample_table(sample: pd.DataFrame) -> Table:
    headers = ["System", "Group", "People", "Trials", "People scored", "Trials scored"]
    headers += ["Trials left out", "Reference steps", "Missed steps", "False steps"]
    rows = []
    for row in _rows(sample):
        counts = [row.people, row.trials, row.scored_people, row.scored_trials]
        counts += [row.trials - row.scored_trials, row.steps, row.missed_steps, row.false_steps]
        rows.append([row.system, row.group, *(number(count, 0) for count in counts)])
    table = Table("People, trials and steps", headers, rows, text_columns=2)
    return table.without_empty_columns() or table


def left_out_table(left_out: pd.DataFrame) -> Table:
    """Results that lack the same trials for the same reason share a row."""
    keys, rows = ["system", "group", "reason"], []
    trials = left_out.groupby([*keys, "left_out_of"], sort=False)["trial"].agg(tuple).reset_index()
    same: Any = trials.groupby([*keys, "trial"], sort=False)["left_out_of"]
    for (system, group, reason, names), figures in same:
        what = ", ".join("everything" if f == WHOLE_TRIAL else _in_prose(f) for f in figures)
        named = listed(names[:_MOST_NAMED], len(names))
        rows.append([system or "all", group, what, reason, named, str(len(names))])
    headers = ["System", "Group", "Left out of", "Why", "Which trials", "Count"]
    return Table("What was left out", headers, rows, text_columns=5)


def _in_prose(name: str) -> str:
    title = title_of(name).partition(" (")[0]
    return title if title == "F1" else title[0].lower() + title[1:]


def _results_table(title: str, results: pd.DataFrame, first: str, headers: dict[str, str]) -> Table:
    """A row for each result. `headers` has the heading of each figure, by its column's name."""
    counts = "People (trials)" if "trials" in results else "People"
    rows = [
        [title_of(row.measure), _counts(row), *(_figure(row, name) for name in headers)]
        for row in _rows(results)
    ]
    return Table(title, [first, counts, *headers.values()], rows)


def _counts(row: Any) -> str:
    return f"{row.people} ({row.trials})" if hasattr(row, "trials") else str(row.people)


def results_tables(
    events: pd.DataFrame, agreement: pd.DataFrame, retest: pd.DataFrame, title: str
) -> list[Table]:
    """The results of one system and group. Agreement takes two tables, to fit a page's width."""
    tables = [_results_table(f"{title}: events", events, "Metric", {"mean": "Mean (SD) [95% CI]"})]
    for words, results, headers in (
        ("agreement", agreement, _LIMITS),
        ("means and errors", agreement, _MEANS_AND_ERRORS),
        ("test-retest reliability", retest, _RETEST),
    ):
        heading = f"{title}: {words}, with 95% intervals"
        tables.append(_results_table(heading, results, "Measure", headers))
    return [table for table in tables if table.rows]


def groups_table(events: pd.DataFrame, agreement: pd.DataFrame, title: str) -> Table:
    """The main results of one system, with its groups side by side."""
    cells: dict[str, dict[str, str]] = {}
    for row in _rows(events[events["metric"].isin(_MAIN_EVENTS)].assign(sd=math.nan)):
        cells.setdefault(title_of(row.measure), {})[row.group] = _figure(row, "mean")
    for row in _rows(agreement):
        cells.setdefault(f"{MEASURES[row.measure].title}, ICC", {})[row.group] = _figure(row, "icc")
    groups = list(next(iter(cells.values()), ()))
    rows = [[name, *row.values()] for name, row in cells.items()]
    return Table(f"{title}: by group, with 95% intervals", ["Result", *groups], rows)


def comparison_table(comparisons: pd.DataFrame, title: str) -> Table:
    rows = []
    for row in _rows(comparisons):
        result = title_of(row.measure) + (", absolute error" if row.measure in MEASURES else "")
        rows.append([result, _better_system(row), _counts(row), _figure(row, "difference")])
    headers = ["Result", "Better", "People (trials)", "Difference [95% CI]"]
    return Table(title, headers, rows, text_columns=2)


def _better_system(row: Any) -> str:
    """The better system, if the interval of their difference excludes zero."""
    if not (row.difference_low > 0 or row.difference_high < 0):
        return TOO_FEW if row.note else "not clear"
    return str(row.system if (row.difference > 0) == row.measure.endswith("f1") else row.against)


def people_table(people: pd.DataFrame, title: str) -> Table:
    """The main results of one system for each person."""
    shown = [name for name in _PERSON_COLUMNS if name in people and people[name].count()]
    names = {column: column.removeprefix("error_") for column in shown}
    headers, rows = ["Person", "Group", "Outlier in", "Trials scored", "Steps"], []
    for name in names.values():
        headers.append(title_of(name).replace(" (", " error (" if name in MEASURES else " ("))
    for row in _rows(people):
        counts = f"{row.scored_trials} of {row.trials}", number(row.steps, 0)
        means = (number(getattr(row, column), decimals_of(name)) for column, name in names.items())
        rows.append([row.subject, row.group, _outlier_in(row), *counts, *means])
    return Table(f"{title}: each person", headers, rows, text_columns=3)


def _outlier_in(person: Any) -> str:
    return ", ".join(map(_in_prose, person.outlier_in.split()))


def outliers(people: pd.DataFrame) -> list[str]:
    return [f"{row.subject} ({_outlier_in(row)})" for row in _rows(people) if row.outlier_in]


def brief_table(agreement: pd.DataFrame) -> Table:
    """The agreement of one system and group, narrow enough for a terminal."""
    rows = []
    for row in _rows(agreement):
        decimals = decimals_of(row.measure)
        ends = [number(end, decimals) for end in (row.loa_lower, row.loa_upper)]
        limits = TOO_FEW if UNDEFINED in ends else " to ".join(ends)
        bias = number(row.bias, decimals, signed=True)
        rows.append([title_of(row.measure), bias, limits, _figure(row, "icc")])
    return Table("", ["measure", "bias", "limits of agreement", "ICC(2,1) [95% CI]"], rows)


def brief_events(events: pd.DataFrame) -> Iterator[str]:
    for row in _rows(events[~events["metric"].str.startswith(("toe_off", "side"))]):
        shown = number(row.mean, decimals_of(row.measure)) if row.people else "not reported"
        yield f"{title_of(row.measure)} {shown};"


def _rows(frame: pd.DataFrame) -> Iterator[Any]:
    """The rows, in which `measure` names the result even if that is an event metric."""
    return iter(frame.rename(columns={"metric": "measure"}).itertuples(index=False))
