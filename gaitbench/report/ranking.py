"""Ranks the algorithms in each category, for one group of trials."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.grid import value_label
from gaitbench.bench.results import Results
from gaitbench.model import Floats, sides_seen
from gaitbench.report import categories
from gaitbench.report.categories import EPISODE_METRICS, FALSE_STEPS, STEP_COUNT, STEPS, Category
from gaitbench.report.rows import base_name, per_person, places_of, with_penalties
from gaitbench.report.step_order import StepOrder
from gaitbench.report.tables import number
from gaitbench.score.catalogue import METRICS, coverage_of, loss
from gaitbench.score.intervals import mean_interval
from gaitbench.score.paired import Difference, differences
from gaitbench.score.score import FALLBACK_VALUES, NO_BOUTS, NOTHING_TO_FIND, WITHOUT_LAG

_ASYMMETRY_WORDS = {"swing_stance": "swing over stance"}


class Ranking:
    """The algorithms' order in one category, against one kind of truth.

    `title` names that truth if it is not the usual one. `rows` are the measured scores, which are
    shown. `penalised` are the scores with their penalties, which set the order, and `ranked_rows`
    are those without the tie-breaks. `steps` are the group's rankings of step detectors, which
    break exact ties.
    """

    def __init__(
        self,
        results: Results,
        category: Category,
        title: str,
        rows: pd.DataFrame,
        steps: Sequence["Ranking"] = (),
    ) -> None:
        self._steps = steps
        # Finding nothing where there is nothing is shown as a measured F1 of 1, not as a penalty.
        perfect = (NOTHING_TO_FIND, NO_BOUTS)
        rows = rows.assign(value=rows["value"].mask(rows["reason"].isin(perfect), 1.0))
        self.results, self.category, self.title, self.rows = results, category, title, rows
        self.group = str(rows["group"].iloc[0])
        self.without_lag = set(rows["algorithm"][rows["reason"] == WITHOUT_LAG])
        self.penalised = with_penalties(rows, (*category.parts, *category.tie_breaks))
        self.parts = [part for part in category.parts if (self.penalised["metric"] == part).any()]
        self.ranked_rows = self.penalised[self.penalised["metric"].isin(self.parts)]
        self._penalised_means, self._means = (per_person(r) for r in (self.penalised, rows))
        answered = rows[rows["metric"].isin(category.parts) & _is_answered(rows)]
        self._names: list[str] = list(answered["algorithm"].unique())
        self.comparisons: dict[str, int] = {}  # by place, over all of the group's rankings
        self._differences: dict[str, dict[str, Difference]] = {}
        is_steps = category is STEPS
        self.step_order = StepOrder(rows, self.penalised, self.without_lag) if is_steps else None

    @cached_property
    def algorithms(self) -> list[str]:
        """Best first. Each place is sorted separately, so that no other place affects its order."""
        queues: dict[str, list[str]] = {}
        for name in self._names:
            queues.setdefault(self.places[name], []).append(name)
        queues = {place: list(self._in_order(names)) for place, names in queues.items()}
        merged = []
        while heads := [names[0] for names in queues.values() if names]:
            best = next(self._in_order(heads))
            merged.append(queues[self.places[best]].pop(0))
        return merged

    @property
    def main_metric(self) -> str:
        """The metric that names the ranking figure. Only freezing has two parts."""
        return self.parts[0] if len(self.parts) == 1 else "fog_balanced_accuracy"

    @property
    def has_all_parts(self) -> bool:
        """False if nobody froze, for example. A detector that never fires would then win."""
        return self.parts == list(self.category.parts)

    @property
    def is_simulated(self) -> bool:
        return self.results.simulated_share.get(self.group) == 1

    @cached_property
    def cells(self) -> dict[str, Mapping[str, Any]]:
        """Each grid cell's values, by its label; empty without a grid."""
        scenarios = [s for s in self.results.plan.scenarios if s.name == self.group]
        return {cell.label: cell.values for s in scenarios for cell in s.cells if len(s.cells) > 1}

    @property
    def grid_keys(self) -> list[str]:
        """The settings that the grid varies; empty without a grid."""
        return list(next(iter(self.cells.values()), {}))

    def cell_label(self, cell: str) -> str:
        """The cell's values without their keys."""
        return ", ".join(map(value_label, self.cells[cell].values()))

    @cached_property
    def counts_false_steps(self) -> bool:
        """Whether some trials have no true steps. F1 cannot tell how many were counted there."""
        if FALSE_STEPS not in self.defined(self.category.also_shown):
            return False
        scores = self.results.scores
        stepless = scores[(scores["metric"] == "step_count_error") & (scores["true"] == 0)]
        return bool((stepless["group"] == self.group).any())

    @cached_property
    def places(self) -> dict[str, str]:
        """Where each algorithm was worn."""
        sites = self.rows.groupby("algorithm")["sites"].unique()
        return {name: places_of(" ".join(sites[name])) for name in self._names}

    @cached_property
    def by_place(self) -> dict[str, list[str]]:
        """Each place's algorithms, best first, without those that share another's row."""
        by_place: dict[str, list[str]] = {}
        for name in self.distinct:
            by_place.setdefault(self.places[name], []).append(name)
        return by_place

    @cached_property
    def distinct(self) -> dict[str, list[str]]:
        """Maps each algorithm that has a row to the built-ins that score the same on every trial.

        Those use the same detector, and differ only in another category.
        """
        shown = self.rows_of(*self.category.parts, *self.category.also_shown)
        values = {name: v.to_numpy().tobytes() for name, v in shown.groupby("algorithm")["value"]}
        groups: dict[Any, list[str]] = {}
        for name in self.algorithms:
            key = (self.places[name], values[name]) if base_name(name) in BUILT_IN else name
            groups.setdefault(key, []).append(name)
        return {first: others for first, *others in groups.values()}

    def rows_of(self, *metrics: str) -> pd.DataFrame:
        """The measured scores on these metrics."""
        return self.rows[self.rows["metric"].isin(metrics)]

    def label(self, algorithm: str) -> str:
        """Its name, joined by '=' to the names of those that share its row."""
        others = map(base_name, self.distinct.get(algorithm, ()))
        return " = ".join([algorithm, *others])

    def figure(self, algorithm: str) -> float:
        """The figure that sets the rank, including penalties."""
        return fmean(_mean(self._penalised_means.get((algorithm, p))) for p in self.parts)

    def is_adequate(self, algorithm: str) -> bool:
        if self.step_order:
            return self.step_order.is_adequate(algorithm)
        figure, bound = loss([self.figure(algorithm), self.category.adequate], self.main_metric)
        return bool(figure <= bound)

    def is_at_chance(self, algorithm: str) -> bool:
        return self.step_order is not None and algorithm in self.step_order.at_chance

    def uses_chance_level_steps(self, algorithm: str) -> bool:
        """Whether the figure is derived from steps that a metronome would find equally well."""
        orders = filter(None, (ranking.step_order for ranking in self._steps))
        is_derived = self.category in (categories.BOUTS, categories.GAIT_TIMING)
        return is_derived and any(algorithm in order.like_a_metronome for order in orders)

    def interval(self, algorithm: str) -> tuple[float, float]:
        """The 95% interval of the measured figure. Averaging several parts' ends errs wide."""
        ends = []
        for part in self.parts:
            people = self._means.get((algorithm, part), np.empty(0))
            ends.append(mean_interval(people, part, self._weights.get((algorithm, part), 0)))
        low, high = np.mean(ends, axis=0)
        return float(low), float(high)

    @cached_property
    def _weights(self) -> dict[Any, float]:
        rows = self.rows_of(*self.parts).dropna(subset="value")
        return rows.groupby(["algorithm", "metric"])["weight"].sum().to_dict()

    def mean(self, algorithm: str, metric: str) -> float:
        """The measured mean over people, without penalties."""
        if len(self.parts) > 1 and metric == self.main_metric:
            return fmean(self.mean(algorithm, part) for part in self.parts)
        return _mean(self._means.get((algorithm, metric)))

    def show(self, algorithm: str, metric: str) -> str:
        """The measured mean as text. A '*' marks a timing error without its constant lag."""
        kind = METRICS[metric]
        shown = number(self.mean(algorithm, metric), kind.decimals, signed=kind.better == "zero")
        is_without_lag = metric == "heel_strike_mae_ms" and algorithm in self.without_lag
        return f"*{shown}" if is_without_lag else shown

    def ranked_as(self, algorithm: str) -> str:
        """The figure that sets the rank, as text, or '' if it equals the measured one."""
        shown = number(self.figure(algorithm), METRICS[self.main_metric].decimals)
        return shown * (shown != self.show(algorithm, self.main_metric))

    def defined(self, metrics: tuple[str, ...]) -> list[str]:
        """Those of the metrics for which at least one algorithm has a value."""
        return [m for m in metrics if any((name, m) in self._means for name in self.algorithms)]

    def by_trial(self, algorithm: str, part: str) -> pd.DataFrame:
        return self._trials.get((algorithm, part), self.penalised[:0])

    @cached_property
    def _trials(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.penalised.groupby(["algorithm", "metric"])))

    def by_cell(self, algorithm: str, part: str) -> dict[str, float]:
        """The measured mean in each grid cell."""
        return self._cell_means.get((algorithm, part), {})

    @cached_property
    def _cell_means(self) -> dict[tuple[str, str], dict[str, float]]:
        by_cell: dict[tuple[str, str], dict[str, float]] = {}
        rows = self.rows_of(*self.parts, *self.category.tie_breaks)
        means: Any = rows.groupby(["algorithm", "metric", "cell"])["value"].mean().dropna()
        for (algorithm, metric, cell), mean in means.items():
            by_cell.setdefault((algorithm, metric), {})[cell] = float(mean)
        return by_cell

    def people(self, algorithm: str) -> int:
        """The number of people behind its figure, in the part that has the fewest."""
        return min(len(self._penalised_means.get((algorithm, part), ())) for part in self.parts)

    def lost_trials(self, algorithm: str) -> tuple[int, int]:
        """The number of trials that it did not answer, and the number that count."""
        return self._lost_trials.get(algorithm, (0, 0))

    @cached_property
    def _lost_trials(self) -> dict[Any, tuple[int, int]]:
        is_lost = self.ranked_rows.groupby(["algorithm", "trial"])["lost"].any()
        return {name: (int(lost.sum()), len(lost)) for name, lost in is_lost.groupby(level=0)}

    def differences(self, place: str) -> dict[str, Difference]:
        """Tests the other algorithms at this place against the best one."""
        if place not in self._differences:
            names = self.by_place[place]
            self._differences[place] = self.paired_tests(names[0], names, self.comparisons[place])
        return self._differences[place]

    def paired_tests(self, first: str, names: list[str], comparisons: int) -> dict[str, Difference]:
        """Tests each of `names` against `first`, corrected for this number of comparisons."""
        rows = self.ranked_rows[self.ranked_rows["algorithm"].isin(names)]
        return differences(rows, first, comparisons=comparisons)

    def _in_order(self, names: Iterable[str]) -> Iterator[str]:
        by_figure = sorted(names, key=self._sort_key)
        return self.step_order.in_order(by_figure) if self.step_order else iter(by_figure)

    def _sort_key(self, name: str) -> list[float]:
        """The loss of its figure, followed by the tie-breaks."""
        by_steps = [other for steps in self._steps for other in steps.algorithms]
        lost, trials = self.lost_trials(name)
        tie_breaks = self.category.tie_breaks
        losses: list[Any] = [
            loss(self.figure(name), self.main_metric),
            lost / trials,
            *(loss(_mean(self._penalised_means.get((name, m))), m) for m in tie_breaks),
            by_steps.index(name) if name in by_steps else math.inf,
        ]
        return [math.inf if math.isnan(value) else round(float(value), 9) for value in losses]


def rankings(results: Results, rows: pd.DataFrame) -> list[Ranking]:
    """The rankings of one group, whose `rows` come from `all_rows`."""
    ranked: list[Ranking] = []
    answers = rows.loc[_is_answered(rows), ["metric", "algorithm"]].drop_duplicates()
    answered = answers.groupby("metric")["algorithm"].agg(set)
    with_times = set(rows["trial"][(rows["metric"] == "recall") & rows["value"].notna()])
    with_steps = set(rows["trial"][(rows["metric"] == "step_count_error") & (rows["true"] > 0)])
    for category in categories.CATEGORIES:
        if category is STEPS and with_steps and not with_times:
            continue  # its F1 would come from the trials without steps alone
        scored: set[str] = set().union(*(answered.get(part, ()) for part in category.parts))
        only_totals = category is STEP_COUNT and with_steps - with_times
        if only_totals or scored - set(answered.get(category.fallback_for, ())):
            steps = [ranking for ranking in ranked if ranking.category is STEPS]
            ranked += [r for r in _by_truth(results, category, rows, steps) if r.algorithms]
    comparisons: dict[str, int] = {}
    for ranking in ranked:
        ranking.comparisons = comparisons
        # The correction counts every pair, because the best method is not known in advance.
        for place, names in ranking.by_place.items():
            comparisons[place] = comparisons.get(place, 0) + math.comb(len(names), 2)
    return ranked


def _by_truth(
    results: Results, category: Category, rows: pd.DataFrame, steps: Sequence[Ranking]
) -> Iterator[Ranking]:
    """Makes a ranking for each kind of truth, because their scores cannot be compared."""
    rows = rows[rows["metric"].isin(_metrics_used(category))]
    titles = pd.Series(category.name, index=rows.index)
    if category in (STEPS, STEP_COUNT, categories.LENGTH, categories.GAIT_TIMING):
        legs = {sites: sides_seen(sites.split()) for sites in rows["sites"].unique()}
        titles += rows["sites"].map(
            {s: f", {n[0]} leg" if len(n) == 1 else "" for s, n in legs.items()}
        )
    elif category is categories.ASYMMETRY:
        titles += rows["asymmetry_kind"].map(
            lambda kind: f" of {_ASYMMETRY_WORDS.get(kind, kind.replace('_', ' '))}" if kind else ""
        )
    for title, scores in rows.groupby(titles):
        if scores["metric"].isin(category.parts).any() and _is_answered(scores).any():
            yield Ranking(results, category, str(title), scores, steps)


def _metrics_used(category: Category) -> set[str]:
    used = {*category.parts, *category.also_shown, *category.tie_breaks, *EPISODE_METRICS}
    used |= {"step_count_error", "stride_length_bias_m"}  # for the Bland-Altman plots
    return used | {coverage[0] for coverage in map(coverage_of, used) if coverage}


def _is_answered(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["value"].notna() | rows["reason"].isin(FALLBACK_VALUES)


def _mean(people: Floats | None) -> float:
    return math.nan if people is None else float(people.mean())
