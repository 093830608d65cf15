"""Shrinks a failing trial to the simplest one that still shows a finding."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gaitbench.bench.grid import with_values
from gaitbench.bench.task import Task
from gaitbench.studies.explain.causes import Observe, Tables, tables_of, with_tables, without_keys
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.findings import Finding, Tally

_MIN_IMPACT = 3  # in missed steps; fewer would make a poor regression test
_START_QUANTILE = 0.85  # among the failing trials, since the very worst is often an outlier
_MAX_ACTIONS_TRIED = 12
_PLOT_SPAN_S = 20


class Example(NamedTuple):
    """`tally` covers the rows that meet the rule. `start_s` to `end_s` is the worst stretch."""

    task: Task
    tally: Tally
    start_s: float | None
    end_s: float | None


def simplest_example(finding: Finding, evidence: Evidence, observe: Observe) -> Example:
    """Starts from a bad but not extreme trial, and drops each needless setting and action."""
    amounts, exposures = finding.by_trial(evidence)
    totals = finding.everywhere.by_trial(evidence)[1]
    min_rate = 0.999 * (amounts.sum() / exposures.sum())
    failing = np.flatnonzero((amounts > 0) & (amounts >= min_rate * exposures))
    order = np.argsort((amounts * exposures)[failing] / totals[failing], kind="stable")
    trial = int(failing[order[int(_START_QUANTILE * len(failing))]])
    seen = Evidence([evidence.tasks[trial]], [evidence.observations[trial]])
    amount = amounts[trial]
    min_amount = np.clip(_MIN_IMPACT * finding.mistake.per_missed_step, amount / 4, amount)
    # The rule must still hold for much of the trial, or the cause itself could be dropped.
    min_share = exposures[trial] / totals[trial] / 2

    def still_fails(again: Evidence) -> bool:
        tally = finding.tally(again)
        if tally.amount < max(min_amount, min_rate * tally.exposure):
            return False
        in_rule, total = (f.by_trial(again)[1].sum() for f in (finding, finding.everywhere))
        return bool(in_rule / total >= min_share)

    if evidence.is_simulated:
        seen = _shrunk(seen, observe, still_fails)
    return Example(seen.tasks[0], finding.tally(seen), *_worst_span_s(finding, seen))


def _worst_span_s(finding: Finding, seen: Evidence) -> tuple[float | None, float | None]:
    """The stretch with the most mistakes, or None twice if the whole trial fits in a plot."""
    time_s = seen.tables[finding.mistake.level].get("time_s")
    if time_s is None or np.ptp(time_s) < 1.5 * _PLOT_SPAN_S:
        return None, None
    amounts = finding.mistake.rows(seen, finding.sign).amount * finding.holds(seen)
    summed = np.append(0, amounts.cumsum())
    ahead = summed[time_s.searchsorted(time_s + _PLOT_SPAN_S - 6)] - summed[:-1]
    start_s = float(time_s[np.argmax(ahead * (amounts > 0))]) - 3
    return start_s, start_s + _PLOT_SPAN_S


def _shrunk(seen: Evidence, observe: Observe, still_fails: Callable[[Evidence], bool]) -> Evidence:
    """The route is shortened early, because that makes the later attempts faster."""
    tables = tables_of(seen.tasks[0].source.conditions)

    def keep_if_it_fails(simpler: Tables) -> None:
        nonlocal tables, seen
        task = with_tables(seen.tasks[0], simpler) if simpler != tables else None
        if task and still_fails(again := observe([task])):
            tables, seen = simpler, again

    if sites := seen.observations[0]["sites"]:
        keep_if_it_fails(with_values(tables, {"sensors.sites": sites}))
    script = tables["route"].get("script", [])
    for action in script[::-1] if len(script) <= _MAX_ACTIONS_TRIED else ():
        others = [other for other in tables["route"]["script"] if other is not action]
        keep_if_it_fails(with_values(tables, {"route.script": others}))
    for table in ("sensors", "walker"):
        keys = [key for key in tables[table] if key not in ("sites", "device")]
        for dropped in (keys, *([key] for key in keys)):
            keep_if_it_fails(without_keys(tables, table, dropped))
    keep_if_it_fails(_rounded(tables))
    return seen


def _rounded(value: Any) -> Any:
    """Rounds every float to two significant digits, or to three between 1 and 2."""
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    if isinstance(value, float) and value:
        return round(value, (2 if 1 <= abs(value) < 2 else 1) - math.floor(math.log10(abs(value))))
    return value
