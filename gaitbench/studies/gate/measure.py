"""The scores of one scenario, person by person, as the gate compares and stores them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaitbench.bench.conditions import Conditions
from gaitbench.bench.manifest import as_json
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.model import Bools, Floats
from gaitbench.score.catalogue import METRICS
from gaitbench.score.score import FALLBACK_VALUES
from gaitbench.studies.gate.baseline import CellRecord, Record, Row
from gaitbench.studies.gate.fingerprint import Fingerprint

Key = tuple[str, str, str]  # algorithm, metric, cell

# These repeat other metrics, or say nothing about the algorithm.
_NOT_GATED = (
    "step_count_error",
    "skipped",
    "chance_f1",
    "speed_sd_mps",
    "bout_duration_error_pct",
    "stride_time_cv_error_pp",
    "stance_error_pp",
    "double_support_error_pp",
)
# These are mostly chance on very few matched steps, so they are not gated there. Coverage still is.
_OVER_MATCHED_STEPS = "(?<!speed)_(?:bias|sd|mae)_|step_announced|side_accuracy|^precision"
_MIN_MATCHED_STEPS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """The scores of one run. Each array has an entry for each trial in a cell.

    Attributes:
        trials: The names of the trials, by cell.
        values: The exact scores, with NaN where a score is undefined.
        gated: The rounded scores that a baseline stores and the gate compares.
        unanswered: True where the truth could judge a metric, but the algorithm gave no answer.
        nothing_to_score: True where a metric is undefined for any other reason.
        no_sensor: Under the metric 'skipped', True where a trial lacks the algorithm's sensor.
        true_steps: Under the metric 'step_count_error', the true number of steps.
    """

    scenario: Scenario
    results: Results
    trials: Mapping[str, Sequence[str]]
    values: Mapping[Key, Floats]
    gated: Mapping[Key, Floats]
    unanswered: Mapping[Key, Bools]
    nothing_to_score: Mapping[Key, Bools]
    no_sensor: Mapping[Key, Bools]
    true_steps: Mapping[Key, Floats]

    @staticmethod
    def of(scenario: Scenario, results: Results) -> "Measurement":
        trials: dict[str, list[str]] = defaultdict(list)
        positions = {}
        for name, cell, _ in scenario.trials():
            positions[name] = len(trials[cell.label])
            trials[cell.label].append(name)

        def by_key(rows: pd.DataFrame, column: ArrayLike, fill: float) -> dict[Key, Any]:
            found: dict[Key, Any] = {}
            keys = rows[["algorithm", "metric", "cell", "trial"]].to_numpy()
            for (algorithm, metric, cell, trial), value in zip(
                keys, np.broadcast_to(column, len(rows)), strict=True
            ):
                if (key := (algorithm, metric, cell)) not in found:
                    found[key] = np.full(len(trials[cell]), fill)
                found[key][positions[trial]] = value
            return found

        scores = results.scores
        # A trial without true steps gets stand-in scores, so that false steps on it are noticed.
        exact = scores["value"].fillna(scores["reason"].map(FALLBACK_VALUES).astype(float))
        metrics, has_few_steps = scores["metric"], scores["weight"] < _MIN_MATCHED_STEPS
        ungated = metrics.isin(_NOT_GATED) | has_few_steps & metrics.str.contains(
            _OVER_MATCHED_STEPS
        )
        gated = by_key(scores, exact.mask(ungated), np.nan)
        unanswered = by_key(results.lost, True, False)
        counts = scores[metrics == "step_count_error"]
        return Measurement(
            scenario=scenario,
            results=results,
            trials=trials,
            values=by_key(scores, exact, np.nan),
            gated={
                key: row.round(_decimals(key[1], scenario)) + 0.0
                for key, row in gated.items()
                if np.isfinite(row).any()
            },
            unanswered=unanswered,
            true_steps=by_key(counts, counts["true"], np.nan),
            no_sensor=by_key(scores.query("metric == 'skipped' and sites == ''"), True, False),
            nothing_to_score={
                key: undefined & ~unanswered.get(key, np.False_)
                for key, undefined in by_key(scores, exact.isna(), False).items()
            },
        )

    def differing_algorithms(self, rerun: "Measurement") -> set[str]:
        """The algorithms whose scores differ in a second run, which shows that they are randomised.

        Trials that were answered in only one run are ignored. An intermittent failure is not
        noise, and must not get the more lenient test that randomised code gets.
        """
        answered_once: dict[tuple[str, str], Any] = defaultdict(lambda: np.False_)
        for key in {*self.unanswered, *rerun.unanswered}:
            first, second = (run.unanswered.get(key, np.False_) for run in (self, rerun))
            answered_once[key[0], key[2]] |= first != second
        differing = set()
        for (algorithm, metric, cell), values in rerun.values.items():
            if METRICS[metric].outputs:
                change = np.abs(values - self.values.get((algorithm, metric, cell), np.nan))
                noise_floor = self.scenario.gate.tolerance(metric) / 5 + 1e-9
                if np.any((change > noise_floor) & ~answered_once[algorithm, cell]):
                    differing.add(algorithm)
        return differing

    @cached_property
    def crashes(self) -> dict[Key, Bools]:
        """For each key of the metric 'failed', the trials on which the algorithm crashed."""
        return {key: values == 1 for key, values in self.values.items() if key[1] == "failed"}

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(algorithm for algorithm, _, _ in self.values))

    def mean(self, values: Floats, cell: str) -> float:
        """The mean over people, so that a person with many trials counts only once."""
        subjects = self.results.scores.groupby("trial")["subject"].first()
        by_person = pd.Series(values).groupby(subjects[list(self.trials[cell])].to_numpy())
        return float(by_person.mean().mean())

    def reason(self, trial: str, algorithm: str, metric: str) -> str:
        """Why the metric has no answer on this trial."""
        scores = pd.concat([self.results.lost, self.results.scores])
        rows = scores[(scores["trial"] == trial) & (scores["algorithm"] == algorithm)]
        reasons = rows[rows["metric"].isin((metric, "failed", "skipped"))]["reason"]
        return next((str(text) for text in reasons if text), "it is no longer among the outputs")

    def record(self, generator: Mapping[str, Fingerprint], recordings: dict[str, str]) -> Record:
        scores: dict[str, dict[str, dict[str, Row]]] = {cell: {} for cell in self.trials}
        for (algorithm, metric, cell), row in sorted(self.gated.items()):
            scores[cell].setdefault(algorithm, {})[metric] = _pack(row)
        trial_keys = (*Conditions.model_fields, "grid")
        return Record(
            settings=as_json({k: v for k, v in self.scenario.entries.items() if k in trial_keys}),
            recordings=recordings,
            versions=self.results.manifest["versions"],
            cells={
                cell: CellRecord(
                    people=len(names),
                    generator={part: list(sums) for part, sums in generator[cell].items()},
                    scores=scores[cell],
                )
                for cell, names in self.trials.items()
            },
        )


def stored_values(record: Record) -> dict[Key, Floats]:
    return {
        (algorithm, metric, label): np.broadcast_to(np.array(row, dtype=float), cell.people)
        for label, cell in record.cells.items()
        for algorithm, rows in cell.scores.items()
        for metric, row in rows.items()
    }


def _decimals(metric: str, scenario: Scenario) -> int:
    """The number of decimals that shows a fifth of the tolerance."""
    tolerance = max(scenario.gate.tolerance(metric), 1e-6)
    return max(METRICS[metric].decimals, int(np.ceil(-np.log10(tolerance / 5) - 1e-9)))


def _pack(row: Floats) -> Row:
    if (row == row[0]).all():
        return float(row[0])
    return [None if np.isnan(value) else float(value) for value in row]
