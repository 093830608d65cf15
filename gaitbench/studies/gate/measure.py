"""The scores of one scenario, person by person, as the gate compares and stores them."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.model import Bools, Floats
from gaitbench.score.catalogue import METRICS
from gaitbench.score.score import FALLBACK_VALUES
from gaitbench.studies.gate.baseline import Key, Row
from gaitbench.studies.gate.verdict import Finding, Kind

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


class Measurement:
    """The scores of one run. Each array has an entry for each trial in a cell.

    Attributes:
        trials: The names of the trials, by cell.
        values: The exact scores, with NaN where a score is undefined.
        gated: The rounded scores that a baseline stores and the gate compares.
        crashes: Under the metric 'failed', True where the algorithm crashed.
        unanswered: True where the truth could judge a metric, but the algorithm gave no answer.
        nothing_to_score: True where a metric is undefined for any other reason.
        no_sensor: Under the metric 'skipped', True where a trial lacks the algorithm's sensor.
        true_steps: Under the metric 'step_count_error', the true number of steps.
    """

    def __init__(self, scenario: Scenario, results: Results) -> None:
        self.scenario, self.results, scores = scenario, results, results.scores
        self.trials: dict[str, list[str]] = {}
        self._positions = {}
        for name, cell, _ in scenario.trials():
            names = self.trials.setdefault(cell.label, [])
            self._positions[name] = len(names)
            names.append(name)

        # A trial without true steps gets stand-in scores, so that false steps on it are noticed.
        exact = scores["value"].fillna(scores["reason"].map(FALLBACK_VALUES).astype(float))
        metrics, has_few_steps = scores["metric"], scores["weight"] < _MIN_MATCHED_STEPS
        is_chance = has_few_steps & metrics.str.contains(_OVER_MATCHED_STEPS)
        gated = self._by_key(scores, exact.mask(is_chance | metrics.isin(_NOT_GATED)), np.nan)
        self.values: dict[Key, Floats] = self._by_key(scores, exact, np.nan)
        self.gated: dict[Key, Floats] = {
            key: row.round(self._decimals(key[1])) + 0.0  # adding zero turns -0.0 into 0.0
            for key, row in gated.items()
            if np.isfinite(row).any()
        }
        self.algorithms = list(dict.fromkeys(algorithm for algorithm, _, _ in self.values))
        self.crashes = {key: row == 1 for key, row in self.values.items() if key[1] == "failed"}
        self.unanswered: dict[Key, Bools] = self._by_key(results.lost, True, False)
        self.nothing_to_score: dict[Key, Bools] = {
            key: undefined & ~self.unanswered.get(key, np.False_)
            for key, undefined in self._by_key(scores, exact.isna(), False).items()
        }
        without_sensor = scores.query("metric == 'skipped' and sites == ''")
        self.no_sensor = self._by_key(without_sensor, True, False)
        counts = scores[metrics == "step_count_error"]
        self.true_steps = self._by_key(counts, counts["true"], np.nan)

    def _by_key(self, rows: pd.DataFrame, column: ArrayLike, fill: float) -> dict[Key, Any]:
        found: dict[Key, Any] = {}
        keys = rows[["algorithm", "metric", "cell", "trial"]].to_numpy()
        values = np.broadcast_to(column, len(rows))
        for (algorithm, metric, cell, trial), value in zip(keys, values, strict=True):
            if (key := (algorithm, metric, cell)) not in found:
                found[key] = np.full(len(self.trials[cell]), fill)
            found[key][self._positions[trial]] = value
        return found

    def _decimals(self, metric: str) -> int:
        """The number of decimals that shows a fifth of the tolerance."""
        tolerance = max(self.scenario.gate.tolerance(metric), 1e-6)
        return max(METRICS[metric].decimals, int(np.ceil(-np.log10(tolerance / 5) - 1e-9)))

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

    def stored_rows(self) -> dict[str, dict[str, dict[str, Row]]]:
        """The gated scores as a baseline stores them: by cell, then algorithm, then metric."""
        scores: dict[str, dict[str, dict[str, Row]]] = {cell: {} for cell in self.trials}
        for (algorithm, metric, cell), values in sorted(self.gated.items()):
            row: Row = float(values[0])
            if (values != values[0]).any():
                row = [None if np.isnan(value) else float(value) for value in values]
            scores[cell].setdefault(algorithm, {})[metric] = row
        return scores

    def finding(
        self, kind: Kind, key: Key, message: str, trials: Sequence[str] = (), **fields: Any
    ) -> Finding:
        """A finding with a command that plots the first of `trials`, which should be the worst."""
        scenario, (algorithm, metric, cell) = self.scenario, key
        if trials:
            fields |= {"trial": trials[0], "trials": tuple(trials)}
        if trials and scenario.source:
            others = dict.fromkeys(other.source for other in scenario.borrows_from if other.source)
            arguments = [*others, scenario.source, "--trial", trials[0], "-a", algorithm]
            fields["replay"] = shlex.join(["gaitbench", "plot", *arguments])
        fields |= {"algorithm": algorithm, "metric": metric, "cell": cell}
        return Finding(kind=kind, scenario=scenario.name, message=message, **fields)
