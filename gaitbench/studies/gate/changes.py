"""Compares the scores of a run with its baseline, and reports the losses and gains."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from gaitbench.bench.results import ALL_CELLS
from gaitbench.model import Bools, Floats
from gaitbench.score.catalogue import METRICS, loss, usual_tolerance
from gaitbench.studies.gate.allowances import borderline_loss, negligible_loss, traded_loss
from gaitbench.studies.gate.baseline import Key
from gaitbench.studies.gate.measure import Measurement
from gaitbench.studies.gate.significance import FALSE_ALARM_RATE, MIN_TRIALS, Paired, p_values
from gaitbench.studies.gate.verdict import CHANGED_TRIALS, Finding, Kind

# Shares and totals change by whole steps, and rounding can add or drop one step in a few trials.
_TOLERANCES_IN_ONE_STEP = 6
_GROSS_TOLERANCES = 50
_GROSS_GROWTH = 1.5  # an error that was already large must also grow by this factor
# The other metrics repeat these, or jump with a single event, such as one more bout.
_CAN_BE_GROSS = re.compile(
    r"f1|precision|recall|side_accuracy|(?!speed|bout).*_(coverage|abs_error|mae).*|activity_f1"
    r"|fog_(sensitivity|specificity|balanced_accuracy)"
)
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Comparison:
    """One metric of one algorithm, over the trials of one cell or of a pool of cells.

    `masks` select the trials that are compared, by cell.
    """

    current: Measurement
    baseline: Mapping[Key, Floats]
    algorithm: str
    metric: str
    cell: str
    masks: Mapping[str, Bools]

    @cached_property
    def trials(self) -> list[str]:
        names = self.current.trials
        return [name for cell, mask in self.masks.items() for name in compress(names[cell], mask)]

    def values_of(self, metric: str) -> tuple[Floats, Floats]:
        """The baseline and current values of any metric on these trials."""
        return self._select(self.baseline, metric), self._select(self.current.gated, metric)

    def _select(self, values: Mapping[Key, Floats], metric: str) -> Floats:
        rows = {cell: values.get((self.algorithm, metric, cell), np.nan) for cell in self.masks}
        return np.concatenate(
            [np.broadcast_to(rows[cell], len(mask))[mask] for cell, mask in self.masks.items()]
        )

    @cached_property
    def paired(self) -> Paired:
        scenario, (before, after) = self.current.scenario, self.values_of(self.metric)
        tolerance = scenario.gate.tolerance(self.metric)
        if self.cell == CHANGED_TRIALS and not self.metric.endswith(("_ms", "_m")):
            tolerance *= _TOLERANCES_IN_ONE_STEP
        units = [(scenario.name, trial) for trial in self.trials]
        return Paired(old=before, new=after, units=units, metric=self.metric, tolerance=tolerance)

    @cached_property
    def losses(self) -> Floats:
        return loss(self.paired.new, self.metric) - loss(self.paired.old, self.metric)

    @cached_property
    def allowance(self) -> float:
        """How much worse the mean may get because other metrics improved."""
        return float(traded_loss(self.metric, self.values_of, each_trial=False))

    @property
    def any_trial_changed(self) -> bool:
        """Whether any trial got better or worse by more than the tolerance."""
        return bool(np.abs(self.paired.new - self.paired.old).max() > self.paired.tolerance)

    @property
    def is_borderline(self) -> bool:
        """Whether the loss is small beside the error, or is only one step in a few trials."""
        paired, tolerance = self.paired, self.current.scenario.gate.tolerance(self.metric)
        if paired.worsening <= negligible_loss(self.metric, float(paired.old.mean()), tolerance):
            return True
        if np.count_nonzero(self.losses > paired.tolerance + _ROUNDING) >= len(self.losses) / 2:
            return False
        true_steps = self._select(self.current.true_steps, "step_count_error")
        explained = borderline_loss(self.metric, paired.old, true_steps, tolerance)
        change = paired.new - paired.old
        sign = np.sign(change.mean())  # the direction in which the mean got worse
        rest = replace(paired, new=paired.new - sign * np.clip(sign * change, 0, explained))
        return rest.worsening <= paired.tolerance + self.allowance + _ROUNDING

    def trials_worse_by(self, threshold: float | Floats) -> tuple[str, ...]:
        """The trials that lost more than the threshold, worst first."""
        rows = np.flatnonzero(self.losses > threshold + _ROUNDING)
        return tuple(self.trials[i] for i in rows[np.argsort(-self.losses[rows], kind="stable")])

    def finding(
        self,
        kind: Kind,
        trials: Sequence[str],
        values: tuple[float, float],
        detail: str,
        p_value: float | None = None,
    ) -> Finding:
        before, after = map(float, values)
        message = f"{self.metric} went from {before:.4g} to {after:.4g}{detail}"
        if trials:
            message += f"; worse on {len(trials)} of {len(self.trials)} trials"
        size = abs(float(loss(after, self.metric) - loss(before, self.metric)))
        figures = {"baseline": before, "now": after, "p_value": p_value}
        figures["severity"] = size / max(self.paired.tolerance, 1e-6)
        key, count = (self.algorithm, self.metric, self.cell), len(self.trials)
        return self.current.finding(kind, key, message, trials, of_trials=count, **figures)


def comparisons(baseline: Mapping[Key, Floats], current: Measurement) -> Iterator[Comparison]:
    """The comparisons in which any score changed.

    There is one for each cell, and one for all cells together, where a small loss shows best. If
    only a few trials changed, there is also one for just those, because a fault that affects only
    the slowest or tallest people may not move the mean of any cell.
    """
    known: dict[tuple[str, str], dict[str, Bools]] = defaultdict(dict)
    changed: dict[tuple[str, str], dict[str, Bools]] = defaultdict(dict)
    for (algorithm, metric, cell), before in baseline.items():
        after = current.gated.get((algorithm, metric, cell))
        if after is not None and metric != "failed" and (both := np.isfinite(before + after)).any():
            known[algorithm, metric][cell] = both
            if (differs := both & (np.abs(after - before) > _ROUNDING)).any():
                changed[algorithm, metric][cell] = differs
                yield Comparison(current, baseline, algorithm, metric, cell, {cell: both})
    for key, cells in changed.items():
        if len(known[key]) > 1:
            yield Comparison(current, baseline, *key, ALL_CELLS, known[key])
        count, total = (sum(map(np.sum, masks.values())) for masks in (cells, known[key]))
        if MIN_TRIALS <= count <= total / 2:
            yield Comparison(current, baseline, *key, CHANGED_TRIALS, cells)


def losses_and_gains(
    compared: Sequence[Comparison], randomised: Collection[tuple[str, str]], *, strict: bool
) -> Iterator[Finding]:
    """Judges all comparisons of a run at once, which the significance test requires.

    `randomised` holds the (scenario, algorithm) pairs whose scores differ from run to run.
    """
    noisy = [c for c in compared if (c.current.scenario.name, c.algorithm) in randomised]
    losses = [replace(c.paired, tolerance=c.paired.tolerance + c.allowance) for c in noisy]
    gains = [replace(c.paired, old=c.paired.new, new=c.paired.old) for c in noisy]
    p_loss = dict(zip(noisy, p_values(losses).tolist(), strict=True))
    p_gain = dict(zip(noisy, p_values(gains).tolist(), strict=True))
    for comparison in compared:
        finding = _change_in_mean(comparison, p_loss.get(comparison), p_gain.get(comparison))
        is_one_cell = comparison.cell in comparison.masks
        if is_one_cell and not (finding and finding.fails):
            only_failures = finding is not None or comparison in p_loss
            finding = _loss_on_single_trials(comparison, strict, only_failures) or finding
        if finding:
            yield finding


def _change_in_mean(
    comparison: Comparison, p_loss: float | None, p_gain: float | None
) -> Finding | None:
    """The p-values are None for repeatable code, which needs no test."""
    paired = comparison.paired
    excess = abs(paired.worsening) - paired.tolerance - _ROUNDING
    if excess <= 0:
        return None
    means, detail = (paired.old.mean(), paired.new.mean()), f"; tolerance {paired.tolerance:g}"
    if paired.worsening < 0:
        is_noise = p_gain is not None and p_gain > FALSE_ALARM_RATE
        return None if is_noise else comparison.finding("better", (), means, detail, p_gain)
    # A bias can grow although no trial gets worse, if the errors no longer cancel.
    trials = comparison.trials_worse_by(paired.tolerance) or comparison.trials_worse_by(0)
    if excess <= comparison.allowance:
        return comparison.finding("traded", trials, means, detail)
    is_unclear = comparison.is_borderline if p_loss is None else p_loss > FALSE_ALARM_RATE
    return comparison.finding("undecided" if is_unclear else "worse", trials, means, detail, p_loss)


def _loss_on_single_trials(
    comparison: Comparison, strict: bool, only_failures: bool
) -> Finding | None:
    paired, trials = comparison.paired, _gross_losses(comparison)
    kind: Kind = "gross loss"
    if not trials and (strict or not only_failures):
        kind = "worse trial" if strict else "undecided"
        trials = comparison.trials_worse_by(paired.tolerance)
    if not trials:
        return None
    row = comparison.trials.index(trials[0])
    return comparison.finding(kind, trials, (paired.old[row], paired.new[row]), f" on {trials[0]}")


def _gross_losses(comparison: Comparison) -> tuple[str, ...]:
    """The trials that lost so much that each of them fails the gate by itself."""
    metric, paired = comparison.metric, comparison.paired
    if not _CAN_BE_GROSS.fullmatch(metric):
        return ()
    threshold = np.asarray(max(_GROSS_TOLERANCES * usual_tolerance(metric), paired.tolerance))
    if comparison.allowance > threshold:  # such a large gain shows that the old score was luck
        return ()
    if METRICS[metric].better == "lower":
        threshold = np.maximum(threshold, (_GROSS_GROWTH - 1) * paired.old)
    allowed = traded_loss(metric, comparison.values_of, each_trial=True)
    return comparison.trials_worse_by(np.maximum(threshold, allowed))
