"""A validation's data frames as tables of text, for the page, LaTeX and the terminal."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from gaitbench.model.measures import MEASURES
from gaitbench.model.possible_steps import listed
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS
from gaitbench.studies.validation.observations import EVENT_METRICS, FITTED
from gaitbench.studies.validation.people import WHOLE_TRIAL
from gaitbench.studies.validation.statistics import TOO_FEW

_MOST_NAMED = 12
_MAIN_EVENTS = (
    "recall",
    "precision",
    "f1",
    "heel_strike_mae_ms",
    "fog_sensitivity",
    "fog_specificity",
)
_PEOPLES_FIGURES = (
    *("f1", "heel_strike_mae_ms", "fog_f1", "error_step_count", "error_cadence_spm"),
    *("error_stride_time_s", "error_stride_length_m", "error_speed_mps", "error_frozen_pct"),
)


def title_of(name: str) -> str:
    """Of a measure or a metric of events, with its unit."""
    if name in MEASURES:
        return f"{MEASURES[name].title} ({MEASURES[name].unit})"
    return EVENT_METRICS.get(name, name)


def decimals_of(name: str) -> int:
    return MEASURES[name].decimals if name in MEASURES else METRICS[name].decimals


def _figure(row: Any, name: str, decimals: int) -> str:
    """With its interval. Where it is undefined, the cell says why."""
    value, low, high = (getattr(row, f"{name}{end}") for end in ("", "_low", "_high"))
    if math.isnan(value):
        return {TOO_FEW: TOO_FEW, FITTED: "not reported"}.get(row.note, "not defined")
    sd = getattr(row, f"{name.removesuffix('mean')}sd", math.nan)
    shown = number(value, decimals) + f" ({number(sd, decimals)})" * (not math.isnan(sd))
    if math.isnan(low):
        return f"{shown} [{TOO_FEW}]" if row.note == TOO_FEW else shown
    return f"{shown} [{number(low, decimals)}, {number(high, decimals)}]"


def _extent(row: Any) -> str:
    return f"{row.people} ({row.trials})"


def sample_table(sample: pd.DataFrame) -> Table:
    headers = ["System", "Group", "People", "Trials", "People scored", "Trials scored"]
    headers += ["Trials left out", "Reference steps", "Missed steps", "False steps"]
    rows = [
        [
            *(own.system, own.group, *map(str, (own.people, own.trials))),
            *map(str, (own.scored_people, own.scored_trials, own.trials - own.scored_trials)),
            *(number(count, 0) for count in (own.steps, own.missed_steps, own.false_steps)),
        ]
        for own in _rows(sample)
    ]
    table = Table("People, trials and steps", headers, rows, text_columns=2)
    return table.without_empty_columns() or table


def left_out_table(left_out: pd.DataFrame) -> Table:
    """Figures that lack the same trials for the same reason share a row."""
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
    """Of one system and group."""
    rows = [
        [title_of(own.metric), _extent(own), _figure(own, "mean", decimals_of(own.metric))]
        for own in _rows(events)
    ]
    return Table(f"{title}: events", ["Metric", "People (trials)", "Mean (SD) [95% CI]"], rows)


def agreement_tables(agreement: pd.DataFrame, title: str) -> Iterator[Table]:
    """Of one system and group. One table would be too wide for a page."""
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
            [title_of(own.measure), _extent(own), *_figures(own, columns)]
            for own in _rows(agreement)
        ]
        headers = ["Measure", "People (trials)", *columns.values()]
        yield Table(f"{title}: {words}, with 95% intervals", headers, rows)


def _figures(row: Any, names: Sequence[str] | dict[str, str]) -> Iterator[str]:
    decimals = {"icc": 3, "abs_error_pct": 1}
    return (_figure(row, name, decimals.get(name, decimals_of(row.measure))) for name in names)


def groups_table(events: pd.DataFrame, agreement: pd.DataFrame, title: str) -> Table:
    """Of one system: the main figures, with its groups side by side."""
    cells: dict[str, dict[str, str]] = {}
    for own in _rows(events[events["metric"].isin(_MAIN_EVENTS)].assign(sd=math.nan)):
        shown = _figure(own, "mean", decimals_of(own.metric))
        cells.setdefault(title_of(own.metric), {})[own.group] = shown
    for own in _rows(agreement):
        cells.setdefault(f"{MEASURES[own.measure].title}, ICC", {})[own.group] = _figure(
            own, "icc", 3
        )
    groups = list(next(iter(cells.values()), ()))
    rows = [[name, *row.values()] for name, row in cells.items()]
    return Table(f"{title}: by group, with 95% intervals", ["Figure", *groups], rows)


def retest_table(retest: pd.DataFrame, title: str) -> Table:
    columns = {"change": "Second less first", "icc": "ICC(2,1)", "sem": "SEM", "mdc": "MDC"}
    rows = [
        [title_of(own.measure), str(own.people), *_figures(own, columns)] for own in _rows(retest)
    ]
    headers = ["Measure", "People", *columns.values()]
    return Table(f"{title}: test-retest reliability, with 95% intervals", headers, rows)


def comparison_table(comparisons: pd.DataFrame, title: str) -> Table:
    rows = [
        [
            title_of(own.measure) + ", absolute error" * (own.measure in MEASURES),
            _closer(own),
            *(_extent(own), *_figures(own, ["difference"])),
        ]
        for own in _rows(comparisons)
    ]
    headers = ["Figure", "Better", "People (trials)", "Difference [95% CI]"]
    return Table(title, headers, rows, text_columns=2)


def _closer(row: Any) -> str:
    """The system that is better, if the interval leaves out zero."""
    if not (row.difference_low > 0 or row.difference_high < 0):
        return TOO_FEW if row.note else "not clear"
    return str(row.system if (row.difference > 0) == row.measure.endswith("f1") else row.against)


def people_table(people: pd.DataFrame, title: str) -> Table:
    """Of one system, with its main figures."""
    shown = [name for name in _PEOPLES_FIGURES if name in people and people[name].count()]
    names = [column.removeprefix("error_") for column in shown]
    headers = [
        title_of(n).replace(" (", " error (") if n in MEASURES else title_of(n) for n in names
    ]
    rows = [
        [
            *(own.subject, own.group, outlier_in(own)),
            *(f"{own.scored_trials} of {own.trials}", number(own.steps, 0)),
            *(number(getattr(own, c), decimals_of(n)) for c, n in zip(shown, names, strict=True)),
        ]
        for own in _rows(people)
    ]
    headers = ["Person", "Group", "Outlier in", "Trials scored", "Steps", *headers]
    return Table(f"{title}: each person", headers, rows, text_columns=3)


def outlier_in(person: Any) -> str:
    return ", ".join(map(_in_prose, person.outlier_in.split()))


def outliers(people: pd.DataFrame) -> list[str]:
    return [f"{own.subject} ({outlier_in(own)})" for own in _rows(people) if own.outlier_in]


def brief_table(agreement: pd.DataFrame) -> Table:
    """Of one system and group, narrow enough for a terminal."""

    def limits(own: Any) -> str:
        ends = [number(end, decimals_of(own.measure)) for end in (own.loa_lower, own.loa_upper)]
        return TOO_FEW if UNDEFINED in ends else " to ".join(ends)

    rows = [
        [
            title_of(own.measure),
            number(own.bias, decimals_of(own.measure), signed=True),
            limits(own),
            *_figures(own, ["icc"]),
        ]
        for own in _rows(agreement)
    ]
    return Table("", ["measure", "bias", "limits of agreement", "ICC(2,1) [95% CI]"], rows)


def brief_events(events: pd.DataFrame) -> Iterator[str]:
    for own in _rows(events[~events["metric"].str.startswith(("toe_off", "side"))]):
        shown = number(own.mean, decimals_of(own.metric)) if own.people else "not reported"
        yield f"{title_of(own.metric)} {shown};"


def _rows(frame: pd.DataFrame) -> Iterator[Any]:
    return iter(frame.itertuples(index=False))
