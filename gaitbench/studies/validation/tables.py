"""Formats a validation's data frames as tables of text, for the page, LaTeX and the terminal."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from gaitbench.model.measures import MEASURES
from gaitbench.model.possible_steps import listed
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS
from gaitbench.studies.validation.observations import EVENT_METRICS, OFFSET_ESTIMATED
from gaitbench.studies.validation.people import WHOLE_TRIAL
from gaitbench.studies.validation.statistics import TOO_FEW

_MOST_NAMED = 12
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


def _figure(row: Any, name: str, decimals: int) -> str:
    """A value with its SD and interval. If it is undefined, the text says why."""
    value, low, high = (getattr(row, f"{name}{end}") for end in ("", "_low", "_high"))
    if math.isnan(value):
        return {TOO_FEW: TOO_FEW, OFFSET_ESTIMATED: "not reported"}.get(row.note, "not defined")
    sd = getattr(row, f"{name.removesuffix('mean')}sd", math.nan)
    shown = number(value, decimals) + f" ({number(sd, decimals)})" * (not math.isnan(sd))
    if math.isnan(low):
        return f"{shown} [{TOO_FEW}]" if row.note == TOO_FEW else shown
    return f"{shown} [{number(low, decimals)}, {number(high, decimals)}]"


def _people_and_trials(row: Any) -> str:
    return f"{row.people} ({row.trials})"


def sample_table(sample: pd.DataFrame) -> Table:
    headers = ["System", "Group", "People", "Trials", "People scored", "Trials scored"]
    headers += ["Trials left out", "Reference steps", "Missed steps", "False steps"]
    rows = [
        [
            *(row.system, row.group, *map(str, (row.people, row.trials))),
            *map(str, (row.scored_people, row.scored_trials, row.trials - row.scored_trials)),
            *(number(count, 0) for count in (row.steps, row.missed_steps, row.false_steps)),
        ]
        for row in _rows(sample)
    ]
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


def events_table(events: pd.DataFrame, title: str) -> Table:
    """The event metrics of one system and group."""
    rows = [
        [
            title_of(row.metric),
            _people_and_trials(row),
            _figure(row, "mean", decimals_of(row.metric)),
        ]
        for row in _rows(events)
    ]
    return Table(f"{title}: events", ["Metric", "People (trials)", "Mean (SD) [95% CI]"], rows)


def agreement_tables(agreement: pd.DataFrame, title: str) -> Iterator[Table]:
    """The agreement of one system and group, in two tables, as one would be too wide for a page."""
    parts = {
        "agreement": {
            "bias": "Bias",
            "loa_lower": "Lower limit",
            "loa_upper": "Upper limit",
            "icc": "ICC(2,1)",
        },
        "means and errors": {
            "true_mean": "Reference mean (SD)",
            "estimated_mean": "System mean (SD)",
            "abs_error": "Absolute error",
            "abs_error_pct": "Relative error (%)",
        },
    }
    for words, columns in parts.items():
        rows = [
            [title_of(row.measure), _people_and_trials(row), *_figures(row, columns)]
            for row in _rows(agreement)
        ]
        headers = ["Measure", "People (trials)", *columns.values()]
        yield Table(f"{title}: {words}, with 95% intervals", headers, rows)


def _figures(row: Any, names: Iterable[str]) -> Iterator[str]:
    decimals = {"icc": 3, "abs_error_pct": 1}
    return (_figure(row, name, decimals.get(name, decimals_of(row.measure))) for name in names)


def groups_table(events: pd.DataFrame, agreement: pd.DataFrame, title: str) -> Table:
    """The main results of one system, with its groups side by side."""
    cells: dict[str, dict[str, str]] = {}
    for row in _rows(events[events["metric"].isin(_MAIN_EVENTS)].assign(sd=math.nan)):
        shown = _figure(row, "mean", decimals_of(row.metric))
        cells.setdefault(title_of(row.metric), {})[row.group] = shown
    for row in _rows(agreement):
        shown = _figure(row, "icc", 3)
        cells.setdefault(f"{MEASURES[row.measure].title}, ICC", {})[row.group] = shown
    groups = list(next(iter(cells.values()), ()))
    rows = [[name, *row.values()] for name, row in cells.items()]
    return Table(f"{title}: by group, with 95% intervals", ["Result", *groups], rows)


def retest_table(retest: pd.DataFrame, title: str) -> Table:
    columns = {"change": "Second minus first", "icc": "ICC(2,1)", "sem": "SEM", "mdc": "MDC"}
    rows = [
        [title_of(row.measure), str(row.people), *_figures(row, columns)] for row in _rows(retest)
    ]
    headers = ["Measure", "People", *columns.values()]
    return Table(f"{title}: test-retest reliability, with 95% intervals", headers, rows)


def comparison_table(comparisons: pd.DataFrame, title: str) -> Table:
    rows = [
        [
            title_of(row.measure) + ", absolute error" * (row.measure in MEASURES),
            _better_system(row),
            *(_people_and_trials(row), *_figures(row, ["difference"])),
        ]
        for row in _rows(comparisons)
    ]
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
    names = [column.removeprefix("error_") for column in shown]
    headers = [
        title_of(n).replace(" (", " error (") if n in MEASURES else title_of(n) for n in names
    ]
    rows = [
        [
            *(row.subject, row.group, outlier_in(row)),
            *(f"{row.scored_trials} of {row.trials}", number(row.steps, 0)),
            *(number(getattr(row, c), decimals_of(n)) for c, n in zip(shown, names, strict=True)),
        ]
        for row in _rows(people)
    ]
    headers = ["Person", "Group", "Outlier in", "Trials scored", "Steps", *headers]
    return Table(f"{title}: each person", headers, rows, text_columns=3)


def outlier_in(person: Any) -> str:
    return ", ".join(map(_in_prose, person.outlier_in.split()))


def outliers(people: pd.DataFrame) -> list[str]:
    return [f"{row.subject} ({outlier_in(row)})" for row in _rows(people) if row.outlier_in]


def brief_table(agreement: pd.DataFrame) -> Table:
    """The agreement of one system and group, narrow enough for a terminal."""

    def limits(row: Any) -> str:
        ends = [number(end, decimals_of(row.measure)) for end in (row.loa_lower, row.loa_upper)]
        return TOO_FEW if UNDEFINED in ends else " to ".join(ends)

    rows = [
        [
            title_of(row.measure),
            number(row.bias, decimals_of(row.measure), signed=True),
            limits(row),
            *_figures(row, ["icc"]),
        ]
        for row in _rows(agreement)
    ]
    return Table("", ["measure", "bias", "limits of agreement", "ICC(2,1) [95% CI]"], rows)


def brief_events(events: pd.DataFrame) -> Iterator[str]:
    for row in _rows(events[~events["metric"].str.startswith(("toe_off", "side"))]):
        shown = number(row.mean, decimals_of(row.metric)) if row.people else "not reported"
        yield f"{title_of(row.metric)} {shown};"


def _rows(frame: pd.DataFrame) -> Iterator[Any]:
    return iter(frame.itertuples(index=False))
