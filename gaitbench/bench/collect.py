"""Collects the scores of a run's trials, in little memory, into the tables of a `Results`."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count, product
from operator import attrgetter
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaitbench.bench.fitted_range import outside_fitted_range
from gaitbench.bench.grid import as_column_value
from gaitbench.bench.plan import Plan
from gaitbench.bench.results import KIND_COLUMNS, LOST_COLUMNS, SCORE_COLUMNS, Results, with_axes
from gaitbench.bench.scoring import PERSON_COLUMNS, REAL_TIME, Entry, status_score
from gaitbench.bench.sources import Source, incomplete_sets_of
from gaitbench.bench.task import Task
from gaitbench.model import Floats
from gaitbench.score.catalogue import ANNOUNCEMENTS, metrics_of
from gaitbench.score.score import Score, undefined
from gaitbench.score.step_kinds import KINDS

# A missed freeze counts even against an algorithm whose outputs are unknown.
_FOG_RECALL_METRICS = ("fog_sensitivity", "fog_episode_recall")
_TEXTS, _NUMBERS = ("metric", "reason"), ("value", "weight", "estimated", "true")


def collect_results(
    plan: Plan, manifest: Mapping[str, Any], done: Iterable[tuple[Task, list[Entry]]]
) -> Results:
    default_place, other_places = _Rows(), _Rows()
    simulated: dict[str, list[bool]] = defaultdict(list)
    for task, entries in done:
        columns = dict(task.source.drawn)
        if entries:
            simulated[task.source.group].append(entries[0].simulated)
            columns = dict(zip(PERSON_COLUMNS, entries[0].person, strict=True)) | columns
        extra = {key: as_column_value(value) for key, value in columns.items()}
        for entry in entries:
            (other_places if entry.other_place else default_place).add(task.source, entry, extra)
    common = Results(
        scores=pd.DataFrame(),
        manifest=manifest,
        plan=plan,
        simulated_share={group: fmean(flags) for group, flags in simulated.items()},
    )
    elsewhere = other_places.results(common) if other_places.scores else None
    results = default_place.results(common)
    incomplete = incomplete_sets_of(chain(*plan.recordings.values()))
    warnings = {data_set.warning: 1 for data_set in incomplete}
    for scenario in plan.scenarios:
        warnings |= outside_fitted_range(scenario)
    return replace(results, other_placements=elsewhere, warnings={**warnings, **results.warnings})


class _Rows:
    """Accumulates entries into the tables of a `Results`."""

    def __init__(self) -> None:
        self.scores, self._lost = ScoreTable(), ScoreTable()
        self._outputs: dict[str, set[str]] = defaultdict(set)
        self._with_known_outputs: set[str] = set()
        self._warnings: Counter[str] = Counter()
        self._costs: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._asymmetry_kinds: dict[tuple[str, str], str] = {}
        self._kinds: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros((4, len(KINDS))))

    def add(self, source: Source, entry: Entry, extra: Mapping[str, Any]) -> None:
        name = "@".join(filter(None, [entry.algorithm, entry.other_place]))
        key = Scored(source.name, name, source.group, source.cell, entry.subject, entry.sites)
        self.scores.add(key, [*entry.scores, status_score(entry.status, entry.reason)], extra)
        if entry.kinds:
            _, found, *timed = entry.kinds
            rows = [*entry.kinds, found] if timed else entry.kinds
            self._kinds[source.group, name][: len(rows)] += rows
        if entry.lost:
            reasons = {score.metric: score.reason for score in entry.scores}
            fallback = entry.reason or "it found nothing"
            lost = [undefined((m,), reasons.get(m) or fallback)[0] for m in entry.lost]
            self._lost.add(key, lost)
        self._outputs[name].update(entry.outputs)
        if entry.outputs_are_known:
            self._with_known_outputs.add(name)
        self._warnings.update(f"{name}: {text}" for text in entry.warnings)
        if entry.cost_s_per_h is not None:
            self._costs[source.group, name].append(entry.cost_s_per_h)
        if entry.asymmetry_kind:
            self._asymmetry_kinds[source.group, name] = entry.asymmetry_kind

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


class Scored(NamedTuple):
    """The columns that are the same for all scores of one algorithm on one trial."""

    trial: str
    algorithm: str
    group: str
    cell: str
    subject: str
    sites: str


class ScoreTable:
    """A row for each score. Strings are stored once, or they would take most of the memory."""

    def __init__(self) -> None:
        self._scored: list[Scored] = []
        self._extras: list[Mapping[str, Any]] = []
        self._counts: list[int] = []
        self._texts: dict[tuple[str, str], int] = defaultdict(count().__next__)
        self._text_rows, self._numbers = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._text_rows)

    def add(
        self, scored: Scored, scores: Sequence[Score], extra: Mapping[str, Any] | None = None
    ) -> None:
        """Adds scores. `extra` holds more columns that describe the trial."""
        self._extras.append(extra or {})
        self._scored.append(scored)
        self._counts.append(len(scores))
        self._text_rows.extend(map(self._texts.__getitem__, map(attrgetter(*_TEXTS), scores)))
        numbers = chain.from_iterable(map(attrgetter(*_NUMBERS), scores))
        self._numbers.fromlist([math.nan if number is None else number for number in numbers])

    def to_frame(self, keep: Callable[[str, str, bool], bool] = lambda *_: True) -> pd.DataFrame:
        """Builds the table. `keep(algorithm, metric, has_value)` selects the rows."""
        scored = pd.DataFrame(self._scored, columns=Scored._fields).astype(str)
        texts = pd.DataFrame(list(self._texts), columns=_TEXTS).astype(str)
        numbers = np.asarray(self._numbers).reshape(-1, len(_NUMBERS))
        scored_rows = np.arange(len(scored)).repeat(self._counts)
        text_rows = np.asarray(self._text_rows)
        name_rows, names = pd.factorize(scored["algorithm"])
        wanted = [keep(*kind) for kind in product(names, texts["metric"], (False, True))]
        kept = np.array(wanted, dtype=bool).reshape(len(names), len(texts), 2)[
            name_rows[scored_rows], text_rows, np.isfinite(numbers[:, 0]).astype(np.int8)
        ]
        extras = pd.DataFrame(self._extras, index=scored.index)
        rows = [(scored, scored_rows), (texts, text_rows), (extras, scored_rows)]
        parts = [table.take(at[kept]).reset_index(drop=True) for table, at in rows]
        parts.append(pd.DataFrame(numbers[kept], columns=_NUMBERS))
        return pd.concat(parts, axis=1)[[*SCORE_COLUMNS, *extras.columns]]
