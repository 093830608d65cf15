"""Who leads at each job, in one group of trials.

No algorithm can rise by avoiding a hard trial: one that it lost counts with the worst value that
any answer could have had, and errors are capped at that value.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.results import Results
from gaitbench.model import Ints, place_of, sides_seen
from gaitbench.report.jobs import (
    ASYMMETRY,
    EPISODE_METRICS,
    GAIT_TIMING,
    JOBS,
    LENGTH,
    STEP_COUNT,
    STEPS,
    Job,
)
from gaitbench.report.tables import number
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.intervals import FEWEST_PEOPLE, mean_interval
from gaitbench.score.paired import Difference, differences
from gaitbench.score.score import STAND_INS, WITHOUT_LAG

_WORST_ERROR = 100.0  # in percent, that of finding nothing; and as many ms or points
_WHOSE = ["group", "algorithm"]
_ASYMMETRY_WORDS = {"swing_stance": "swing over stance"}


class Ranking:
    """One job against one kind of truth, which its `title` names if that is not the usual one.

    `rows` are the job's scores as measured. `counted` are those that rank: see the module's text.
    """

    def __init__(self, results: Results, job: Job, title: str, rows: pd.DataFrame) -> None:
        self.results, self.job, self.title, self.rows = results, job, title, rows
        self.group = str(rows["group"].iloc[0])
        lagging = rows["reason"] == WITHOUT_LAG
        self.without_lag = set(rows["algorithm"][lagging])
        self.counted = counted(rows[rows["metric"].isin((*job.parts, *job.tie_breaks)) & ~lagging])
        self.parts = [part for part in job.parts if (self.counted["metric"] == part).any()]
        self._counted_means, self._means = (_per_person(r) for r in (self.counted, rows))
        answered = rows[rows["metric"].isin(job.parts) & _is_answered(rows)]
        self.algorithms: list[str] = sorted(answered["algorithm"].unique(), key=self._rank)
        self.comparisons: dict[str, int] = {}  # by place, over all of the group's jobs
        self._differences: dict[str, dict[str, Difference]] = {}

    @property
    def lead(self) -> str:
        """The metric whose name the ranking figure goes by."""
        return self.parts[0] if len(self.parts) == 1 else "fog_balanced_accuracy"

    @cached_property
    def cells(self) -> dict[str, Mapping[str, Any]]:
        """Each grid cell's values, by its label; empty without a grid."""
        scenarios = [s for s in self.results.plan.scenarios if s.name == self.group]
        return {cell.label: cell.values for s in scenarios for cell in s.cells if len(s.cells) > 1}

    @cached_property
    def places(self) -> dict[str, str]:
        """Where each algorithm was worn."""
        sites = self.rows.groupby("algorithm")["sites"].unique()
        return {name: _places(" ".join(sites[name])) for name in self.algorithms}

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
        return fmean(self.mean(algorithm, part) for part in self.parts)

    def is_adequate(self, algorithm: str) -> bool:
        return bool(loss(self.figure(algorithm), self.lead) <= loss(self.job.adequate, self.lead))

    def interval(self, algorithm: str) -> tuple[float, float]:
        """Of the figure. The ends of several parts are averaged, which errs on the wide side."""
        ends = []
        for part in self.parts:
            people = self._counted_means.get((algorithm, part), np.empty(0))
            if len(people) < FEWEST_PEOPLE:
                return math.nan, math.nan
            ends.append(mean_interval(people, part))
        low, high = np.mean(ends, axis=0)
        return float(low), float(min(high, _WORST_ERROR))

    def mean(self, algorithm: str, metric: str) -> float:
        """Over people: as counted for a part of the figure, and else as measured."""
        if len(self.parts) > 1 and metric == self.lead:
            return self.figure(algorithm)
        people = (self._counted_means if metric in self.parts else self._means).get(
            (algorithm, metric)
        )
        return math.nan if people is None else float(people.mean())

    def show(self, algorithm: str, metric: str) -> str:
        kind = METRICS[metric]
        shown = number(self.mean(algorithm, metric), kind.decimals, signed=kind.better == "zero")
        return "*" * (metric == "heel_strike_mae_ms" and algorithm in self.without_lag) + shown

    def defined(self, metrics: tuple[str, ...]) -> list[str]:
        return [m for m in metrics if any((name, m) in self._means for name in self.algorithms)]

    def by_trial(self, algorithm: str, part: str) -> pd.DataFrame:
        return self._trials.get((algorithm, part), self.counted[:0])

    @cached_property
    def _trials(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.counted.groupby(["algorithm", "metric"])))

    def by_cell(self, algorithm: str, part: str) -> dict[str, float]:
        return self._cell_means.get((algorithm, part), {})

    @cached_property
    def _cell_means(self) -> dict[tuple[str, str], dict[str, float]]:
        found: dict[tuple[str, str], dict[str, float]] = {}
        means: Any = self.counted.groupby(["algorithm", "metric", "cell"])["value"].mean()
        for (algorithm, metric, cell), mean in means.items():
            found.setdefault((algorithm, metric), {})[cell] = float(mean)
        return found

    def people(self, algorithm: str) -> int:
        """How many are behind its figure, in the part that has the fewest."""
        return min(len(self._counted_means.get((algorithm, part), ())) for part in self.parts)

    def lost_trials(self, algorithm: str) -> tuple[int, int]:
        """How many it lost, and of how many that count."""
        parts = [self.by_trial(algorithm, part) for part in self.parts]
        trials, lost = (np.concatenate([own[key] for own in parts]) for key in ("trial", "lost"))
        return len(set(trials[lost.astype(bool)])), len(set(trials))

    def differences(self, place: str) -> dict[str, Difference]:
        """The other algorithms at this place against its leader."""
        if place not in self._differences:
            names, rows = self.by_place[place], self.counted
            rows = rows[rows["algorithm"].isin(names) & rows["metric"].isin(self.parts)]
            comparisons = self.comparisons.get(place, 1)
            self._differences[place] = differences(rows, names[0], comparisons=comparisons)
        return self._differences[place]

    def _rank(self, algorithm: str) -> list[float]:
        lost, trials = self.lost_trials(algorithm)
        means = (self._counted_means.get((algorithm, m), [math.nan]) for m in self.job.tie_breaks)
        losses: list[Any] = [
            loss(self.figure(algorithm), self.lead),
            lost / trials,
            *(loss(np.mean(own), m) for own, m in zip(means, self.job.tie_breaks, strict=True)),
        ]
        return [math.inf if math.isnan(value) else round(float(value), 9) for value in losses]


def rankings(results: Results, rows: pd.DataFrame) -> list[Ranking]:
    """Those of one group, whose `rows` are from `all_rows`."""
    found = []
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
            found += [r for r in _by_truth(results, job, rows) if r.algorithms]
    comparisons: dict[str, int] = {}
    for ranking in found:
        ranking.comparisons = comparisons
        # Any pair might have been compared, since the leader is not chosen beforehand.
        for place, names in ranking.by_place.items():
            comparisons[place] = comparisons.get(place, 0) + math.comb(len(names), 2)
    return found


def _by_truth(results: Results, job: Job, rows: pd.DataFrame) -> Iterator[Ranking]:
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
            yield Ranking(results, job, str(title), own)


def _metrics_used(job: Job) -> set[str]:
    for_plots = ("step_count_error", "stride_length_bias_m")
    return {*job.parts, *job.beside, *job.tie_breaks, *EPISODE_METRICS, *for_plots}


def all_rows(results: Results) -> pd.DataFrame:
    """The scores at every placement, with a row marked `lost` for each one that was.

    An algorithm goes by its own name at its usual place, and by 'name@place' elsewhere.
    """
    usual, *others = map(_rows_of, filter(None, (results, results.other_placements)))
    # The first place that fits may differ between the trials of a folder.
    worn, codes = _distinct(usual, [*_WHOSE, "sites"])
    place, name = worn["sites"].map(_places).astype(str), worn["algorithm"]
    first = place.mask(place == "").groupby([worn["group"], name]).transform("first")
    moved = (place != first) & place.str.isalpha() & ~name.str.contains("@")
    usual["algorithm"] = name.mask(moved, name + "@" + place).array.take(codes)
    homes = set(zip(worn["group"], name.mask(moved) + "@" + first, strict=True))
    for rows in others:
        tried, codes = _distinct(rows, _WHOSE)
        name = tried["algorithm"]
        at_home = np.array([key in homes for key in tried.itertuples(index=False)], dtype=bool)
        rows["algorithm"] = name.mask(at_home, name.str.rpartition("@")[0]).array.take(codes)
    return pd.concat([usual, *others], ignore_index=True)


def _rows_of(results: Results) -> pd.DataFrame:
    """Its scores, and then the lost metrics that have no row among them."""
    scores, lost = results.scores, results.lost
    keys = [*_WHOSE, "trial", "metric"]
    scored_keys, lost_keys = (pd.MultiIndex.from_frame(own[keys]) for own in (scores, lost))
    absent = lost[~lost_keys.isin(scored_keys)]
    rows = pd.concat(
        [scores.assign(lost=scored_keys.isin(lost_keys)), absent.assign(lost=True)],
        ignore_index=True,
    )
    whose, codes = _distinct(rows, _WHOSE)
    pairs = list(whose.itertuples(index=False))
    kinds = pd.Series([results.asymmetry_kinds.get(pair, "") for pair in pairs], dtype=str)
    costs_s_per_h = np.array([results.cost_s_per_h.get(pair, math.nan) for pair in pairs])
    return rows.assign(asymmetry_kind=kinds.array.take(codes), cost_s_per_h=costs_s_per_h[codes])


def _distinct(rows: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The few combinations of these columns, and which of them each row has."""
    codes = np.asarray(rows.groupby(columns, sort=False).ngroup(), dtype=np.intp)
    return rows[columns].take(np.unique(codes, return_index=True)[1]), codes


def _is_answered(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["value"].notna() | rows["reason"].isin(STAND_INS)


def _places(sites: str) -> str:
    return ", ".join(dict.fromkeys(map(place_of, sites.split())))


def counted(rows: pd.DataFrame) -> pd.DataFrame:
    higher = rows["metric"].map(lambda metric: METRICS[metric].better == "higher").astype(bool)
    values = rows["value"].clip(upper=_WORST_ERROR)
    values = values.fillna(rows["reason"].map(STAND_INS).astype(float))
    values = values.mask(rows["lost"], np.where(higher, 0.0, _WORST_ERROR))
    return rows.assign(value=values).dropna(subset="value")


def _per_person(rows: pd.DataFrame) -> dict[Any, Any]:
    """By algorithm and metric, each person's mean."""
    means = rows.groupby(["algorithm", "metric", "subject"])["value"].mean().dropna()
    values = means.to_numpy()
    return {key: values[at] for key, at in means.groupby(level=[0, 1]).indices.items()}
