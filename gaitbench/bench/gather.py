"""Puts the entries of a run's trials together into its results."""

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
from gaitbench.bench.sources import Source, incomplete_among
from gaitbench.bench.task import Task
from gaitbench.model import Floats
from gaitbench.score.catalogue import ANNOUNCEMENTS, metrics_of
from gaitbench.score.score import undefined
from gaitbench.score.step_kinds import KINDS

_MISSES = ("fog_sensitivity", "fog_episode_recall")  # even of one that never said what it finds


def gather(
    plan: Plan, manifest: Mapping[str, Any], done: Iterable[tuple[Task, list[Entry]]]
) -> Results:
    usual, others = _Rows(), _Rows()
    simulated: dict[str, list[bool]] = defaultdict(list)
    for task, entries in done:
        simulated[task.source.group] += [entry.simulated for entry in entries[:1]]
        person = (zip(PERSON_COLUMNS, entry.person, strict=True) for entry in entries[:1])
        columns = chain(*person, task.source.drawn.items())
        about = {key: as_column_value(value) for key, value in columns}
        for entry in entries:
            name = "@".join(filter(None, [entry.algorithm, entry.other_place]))
            (others if entry.other_place else usual).add(task.source, name, entry, about)
    common = Results(
        scores=pd.DataFrame(),
        manifest=manifest,
        plan=plan,
        simulated_share={group: fmean(flags) for group, flags in simulated.items() if flags},
    )
    elsewhere = others.results(common) if others.scores else None
    results = usual.results(common)
    unfitted = {text: n for own in plan.scenarios for text, n in outside_fitted_range(own).items()}
    incomplete = incomplete_among(source for own in plan.recordings.values() for source in own)
    warnings = {**{own.warning: 1 for own in incomplete}, **unfitted, **results.warnings}
    return replace(results, other_placements=elsewhere, warnings=warnings)


class _Rows:
    def __init__(self) -> None:
        self.scores, self._lost = ScoreTable(), ScoreTable()
        self._outputs: dict[str, set[str]] = defaultdict(set)
        self._with_known_outputs: set[str] = set()
        self._warnings: Counter[str] = Counter()
        self._costs: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._asymmetry_kinds: dict[tuple[str, str], str] = {}
        self._kinds: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros((4, len(KINDS))))

    def add(self, source: Source, name: str, entry: Entry, about: Mapping[str, Any]) -> None:
        scored = Scored(source.name, name, source.group, source.cell, entry.subject, entry.sites)
        self.scores.add(scored, [*entry.scores, status_score(entry.status, entry.reason)], about)
        if entry.kinds:
            _, found, *timed = entry.kinds
            rows = [*entry.kinds, found] if timed else entry.kinds
            self._kinds[source.group, name][: len(rows)] += rows
        if entry.lost:
            reasons = {score.metric: score.reason for score in entry.scores}
            otherwise = entry.reason or "it found nothing"
            lost = [undefined((name,), reasons.get(name) or otherwise)[0] for name in entry.lost]
            self._lost.add(scored, lost)
        self._outputs[name].update(entry.outputs)
        if entry.outputs_are_known:
            self._with_known_outputs.add(name)
        self._warnings.update(f"{name}: {text}" for text in entry.warnings)
        if entry.cost_s_per_h is not None:
            self._costs[source.group, name].append(entry.cost_s_per_h)
        if entry.asymmetry_kind:
            self._asymmetry_kinds[source.group, name] = entry.asymmetry_kind

    def results(self, common: Results) -> Results:
        """An algorithm is held to all that it gave on any trial; if nothing, to everything."""
        judged = {
            name: {*metrics_of(own), "failed", "skipped"} for name, own in self._outputs.items()
        }
        known = self._with_known_outputs

        def counts(name: str, metric: str, has_value: bool) -> bool:
            return metric in judged[name] or (name not in known and has_value and metric in _MISSES)

        def is_owed(name: str, metric: str, _: bool) -> bool:
            if metric in ANNOUNCEMENTS and REAL_TIME not in self._outputs[name]:
                return False
            return name not in known or metric in judged[name]

        scores, lost = self.scores.to_frame(counts), self._lost.to_frame(is_owed)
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
            (*whose, kind, int(steps), int(steps - found), error_ms / timed if timed else np.nan)
            for whose, tally in self._kinds.items()
            for kind, (steps, found, error_ms, timed) in zip(KINDS, tally.T, strict=True)
            if steps
        ]
        return pd.DataFrame(rows, columns=KIND_COLUMNS)
