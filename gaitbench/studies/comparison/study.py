"""Compares two implementations of one method, event by event. No truth is needed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gaitbench.bench.attempt import Status
from gaitbench.bench.choosing import AnyAlgorithm
from gaitbench.bench.plan import What, make_plan
from gaitbench.bench.replay import replay
from gaitbench.bench.task import Task
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.model import Episode, Estimate, InputError, Steps
from gaitbench.model.estimate import TOTALS
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, match_events

_TOTALS_AGREE_WITHIN = 1e-3


@dataclass(frozen=True)
class Difference:
    """What each of the two says, where they part. `time_s` is NaN for the trial as a whole."""

    time_s: float
    quantity: str
    first: str
    second: str


@dataclass(frozen=True, kw_only=True)
class TrialComparison:
    """`differences` are in time order, so the first is where the two begin to part."""

    trial: str
    matched_steps: int
    differences: Sequence[Difference]
    skipped: str = ""


def compare_algorithms(
    first: AnyAlgorithm,
    second: AnyAlgorithm,
    *what: What,
    tolerance_s: float = 0.001,
    tolerance_m: float = 0.001,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[TrialComparison]:
    """Where two algorithms differ on each trial of `what`, which is as for `run`."""
    if isinstance(first, str) and first == second:
        raise InputError(f"Both algorithms are '{first}'. Name two.")
    if not (0 <= tolerance_s < math.inf and 0 <= tolerance_m < math.inf):
        raise InputError("A tolerance must be a number of zero or more.")
    plan = make_plan(what, [first, second], calibrate=True)
    work = partial(_compare, tolerance_s=tolerance_s, tolerance_m=tolerance_m)
    found = list(in_parallel(work, plan.tasks(), total=len(plan), jobs=jobs, progress=progress))
    if all(each.skipped for each in found):
        raise InputError(f"Neither algorithm fits any trial: the first {found[0].skipped}.")
    return found


def _compare(task: Task, *, tolerance_s: float, tolerance_m: float) -> TrialComparison:
    first, second = replay(task).attempts.values()
    name = task.source.name
    if first.status is second.status is Status.SKIPPED:
        return TrialComparison(trial=name, matched_steps=0, differences=[], skipped=first.reason)
    if first.outcome is None or second.outcome is None:
        parting = Difference(
            math.nan,
            "outcome",
            *("ran" if tried.outcome else tried.why_no_outcome for tried in (first, second)),
        )
        return TrialComparison(trial=name, matched_steps=0, differences=[parting])
    matched, differences = estimate_differences(
        first.outcome.estimate,
        second.outcome.estimate,
        tolerance_s=tolerance_s,
        tolerance_m=tolerance_m,
    )
    return TrialComparison(trial=name, matched_steps=matched, differences=differences)


def estimate_differences(
    first: Estimate, second: Estimate, *, tolerance_s: float, tolerance_m: float
) -> tuple[int, list[Difference]]:
    """The number of steps that both found, and the differences."""
    ours, theirs = first.steps or Steps(), second.steps or Steps()
    rows, columns = match_events(
        ours.heel_strike_s, theirs.heel_strike_s, tolerance_s=max(tolerance_s, DEFAULT_TOLERANCE_S)
    )
    events = [
        *(
            Difference(t, "step", "found", "none")
            for t in np.delete(ours.heel_strike_s, rows).tolist()
        ),
        *(
            Difference(t, "step", "none", "found")
            for t in np.delete(theirs.heel_strike_s, columns).tolist()
        ),
        *_in_matched_steps(ours.take(rows), theirs.take(columns), tolerance_s, tolerance_m),
    ]
    episodes, others = first.episodes or (), second.episodes or ()
    events += [
        Difference(t, what, spans, "none")
        for t, what, spans in _lone(episodes, others, tolerance_s)
    ]
    events += [
        Difference(t, what, "none", spans)
        for t, what, spans in _lone(others, episodes, tolerance_s)
    ]
    events += _in_onsets(episodes, others, tolerance_s)
    events.sort(key=lambda difference: difference.time_s)
    return len(rows), [*events, *_in_totals(first, second)]


def _in_matched_steps(
    ours: Steps, theirs: Steps, tolerance_s: float, tolerance_m: float
) -> Iterator[Difference]:
    for name in (*ours.columns, "announced_s"):
        values, others = getattr(ours, name), getattr(theirs, name)
        if name == "side":
            alike = values == others
        else:
            tolerance = (tolerance_s if name.endswith("_s") else tolerance_m) + 1e-9
            alike = np.isclose(values, others, rtol=0, atol=tolerance, equal_nan=True)
        if name == "announced_s":  # an offline prototype announces nothing
            alike |= np.isnan(values) | np.isnan(others)
        for row in np.flatnonzero(~alike):
            yield Difference(
                ours.heel_strike_s[row], name, _format(values[row]), _format(others[row])
            )


def _lone(
    episodes: Sequence[Episode], others: Sequence[Episode], tolerance_s: float
) -> Iterator[tuple[float, str, str]]:
    for episode in episodes:
        if _twin(episode, others, tolerance_s) is None:
            yield episode.start_s, episode.label, f"until {_format(episode.end_s)}"


def _in_onsets(
    episodes: Sequence[Episode], others: Sequence[Episode], tolerance_s: float
) -> Iterator[Difference]:
    for episode in episodes:
        twin = _twin(episode, others, tolerance_s) or episode
        ours, theirs = episode.announced_s, twin.announced_s
        if ours is not None and theirs is not None and abs(ours - theirs) > tolerance_s + 1e-9:
            yield Difference(episode.start_s, "announced_s", _format(ours), _format(theirs))


def _twin(episode: Episode, others: Sequence[Episode], tolerance_s: float) -> Episode | None:
    for other in others:
        apart_s = max(abs(other.start_s - episode.start_s), abs(other.end_s - episode.end_s))
        if other.label == episode.label and apart_s <= tolerance_s + 1e-9:
            return other
    return None


def _in_totals(first: Estimate, second: Estimate) -> Iterator[Difference]:
    for name in TOTALS:
        ours, theirs = np.array([getattr(first, name), getattr(second, name)], dtype=float)
        if not np.isclose(ours, theirs, _TOTALS_AGREE_WITHIN, _TOTALS_AGREE_WITHIN, equal_nan=True):
            yield Difference(math.nan, name, _format(ours), _format(theirs))


def _format(value: float | str) -> str:
    if isinstance(value, str):
        return str(value) or "none"
    return "none" if math.isnan(value) else f"{round(value, 4):.14g}"
