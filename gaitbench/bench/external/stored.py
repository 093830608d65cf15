"""Scores another system's exported results in place of an algorithm.

Unlike an algorithm, this code knows which trial it has, and reads the truth to align the clocks.
That is safe because none of the user's code runs here.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from gaitbench.algorithms.apply import Outcome
from gaitbench.bench.external.adapter import ExternalAlgorithm, ExternalFailure, sites_among
from gaitbench.bench.real_trials.clocks import FEWEST_STEPS, clock_of_events, clock_offsets_s
from gaitbench.formats.events.event_files import trial_key
from gaitbench.formats.events.marks import Events
from gaitbench.formats.events.measure_columns import means_of_rows
from gaitbench.formats.stored_estimates import StoredEstimate, find_estimates, with_measures
from gaitbench.model import (
    SIDES,
    Estimate,
    InputError,
    NotApplicable,
    Recording,
    Steps,
    Trial,
    Truth,
    span_of,
)
from gaitbench.model.clock import Offset
from gaitbench.model.events import stride_rows
from gaitbench.model.gait_timing import time_measures
from gaitbench.model.measures import MEASURES, STATED_FIRST
from gaitbench.model.possible_steps import listed
from gaitbench.model.sites import UNKNOWN_ON_A_LEG, UNKNOWN_SITE
from gaitbench.model.strides import is_level_walking
from gaitbench.model.wall_clock import Clock
from gaitbench.score.matching import match_events
from gaitbench.score.measures import true_measures
from gaitbench.score.true_gait import only_leg, scored_steps, true_gait

_MAX_NAMES_LISTED = 20
_MIN_SHIFT_S = 0.15  # a smaller shift may be the system's own timing bias
_CLOSE_S = 0.1
_MOST, _NEARLY_ALL = 0.7, 0.85  # shares of steps that are within _CLOSE_S of the reference
_UNIT_RATIO = 1.8  # just under the smallest ratio between two units, that of a stride to a step
_MAX_RELATIVE_MISMATCH = 0.05


class StoredEstimates(ExternalAlgorithm):
    """`sites` says only where the system was worn. The trial need not have those sensors."""

    path: ClassVar[Path]
    offset_s: ClassVar[Offset] = 0.0
    events_rate_hz: ClassVar[float | None] = None

    def sites_in(self, recording: Recording, site: str | None) -> tuple[str, ...]:
        return sites_among(self.sites or [site]) or (UNKNOWN_SITE,)

    def apply(self, recording: Recording, *, site: str | None = None) -> Outcome:
        raise NotApplicable("stored estimates cannot be made for other signals")

    def outcome_for(self, name: str, trial: Trial, site: str | None) -> Outcome:
        """Raises `NotApplicable` if the trial has none, and `ExternalFailure` if it is invalid."""
        try:
            stored = self._stored_for(name, found := find_estimates(self.path))
            if stored is None:
                raise NotApplicable(f"missing from {self.path.name}")
            estimate, own_offset_s, events, named = stored.read(self.events_rate_hz)
            if not (estimate.totals or estimate.episodes is not None or estimate.fog_score):
                raise NotApplicable(f"has no values in {self.path.name}")
            estimate = _shifted(estimate, own_offset_s)
            estimate, fitted_s = _aligned(estimate, events, trial, self.offset_s)
        except InputError as error:
            raise ExternalFailure(str(error)) from error
        if events.steps:
            estimate = _with_scored_rows(estimate, events, trial.truth)
            estimate = _without_late_toe_offs(estimate, trial.truth)
        sites = self.sites_in(trial.recording, site)
        notes = [*_wrong_file_warnings(stored, named, found), *_estimate_warnings(estimate, trial)]
        leg = only_leg(estimate.steps) if len(estimate.steps or ()) >= FEWEST_STEPS else ""
        if leg and sites == (UNKNOWN_SITE,):
            sites = (f"{UNKNOWN_ON_A_LEG}_{leg}",)
            notes.append(f"holds {leg} steps only, and is scored on that leg alone")
        estimate = replace(estimate, warnings=(*estimate.warnings, *notes))
        return Outcome(estimate=estimate, sites=sites, fitted_offset_s=fitted_s)

    def mismatches(self, trials: Collection[str]) -> Iterator[str]:
        """Warns of trials without an estimate, and of estimates without a trial.

        Raises `InputError` if a trial has two estimates, or if no trial has any.
        """
        found = find_estimates(self.path)
        taken = {name: self._stored_for(name, found) for name in trials}
        used = {stored.place for stored in taken.values() if stored}
        unmatched = list(dict.fromkeys(s.place for each in found.values() for s in each))
        unmatched = [place for place in unmatched if place not in used]
        if not used:
            first = next(iter(trials))
            if unmatched == [self.path.name]:
                raise InputError(
                    f"{self.path}: does not say which trial each row is from. Give the header "
                    f"'trial' to the column that has the trials' names, such as {first}."
                )
            held = f"only {_list_some(unmatched[:3], len(unmatched))}" if unmatched else "nothing"
            raise InputError(
                f"{self.path}: has no estimate for any trial, but {held}. Name each file after its "
                f"trial, as in {first}.csv, or give one table with a 'trial' column."
            )
        if missing := [name for name, stored in taken.items() if not stored]:
            yield f"missing for {len(missing)} of {len(trials)} trials: {_list_some(missing)}"
        if unmatched:
            yield f"not scored, since no trial has the name: {_list_some(unmatched)}"

    def _stored_for(
        self, name: str, found: Mapping[str, list[StoredEstimate]]
    ) -> StoredEstimate | None:
        matches = found.get(trial_key(name), [])
        if len(matches) > 1:
            places = " and ".join(stored.place for stored in matches)
            raise InputError(f"{self.path}: {places} are both for the trial '{name}'. Keep one.")
        return matches[0] if matches else None


def _wrong_file_warnings(
    stored: StoredEstimate, named: Sequence[str], found: Mapping[str, list[StoredEstimate]]
) -> list[str]:
    """Warns if a file names another file's trial. Other names may be the system's own."""
    for name in named:
        if (owners := found.get(trial_key(name))) and stored not in owners:
            claim = f"{stored.place} says that its trial is '{name}'"
            owner = owners[0].place
            return [f"{claim}, which is that of {owner}. Check that it is the right file."]
    return []


def _list_some(names: Sequence[str], count: int = 0) -> str:
    return listed(names[:_MAX_NAMES_LISTED], count or len(names))


def _shifted(estimate: Estimate, by_s: float) -> Estimate:
    return _on_clock(estimate, Clock(origin_s=-by_s))


def _on_clock(estimate: Estimate, clock: Clock) -> Estimate:
    """Converts the estimate's times from `clock` to the trial's clock."""
    if not (clock.origin_s or clock.changes):
        return estimate
    events, trace = _events(estimate).retimed(clock.trial_s), estimate.fog_score
    if trace:
        start_s, end_s = clock.trial_s(trace.start_s), clock.trial_s(trace.end_s)
        trace = replace(trace, start_s=start_s, end_s=end_s)
    episodes = estimate.episodes and events.episodes
    return replace(estimate, steps=events.steps, episodes=episodes, fog_score=trace)


def _events(estimate: Estimate) -> Events:
    return Events(estimate.steps, estimate.episodes or ())


def _aligned(
    estimate: Estimate, read: Events, trial: Trial, offset_s: Offset
) -> tuple[Estimate, float | None]:
    """Returns the estimate on the trial's clock, and the offset if that was fitted."""
    if not _events(estimate).times_s:
        return estimate, None
    if offset_s != "auto":
        estimate = _shifted(estimate, offset_s)
    if span_s := span_of(trial.streams.values()):
        try:
            events = replace(read, steps=estimate.steps, episodes=estimate.episodes or ())
            clock, notes = clock_of_events(trial, events, span_s, is_shifted=bool(offset_s))
            estimate = replace(_on_clock(estimate, clock), warnings=(*estimate.warnings, *notes))
        except InputError:
            if offset_s != "auto":
                raise
    if offset_s != "auto":
        return estimate, None
    true = scored_steps(trial.truth.steps, trial.truth)
    if not estimate.steps or min(len(true), len(estimate.steps)) < FEWEST_STEPS:
        raise InputError(
            f"--offset auto needs {FEWEST_STEPS} heel strikes or more, both in the estimate and "
            "in the reference. Give the offset in seconds."
        )
    best_s, *alternatives_s = clock_offsets_s(estimate.steps, true)
    notes = [f"offset: estimated at {best_s:+.3f} s, so timing bias is not scored"]
    if alternatives_s:
        notes.append(
            f"offset: ambiguous, since {alternatives_s[0]:+.2f} s fits about as well as "
            f"{best_s:+.2f} s"
        )
    return replace(_shifted(estimate, best_s), warnings=(*estimate.warnings, *notes)), best_s


def _with_scored_rows(estimate: Estimate, events: Events, truth: Truth) -> Estimate:
    """Averages a table's per-step measures over only the time that the reference covers."""
    if not (events.row_values and events.steps and estimate.steps) or events.row_times_s is None:
        return estimate
    times_s = events.row_times_s + estimate.steps.heel_strike_s[0] - events.steps.heel_strike_s[0]
    covered, plain, kept = truth.is_scored(times_s), is_level_walking(truth, times_s), {}
    for name, values in events.row_values.items():
        is_total = len(np.unique(values[np.isfinite(values)])) == 1
        rows = covered if name in STATED_FIRST else covered & plain
        kept[name] = values if is_total else values[rows]
    return with_measures(replace(estimate, cadence_spm=None), means_of_rows(kept))


def _without_late_toe_offs(estimate: Estimate, truth: Truth) -> Estimate:
    """Removes toe-offs that belong to a later stride, because the system missed one between."""
    steps, true = estimate.steps, truth.steps
    if not (steps and true) or len(steps) < FEWEST_STEPS:
        return estimate
    first, last = stride_rows(steps, len(SIDES))
    heel_strike_s, toe_off_s = steps.heel_strike_s, steps.toe_off_s.copy()
    stride_s = np.median(heel_strike_s[last] - heel_strike_s[first])
    for row in np.flatnonzero(toe_off_s - heel_strike_s > stride_s):
        from_s, to_s = heel_strike_s[row] + stride_s / 2, toe_off_s[row]
        sides = true.side[(true.heel_strike_s > from_s) & (true.heel_strike_s < to_s)].tolist()
        knows_sides = steps.side[row] and all(sides)
        if (steps.side[row] in sides) if knows_sides else (len(sides) > 1):
            toe_off_s[row] = np.nan
    return replace(estimate, steps=steps.replace(toe_off_s=toe_off_s))


def _estimate_warnings(estimate: Estimate, trial: Trial) -> Iterator[str]:
    """Warns of signs that an estimate was misread, such as a wrong unit or a shifted clock."""
    truth, found = trial.truth, estimate.steps
    true = scored_steps(truth.steps, truth)
    is_only_count = found is None and estimate.step_count is not None
    may_be_partial = not trial.streams and truth.labelled("scored")
    if is_only_count and may_be_partial and truth.step_count == len(true):
        yield "its count is compared with the reference's steps, as if those were the whole walk"
    yield from _measure_warnings(estimate, trial)
    if found and min(len(true), len(found)) >= FEWEST_STEPS:
        yield from _timing_warnings(found, true)


def _measure_warnings(estimate: Estimate, trial: Trial) -> Iterator[str]:
    # Totals and percentages are left out, because they differ widely even in the right unit.
    stated = {n: v for n, v in estimate.totals.items() if n.endswith(("_spm", "_mps", "_s", "h_m"))}
    if not stated:
        return
    true = true_measures(true_gait(trial.truth, SIDES), ())
    steps = scored_steps(estimate.steps, trial.truth)
    timed = time_measures(steps.take(is_level_walking(trial.truth, steps.heel_strike_s)))
    for name, value in stated.items():
        title = MEASURES[name].title.lower()
        if name in timed:
            if abs(value / timed[name] - 1) > _MAX_RELATIVE_MISMATCH:
                yield (
                    f"states a {title} of {value:.3f} s, but its events give {timed[name]:.3f} s, "
                    "which is used"
                )
        elif true.get(name) and not 1 / _UNIT_RATIO < (ratio := value / true[name]) < _UNIT_RATIO:
            yield f"its {title} is {ratio:.2f} times the reference's; check its unit"


def _timing_warnings(found: Steps, true: Steps) -> Iterator[str]:
    found_s, true_s = found.heel_strike_s, true.heel_strike_s
    stride_s = np.median(true_s[2:] - true_s[:-2])
    if not any(found.side) and np.median(np.diff(found_s)) > stride_s * _UNIT_RATIO / 2:
        yield "its heel strikes are a stride apart; if they are of one leg, add a column 'Side'"

    def share_close(offset_s: float) -> float:
        pairs = match_events(true_s, found_s + offset_s, tolerance_s=_CLOSE_S)[0]
        return len(pairs) / min(len(true), len(found))

    best_s = clock_offsets_s(found, true)[0] if share_close(0) < _MOST else 0.0
    if abs(best_s) >= _MIN_SHIFT_S and share_close(best_s) >= _NEARLY_ALL:
        yield (
            f"looks shifted: adding {best_s:+.2f} s to its times fits the reference; if their "
            "clocks differ, give --offset"
        )
