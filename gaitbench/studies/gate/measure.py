"""The scores of one scenario, person by person, as the gate compares and stores them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
from gaitbench.score.score import STAND_INS
from gaitbench.studies.gate.baseline import CellRecord, Record, Row
from gaitbench.studies.gate.fingerprint import Fingerprint

Key = tuple[str, str, str]  # algorithm, metric, cell

# Other metrics say the same, or they say nothing of the algorithm.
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
# An error over a handful of matched steps comes and goes by chance. Coverage still counts them.
_OVER_MATCHED_STEPS = "(?<!speed)_(?:bias|sd|mae)_|step_announced|side_accuracy|^precision"
_FEWEST_STEPS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """Each array has an entry for each simulated person, or for each recording.

    `values` are exact, and NaN where undefined. `gated` are those that a baseline would hold.
    `lost` marks where the truth could judge a metric, but the algorithm gave no answer, and
    `moot` where there was nothing to judge. `unworn` marks, by algorithm and cell, the trials
    that have no sensor for it. `true_steps` are those that each count was compared with.
    """

    scenario: Scenario
    results: Results
    trials: Mapping[str, Sequence[str]]
    values: Mapping[Key, Floats]
    gated: Mapping[Key, Floats]
    lost: Mapping[Key, Bools]
    moot: Mapping[Key, Bools]
    unworn: Mapping[tuple[str, str], Bools]
    true_steps: Mapping[Key, Floats]

    @staticmethod
    def of(scenario: Scenario, results: Results) -> "Measurement":
        trials: dict[str, list[str]] = defaultdict(list)
        people = {}
        for name, cell, _ in scenario.trials():
            people[name] = len(trials[cell.label])
            trials[cell.label].append(name)

        def by_key(rows: pd.DataFrame, column: ArrayLike, fill: float) -> dict[Key, Any]:
            found: dict[Key, Any] = {}
            keys = rows[["algorithm", "metric", "cell", "trial"]].to_numpy()
            for (algorithm, metric, cell, trial), value in zip(
                keys, np.broadcast_to(column, len(rows)), strict=True
            ):
                if (key := (algorithm, metric, cell)) not in found:
                    found[key] = np.full(len(trials[cell]), fill)
                found[key][people[trial]] = value
            return found

        scores = results.scores
        # To find no step where there is none is right, and false steps there must show.
        exact = scores["value"].fillna(scores["reason"].map(STAND_INS).astype(float))
        thin = (scores["weight"] < _FEWEST_STEPS) & scores["metric"].str.contains(
            _OVER_MATCHED_STEPS
        )
        held = by_key(scores, exact.mask(thin | scores["metric"].isin(_NOT_GATED)), np.nan)
        lost = by_key(results.lost, True, False)
        unworn = by_key(scores.query("metric == 'skipped' and sites == ''"), True, False)
        counts = scores[scores["metric"] == "step_count_error"]
        return Measurement(
            scenario=scenario,
            results=results,
            trials=trials,
            values=by_key(scores, exact, np.nan),
            gated={
                key: row.round(_decimals(key[1], scenario)) + 0.0
                for key, row in held.items()
                if np.isfinite(row).any()
            },
            lost=lost,
            true_steps=by_key(counts, counts["true"], np.nan),
            unworn={(name, cell): marked for (name, _, cell), marked in unworn.items()},
            moot={
                key: undefined & ~lost.get(key, np.False_)
                for key, undefined in by_key(scores, exact.isna(), False).items()
            },
        )

    def differing_algorithms(self, again: "Measurement") -> set[str]:
        """Those to which a second run gave other scores, on a trial that it answered alike.

        Failing on one of the two tries is no noise, and must not earn the leniency of noise.
        """
        unlike: dict[tuple[str, str], Bools] = {}
        for key in {*self.lost, *again.lost}:
            once = self.lost.get(key, np.False_) != again.lost.get(key, np.False_)
            unlike[key[0], key[2]] = unlike.get((key[0], key[2]), np.False_) | once
        return {
            key[0]
            for key, values in again.values.items()
            if METRICS[key[1]].outputs
            and np.any(
                (np.abs(values - self.values.get(key, np.nan)) > self._noise_floor(key[1]))
                & ~unlike.get((key[0], key[2]), np.False_)
            )
        }

    def _noise_floor(self, metric: str) -> float:
        return self.scenario.gate.tolerance(metric) / 5 + 1e-9

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(algorithm for algorithm, _, _ in self.values))

    def mean(self, values: Floats, cell: str) -> float:
        """Over people, however many of the cell's trials each has."""
        subjects = self.results.scores.groupby("trial")["subject"].first()
        return float(
            pd.Series(values).groupby(subjects[list(self.trials[cell])].to_numpy()).mean().mean()
        )

    def reason(self, trial: str, algorithm: str, metric: str) -> str:
        """Why the metric has no answer on this trial."""
        scores = pd.concat([self.results.lost, self.results.scores])
        own = scores[(scores["trial"] == trial) & (scores["algorithm"] == algorithm)]
        reasons = own[own["metric"].isin((metric, "failed", "skipped"))]["reason"]
        return next((str(text) for text in reasons if text), "it is no longer among the outputs")

    def record(self, generator: Mapping[str, Fingerprint], recordings: dict[str, str]) -> Record:
        scores: dict[str, dict[str, dict[str, Row]]] = {cell: {} for cell in self.trials}
        for (algorithm, metric, cell), row in sorted(self.gated.items()):
            scores[cell].setdefault(algorithm, {})[metric] = _pack(row)
        deciding = (*Conditions.model_fields, "grid")
        return Record(
            settings=as_json({k: v for k, v in self.scenario.entries.items() if k in deciding}),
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
    """Enough to show a fifth of the tolerance."""
    tolerance = max(scenario.gate.tolerance(metric), 1e-6)
    return max(METRICS[metric].decimals, int(np.ceil(-np.log10(tolerance / 5) - 1e-9)))


def _pack(row: Floats) -> Row:
    if (row == row[0]).all():
        return float(row[0])
    return [None if np.isnan(value) else float(value) for value in row]
