"""Gives a trial the truth from files of events, on its sensors' clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench.bench.real_trials.clocks import clock_shift_s
from gaitbench.bench.real_trials.impossible import without_impossible
from gaitbench.bench.real_trials.reference import FITTED_CLOCK, estimate_shift_s, reference_doubts
from gaitbench.formats.devices.assemble import origin_s_of
from gaitbench.formats.events.event_files import read_events
from gaitbench.formats.events.marks import Events
from gaitbench.model import Episode, InputError, Trial, Truth, span_of
from gaitbench.model.clock import Offset
from gaitbench.model.trial import DOUBT, TRUE_TOTALS
from gaitbench.score.alignment import covered_stretches
from gaitbench.score.true_gait import only_leg
from gaitbench.signals.checks import checked_trial

_Span = tuple[float, float]
_GIVE_LENGTH = "add a span 'scored', or a column 'duration (s)' to the study's table"


@dataclass(frozen=True, kw_only=True)
class Reference:
    """Files of events, and how to read them. `convert` explains the options.

    A trial without a sensor keeps their clock, and lasts from 0 to any `duration_s`. The files may
    hold several trials, of which `trial` names this one. `is_shared` says that others use them.
    """

    files: Sequence[Path]
    offset_s: Offset = 0.0
    rate_hz: float | None = None
    date_order: str | None = None
    complete: bool = False
    duration_s: float | None = None
    trial: str | None = None
    is_shared: bool = False


def with_events(trial: Trial, given: Reference) -> tuple[Trial, list[str]]:
    """The trial with its truth, and warnings. Truth that the events do not hold stays."""
    events = read_events(
        given.files,
        rate_hz=given.rate_hz,
        date_order=given.date_order,
        trial=given.trial,
        is_shared=given.is_shared,
    )
    source, offset_s, complete = (
        ", ".join(p.name for p in given.files),
        given.offset_s,
        given.complete,
    )
    span_s = span_of(trial.streams.values()) or (
        (0.0, given.duration_s) if given.duration_s else None
    )
    warnings, reference = list(events.warnings), f"events from {source}"
    trial = replace(trial, truth=_with_measures(trial.truth, events))
    if not events.times_s:
        if events.measures:
            trial = replace(trial, reference=f"totals from {source}")
        else:
            trial = _without_freezes(trial, span_s, source)
            warnings.append(f"{source}: has no rows, so the person is taken not to have frozen")
        trial, faults = without_impossible(trial)
        return trial, [*warnings, *(DOUBT + text for text in faults)]
    if offset_s == "auto":
        if not (trial.streams and span_s):
            raise InputError(
                "--offset auto needs a sensor. Without one, give it to 'validate' or 'run'."
            )
        shift_s, notes = _fitted_shift_s(trial, events, span_s)
        reference += f"; {FITTED_CLOCK}"
    else:
        moved = events.shifted(offset_s)
        shift_s, notes = (
            clock_shift_s(trial, moved, span_s) if span_s and trial.streams else (0, [])
        )
        shift_s += offset_s
        reference += f", shifted by {offset_s:+g} s" * bool(offset_s)
    events, outside = _within(events.shifted(shift_s), span_s or (-math.inf, math.inf))
    if not events.times_s:
        raise InputError("No event lies within the recording. Check --offset.")
    warnings += notes + [f"{outside} events lie outside the recording, and are left out"] * (
        outside > 0
    )
    scored, notes = _scored(events, span_s, complete=complete)
    truth, labels = trial.truth, {"scored", *(episode.label for episode in events.episodes)}
    if not events.steps and truth.steps and truth.labelled("scored"):
        scored, notes, labels = [], [], labels - {"scored"}  # they are those of its steps
    kept = [episode for episode in truth.episodes if episode.label not in labels]
    added = [episode for episode in events.episodes if episode.label != "scored"]
    episodes = tuple(sorted([*kept, *added, *scored], key=lambda episode: episode.start_s))
    truth = replace(truth, steps=events.steps or truth.steps, episodes=episodes)
    truth = replace(truth, cannot_judge=()) if events.steps else truth
    # A system's total can be set only against all the steps. Without a sensor, nothing tells
    # whether one unbroken run is all, and scoring a total then warns of that.
    is_whole = complete or (len(scored) == 1 and not trial.streams)
    if events.steps and is_whole and not (only_leg(events.steps) or truth.step_count):
        truth = replace(truth, step_count=len(events.steps))
    earlier = trial.reference or ""
    if events.steps:  # they replace those whose clock was fitted
        earlier = earlier.replace(f"; {FITTED_CLOCK}", "")
    trial = replace(trial, truth=truth, reference="; ".join(filter(None, [earlier, reference])))
    trial, faults = without_impossible(trial)
    _, doubts = reference_doubts(checked_trial(trial))
    return trial, [*warnings, *notes, *(DOUBT + text for text in (*faults, *doubts))]


def _without_freezes(trial: Trial, span_s: _Span | None, source: str) -> Trial:
    """For a table of spans that has none. Other truth, and the time that it covers, stay."""
    if not span_s:
        raise InputError(f"{source}: has no rows. If nobody froze, {_GIVE_LENGTH}.")
    kept = [episode for episode in trial.truth.episodes if episode.label != "fog"]
    scored = [] if trial.truth.labelled("scored") else [Episode(*span_s, "scored")]
    reference = "; ".join(filter(None, [trial.reference, f"events from {source}"]))
    truth = replace(trial.truth, episodes=(*scored, *kept))
    return replace(trial, truth=truth, reference=reference)


def _with_measures(truth: Truth, events: Events) -> Truth:
    stated = {name: value for name, value in events.measures.items() if name not in TRUE_TOTALS}
    count = events.measures.get("step_count")
    return replace(
        truth,
        step_count=truth.step_count if count is None else round(count),
        distance_m=events.measures.get("distance_m", truth.distance_m),
        measures={**truth.measures, **stated},
    )


def _fitted_shift_s(trial: Trial, events: Events, span_s: _Span) -> tuple[float, list[str]]:
    if not events.steps:
        raise InputError("--offset auto needs heel strikes. Give the offset in seconds.")
    shift_s, rivals_s = estimate_shift_s(checked_trial(trial), events.steps)
    try:
        unshifted_s = clock_shift_s(trial, events, span_s)[0]
    except InputError:
        unshifted_s = -origin_s_of(trial)
    notes = [f"offset: estimated at {shift_s - unshifted_s:+.3f} s"]
    if rivals_s:
        others = ", ".join(f"{rival_s - unshifted_s:+.2f}" for rival_s in rivals_s[:4])
        notes.append(
            f"offset: {others} s would fit about as well, since one stride is much like the next; "
            "check it with 'gaitbench plot'"
        )
    return shift_s, notes


def _within(events: Events, span_s: _Span) -> tuple[Events, int]:
    first_s, last_s = span_s
    steps, outside = events.steps, 0
    if steps is not None:
        kept = (steps.heel_strike_s >= first_s) & (steps.heel_strike_s <= last_s)
        steps, outside = steps.take(kept), int((~kept).sum())
    episodes = tuple(
        Episode(max(e.start_s, first_s), min(e.end_s, last_s), e.label)
        for e in events.episodes
        if e.end_s >= first_s and e.start_s <= last_s
    )
    return Events(steps, episodes), outside + len(events.episodes) - len(episodes)


def _scored(
    events: Events, span_s: _Span | None, *, complete: bool
) -> tuple[list[Episode], list[str]]:
    """The stretches that the reference covers."""
    if given := [episode for episode in events.episodes if episode.label == "scored"]:
        return given, []
    freezes = [Episode(e.start_s, e.end_s, "scored") for e in events.episodes if e.label == "fog"]
    if complete:
        return [Episode(*span_s, "scored")] if span_s else [], []
    if events.steps:
        if not (stretches := covered_stretches(events.steps)):
            raise InputError("The events hold one heel strike. Give at least two.")
        return _merged([*stretches, *freezes]), []
    if {episode.label for episode in events.episodes} <= {"fog", "turning"}:
        if not span_s:
            return [], [f"its length is unknown, so time frozen is too; {_GIVE_LENGTH}"]
        note = "all of the recording is taken to have been watched; if not, add a span 'scored'"
        return [Episode(*span_s, "scored")], [note]
    return _merged([Episode(e.start_s, e.end_s, "scored") for e in events.episodes]), []


def _merged(spans: list[Episode]) -> list[Episode]:
    merged: list[Episode] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if merged and span.start_s <= merged[-1].end_s:
            merged[-1] = Episode(merged[-1].start_s, max(merged[-1].end_s, span.end_s), "scored")
        else:
            merged.append(span)
    return merged
