"""The simplest trial that still shows a finding."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gaitbench.bench.sources import SimulatedSource
from gaitbench.bench.task import Task
from gaitbench.model import Bools
from gaitbench.studies.explain.causes import Look, Tables, tables_of, with_tables
from gaitbench.studies.explain.conditions import rule_holds
from gaitbench.studies.explain.evidence import Evidence
from gaitbench.studies.explain.findings import Finding, Tally

_LEAST_HARM = 3  # in missed steps; fewer would make a poor test
_BADNESS = 0.85  # the quantile of the trial from which it starts
_MOST_ACTIONS_TRIED = 12
_SHOWN_S = 20


class Example(NamedTuple):
    """`tally` is of its rows that meet the rule, and `start_s` and `end_s` are around the worst."""

    task: Task
    tally: Tally
    start_s: float | None
    end_s: float | None


def simplest_example(finding: Finding, evidence: Evidence, look: Look) -> Example:
    """From a bad but typical trial, it drops each setting and action that the mistake can spare."""
    amounts, exposures = finding.by_trial(evidence, finding.rule)
    wholes = finding.by_trial(evidence, ())[1]
    usual_rate = amounts.sum() / exposures.sum()
    # Of the trials that are as bad as the finding says, the very worst is often a freak.
    bad = np.flatnonzero((amounts > 0) & (amounts >= 0.999 * usual_rate * exposures))
    trial = int(
        bad[
            np.argsort((amounts * exposures)[bad] / wholes[bad], kind="stable")[
                int(_BADNESS * len(bad))
            ]
        ]
    )
    task, seen = (
        evidence.tasks[trial],
        Evidence([evidence.tasks[trial]], [evidence.observations[trial]]),
    )
    least_amount = np.clip(
        _LEAST_HARM * finding.mistake.like_a_miss, amounts[trial] / 4, amounts[trial]
    )
    least_share = exposures[trial] / wholes[trial] / 2  # or it could lose the very cause

    def shows_it(again: Evidence) -> bool:
        tally = _tally(finding, again)
        is_bad = tally.amount >= max(least_amount, 0.999 * usual_rate * tally.exposure)
        return bool(is_bad and _share_in_rule(finding, again) >= least_share)

    if isinstance(task.source, SimulatedSource):
        tables = tables_of(task.source.conditions)
        for simplify in _simplifications(tables, seen.observations[0]["sites"]):
            tried = simplify(tables)
            if (
                tried != tables
                and (other := with_tables(task, tried))
                and shows_it(again := look([other]))
            ):
                tables, task, seen = tried, other, again
    return Example(task, _tally(finding, seen), *_worst_span_s(finding, seen))


def _share_in_rule(finding: Finding, seen: Evidence) -> float:
    met, whole = (finding.by_trial(seen, rule)[1].sum() for rule in (finding.rule, ()))
    return float(met / whole)


def _holds(finding: Finding, evidence: Evidence) -> Bools:
    return rule_holds(finding.rule, evidence, finding.mistake.level)


def _tally(finding: Finding, evidence: Evidence) -> Tally:
    return Tally.of(finding.mistake.rows(evidence, finding.sign), _holds(finding, evidence))


def _worst_span_s(finding: Finding, seen: Evidence) -> tuple[float | None, float | None]:
    time_s = seen.table(finding.mistake.level).get("time_s")
    if time_s is None or np.ptp(time_s) < 1.5 * _SHOWN_S:
        return None, None
    amounts = finding.mistake.rows(seen, finding.sign).amount * _holds(finding, seen)
    summed = np.append(0, amounts.cumsum())
    ahead = summed[time_s.searchsorted(time_s + _SHOWN_S - 6)] - summed[:-1]
    start_s = float(time_s[np.argmax(ahead * (amounts > 0))]) - 3
    return start_s, start_s + _SHOWN_S


def _simplifications(tables: Tables, sites: list[str]) -> Iterator[Callable[[Tables], Tables]]:
    """The route comes first, since a shorter one makes the other tries quicker."""
    yield lambda own: own | {"sensors": own["sensors"] | ({"sites": sites} if sites else {})}
    script = tables["route"].get("script", [])
    for action in script[::-1] if len(script) <= _MOST_ACTIONS_TRIED else ():
        yield partial(_without_action, action=action)
    for table in ("sensors", "walker"):
        keys = [key for key in tables[table] if key not in ("sites", "device")]
        for dropped in (keys, *([key] for key in keys)):
            yield partial(_without_keys, table=table, keys=dropped)
    yield _rounded


def _without_keys(tables: Tables, *, table: str, keys: list[str]) -> Tables:
    return tables | {table: {k: v for k, v in tables[table].items() if k not in keys}}


def _without_action(tables: Tables, *, action: dict[str, Any]) -> Tables:
    script = [own for own in tables["route"]["script"] if own is not action]
    return tables | {"route": tables["route"] | {"script": script}}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    if isinstance(value, float) and value:
        return round(value, (2 if 1 <= abs(value) < 2 else 1) - math.floor(math.log10(abs(value))))
    return value
