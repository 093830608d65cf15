"""Combines the results of a run's trials into one `Results`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from statistics import fmean, median
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.bench.entries import PERSON_COLUMNS, REAL_TIME, Entry, status_score
from gaitbench.bench.fitted_range import outside_fitted_range
from gaitbench.bench.grid import as_column_value
from gaitbench.bench.plan import Plan
from gaitbench.bench.results import KIND_COLUMNS, Results, with_axes
from gaitbench.bench.score_table import LOST_COLUMNS, Scored, ScoreTable
from gaitbench.bench.sources import Source, incomplete_sets_of
from gaitbench.bench.task import Task
from gaitbench.model import Floats
from gaitbench.score.catalogue import ANNOUNCEMENTS, metrics_of
from gaitbench.score.score import undefined
from gaitbench.score.step_kinds import KINDS

# These count even for an algorithm whose outputs are unknown.
_FOG_RECALL_METRICS = ("fog_sensitivity", "fog_episode_recall")


def collect_results(
    plan: Plan, manifest: Mapping[str, Any], done: Iterable[tuple[Task, list[Entry]]]
) -> Results:
    default_place, other_places = _Rows(), _Rows()
    simulated: dict[str, list[bool]] = defaultdict(list)
    for task, trial_results in done:
        simulated[task.source.group] += [result.simulated for result in trial_results[:1]]
        person = zip(PERSON_COLUMNS, trial_results[0].person, strict=True) if trial_results else ()
        columns = chain(person, task.source.drawn.items())
        extra = {key: as_column_value(value) for key, value in columns}
        for result in trial_results:
            name = "@".join(filter(None, [result.algorithm, result.other_place]))
            rows = other_places if result.other_place else default_place
            rows.add(task.source, name, result, extra)
    common = Results(
        scores=pd.DataFrame(),
        manifest=manifest,
        plan=plan,
        simulated_share={group: fmean(flags) for group, flags in simulated.items() if flags},
    )
    elsewhere = other_places.results(common) if other_places.scores else None
    results = default_place.results(common)
    incomplete = incomplete_sets_of(chain(*plan.recordings.values()))
    warnings = {data_set.warning: 1 for data_set in incomplete}
    for scenario in plan.scenarios:
        warnings |= outside_fitted_range(scenario)
    return replace(results, other_placements=elsewhere, warnings={**warnings, **results.warnings})


class _Rows:
    """Accumulates trial results into the tables of a `Results`."""

    def __init__(self) -> None:
        self.scores, self._lost = ScoreTable(), ScoreTable()
        self._outputs: dict[str, set[str]] = defaultdict(set)
        self._with_known_outputs: set[str] = set()
        self._warnings: Counter[str] = Counter()
        self._costs: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._asymmetry_kinds: dict[tuple[str, str], str] = {}
        self._kinds: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros((4, len(KINDS))))

    def add(self, source: Source, name: str, result: Entry, extra: Mapping[str, Any]) -> None:
        key = Scored(source.name, name, source.group, source.cell, result.subject, result.sites)
        self.scores.add(key, [*result.scores, status_score(result.status, result.reason)], extra)
        if result.kinds:
            _, found, *timed = result.kinds
            rows = [*result.kinds, found] if timed else result.kinds
            self._kinds[source.group, name][: len(rows)] += rows
        if result.lost:
            reasons = {score.metric: score.reason for score in result.scores}
            default_reason = result.reason or "it found nothing"
            lost = [
                undefined((name,), reasons.get(name) or default_reason)[0] for name in result.lost
            ]
            self._lost.add(key, lost)
        self._outputs[name].update(result.outputs)
        if result.outputs_are_known:
            self._with_known_outputs.add(name)
        self._warnings.update(f"{name}: {text}" for text in result.warnings)
        if result.cost_s_per_h is not None:
            self._costs[source.group, name].append(result.cost_s_per_h)
        if result.asymmetry_kind:
            self._asymmetry_kinds[source.group, name] = result.asymmetry_kind

    def results(self, common: Results) -> Results:
        """Scores an algorithm on every output that it gave on any trial, or on all if none."""
        metrics = {
            name: {*metrics_of(outputs), "failed", "skipped"}
            for name, outputs in self._outputs.items()
        }
        known = self._with_known_outputs

        def is_scored(name: str, metric: str, has_value: bool) -> bool:
            is_fog_recall = has_value and metric in _FOG_RECALL_METRICS
            return metric in metrics[name] or (name not in known and is_fog_recall)

        def is_expected(name: str, metric: str, _: bool) -> bool:
            if metric in ANNOUNCEMENTS and REAL_TIME not in self._outputs[name]:
                return False
            return name not in known or metric in metrics[name]

        scores, lost = self.scores.to_frame(is_scored), self._lost.to_frame(is_expected)
        return replace(
            common,
            scores=with_axes(scores, common.grid_values),
            lost=lost[LOST_COLUMNS],
            warnings=dict(self._warnings),
            cost_s_per_h={key: median(values) for key, values in self._costs.items()},
            asymmetry_kinds=self._asymmetry_kinds,
            by_kind=self._by_kind(),
        )

    def _by_kind(self) -> pd.DataFrame:
        rows = [
            (*key, kind, int(steps), int(steps - found), error_ms / timed if timed else np.nan)
            for key, tally in self._kinds.items()
            for kind, (steps, found, error_ms, timed) in zip(KINDS, tally.T, strict=True)
            if steps
        ]
        return pd.DataFrame(rows, columns=KIND_COLUMNS)
