"""Gives a trial the truth from files of events, on its sensors' clock."""

import math
from dataclasses import replace
from numbers import Real
from typing import Literal

import numpy as np

from gaitbench.bench.real_trials.impossible import DOUBT, without_impossible
from gaitbench.bench.real_trials.reference import FITTED_CLOCK, estimate_shift_s, reference_doubts
from gaitbench.formats.devices.assemble import origin_s_of
from gaitbench.formats.events.marks import Events
from gaitbench.model import Episode, InputError, Trial, span_of
from gaitbench.score.alignment import covered_stretches
from gaitbench.signals.checks import checked_trial

Offset = float | Literal["auto"]
_DAY_S = 86_400.0


def with_events(
    trial: Trial, events: Events, *, source: str, offset_s: Offset, complete: bool
) -> tuple[Trial, list[str]]:
    """The trial with its truth, and warnings. Truth that the events do not hold stays."""
    span_s = span_of(trial.streams.values()) or (0.0, 0.0)
    warnings, reference = list(events.warnings), f"events from {source}"
    if offset_s == "auto":
        shift_s, notes = _fitted_shift_s(trial, events, span_s)
        reference += f"; {FITTED_CLOCK}"
    elif not isinstance(offset_s, Real) or not math.isfinite(offset_s):
        raise InputError(f"--offset {offset_s}: give seconds, such as -0.5, or auto.")
    else:
        shift_s, notes = _clock_shift_s(trial, events.shifted(offset_s), span_s)
        shift_s += offset_s
        reference += f", shifted by {offset_s:+g} s" * bool(offset_s)
    events, outside = _within(events.shifted(shift_s), span_s)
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
    earlier = trial.reference or ""
    if events.steps:  # they replace those whose clock was fitted
        earlier = earlier.replace(f"; {FITTED_CLOCK}", "")
    trial = replace(trial, truth=truth, reference="; ".join(filter(None, [earlier, reference])))
    trial, faults = without_impossible(trial)
    _, doubts = reference_doubts(checked_trial(trial))
    return trial, [*warnings, *notes, *(DOUBT + text for text in (*faults, *doubts))]


def _clock_shifts_s(trial: Trial, events: Events) -> list[float]:
    """From the device's clock to the trial's; also if only one of the two tells the date."""
    origin_s = origin_s_of(trial)
    days = round((origin_s - events.times_s[0]) / _DAY_S)
    one_is_dated = min(origin_s, events.times_s[0]) < 2 * _DAY_S
    return [-origin_s, *[days * _DAY_S - origin_s] * one_is_dated]


def _clock_shift_s(
    trial: Trial, events: Events, span_s: tuple[float, float]
) -> tuple[float, list[str]]:
    def share_inside(shift_s: float) -> float:
        times_s = np.array(events.times_s) + shift_s
        return float(np.mean((times_s >= span_s[0] - 1) & (times_s <= span_s[1] + 1)))

    shift_s = max(_clock_shifts_s(trial, events), key=share_inside)
    if share_inside(shift_s) > 0 and share_inside(shift_s) >= share_inside(0) / 2:
        return shift_s, []
    if share_inside(0) > 0.5:
        return 0.0, [
            "clock: the events are not on the device's clock, and are taken to count from its "
            "first sample; if they do not, give --offset"
        ]
    first_s, last_s = (edge_s + origin_s_of(trial) for edge_s in span_s)
    raise InputError(
        f"The events run from {events.times_s[0]:.2f} to {events.times_s[-1]:.2f} s, but the "
        f"recording from {first_s:.2f} to {last_s:.2f} s. Give the seconds to add with --offset, "
        "or --offset auto."
    )


def _fitted_shift_s(
    trial: Trial, events: Events, span_s: tuple[float, float]
) -> tuple[float, list[str]]:
    if not events.steps:
        raise InputError("--offset auto needs heel strikes. Give the offset in seconds.")
    shift_s, rivals_s = estimate_shift_s(checked_trial(trial), events.steps)
    try:
        unshifted_s = _clock_shift_s(trial, events, span_s)[0]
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


def _within(events: Events, span_s: tuple[float, float]) -> tuple[Events, int]:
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
    events: Events, span_s: tuple[float, float], *, complete: bool
) -> tuple[list[Episode], list[str]]:
    """The stretches that the reference covers."""
    if given := [episode for episode in events.episodes if episode.label == "scored"]:
        return given, []
    freezes = [Episode(e.start_s, e.end_s, "scored") for e in events.episodes if e.label == "fog"]
    if complete:
        return [Episode(*span_s, "scored")], []
    if events.steps:
        if not (stretches := covered_stretches(events.steps)):
            raise InputError("The events hold one heel strike. Give at least two.")
        return _merged([*stretches, *freezes]), []
    if {episode.label for episode in events.episodes} <= {"fog", "turning"}:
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
