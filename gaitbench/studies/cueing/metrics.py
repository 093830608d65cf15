"""Scores cues against the true gait of the walk. docs/reference/metrics.md defines each metric."""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.model import LONGEST_STEP_S, SIDES, Floats, Steps, Truth, inside
from gaitbench.model.cues import Cue, CueKind
from gaitbench.score.matching import match_events
from gaitbench.score.score import Score

_EARLY_S = 0.1  # a cue this long before a heel strike is still felt as part of that step
_ON_BEAT_S = 0.1

# The title of each metric, and the number of decimals to show.
CUE_TITLES = {
    "cues": ("cues", 1),
    "wrong_cue_share": ("wrong share", 2),
    "missed_cue_share": ("missed share", 2),
    "cue_delay_ms": ("delay ms", 0),
    "cue_delay_sd_ms": ("delay SD ms", 0),
    "cue_phase_pct": ("on at % of cycle", 1),
    "lower_motor_phase_pct": ("lower on at % of cycle", 1),
    "off_phase_pct": ("off at % of cycle", 1),
    "phase_abs_error_pp": ("phase error pp", 1),
    "off_after_toe_off_ms": ("off after toe-off ms", 0),
    "on_beat_share": ("on-beat share", 2),
    "phase_locking": ("phase locking", 2),
    "freeze_cue_delay_s": ("delay s", 1),
    "cued_outside_freezes_s": ("on outside freezes s", 1),
}
EFFECT_TITLES = {
    "step_length_m": ("step length m", 3),
    "cadence_spm": ("cadence /min", 1),
    "step_time_cv_pct": ("step time CV %", 1),
    "distance_m": ("distance m", 1),
    "freezes": ("freezes", 1),
    "time_frozen_s": ("time frozen s", 1),
}


def score_motors(
    cues: Sequence[Cue],
    truth: Truth,
    *,
    sides: Sequence[str],
    lower_on_pct: float,
    off_pct: float,
    tolerance_s: float,
) -> Iterator[Score]:
    """Every heel strike of the leg should start one pulse."""
    leg = _steps(truth, sides)
    on_s, off_s = _spans_s(cues, "upper_motor")
    rows, pulses = match_events(leg.heel_strike_s, on_s, tolerance_s=tolerance_s)
    yield from _cue_counts(len(on_s), len(pulses), len(leg), len(rows))
    on_s, off_s, strikes_s = on_s[pulses], off_s[pulses], leg.heel_strike_s[rows]
    yield from _delays(on_s - strikes_s)

    lower_s = np.append(_spans_s(cues, "lower_motor")[0], np.inf)
    lower_s = lower_s[np.searchsorted(lower_s, on_s)]
    lower_s[lower_s >= off_s] = np.nan
    cycles_s = _cycles_s(leg, len(sides))[rows]
    phases_pct = 100 * (np.array([on_s, lower_s, off_s]) - strikes_s) / cycles_s
    names = ("cue_phase_pct", "lower_motor_phase_pct", "off_phase_pct")
    yield from map(_mean, names, phases_pct)
    yield _mean("phase_abs_error_pp", np.abs(phases_pct.T - [0, lower_on_pct, off_pct]))
    in_stride = np.isfinite(phases_pct[0])
    yield _mean("off_after_toe_off_ms", 1000 * (off_s - leg.toe_off_s[rows])[in_stride])


def score_step_cues(
    cues: Sequence[Cue], truth: Truth, *, kind: CueKind, goal_m: float, sides: Sequence[str]
) -> Iterator[Score]:
    """A cue refers to the latest step. With a sensor on one leg, a step is half a stride."""
    steps = _steps(truth, sides)
    lengths_m = steps.step_length_m if len(sides) == len(SIDES) else steps.stride_length_m / 2
    needs_cue = lengths_m < goal_m if kind == "short_step" else lengths_m > goal_m
    on_s, _ = _spans_s(cues, kind)
    latest = np.searchsorted(steps.heel_strike_s, on_s + _EARLY_S, side="right") - 1
    rows, firsts = np.unique(latest, return_index=True)
    rows, firsts = rows[rows >= 0], firsts[rows >= 0]
    delays_s = on_s[firsts] - steps.heel_strike_s[rows]
    correct = needs_cue[rows] & (delays_s <= LONGEST_STEP_S)
    yield from _cue_counts(len(on_s), int(correct.sum()), int(needs_cue.sum()), int(correct.sum()))
    yield from _delays(delays_s[correct])
    yield _mean("cue_phase_pct", (100 * delays_s / _cycles_s(steps, len(sides))[rows])[correct])


def score_beats(cues: Sequence[Cue], truth: Truth) -> Iterator[Score]:
    """Compares each beat that falls within a step with the nearer of the two heel strikes."""
    beats_s, _ = _spans_s(cues, "beat")
    yield Score("cues", len(beats_s))
    strikes_s = np.concatenate([[-np.inf], _steps(truth, SIDES).heel_strike_s, [np.inf]])
    following = np.searchsorted(strikes_s, beats_s)
    since_s, until_s = beats_s - strikes_s[following - 1], strikes_s[following] - beats_s
    since_s, until_s = (part[since_s + until_s <= LONGEST_STEP_S] for part in (since_s, until_s))
    delays_s = np.where(since_s < until_s, since_s, -until_s)
    reason = "no beat fell within a step"
    yield from _delays(delays_s, reason)
    yield _mean("on_beat_share", 1.0 * (abs(delays_s) <= _ON_BEAT_S), reason)
    phasors = np.exp(2j * np.pi * since_s / (since_s + until_s))
    if len(phasors):
        yield Score("phase_locking", float(abs(phasors.mean())), weight=len(phasors))
    else:
        yield Score("phase_locking", reason=reason)


def score_freeze_cues(cues: Sequence[Cue], truth: Truth) -> Iterator[Score]:
    """If a cue and a freeze overlap, the cue is correct and the freeze counts as cued."""
    on_s, off_s = _spans_s(cues, "freeze")
    starts_s, ends_s = np.reshape([(e.start_s, e.end_s) for e in truth.labelled("fog")], (-1, 2)).T
    shared_s = np.minimum.outer(ends_s, off_s) - np.maximum.outer(starts_s, on_s)
    overlap = shared_s > 0
    cued = overlap.any(axis=1)
    correct = overlap.any(axis=0)
    yield from _cue_counts(len(on_s), int(correct.sum()), len(starts_s), int(cued.sum()))
    first_s = np.where(overlap, on_s, np.inf).min(axis=1, initial=np.inf)
    yield _mean("freeze_cue_delay_s", np.maximum(first_s - starts_s, 0)[cued])
    yield Score("cued_outside_freezes_s", float((off_s - on_s).sum() - shared_s[overlap].sum()))


def score_effect(cued: Truth, uncued: Truth) -> Iterator[Score]:
    """Scores each gait measure three times: as `uncued_…`, `cued_…` and `change_…`."""
    before, after = _gait(uncued), _gait(cued)
    for name in EFFECT_TITLES:
        values = {"uncued": before[name], "cued": after[name], "change": after[name] - before[name]}
        for which, value in values.items():
            yield _mean(f"{which}_{name}", np.array([value]), "too few steps of plain walking")


def _gait(truth: Truth) -> dict[str, float]:
    steps, freezes = _steps(truth, SIDES), truth.labelled("fog")
    times_s = np.diff(steps.heel_strike_s, prepend=-np.inf)
    middles_s = steps.heel_strike_s - np.minimum(times_s, LONGEST_STEP_S) / 2
    regular = (times_s <= LONGEST_STEP_S) & (steps.step_length_m > 0)
    regular &= ~inside(middles_s, truth.labelled("fog", "turning", "standing"))
    times_s, lengths_m = (
        values[regular] if regular.sum() > 1 else np.full(2, np.nan)
        for values in (times_s, steps.step_length_m)
    )
    return {
        "step_length_m": float(lengths_m.mean()),
        "cadence_spm": float(60 / times_s.mean()),
        "step_time_cv_pct": float(100 * times_s.std(ddof=1) / times_s.mean()),
        "distance_m": float(steps.step_length_m.sum()),
        "freezes": len(freezes),
        "time_frozen_s": sum(freeze.end_s - freeze.start_s for freeze in freezes),
    }


def _steps(truth: Truth, sides: Sequence[str]) -> Steps:
    steps = truth.steps or Steps()
    return steps.take(np.isin(steps.side, sides))


def _cycles_s(steps: Steps, legs: int) -> Floats:
    """The time to the same foot's next heel strike; NaN at the end of a bout."""
    cycles_s = np.append(steps.heel_strike_s, [np.inf] * legs)[legs:] - steps.heel_strike_s
    return np.where(cycles_s <= 2 * LONGEST_STEP_S, cycles_s, np.nan)


def _spans_s(cues: Sequence[Cue], kind: CueKind) -> tuple[Floats, Floats]:
    spans_s = np.reshape(sorted((cue.on_s, cue.off_s) for cue in cues if cue.kind == kind), (-1, 2))
    return spans_s[:, 0], spans_s[:, 1]


def _cue_counts(given: int, correct: int, needed: int, met: int) -> Iterator[Score]:
    yield Score("cues", given)
    yield _mean("wrong_cue_share", 1.0 * (np.arange(given) >= correct), "no cue was given")
    yield _mean("missed_cue_share", 1.0 * (np.arange(needed) >= met), "no cue was needed")


def _delays(delays_s: Floats, reason: str = "no cue was right") -> Iterator[Score]:
    yield _mean("cue_delay_ms", 1000 * delays_s, reason)
    if len(delays_s) > 1:
        yield Score("cue_delay_sd_ms", 1000 * float(delays_s.std(ddof=1)), weight=len(delays_s))
    else:
        yield Score("cue_delay_sd_ms", reason="fewer than two cues to compare")


def _mean(metric: str, values: Floats, reason: str = "no cue was right") -> Score:
    known = values[np.isfinite(values)]
    if not len(known):
        return Score(metric, reason=reason)
    return Score(metric, float(known.mean()), weight=len(known))
