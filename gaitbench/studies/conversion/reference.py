"""Adds the truth from files of events to a trial, on the clock of the trial's sensors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench.bench.real_trials.clocks import clock_of_events
from gaitbench.bench.real_trials.reference import (
    AMBIGUOUS_CLOCK,
    FITTED_CLOCK,
    estimate_shift_s,
    reference_warnings,
    without_impossible,
)
from gaitbench.formats.events.event_files import read_events
from gaitbench.formats.events.marks import Events, merge_spans
from gaitbench.formats.events.reading import EventOptions
from gaitbench.model import Episode, InputError, Trial, Truth, span_of
from gaitbench.model.clock import Offset
from gaitbench.model.possible_steps import OVERHANG_S
from gaitbench.model.possible_truth import FARTHEST_EPISODE_S
from gaitbench.model.trial import REFERENCE_WARNING, TRUE_TOTALS
from gaitbench.model.wall_clock import Clock
from gaitbench.score.alignment import covered_stretches
from gaitbench.score.true_gait import only_leg
from gaitbench.signals.checks import checked_trial

_Span = tuple[float, float]
_NEARLY_ALL = 0.95
_GIVE_LENGTH = "add a span 'scored', or a column 'duration (s)' to the study's table"


@dataclass(frozen=True)
class Reference:
    """Files of events, and how to read them. `convert` explains the options.

    A trial without a sensor uses the events' clock, and lasts from 0 to any `duration_s`.
    """

    files: Sequence[Path]
    offset_s: Offset
    options: EventOptions
    complete: bool
    duration_s: float | None = None


def with_reference(trial: Trial, given: Reference) -> tuple[Trial, list[str], tuple[str, ...]]:
    """Returns the trial with its new truth, warnings, and lines on how the events were read.

    Existing truth is kept where the events do not replace it.
    """
    name, source = given.options.trial or trial.name, ", ".join(p.name for p in given.files)
    events = read_events(given.files, replace(given.options, subject=trial.subject.id, trial=name))
    stated_span_s = (0.0, given.duration_s) if given.duration_s else None
    span_s = span_of(trial.streams.values()) or stated_span_s
    trial = replace(trial, truth=_with_measures(trial.truth, events))
    if events.times_s:
        trial, notes = _with_events(trial, events, given, span_s, source)
    elif events.measures:
        trial, notes = replace(trial, reference=f"totals from {source}"), []
    else:
        trial = _without_freezes(trial, span_s, source)
        notes = [f"{source}: marks no freeze, so the person is taken not to have frozen"]
    trial, faults = without_impossible(trial)
    doubts, alignment = reference_warnings(checked_trial(trial)) if events.times_s else ((), "")
    warnings = [*events.warnings, *notes, *(REFERENCE_WARNING + t for t in (*faults, *doubts))]
    aligned = [f"alignment: {alignment}"] if events.steps and alignment else []
    return trial, warnings, (*events.notes, *aligned)


def _with_events(
    trial: Trial, events: Events, given: Reference, span_s: _Span | None, source: str
) -> tuple[Trial, list[str]]:
    reference = f"events from {source}"
    if given.offset_s == "auto":
        shift_s, warnings, is_ambiguous = _fitted_shift_s(trial, events)
        events = events.shifted(shift_s)
        reference += f"; {FITTED_CLOCK}" + (f"; {AMBIGUOUS_CLOCK}" if is_ambiguous else "")
    else:
        events, warnings = _on_trial_clock(trial, events, given.offset_s, span_s)
        reference += f", shifted by {given.offset_s:+g} s" if given.offset_s else ""
    if span_s:
        events, notes = _clipped(events, span_s, source)
        warnings += notes
    scored, notes = _scored_spans(events, span_s, complete=given.complete)
    truth, labels = trial.truth, {"scored", *(episode.label for episode in events.episodes)}
    if not events.steps and truth.steps and truth.labelled("scored"):
        scored, notes, labels = [], [], labels - {"scored"}  # keep the spans that go with its steps
    kept = [episode for episode in truth.episodes if episode.label not in labels]
    added = [episode for episode in events.episodes if episode.label != "scored"]
    episodes = tuple(sorted([*kept, *added, *scored], key=lambda episode: episode.start_s))
    truth, earlier = replace(truth, episodes=episodes), trial.reference or ""
    if events.steps:
        truth = replace(truth, steps=events.steps, cannot_judge=())
        # A step count can be scored only against a complete reference. Without a sensor, one
        # unbroken run of steps is assumed to be complete, and scoring warns about that.
        is_complete = given.complete or (len(scored) == 1 and not trial.streams)
        if is_complete and not (only_leg(events.steps) or truth.step_count):
            truth = replace(truth, step_count=len(events.steps))
        # The old steps are gone, so the remarks about their clock no longer apply.
        earlier = earlier.replace(f"; {FITTED_CLOCK}", "").replace(f"; {AMBIGUOUS_CLOCK}", "")
    reference = "; ".join(filter(None, [earlier, reference]))
    return replace(trial, truth=truth, reference=reference), warnings + notes


def _without_freezes(trial: Trial, span_s: _Span | None, source: str) -> Trial:
    """Applies a rating that found no freeze. Other truth and the scored spans are kept."""
    if not span_s:
        raise InputError(f"{source}: marks no freeze. If nobody froze, {_GIVE_LENGTH}.")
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


def _on_trial_clock(
    trial: Trial, events: Events, offset_s: float, span_s: _Span | None
) -> tuple[Events, list[str]]:
    """Moves the events to the trial's clock. If their unit was guessed, they must fit within it."""
    events = events.shifted(offset_s)
    if not (span_s and trial.streams):
        return events, []
    try:
        clock, notes = clock_of_events(trial, events, span_s, is_shifted=bool(offset_s))
    except InputError as error:
        raise InputError(f"{error} {events.unit_hint}".strip()) from error
    events = events.retimed(clock.trial_s)
    beyond_s, duration_s = events.times_s[-1] - span_s[1], span_s[1] - span_s[0]
    if events.unit_hint and beyond_s > min(duration_s, max(FARTHEST_EPISODE_S, duration_s / 2)):
        raise InputError(
            f"The events would end {beyond_s:.0f} s after a recording of {duration_s:.0f} s. "
            + events.unit_hint
        )
    return events, notes


def _fitted_shift_s(trial: Trial, events: Events) -> tuple[float, list[str], bool]:
    if not (span_s := span_of(trial.streams.values())):
        raise InputError(
            "--offset auto needs a sensor. For a trial without one, give --offset auto to "
            "'validate' or 'run' instead."
        )
    if not events.steps:
        raise InputError("--offset auto needs heel strikes. Give the offset in seconds.")
    shift_s, alternatives_s = estimate_shift_s(checked_trial(trial), events.steps)
    try:
        clock, _ = clock_of_events(trial, events, span_s)
    except InputError:
        clock = trial.clock or Clock()
    first_s = events.steps.heel_strike_s[:1]
    unshifted_s = float((clock.trial_s(first_s) - first_s)[0])
    notes = [f"offset: estimated at {shift_s - unshifted_s:+.3f} s"]
    if alternatives_s:
        others = ", ".join(f"{other_s - unshifted_s:+.2f}" for other_s in alternatives_s[:4])
        notes.append(
            f"offset: ambiguous; {others} s would fit about as well, since one stride is much like "
            "the next; give the offset in seconds, or check it with 'gaitbench plot'"
        )
    return shift_s, notes, bool(alternatives_s)


def _clipped(events: Events, span_s: _Span, source: str) -> tuple[Events, list[str]]:
    """Clips the events to the recording. Warns of losses, and of a freeze that fills it all."""
    first_s, last_s = span_s
    steps, total = events.steps, len(events.steps or ()) + len(events.episodes)
    if steps is not None:
        steps = steps.take((steps.heel_strike_s >= first_s) & (steps.heel_strike_s <= last_s))
    episodes = tuple(
        Episode(max(e.start_s, first_s), min(e.end_s, last_s), e.label)
        for e in events.episodes
        if e.end_s >= first_s and e.start_s <= last_s
    )
    if not (kept := len(steps or ()) + len(episodes)):
        raise InputError(f"{source}: No event lies within the recording. Check --offset.")
    ranges = (
        f"they run from {events.times_s[0]:.1f} to {events.times_s[-1]:.1f} s, and the recording "
        f"from {first_s:.1f} to {last_s:.1f} s"
    )
    spans = (e for e in events.episodes if e.label != "scored")
    notes = []
    if kept < total:
        notes.append(f"{total - kept} events lie outside the recording, and are left out; {ranges}")
    elif any(max(first_s - e.start_s, e.end_s - last_s) > OVERHANG_S for e in spans):
        notes.append(f"spans are cut to the recording; {ranges}")
    frozen_s = sum(e.end_s - e.start_s for e in episodes if e.label == "fog")
    if frozen_s > _NEARLY_ALL * (last_s - first_s):
        notes.append(f"{source}: freezes cover all of the recording; check their times and labels")
    return Events(steps, episodes), notes


def _scored_spans(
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
        return merge_spans([*stretches, *freezes], touching=True), []
    if {episode.label for episode in events.episodes} <= {"fog", "turning"}:
        if not span_s:
            return [], [f"time frozen cannot be scored without a duration; {_GIVE_LENGTH}"]
        note = "assumed that the whole recording was rated; if not, add a span 'scored'"
        return [Episode(*span_s, "scored")], [note]
    spans = (Episode(e.start_s, e.end_s, "scored") for e in events.episodes)
    return merge_spans(spans, touching=True), []
