"""Who leads at each job, in one group of trials."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.results import Results
from gaitbench.model import Floats, sides_seen
from gaitbench.report.jobs import (
    ASYMMETRY,
    BOUTS,
    EPISODE_METRICS,
    FALSE_STEPS,
    GAIT_TIMING,
    JOBS,
    LENGTH,
    STEP_COUNT,
    STEPS,
    Job,
)
from gaitbench.report.penalties import counted
from gaitbench.report.rows import per_person, places_of
from gaitbench.report.step_order import StepOrder
from gaitbench.report.tables import number
from gaitbench.score.catalogue import METRICS, coverage_of, loss
from gaitbench.score.intervals import mean_interval
from gaitbench.score.paired import Difference, differences
from gaitbench.score.score import NO_BOUTS, NOTHING_TO_FIND, STAND_INS, WITHOUT_LAG

_ASYMMETRY_WORDS = {"swing_stance": "swing over stance"}
_RIGHTLY_NONE = (NOTHING_TO_FIND, NO_BOUTS)


class Ranking:
    """One job against one kind of truth, which its `title` names if that is not the usual one.

    `rows` are the job's scores as measured, which are shown. `counted` are those that rank, with
    their penalties. `steps` are the group's rankings at finding steps, which break exact ties.
    """

    def __init__(
        self,
        results: Results,
        job: Job,
        title: str,
        rows: pd.DataFrame,
        steps: Sequence["Ranking"] = (),
    ) -> None:
        self._steps = steps
        # To find nothing where there is nothing is a perfect F1, and no penalty.
        rows = rows.assign(value=rows["value"].mask(rows["reason"].isin(_RIGHTLY_NONE), 1.0))
        self.results, self.job, self.title, self.rows = results, job, title, rows
        self.group = str(rows["group"].iloc[0])
        self.without_lag = set(rows["algorithm"][rows["reason"] == WITHOUT_LAG])
        self.counted = counted(rows, (*job.parts, *job.tie_breaks))
        self.parts = [part for part in job.parts if (self.counted["metric"] == part).any()]
        self._counted_means, self._means = (per_person(r) for r in (self.counted, rows))
        answered = rows[rows["metric"].isin(job.parts) & _is_answered(rows)]
        self._names: list[str] = list(answered["algorithm"].unique())
        self.comparisons: dict[str, int] = {}  # by place, over all of the group's jobs
        self._differences: dict[str, dict[str, Difference]] = {}
        self.step_order = StepOrder(rows, self.counted) if job is STEPS else None

    @cached_property
    def algorithms(self) -> list[str]:
        """Best first. Each place is put in order apart, so that no other place can upset that."""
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
    def lead(self) -> str:
        """The metric whose name the ranking figure goes by."""
        return self.parts[0] if len(self.parts) == 1 else "fog_balanced_accuracy"

    @property
    def has_all_parts(self) -> bool:
        """False if nobody froze, for example. A detector that never fires would then win."""
        return self.parts == list(self.job.parts)

    @property
    def is_simulated(self) -> bool:
        return self.results.simulated_share.get(self.group) == 1

    @cached_property
    def cells(self) -> dict[str, Mapping[str, Any]]:
        """Each grid cell's values, by its label; empty without a grid."""
        scenarios = [s for s in self.results.plan.scenarios if s.name == self.group]
        return {cell.label: cell.values for s in scenarios for cell in s.cells if len(s.cells) > 1}

    @cached_property
    def counts_false_steps(self) -> bool:
        """Where nobody steps, F1 only tells whether there was a false step, and not how many."""
        if FALSE_STEPS not in self.defined(self.job.beside):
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
        """For each place, its algorithms, best first, without those that share a row."""
        by_place: dict[str, list[str]] = {}
        for name in self.shared:
            by_place.setdefault(self.places[name], []).append(name)
        return by_place

    @cached_property
    def shared(self) -> dict[str, list[str]]:
        """For each algorithm that has a row, the built-in ones that score the same on every trial.

        They share its detector, and differ only at another job.
        """
        rows = self.rows[self.rows["metric"].isin((*self.job.parts, *self.job.beside))]
        values = {
            name: own.to_numpy().tobytes() for name, own in rows.groupby("algorithm")["value"]
        }
        groups: dict[Any, list[str]] = {}
        for name in self.algorithms:
            ours = name.partition("@")[0] in BUILT_IN
            groups.setdefault((self.places[name], values[name]) if ours else name, []).append(name)
        return {first: others for first, *others in groups.values()}

    def label(self, algorithm: str) -> str:
        """Its name, with those of the others that share its row."""
        others = (name.partition("@")[0] for name in self.shared.get(algorithm, ()))
        return " = ".join([algorithm, *others])

    def figure(self, algorithm: str) -> float:
        """The one that ranks, with its penalties."""
        return fmean(_mean(self._counted_means.get((algorithm, p))) for p in self.parts)

    def is_adequate(self, algorithm: str) -> bool:
        if self.step_order:
            return self.step_order.is_adequate(algorithm)
        return bool(loss(self.figure(algorithm), self.lead) <= loss(self.job.adequate, self.lead))

    def is_at_chance(self, algorithm: str) -> bool:
        return self.step_order is not None and algorithm in self.step_order.at_chance

    def rests_on_chance(self, algorithm: str) -> bool:
        """Whether this job's figure follows from steps that a metronome would find as well."""
        orders = filter(None, (ranking.step_order for ranking in self._steps))
        return self.job in (BOUTS, GAIT_TIMING) and any(
            algorithm in order.like_a_metronome for order in orders
        )

    def interval(self, algorithm: str) -> tuple[float, float]:
        """Of the measured figure. The ends of several parts are averaged, which errs wide."""
        ends = []
        for part in self.parts:
            people = self._means.get((algorithm, part), np.empty(0))
            ends.append(mean_interval(people, part, self._events.get((algorithm, part), 0)))
        low, high = np.mean(ends, axis=0)
        return float(low), float(high)

    @cached_property
    def _events(self) -> dict[Any, float]:
        rows = self.rows[self.rows["metric"].isin(self.parts) & self.rows["value"].notna()]
        return rows.groupby(["algorithm", "metric"])["weight"].sum().to_dict()

    def mean(self, algorithm: str, metric: str) -> float:
        """As measured, over people."""
        if len(self.parts) > 1 and metric == self.lead:
            return fmean(self.mean(algorithm, part) for part in self.parts)
        return _mean(self._means.get((algorithm, metric)))

    def show(self, algorithm: str, metric: str) -> str:
        kind = METRICS[metric]
        shown = number(self.mean(algorithm, metric), kind.decimals, signed=kind.better == "zero")
        return "*" * (metric == "heel_strike_mae_ms" and algorithm in self.without_lag) + shown

    def ranked_as(self, algorithm: str) -> str:
        """The figure that ranks, if it differs from the measured one."""
        shown = number(self.figure(algorithm), METRICS[self.lead].decimals)
        return shown * (shown != self.show(algorithm, self.lead))

    def defined(self, metrics: tuple[str, ...]) -> list[str]:
        return [m for m in metrics if any((name, m) in self._means for name in self.algorithms)]

    def by_trial(self, algorithm: str, part: str) -> pd.DataFrame:
        return self._trials.get((algorithm, part), self.counted[:0])

    @cached_property
    def _trials(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.counted.groupby(["algorithm", "metric"])))

    def by_cell(self, algorithm: str, part: str) -> dict[str, float]:
        """As measured."""
        return self._cell_means.get((algorithm, part), {})

    @cached_property
    def _cell_means(self) -> dict[tuple[str, str], dict[str, float]]:
        found: dict[tuple[str, str], dict[str, float]] = {}
        rows = self.rows[self.rows["metric"].isin((*self.parts, *self.job.tie_breaks))]
        means: Any = rows.groupby(["algorithm", "metric", "cell"])["value"].mean().dropna()
        for (algorithm, metric, cell), mean in means.items():
            found.setdefault((algorithm, metric), {})[cell] = float(mean)
        return found

    def people(self, algorithm: str) -> int:
        """How many are behind its figure, in the part that has the fewest."""
        return min(len(self._counted_means.get((algorithm, part), ())) for part in self.parts)

    def lost_trials(self, algorithm: str) -> tuple[int, int]:
        """How many it lost, and of how many that count."""
        return self._lost_trials.get(algorithm, (0, 0))

    @cached_property
    def _lost_trials(self) -> dict[str, tuple[int, int]]:
        rows = self.counted[self.counted["metric"].isin(self.parts)]
        trials: dict[str, set[str]] = defaultdict(set)
        lost: dict[str, set[str]] = defaultdict(set)
        for name, trial, is_lost in rows[["algorithm", "trial", "lost"]].to_numpy():
            trials[name].add(trial)
            if is_lost:
                lost[name].add(trial)
        return {name: (len(lost[name]), len(own)) for name, own in trials.items()}

    def differences(self, place: str) -> dict[str, Difference]:
        """The other algorithms at this place against its leader."""
        if place not in self._differences:
            names, rows = self.by_place[place], self.counted
            rows = rows[rows["algorithm"].isin(names) & rows["metric"].isin(self.parts)]
            comparisons = self.comparisons.get(place, 1)
            self._differences[place] = differences(rows, names[0], comparisons=comparisons)
        return self._differences[place]

    def _in_order(self, names: Iterable[str]) -> Iterator[str]:
        by_figure = sorted(names, key=self._losses.__getitem__)
        return self.step_order.in_order(by_figure) if self.step_order else iter(by_figure)

    @cached_property
    def _losses(self) -> dict[str, list[float]]:
        """For each algorithm, that of its figure and then those that break a tie."""
        by_steps, found = [name for own in self._steps for name in own.algorithms], {}
        for name in self._names:
            lost, trials = self.lost_trials(name)
            means = {m: _mean(self._counted_means.get((name, m))) for m in self.job.tie_breaks}
            losses: list[Any] = [
                loss(self.figure(name), self.lead),
                lost / trials,
                *(loss(own, metric) for metric, own in means.items()),
                by_steps.index(name) if name in by_steps else math.inf,
            ]
            found[name] = [math.inf if math.isnan(v) else round(float(v), 9) for v in losses]
        return found


def rankings(results: Results, rows: pd.DataFrame) -> list[Ranking]:
    """Those of one group, whose `rows` are from `all_rows`."""
    found: list[Ranking] = []
    answers = rows.loc[_is_answered(rows), ["metric", "algorithm"]].drop_duplicates()
    answered = answers.groupby("metric")["algorithm"].agg(set)
    timed = set(rows["trial"][(rows["metric"] == "recall") & rows["value"].notna()])
    walks = set(rows["trial"][(rows["metric"] == "step_count_error") & (rows["true"] > 0)])
    for job in JOBS:
        if job is STEPS and walks and not timed:
            continue  # its F1 would come from the trials without steps alone
        able: set[str] = set().union(*(answered.get(part, ()) for part in job.parts))
        only_totals = job is STEP_COUNT and walks - timed
        if only_totals or able - set(answered.get(job.stands_in_for, ())):
            steps = [ranking for ranking in found if ranking.job is STEPS]
            found += [r for r in _by_truth(results, job, rows, steps) if r.algorithms]
    comparisons: dict[str, int] = {}
    for ranking in found:
        ranking.comparisons = comparisons
        # Any pair might have been compared, since the leader is not chosen beforehand.
        for place, names in ranking.by_place.items():
            comparisons[place] = comparisons.get(place, 0) + math.comb(len(names), 2)
    return found


def _by_truth(
    results: Results, job: Job, rows: pd.DataFrame, steps: Sequence[Ranking]
) -> Iterator[Ranking]:
    """Scores against different truths cannot be compared, and so are ranked apart."""
    rows = rows[rows["metric"].isin(_metrics_used(job))]
    titles = pd.Series(job.name, index=rows.index)
    if job in (STEPS, STEP_COUNT, LENGTH, GAIT_TIMING):
        legs = {sites: sides_seen(sites.split()) for sites in rows["sites"].unique()}
        titles += rows["sites"].map({s: f", {n[0]} leg" * (len(n) == 1) for s, n in legs.items()})
    elif job is ASYMMETRY:
        titles += rows["asymmetry_kind"].map(
            lambda kind: f" of {_ASYMMETRY_WORDS.get(kind, kind.replace('_', ' '))}" * bool(kind)
        )
    for title, own in rows.groupby(titles):
        if own["metric"].isin(job.parts).any() and _is_answered(own).any():
            yield Ranking(results, job, str(title), own, steps)


def _metrics_used(job: Job) -> set[str]:
    for_plots = ("step_count_error", "stride_length_bias_m")
    used = {*job.parts, *job.beside, *job.tie_breaks, *EPISODE_METRICS, *for_plots}
    return used | {over[0] for over in map(coverage_of, used) if over}


def _is_answered(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["value"].notna() | rows["reason"].isin(STAND_INS)


def _mean(people: Floats | None) -> float:
    return math.nan if people is None else float(people.mean())
