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
from gaitbench.model import Ints
from gaitbench.score.agreement import Agreement, agreement
from gaitbench.score.catalogue import METRICS, unit_of
from gaitbench.score.intervals import interval_method, mean_interval
from gaitbench.score.pooling import Columns, pooled

ALL_CELLS = "all"
SCORE_COLUMNS = [
    *("trial", "algorithm", "metric", "value", "reason", "group", "cell", "subject", "sites"),
    *("weight", "estimated", "true"),
]
LOST_COLUMNS = ["trial", "algorithm", "metric", "reason", "group", "cell", "subject", "sites"]
KIND_COLUMNS = ["group", "algorithm", "kind", "steps", "missed", "heel_strike_mae_ms"]

_MAIN_METRICS = (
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
    """Adds a column for each grid axis after `cell`. `cells` has the values by group and label."""
    if not any(cells.values()):
        return rows
    plain = [{key: as_column_value(v) for key, v in cell.items()} for cell in cells.values()]
    axes = pd.DataFrame(plain, index=pd.MultiIndex.from_tuples(cells, names=["group", "cell"]))
    before = list(rows.columns[: list(rows.columns).index("cell") + 1])
    drawn = rows.columns.intersection(axes.columns)  # a range in one scenario, an axis in another
    rest = rows.drop(columns=drawn) if len(drawn) else rows
    joined = rest.join(axes, on=["group", "cell"])
    joined = joined.assign(**{key: rows[key].combine_first(joined[key]) for key in drawn})
    return joined[[*before, *axes.columns, *rest.columns[len(before) :]]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """The scores of a run, which `run` returns.

    Attributes:
        scores: A row for each trial, algorithm and metric. See docs/reference/results.md.
        manifest: The inputs and software versions, from which the run can be repeated.
        lost: A row for each metric that the truth could score, but that has no value because the
            algorithm crashed, declined the trial or returned nothing.
        other_placements: The results at the other places where each algorithm can be worn, under
            names such as `weinberg@pocket`. None if there are none.
        warnings: Each warning, with the number of trials that gave it.
        simulated_share: The share of each group's trials that are simulated, from 0 to 1.
        cost_s_per_h: The median seconds of computing for an hour of one sensor's signal, by group
            and algorithm.
        asymmetry_kinds: The kind of asymmetry that was scored, by group and algorithm.
        by_kind: The numbers of true and missed steps of each kind, such as steps in turns.
        plan: The trials and algorithms that were run.

    Examples:
        >>> import gaitbench as gb
        >>> scenario = {"repeats": 2, "route": {"duration_s": 15}, "sensors": {"sites": ["waist"]}}
        >>> results = gb.run(scenario, algorithms="weinberg", jobs=1)
        >>> results.scores.query("metric == 'f1'")["trial"].tolist()
        ['scenario_p000', 'scenario_p001']
    """

    scores: pd.DataFrame
    manifest: Mapping[str, Any]
    lost: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=LOST_COLUMNS).astype(str)
    )
    other_placements: "Results | None" = None
    warnings: Mapping[str, int] = field(default_factory=dict)
    simulated_share: Mapping[str, float] = field(default_factory=dict)
    cost_s_per_h: Mapping[tuple[str, str], float] = field(default_factory=dict)
    asymmetry_kinds: Mapping[tuple[str, str], str] = field(default_factory=dict)
    by_kind: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KIND_COLUMNS))
    plan: Plan = field(default_factory=Plan, repr=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Statistics over people, with a row for each group, cell, algorithm and metric.

        The cell "all" covers a whole group. docs/reference/results.md lists the columns.
        """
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
        """A row for each true step and each false detection. See docs/reference/results.md.

        A run does not keep its estimates, so the algorithms run again when this is first read.
        """
        from gaitbench.bench.steps.table import STEP_COLUMNS, step_tables

        parts = list(step_tables(self.plan, self.by_kind))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=STEP_COLUMNS)

    @property
    def grid_values(self) -> dict[tuple[str, str], Mapping[str, Any]]:
        """The grid values of each cell, by group and cell label."""
        return {(s.name, cell.label): cell.values for s in self.plan.scenarios for cell in s.cells}

    def _repr_html_(self) -> str:
        """For Jupyter: the main means of each algorithm."""
        rows = self.summary.query("cell == @ALL_CELLS and metric in @_MAIN_METRICS")
        means = rows.pivot(index=["group", "algorithm"], columns="metric", values="mean")
        means = means[[name for name in _MAIN_METRICS if name in means]].dropna(axis=1, how="all")
        formats = {name: f"{{:.{METRICS[str(name)].decimals}f}}".format for name in means}
        table = means.rename_axis(columns=None).to_html(na_rep="", formatters=formats)
        trials = len(self.scores[["group", "trial"]].drop_duplicates())
        origin = ", of simulated people" if any(self.simulated_share.values()) else ""
        warned = f" There are {len(self.warnings)} <code>warnings</code>." if self.warnings else ""
        return (
            f"<p>Means over people, on {trials} trials{origin}. <code>summary</code> has every "
            f"metric and cell, and <code>scores</code> every trial.{warned}</p>{table}"
        )


def _with_all_cells(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows.assign(cell=ALL_CELLS), rows[rows["cell"] != ""]], ignore_index=True)


def _summarise(metric: str, scores: Mapping[str, Columns], people: Ints) -> tuple[float, ...]:
    """Weights each person equally, because the trials of one person are not independent."""
    columns = scores[metric]
    known = np.isfinite(columns.value)
    person = np.unique(people[known], return_inverse=True)[1]
    per_person = np.bincount(person, columns.value[known]) / np.bincount(person)
    found = agreement(columns.estimated, columns.true, people)
    if unit_of(metric) == "%" and not np.isnan(found.bias):
        # The metric is in percent, but `estimated` and `true` are in steps or metres.
        found = Agreement(*agreement(columns.value, np.zeros(len(people)), people)[:3], *found[3:])
    return (
        per_person.mean() if known.any() else np.nan,
        *mean_interval(per_person, metric, columns.weight[known].sum()),
        pooled(metric, scores),
        len(per_person),
        int(known.sum()),
        int((~known).sum()),
        *found,
    )
