"""Another system's exported results, in the place of an algorithm.

No code of the user's runs here, so this alone is told which trial it has, and sees the truth in
order to align the clocks.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from gaitbench.algorithms.apply import Outcome
from gaitbench.bench.external.adapter import ExternalAlgorithm, ExternalFailure
from gaitbench.bench.real_trials.clocks import clock_shift_s
from gaitbench.formats.events.event_files import trial_key
from gaitbench.formats.events.marks import Events
from gaitbench.formats.stored_estimates import Stored, find_estimates
from gaitbench.model import (
    SITES,
    Estimate,
    InputError,
    NotApplicable,
    Recording,
    Steps,
    Trial,
    place_of,
    span_of,
)
from gaitbench.model.clock import Offset
from gaitbench.model.possible_steps import listed
from gaitbench.model.sites import UNKNOWN_ON_A_LEG, UNKNOWN_SITE
from gaitbench.score.alignment import best_shifts_s
from gaitbench.score.matching import match_events
from gaitbench.score.true_gait import only_leg, scored

_FEWEST_STEPS = 4
_LEAST_SHIFT_S, _FARTHEST_SHIFT_S = 0.15, 1800.0  # a smaller one may be the system's own bias
_CLOSE_S, _MOST, _NEARLY_ALL = 0.1, 0.7, 0.85  # and shares of the steps that are so close
_MOST_NAMED = 20


class StoredEstimates(ExternalAlgorithm):
    """`sites` only say where the system was worn. The trial need not have those sensors."""

    path: ClassVar[Path]
    offset_s: ClassVar[Offset] = 0.0
    events_rate_hz: ClassVar[float | None] = None

    def sites_in(self, recording: Recording, site: str | None) -> tuple[str, ...]:
        worn = self.sites or (site,)
        return tuple(at for at in SITES if at in worn or place_of(at) in worn) or (UNKNOWN_SITE,)

    def apply(self, recording: Recording, *, site: str | None = None) -> Outcome:
        raise NotApplicable("stored estimates cannot be made for other signals")

    def outcome_for(self, name: str, trial: Trial, site: str | None) -> Outcome:
        """Raises `NotApplicable` if there is none, and `ExternalFailure` if it cannot be used."""
        try:
            stored = self._stored_for(name, find_estimates(self.path))
            if stored is None:
                raise NotApplicable(f"missing from {self.path.name}")
            estimate, own_offset_s = stored.read(self.events_rate_hz)
            if not (estimate.totals or estimate.episodes is not None or estimate.fog_score):
                raise NotApplicable(f"has no values in {self.path.name}")
            estimate, fitted_s = _aligned(_shifted(estimate, own_offset_s), trial, self.offset_s)
        except InputError as error:
            raise ExternalFailure(str(error)) from error
        sites, notes = self.sites_in(trial.recording, site), list(_doubts(estimate, trial))
        leg = only_leg(estimate.steps) if len(estimate.steps or ()) >= _FEWEST_STEPS else ""
        if leg and sites == (UNKNOWN_SITE,):
            sites = (f"{UNKNOWN_ON_A_LEG}_{leg}",)
            notes.append(f"holds {leg} steps only, and is scored on that leg alone")
        estimate = replace(estimate, warnings=(*estimate.warnings, *notes))
        return Outcome(estimate=estimate, sites=sites, fitted_offset_s=fitted_s)

    def mismatches(self, trials: Collection[str]) -> Iterator[str]:
        """Warnings of trials without an estimate, and of estimates without a trial.

        It refuses two estimates for one trial, and a path that has none for any.
        """
        found = find_estimates(self.path)
        taken = {name: self._stored_for(name, found) for name in trials}
        used = {stored.place for stored in taken.values() if stored}
        strays = list(dict.fromkeys(s.place for own in found.values() for s in own))
        strays = [place for place in strays if place not in used]
        if not used:
            first = next(iter(trials))
            held = f"only {_some(strays[:3], len(strays))}" if strays else "nothing"
            raise InputError(
                f"{self.path}: has no estimate for any trial, but {held}. Name each file after its "
                f"trial, as in {first}.csv, or give one table with a 'trial' column."
            )
        if missing := [name for name, stored in taken.items() if not stored]:
            yield f"missing for {len(missing)} of {len(trials)} trials: {_some(missing)}"
        if strays:
            yield f"not scored, since no trial has the name: {_some(strays)}"

    def _stored_for(self, name: str, found: Mapping[str, list[Stored]]) -> Stored | None:
        own = found.get(trial_key(name), [])
        if len(own) > 1:
            places = " and ".join(stored.place for stored in own)
            raise InputError(f"{self.path}: {places} are both for the trial '{name}'. Keep one.")
        return own[0] if own else None


def _some(names: Sequence[str], count: int = 0) -> str:
    return listed(names[:_MOST_NAMED], count or len(names))


def _shifted(estimate: Estimate, by_s: float) -> Estimate:
    if not by_s:
        return estimate
    events, trace = _events(estimate).shifted(by_s), estimate.fog_score
    return replace(
        estimate,
        steps=events.steps,
        episodes=estimate.episodes and events.episodes,
        fog_score=trace and replace(trace, start_s=trace.start_s + by_s, end_s=trace.end_s + by_s),
    )


def _events(estimate: Estimate) -> Events:
    return Events(estimate.steps, estimate.episodes or ())


def _aligned(estimate: Estimate, trial: Trial, offset_s: Offset) -> tuple[Estimate, float | None]:
    """On the trial's clock, and the offset if that was fitted."""
    if not _events(estimate).times_s:
        return estimate, None
    if offset_s != "auto":
        estimate = _shifted(estimate, offset_s)
    if span_s := span_of(trial.streams.values()):
        try:
            shift_s, notes = clock_shift_s(trial, _events(estimate), span_s)
            estimate = replace(_shifted(estimate, shift_s), warnings=(*estimate.warnings, *notes))
        except InputError:
            if offset_s != "auto":
                raise
    if offset_s != "auto":
        return estimate, None
    true = scored(trial.truth.steps, trial.truth)
    if not estimate.steps or min(len(true), len(estimate.steps)) < _FEWEST_STEPS:
        raise InputError(
            f"--offset auto needs {_FEWEST_STEPS} heel strikes or more, both in the estimate and "
            "in the reference. Give the offset in seconds."
        )
    best_s, *rivals_s = _offsets_s(estimate.steps, true)
    notes = [f"offset: estimated at {best_s:+.3f} s, so timing bias is not scored"]
    if rivals_s:
        notes.append(
            f"offset: ambiguous, since {rivals_s[0]:+.2f} s fits about as well as {best_s:+.2f} s"
        )
    return replace(_shifted(estimate, best_s), warnings=(*estimate.warnings, *notes)), best_s


def _offsets_s(found: Steps, true: Steps) -> list[float]:
    """What to add to the found times, best first. The best leaves a median error of zero."""
    true_s, found_s = true.heel_strike_s, found.heel_strike_s
    apart_s = float(np.median(true_s) - np.median(found_s))
    near = found.replace(heel_strike_s=found_s + apart_s)
    offsets_s = [apart_s - s for s in best_shifts_s(true, near, within_s=_FARTHEST_SHIFT_S)]
    rows, columns = match_events(true_s, found_s + offsets_s[0])
    if len(rows):
        offsets_s[0] = float(np.median(true_s[rows] - found_s[columns]))
    return offsets_s


def _doubts(estimate: Estimate, trial: Trial) -> Iterator[str]:
    truth, found = trial.truth, estimate.steps
    true = scored(truth.steps, truth)
    may_be_partial = (
        not trial.streams and truth.labelled("scored") and truth.step_count == len(true)
    )
    if may_be_partial and found is None and estimate.step_count is not None:
        yield "its count is set against the reference's steps, as if those were the whole walk"
    if not found or (steps := min(len(true), len(found))) < _FEWEST_STEPS:
        return

    def share_close(offset_s: float) -> float:
        moved_s = found.heel_strike_s + offset_s
        return len(match_events(true.heel_strike_s, moved_s, tolerance_s=_CLOSE_S)[0]) / steps

    best_s = _offsets_s(found, true)[0] if share_close(0) < _MOST else 0.0
    if abs(best_s) >= _LEAST_SHIFT_S and share_close(best_s) >= _NEARLY_ALL:
        yield (
            f"looks shifted: adding {best_s:+.2f} s to its times fits the reference; if their "
            "clocks differ, give --offset"
        )
