"""Scores the families of variants on one trial, real or simulated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats, Steps, Stream, Trial, Truth, inside, place_of, side_of
from gaitbench.model.body_size import body_size
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, match_events
from gaitbench.score.unjudged import unjudged_metrics
from gaitbench.signals.resampling import even_pieces
from gaitbench.studies.realism import variants

# For each job: its error's unit (BA is balanced accuracy), and a difference too small to matter.
JOBS = {
    "steps found": ("F1", 0.005),
    "timing": ("ms", 2.0),
    "length": ("m", 0.005),
    "freezing": ("BA", 0.02),
}
_LEGS = ("shank", "ankle", "foot")
_BOTH_LEGS = ("waist", "wrist")


class Tally(NamedTuple):
    """Errors are `wrong / whole`, averaged over the first axis; the last has the variants.

    So a person's tallies add up, over trials and legs.
    """

    place: str
    job: str
    wrong: Floats
    whole: Floats


def tallies(trial: Trial) -> Iterator[Tally]:
    truth = trial.truth
    for site, stream in trial.streams.items():
        place = place_of(site)
        if not stream.has("acc"):
            continue
        if truth.steps is not None and (
            place in _BOTH_LEGS or (place in _LEGS and stream.has("gyr"))
        ):
            yield from _of_steps(stream, site, truth)
            unjudged = unjudged_metrics(truth, [site], None)
            if place == "waist" and "stride_length_mae_m" not in unjudged:
                yield from _of_lengths(stream, trial)
        if truth.episodes and place in ("waist", "ankle", "shank", "thigh"):
            yield from _of_freezes(stream, place, truth)


def _of_steps(stream: Stream, site: str, truth: Truth) -> Iterator[Tally]:
    steps, place = truth.steps or Steps(), place_of(site)
    channels = ["acc"] if place in _BOTH_LEGS else ["acc", "gyr"]
    by_piece = [
        [time_s[rows] for rows in family]
        for time_s, values in even_pieces(stream, channels, rate_hz=variants.RATE_HZ, shortest_s=3)
        for family in [
            variants.waist_steps(values, upright=place == "waist")
            if place in _BOTH_LEGS
            else variants.leg_steps(values[:, :3], values[:, 3:])
        ]
    ]
    true_s = steps.heel_strike_s[(steps.side == side_of(site)) | (place in _BOTH_LEGS)]
    counts = truth.is_scored(true_s)
    if not by_piece or not counts.any():
        return
    rows = []
    for found_s in map(np.concatenate, zip(*by_piece, strict=True)):
        in_true, in_found = match_events(true_s, found_s)
        false = truth.is_scored(np.delete(found_s, in_found)).sum()
        errors_ms = 1000 * np.abs(found_s[in_found] - true_s[in_true])[counts[in_true]]
        hits, missed = len(errors_ms), counts.sum() - len(errors_ms)
        # A variant that matches nothing has the worst timing that a match can have.
        timing = (errors_ms.sum(), hits) if hits else (1000 * DEFAULT_TOLERANCE_S, 1)
        rows.append((missed + false, 2 * hits + missed + false, *timing))
    table = np.transpose(rows)[:, None].astype(float)
    yield Tally(place, "steps found", table[0], table[1])
    if "heel_strike_mae_ms" not in unjudged_metrics(truth, [site], None):
        yield Tally(place, "timing", table[2], table[3])


def _of_lengths(stream: Stream, trial: Trial) -> Iterator[Tally]:
    """Between the true heel strikes, so that only the length is judged."""
    steps, leg_m = (
        (trial.truth.steps or Steps()).with_strides(),
        body_size(trial.subject).leg_length_m,
    )
    for time_s, acc in even_pieces(stream, ["acc"], rate_hz=variants.RATE_HZ, shortest_s=3):
        own = steps.take((steps.heel_strike_s > time_s[0]) & (steps.heel_strike_s < time_s[-1]))
        known = np.isfinite(own.stride_length_m[2:]) & trial.truth.is_scored(own.heel_strike_s[2:])
        known &= own.heel_strike_s[2:] - own.heel_strike_s[:-2] < 4
        if known.any():
            strikes = np.searchsorted(time_s, own.heel_strike_s)
            steps_m = np.array(list(variants.waist_step_lengths(acc, strikes, leg_m)))
            errors_m = np.abs(steps_m[:, 1:] + steps_m[:, :-1] - own.stride_length_m[2:])[:, known]
            yield Tally(
                "waist", "length", errors_m.sum(axis=1)[None], known.sum(keepdims=True)[None]
            )


def _of_freezes(stream: Stream, place: str, truth: Truth) -> Iterator[Tally]:
    for time_s, acc in even_pieces(stream, ["acc"], rate_hz=variants.RATE_HZ, shortest_s=4):
        verdicts = np.array(list(variants.freezes(acc)))
        at_s = time_s[0] + variants.FREEZE_HOP_S * np.arange(verdicts.shape[1])
        frozen, scored = inside(at_s, truth.labelled("fog")), truth.is_scored(at_s)
        states = np.array([frozen & scored, ~frozen & scored])
        wrong = states.astype(float) @ (verdicts != frozen).T
        yield Tally(place, "freezing", wrong, states.sum(axis=1, keepdims=True))


def errors(own: list[Tally]) -> Floats:
    """One person's error with each variant; NaN if they never froze, for freezing."""
    wrong, whole = (sum(getattr(tally, name) for tally in own) for name in ("wrong", "whole"))
    return np.asarray(np.mean(wrong / np.where(whole, whole, np.nan), axis=0))
