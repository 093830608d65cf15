"""Shrinks a failing trial to the simplest one that still shows a finding."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gaitbench.bench.task import Task
from gaitbench.model import Bools
from gaitbench.studies.explain.causes import Observe, Tables, tables_of, with_tables
from gaitbench.studies.explain.conditions import rule_holds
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
    """Starts from a typical failing trial, and drops each setting and action that is not needed."""
    amounts, exposures = finding.by_trial(evidence, finding.rule)
    totals = finding.by_trial(evidence, ())[1]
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
        tally = _tally(finding, again)
        if tally.amount < max(min_amount, min_rate * tally.exposure):
            return False
        in_rule, total = (finding.by_trial(again, rule)[1].sum() for rule in (finding.rule, ()))
        return bool(in_rule / total >= min_share)

    if evidence.is_simulated:
        tables = tables_of(seen.tasks[0].source.conditions)
        for simplify in _simplifications(tables, seen.observations[0]["sites"]):
            simpler = simplify(tables)
            task = with_tables(seen.tasks[0], simpler) if simpler != tables else None
            if task and still_fails(again := observe([task])):
                tables, seen = simpler, again
    return Example(seen.tasks[0], _tally(finding, seen), *_worst_span_s(finding, seen))


def _holds(finding: Finding, evidence: Evidence) -> Bools:
    return rule_holds(finding.rule, evidence, finding.mistake.level)


def _tally(finding: Finding, evidence: Evidence) -> Tally:
    return Tally.of(finding.mistake.rows(evidence, finding.sign), _holds(finding, evidence))


def _worst_span_s(finding: Finding, seen: Evidence) -> tuple[float | None, float | None]:
    """The stretch with the most mistakes, or None twice if the whole trial fits in a plot."""
    time_s = seen.table(finding.mistake.level).get("time_s")
    if time_s is None or np.ptp(time_s) < 1.5 * _PLOT_SPAN_S:
        return None, None
    amounts = finding.mistake.rows(seen, finding.sign).amount * _holds(finding, seen)
    summed = np.append(0, amounts.cumsum())
    ahead = summed[time_s.searchsorted(time_s + _PLOT_SPAN_S - 6)] - summed[:-1]
    start_s = float(time_s[np.argmax(ahead * (amounts > 0))]) - 3
    return start_s, start_s + _PLOT_SPAN_S


def _simplifications(tables: Tables, sites: list[str]) -> Iterator[Callable[[Tables], Tables]]:
    """The route is shortened early, because that makes the later attempts faster."""
    yield lambda t: t | {"sensors": t["sensors"] | ({"sites": sites} if sites else {})}
    script = tables["route"].get("script", [])
    for action in script[::-1] if len(script) <= _MAX_ACTIONS_TRIED else ():
        yield partial(_without_action, action=action)
    for table in ("sensors", "walker"):
        keys = [key for key in tables[table] if key not in ("sites", "device")]
        for dropped in (keys, *([key] for key in keys)):
            yield partial(_without_keys, table=table, keys=dropped)
    yield _rounded


def _without_keys(tables: Tables, *, table: str, keys: list[str]) -> Tables:
    return tables | {table: {k: v for k, v in tables[table].items() if k not in keys}}


def _without_action(tables: Tables, *, action: dict[str, Any]) -> Tables:
    script = [other for other in tables["route"]["script"] if other is not action]
    return tables | {"route": tables["route"] | {"script": script}}


def _rounded(value: Any) -> Any:
    """Rounds every float to two significant digits, or to three between 1 and 2."""
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    if isinstance(value, float) and value:
        return round(value, (2 if 1 <= abs(value) < 2 else 1) - math.floor(math.log10(abs(value))))
    return value
