"""Scores each family of detector variants on one trial, real or simulated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaitbench.model import Floats, Steps, Stream, Trial, Truth, inside, place_of, side_of
from gaitbench.model.body_size import body_size
from gaitbench.score.catalogue import unjudged_metrics
from gaitbench.score.matching import DEFAULT_TOLERANCE_S, match_events
from gaitbench.signals.resampling import even_pieces
from gaitbench.studies.realism import variants

# For each task: its error's unit (BA is balanced accuracy), and a difference too small to matter.
TASKS = {
    "steps found": ("F1", 0.005),
    "timing": ("ms", 2.0),
    "length": ("m", 0.005),
    "freezing": ("BA", 0.02),
}
_LEGS = ("shank", "ankle", "foot")
_BOTH_LEGS = ("waist", "wrist")


class ErrorSums(NamedTuple):
    """The error is `error / total`, averaged over the first axis. The last axis is the variant.

    Both terms are sums, so they can be added over a person's trials and legs.
    """

    place: str
    task: str
    error: Floats
    total: Floats


def error_sums(trial: Trial) -> Iterator[ErrorSums]:
    truth = trial.truth
    for site, stream in trial.streams.items():
        place = place_of(site)
        if not stream.has("acc"):
            continue
        sees_steps = place in _BOTH_LEGS or (place in _LEGS and stream.has("gyr"))
        if truth.steps is not None and sees_steps:
            yield from _step_errors(stream, site, truth)
            unjudged = unjudged_metrics(truth, [site], None)
            if place == "waist" and "stride_length_mae_m" not in unjudged:
                yield from _length_errors(stream, trial)
        if truth.episodes and place in ("waist", "ankle", "shank", "thigh"):
            yield from _freeze_errors(stream, place, truth)


def _step_errors(stream: Stream, site: str, truth: Truth) -> Iterator[ErrorSums]:
    steps, place = truth.steps or Steps(), place_of(site)
    channels = ["acc"] if place in _BOTH_LEGS else ["acc", "gyr"]
    by_piece = []
    for time_s, values in even_pieces(stream, channels, rate_hz=variants.RATE_HZ, shortest_s=3):
        if place in _BOTH_LEGS:
            family = variants.waist_steps(values, upright=place == "waist")
        else:
            family = variants.leg_steps(values[:, :3], values[:, 3:])
        by_piece.append([time_s[strikes] for strikes in family])
    true_s = steps.heel_strike_s[(steps.side == side_of(site)) | (place in _BOTH_LEGS)]
    is_scored = truth.is_scored(true_s)
    if not by_piece or not is_scored.any():
        return
    rows = []
    for found_s in map(np.concatenate, zip(*by_piece, strict=True)):
        in_true, in_found = match_events(true_s, found_s)
        false = truth.is_scored(np.delete(found_s, in_found)).sum()
        errors_ms = 1000 * np.abs(found_s[in_found] - true_s[in_true])[is_scored[in_true]]
        hits, missed = len(errors_ms), is_scored.sum() - len(errors_ms)
        # A variant that matches nothing gets the largest timing error that a match can have.
        timing = (errors_ms.sum(), hits) if hits else (1000 * DEFAULT_TOLERANCE_S, 1)
        rows.append((missed + false, 2 * hits + missed + false, *timing))
    table = np.transpose(rows)[:, None].astype(float)
    yield ErrorSums(place, "steps found", table[0], table[1])
    if "heel_strike_mae_ms" not in unjudged_metrics(truth, [site], None):
        yield ErrorSums(place, "timing", table[2], table[3])


def _length_errors(stream: Stream, trial: Trial) -> Iterator[ErrorSums]:
    """Uses the true heel strikes, so that only the length estimate is scored."""
    steps = (trial.truth.steps or Steps()).with_strides()
    leg_m = body_size(trial.subject).leg_length_m
    for time_s, acc in even_pieces(stream, ["acc"], rate_hz=variants.RATE_HZ, shortest_s=3):
        piece = steps.take((steps.heel_strike_s > time_s[0]) & (steps.heel_strike_s < time_s[-1]))
        strikes_s, true_m = piece.heel_strike_s, piece.stride_length_m[2:]
        known = np.isfinite(true_m) & trial.truth.is_scored(strikes_s[2:])
        known &= strikes_s[2:] - strikes_s[:-2] < 4
        if known.any():
            strikes = np.searchsorted(time_s, strikes_s)
            steps_m = np.array(list(variants.waist_step_lengths(acc, strikes, leg_m)))
            errors_m = np.abs(steps_m[:, 1:] + steps_m[:, :-1] - true_m)[:, known].sum(axis=1)
            yield ErrorSums("waist", "length", errors_m[None], known.sum(keepdims=True)[None])


def _freeze_errors(stream: Stream, place: str, truth: Truth) -> Iterator[ErrorSums]:
    for time_s, acc in even_pieces(stream, ["acc"], rate_hz=variants.RATE_HZ, shortest_s=4):
        detected = np.array(list(variants.freezes(acc)))
        at_s = time_s[0] + variants.FREEZE_HOP_S * np.arange(detected.shape[1])
        frozen, scored = inside(at_s, truth.labelled("fog")), truth.is_scored(at_s)
        states = np.array([frozen & scored, ~frozen & scored])
        error = states.astype(float) @ (detected != frozen).T
        yield ErrorSums(place, "freezing", error, states.sum(axis=1, keepdims=True))


def errors(sums: list[ErrorSums]) -> Floats:
    """One person's error with each variant. For freezing it is NaN if they never froze."""
    error, total = sum(each.error for each in sums), sum(each.total for each in sums)
    return np.asarray(np.mean(error / np.where(total, total, np.nan), axis=0))
