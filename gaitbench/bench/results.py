"""The scores of a run, and their summary over people."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.bench.grid import as_column_value
from gaitbench.bench.plan import Plan
from gaitbench.bench.score_table import nothing_lost
from gaitbench.model import Ints
from gaitbench.score.agreement import Agreement, agreement
from gaitbench.score.catalogue import METRICS, unit_of
from gaitbench.score.intervals import interval_method, mean_interval
from gaitbench.score.pooling import Columns, pooled

ALL_CELLS = "all"
KIND_COLUMNS = ["group", "algorithm", "kind", "steps", "missed", "heel_strike_mae_ms"]

_HEADLINES = (
    *("f1", "heel_strike_mae_ms", "step_count_abs_error_pct", "false_steps_per_min"),
    *("stride_length_mae_m", "asymmetry_abs_error_pp", "fog_sensitivity", "fog_specificity"),
    *("activity_f1", "failed"),
)
_KEYS = ["group", "cell", "algorithm", "metric"]
_STATISTICS = [
    *("mean", "ci_low", "ci_high", "pooled", "people", "trials", "undefined"),
    *("bias", "loa_low", "loa_high", "icc", "icc_low", "icc_high"),
    *("lost", "failed", "unit", "ci_method"),
]


def with_axes(
    rows: pd.DataFrame, cells: Mapping[tuple[str, str], Mapping[str, Any]]
) -> pd.DataFrame:
    """Adds a column for each grid axis, beside `cell`. `cells` holds values by group and label."""
    if not any(cells.values()):
        return rows
    plain = [{key: as_column_value(v) for key, v in own.items()} for own in cells.values()]
    axes = pd.DataFrame(plain, index=pd.MultiIndex.from_tuples(cells, names=["group", "cell"]))
    before = list(rows.columns[: list(rows.columns).index("cell") + 1])
    drawn = rows.columns.intersection(axes.columns)  # a range in one scenario, an axis in another
    rest = rows.drop(columns=drawn) if len(drawn) else rows
    joined = rest.join(axes, on=["group", "cell"])
    joined = joined.assign(**{key: rows[key].combine_first(joined[key]) for key in drawn})
    return joined[[*before, *axes.columns, *rest.columns[len(before) :]]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """`scores` has a row for each trial, algorithm and metric; docs/metrics.md has the columns.

    `lost` has a row wherever the truth could judge a metric, but the algorithm crashed, declined
    or gave nothing. `other_placements` holds the results from wherever else an algorithm could be
    worn, under names such as 'weinberg@pocket'.

    `by_kind` counts the true and the missed steps of each kind, such as those in turns.

    `warnings` counts the trials on which each warning was given. `simulated_share` is the share
    of each group's trials that are simulated. By group and algorithm, `cost_s_per_h` holds the
    median seconds taken for an hour of one sensor, and `asymmetry_kinds` the truth of asymmetry.
    """

    scores: pd.DataFrame
    manifest: Mapping[str, Any]
    lost: pd.DataFrame = field(default_factory=nothing_lost)
    other_placements: "Results | None" = None
    warnings: Mapping[str, int] = field(default_factory=dict)
    simulated_share: Mapping[str, float] = field(default_factory=dict)
    cost_s_per_h: Mapping[tuple[str, str], float] = field(default_factory=dict)
    asymmetry_kinds: Mapping[tuple[str, str], str] = field(default_factory=dict)
    by_kind: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KIND_COLUMNS))
    plan: Plan = field(default_factory=Plan, repr=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each group, cell, algorithm and metric. The cell 'all' spans a whole group."""
        scores = _with_all_cells(self.scores)
        lost = _with_all_cells(self.lost).groupby(_KEYS).size().to_dict()
        crashes = scores[(scores["metric"] == "failed") & (scores["value"] == 1)]
        failed = crashes.groupby(_KEYS[:3]).size().to_dict()
        people = pd.factorize(scores["subject"])[0]
        numbers = scores[list(Columns._fields)].to_numpy(dtype=float)
        groups: Any = scores.groupby(_KEYS, sort=False).indices
        by_algorithm: dict[Any, dict[str, Columns]] = defaultdict(dict)
        for key, members in groups.items():
            by_algorithm[key[:3]][key[3]] = Columns(*numbers[members].T)
        rows = [
            (
                *key,
                *_summarise(key[3], by_algorithm[key[:3]], people[members]),
                *(lost.get(key, 0), failed.get(key[:3], 0), unit_of(key[3])),
                interval_method(key[3]),
            )
            for key, members in sorted(groups.items(), key=lambda group: group[1][0])
        ]
        return with_axes(pd.DataFrame(rows, columns=[*_KEYS, *_STATISTICS]), self.grid_values)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """A row for each true step and each false one; docs/explain.md has the columns.

        A run keeps no estimates, so the algorithms run again when this is first read.
        """
        from gaitbench.bench.steps.table import step_table

        return step_table(self.plan, self.by_kind)

    @property
    def grid_values(self) -> dict[tuple[str, str], Mapping[str, Any]]:
        """Each cell's values, by its group and label."""
        return {(s.name, cell.label): cell.values for s in self.plan.scenarios for cell in s.cells}

    def _repr_html_(self) -> str:
        """For Jupyter: the main means of each algorithm."""
        rows = self.summary.query("cell == @ALL_CELLS and metric in @_HEADLINES")
        means = rows.pivot(index=["group", "algorithm"], columns="metric", values="mean")
        means = means[[name for name in _HEADLINES if name in means]].dropna(axis=1, how="all")
        formats = {name: f"{{:.{METRICS[str(name)].decimals}f}}".format for name in means}
        table = means.rename_axis(columns=None).to_html(na_rep="", formatters=formats)
        trials = len(self.scores[["group", "trial"]].drop_duplicates())
        origin = ", of simulated people" * any(self.simulated_share.values())
        warned = f" There are {len(self.warnings)} <code>warnings</code>." * bool(self.warnings)
        return (
            f"<p>Means over people, on {trials} trials{origin}. <code>summary</code> has every "
            f"metric and cell, and <code>scores</code> every trial.{warned}</p>{table}"
        )


def _with_all_cells(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows.assign(cell=ALL_CELLS), rows[rows["cell"] != ""]], ignore_index=True)


def _summarise(metric: str, scores: Mapping[str, Columns], people: Ints) -> tuple[float, ...]:
    """People count equally, however many trials each has: trials of one person are alike."""
    own = scores[metric]
    known = np.isfinite(own.value)
    person = np.unique(people[known], return_inverse=True)[1]
    per_person = np.bincount(person, own.value[known]) / np.bincount(person)
    found = agreement(own.estimated, own.true, people)
    if unit_of(metric) == "%" and not np.isnan(found.bias):
        # The row is in percent, and what was compared is in steps or metres.
        found = Agreement(*agreement(own.value, np.zeros(len(people)), people)[:3], *found[3:])
    return (
        per_person.mean() if known.any() else np.nan,
        *mean_interval(per_person, metric, own.weight[known].sum()),
        pooled(metric, scores),
        len(per_person),
        int(known.sum()),
        int((~known).sum()),
        *found,
    )
