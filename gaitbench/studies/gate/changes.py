"""Finds the losses and gains of a measurement against its baseline."""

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
from gaitbench.studies.gate.borderline import borderline_losses, slight_loss
from gaitbench.studies.gate.findings import finding
from gaitbench.studies.gate.measure import Key, Measurement
from gaitbench.studies.gate.significance import FALSE_ALARM_RATE, FEWEST_TRIALS, Paired, p_values
from gaitbench.studies.gate.trade_offs import allowance
from gaitbench.studies.gate.verdict import MOVED_TRIALS, Finding, Kind

# Shares and totals move by whole steps, and rounding can tip one step in each of a few trials.
_TOLERANCES_IN_ONE_STEP = 6
_GROSS_TOLERANCES = 50
_GROSS_GROWTH = 1.5  # of an error, which is no gross loss if it was as gross before
# The other metrics restate these, or jump with a single event, such as one more bout.
_CAN_BE_GROSS = re.compile(
    r"f1|precision|recall|side_accuracy|(?!speed|bout).*_(coverage|abs_error|mae).*|activity_f1"
    r"|fog_(sensitivity|specificity|balanced_accuracy)"
)
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Comparison:
    """One algorithm on one metric, over the trials of one cell or of several."""

    now: Measurement
    old: Mapping[Key, Floats]
    key: Key
    chosen: Mapping[str, Bools]  # by cell

    @cached_property
    def trials(self) -> list[str]:
        cells = self.chosen.items()
        return [trial for cell, mask in cells for trial in compress(self.now.trials[cell], mask)]

    def values_of(self, metric: str) -> tuple[Floats, Floats]:
        return self._chosen_of(self.old, metric), self._chosen_of(self.now.gated, metric)

    def _chosen_of(self, values: Mapping[Key, Floats], metric: str) -> Floats:
        return np.concatenate(
            [
                np.broadcast_to(values.get((self.key[0], metric, cell), np.nan), len(mask))[mask]
                for cell, mask in self.chosen.items()
            ]
        )

    @cached_property
    def paired(self) -> Paired:
        _, metric, cell = self.key
        before, after = self.values_of(metric)
        tolerance = self.now.scenario.gate.tolerance(metric)
        if cell == MOVED_TRIALS and not metric.endswith(("_ms", "_m")):
            tolerance *= _TOLERANCES_IN_ONE_STEP
        units = [(self.now.scenario.name, trial) for trial in self.trials]
        return Paired(old=before, new=after, units=units, metric=metric, tolerance=tolerance)

    @cached_property
    def losses(self) -> Floats:
        return loss(self.paired.new, self.key[1]) - loss(self.paired.old, self.key[1])

    @cached_property
    def allowed(self) -> float:
        return float(allowance(self.key[1], self.values_of, each_trial=False))

    @property
    def is_slight(self) -> bool:
        """Whether the loss is slight beside the error, or of a step in few of the trials."""
        paired, tolerance = self.paired, self.now.scenario.gate.tolerance(self.key[1])
        if paired.worsening <= slight_loss(paired.metric, float(paired.old.mean()), tolerance):
            return True
        if np.count_nonzero(self.losses > paired.tolerance + _ROUNDING) >= len(self.losses) / 2:
            return False
        true_steps = self._chosen_of(self.now.true_steps, "step_count_error")
        explained = borderline_losses(paired.metric, paired.old, true_steps, tolerance)
        change = paired.new - paired.old
        way = np.sign(change.mean())  # the one in which the mean got worse
        rest = replace(paired, new=paired.new - way * np.clip(way * change, 0, explained))
        return rest.worsening <= paired.tolerance + self.allowed + _ROUNDING

    def trials_beyond(self, least: float | Floats) -> tuple[str, ...]:
        """Those that lost more than this, the worst first."""
        rows = np.flatnonzero(self.losses > least + _ROUNDING)
        return tuple(self.trials[i] for i in rows[np.argsort(-self.losses[rows], kind="stable")])


def comparisons(old: Mapping[Key, Floats], now: Measurement) -> Iterator[Comparison]:
    """Those in which anything moved: each cell, and all together, where a slight loss shows best.

    If few trials moved, also just those: a fault in the slowest or tallest few fills no cell.
    """
    known: dict[tuple[str, str], dict[str, Bools]] = defaultdict(dict)
    moved: dict[tuple[str, str], dict[str, Bools]] = defaultdict(dict)
    for (algorithm, metric, cell), before in old.items():
        after = now.gated.get((algorithm, metric, cell))
        if after is not None and metric != "failed" and (both := np.isfinite(before + after)).any():
            known[algorithm, metric][cell] = both
            if (differs := both & (np.abs(after - before) > _ROUNDING)).any():
                moved[algorithm, metric][cell] = differs
                yield Comparison(now, old, (algorithm, metric, cell), {cell: both})
    for key, cells in moved.items():
        if len(known[key]) > 1:
            yield Comparison(now, old, (*key, ALL_CELLS), known[key])
        count, total = (sum(map(np.sum, masks.values())) for masks in (cells, known[key]))
        if FEWEST_TRIALS <= count <= total / 2:
            yield Comparison(now, old, (*key, MOVED_TRIALS), cells)


def changes(
    compared: Sequence[Comparison], randomised: Collection[tuple[str, str]], *, strict: bool
) -> Iterator[Finding]:
    """Give it all of a run's comparisons at once, and the (scenario, algorithm) that have noise."""
    noisy = [c for c in compared if (c.now.scenario.name, c.key[0]) in randomised]
    of_loss = p_values([replace(c.paired, tolerance=c.paired.tolerance + c.allowed) for c in noisy])
    of_gain = p_values([replace(c.paired, old=c.paired.new, new=c.paired.old) for c in noisy])
    tests = {c: (float(p), float(q)) for c, p, q in zip(noisy, of_loss, of_gain, strict=True)}
    for comparison in compared:
        of_mean = _change_in_mean(comparison, *tests.get(comparison, (None, None)))
        of_trials = None
        if comparison.key[2] in comparison.chosen and not (of_mean and of_mean.fails):
            quiet = of_mean is not None or comparison in tests
            of_trials = _losses_on_trials(comparison, strict=strict, quiet=quiet)
        yield from filter(None, [of_trials or of_mean])


def _change_in_mean(
    comparison: Comparison, p_loss: float | None, p_gain: float | None
) -> Finding | None:
    """Without p-values the code is repeatable."""
    paired, p_value = comparison.paired, p_loss
    kind: Kind | None
    beyond = abs(paired.worsening) - paired.tolerance - _ROUNDING
    if beyond <= 0:
        return None
    if paired.worsening < 0:
        kind, p_value = "better" if (p_gain or 0) <= FALSE_ALARM_RATE else None, p_gain
    elif beyond <= comparison.allowed:
        kind, p_value = "traded", None
    elif p_loss is None:
        kind = "undecided" if comparison.is_slight else "worse"
    else:
        kind = "worse" if p_loss <= FALSE_ALARM_RATE else "undecided"
    if kind is None:
        return None
    trials: tuple[str, ...] = ()
    if kind != "better":
        # A bias can grow although no trial's does, where errors no longer cancel.
        trials = comparison.trials_beyond(paired.tolerance) or comparison.trials_beyond(0)
    before, after = float(paired.old.mean()), float(paired.new.mean())
    message = f"{paired.metric} went from {before:.4g} to {after:.4g}"
    message += f"; the tolerance is {paired.tolerance:g}"
    return _finding(kind, comparison, trials, message, (before, after), p_value)


def _losses_on_trials(comparison: Comparison, *, strict: bool, quiet: bool) -> Finding | None:
    """With `quiet`, only what fails."""
    paired, trials = comparison.paired, _gross_losses(comparison)
    kind: Kind = "gross loss"
    if not trials and (strict or not quiet):
        kind = "worse trial" if strict else "undecided"
        trials = comparison.trials_beyond(paired.tolerance)
    if not trials:
        return None
    row = comparison.trials.index(trials[0])
    before, after = float(paired.old[row]), float(paired.new[row])
    message = f"{paired.metric} went from {before:.4g} to {after:.4g} on {trials[0]}"
    return _finding(kind, comparison, trials, message, (before, after), None)


def _gross_losses(comparison: Comparison) -> tuple[str, ...]:
    paired = comparison.paired
    if not _CAN_BE_GROSS.fullmatch(paired.metric):
        return ()
    least = np.asarray(max(_GROSS_TOLERANCES * usual_tolerance(paired.metric), paired.tolerance))
    if comparison.allowed > least:  # after so large a gain, the old score was luck
        return ()
    if METRICS[paired.metric].better == "lower":
        least = np.maximum(least, (_GROSS_GROWTH - 1) * paired.old)
    allowed = allowance(paired.metric, comparison.values_of, each_trial=True)
    return comparison.trials_beyond(np.maximum(least, allowed))


def _finding(
    kind: Kind,
    comparison: Comparison,
    trials: tuple[str, ...],
    message: str,
    values: tuple[float, float],
    p_value: float | None,
) -> Finding:
    before, after = values
    metric, count = comparison.key[1], len(comparison.trials)
    size = abs(float(loss(after, metric) - loss(before, metric)))
    return finding(
        kind,
        comparison.now,
        comparison.key,
        trials,
        message + f"; worse on {len(trials)} of {count} trials" * bool(trials),
        baseline=before,
        now=after,
        p_value=p_value,
        of_trials=count,
        severity=size / max(comparison.paired.tolerance, 1e-6),
    )
