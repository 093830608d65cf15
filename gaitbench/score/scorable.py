"""Finds the metrics that a truth can score. The ranking penalises a missing answer to any.

Scoring a perfect estimate gives the same metrics, but takes ten times as long.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from gaitbench.model import SIDES, AsymmetryKind, Floats, Steps, Truth, inside
from gaitbench.model.gait_timing import GaitTiming
from gaitbench.score.catalogue import ACTIVITIES, COUNT_OUTPUTS, LENGTH_OUTPUTS, LEVEL_ACTIVITIES
from gaitbench.score.episodes import true_activities
from gaitbench.score.timeline import Timeline
from gaitbench.score.totals import summed_true_distance_m
from gaitbench.score.true_gait import TrueGait, true_gait
from gaitbench.score.walking import LEAST_REST_S, duration_s, time_without_steps, true_bouts


def scorable_metrics(
    truth: Truth,
    outputs: Iterable[str],
    *,
    sides: tuple[str, ...],
    asymmetry_kind: AsymmetryKind | None,
    span_s: tuple[float, ...],
) -> set[str]:
    """The metrics on which a perfect estimate has a value. It may omit those of other outputs."""
    gait, declared = true_gait(truth, sides), set(outputs)
    parts = (
        ({*COUNT_OUTPUTS}, _count_metrics(gait, span_s)),
        ({"heel_strike", "toe_off", "side", *LENGTH_OUTPUTS}, _step_metrics(gait)),
        ({"heel_strike", "toe_off"}, _timing_metrics(gait)),
        ({"distance", *LENGTH_OUTPUTS}, _length_metrics(gait)),
        ({"heel_strike", "bouts"}, _bout_metrics(gait)),
        ({"cadence"}, _cadence_metrics(gait)),
        ({"asymmetry"}, _asymmetry_metrics(gait, asymmetry_kind)),
        ({"fog"}, _freezing_metrics(truth, span_s)),
        ({"activity"}, _activity_metrics(truth)),
    )
    return set(chain.from_iterable(names for needed, names in parts if declared & needed))


def _count_metrics(gait: TrueGait, span_s: tuple[float, ...]) -> Iterator[str]:
    has_steps = isinstance(gait.steps, Steps) and not gait.lacks_a_leg
    count = len(gait.scored_steps) if has_steps else gait.truth.step_count
    if count is not None:
        yield from ("step_count_error", "step_count_abs_error_pct")
    if count:
        yield "step_count_error_pct"
    if has_steps and duration_s(time_without_steps(gait.truth, span_s)) >= LEAST_REST_S:
        yield "false_steps_per_min"


def _step_metrics(gait: TrueGait) -> Iterator[str]:
    steps = gait.scored_steps
    if isinstance(gait.steps, Steps) and not gait.lacks_a_leg:
        yield from ("f1", "precision") if len(steps) else ["f1"]
    if len(steps):
        yield from ("recall", "step_announced_ms", "step_announced_p95_ms")
    if np.count_nonzero(steps.side):
        yield from ("side_accuracy", "side_coverage")
    if np.count_nonzero(steps.stride_length_m > 0):
        yield "stride_length_abs_error_pct"
    yield from _error_metrics("heel_strike", "ms", steps.heel_strike_s)
    yield from _error_metrics("toe_off", "ms", steps.toe_off_s)
    yield from _error_metrics("step_length", "m", steps.step_length_m)
    yield from _error_metrics("stride_length", "m", steps.stride_length_m)


def _error_metrics(quantity: str, unit: str, true: Floats) -> Iterator[str]:
    if count := np.count_nonzero(np.isfinite(true)):
        yield from (f"{quantity}_coverage", f"{quantity}_bias_{unit}", f"{quantity}_mae_{unit}")
    if count > 1:
        yield f"{quantity}_sd_{unit}"


def _timing_metrics(gait: TrueGait) -> Iterator[str]:
    for name, true_pct in zip(GaitTiming._fields, gait.timing, strict=True):
        if true_pct is not None:
            yield from _signed_and_absolute(name.removesuffix("_pct"), "pp")


def _length_metrics(gait: TrueGait) -> Iterator[str]:
    if (true_m := gait.truth.distance_m) is None:
        true_m = summed_true_distance_m(gait)
    if true_m:
        yield from _signed_and_absolute("distance", "pct")
    if isinstance(gait.steps, Steps):
        yield from _error_metrics("speed", "mps", gait.speeds_mps)
    stated_mps = gait.truth.measures.get("speed_mps", np.nan)
    yield from _error_metrics("speed", "mps", np.array([stated_mps]))


def _bout_metrics(gait: TrueGait) -> Iterator[str]:
    if (bouts := true_bouts(gait)) is None:
        return
    yield "bout_f1"
    if inside(Timeline(gait.truth, bouts).middle_s, bouts).any():
        yield from ("bout_recall", "bout_precision", *_signed_and_absolute("bout_duration", "pct"))


def _cadence_metrics(gait: TrueGait) -> Iterator[str]:
    if gait.cadence_spm:
        yield from _signed_and_absolute("cadence", "pct")


def _asymmetry_metrics(gait: TrueGait, kind: AsymmetryKind | None) -> Iterator[str]:
    if len(gait.sides) == len(SIDES) and gait.asymmetry_pct(kind) is not None:
        yield from _signed_and_absolute("asymmetry", "pp")


def _freezing_metrics(truth: Truth, span_s: tuple[float, ...]) -> Iterator[str]:
    frozen = Timeline(truth, (), span_s).labelled(truth.episodes, "fog")
    if not truth.episodes or not len(frozen):
        return
    yield from ("fog_false_alarms_per_h", *_signed_and_absolute("fog_time", "pp"))
    if has_free_time := not frozen.all():
        yield "fog_specificity"
    if frozen.any():
        yield from ("fog_sensitivity", "fog_f1", "fog_episode_recall", "fog_onset_delay_s")
        yield from ("fog_balanced_accuracy", "fog_mcc", "fog_auroc") if has_free_time else ()
        if truth.is_scored(np.array([freeze.start_s for freeze in truth.labelled("fog")])).any():
            yield "fog_announced_s"


def _activity_metrics(truth: Truth) -> Iterator[str]:
    for name in true_activities(truth):
        yield f"{name}_f1"
        yield from ["activity_f1"] if name in LEVEL_ACTIVITIES else []
        yield from (f"{name}_as_{other}" for other in ACTIVITIES if name in ACTIVITIES)


def _signed_and_absolute(quantity: str, unit: str) -> tuple[str, str]:
    return f"{quantity}_error_{unit}", f"{quantity}_abs_error_{unit}"
