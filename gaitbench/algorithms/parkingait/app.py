"""What the app's methods share: its sample rate, input signal, calibration walk and feedback."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.algorithms.streaming import Listener, StepDetector
from gaitbench.model import Floats, NotApplicable, Recording, Steps, Stream
from gaitbench.signals.phone import LevelPoller, fusion_rate_hz, gravity_free_pieces, level_pieces

APP_RATE_HZ = 10.0
_MIN_WALKING_MPS2 = 0.3
_MOVING_SHARE_OF_PEAK = 0.2

RATE_WEAKNESS = {"rates": "It polls the sensor at 10 Hz with no filter, so impacts alias."}

APP_TARGET_STEP_M = 0.762  # 30 inches
_GOOD_ACCURACY_PCT = 90.0


class AnkleMethod(Algorithm):
    """The sensors and outputs of the app's four ankle methods."""

    placements = tuple(
        Placement(place, channels)
        for place in ("ankle", "shank")
        for channels in (("acc", "gyr"), ("lin",))
    )
    outputs = ("step_count", "heel_strike", "stride_length", "distance")
    marks_heel_strike = False
    known_weaknesses: ClassVar[dict[str, str]] = RATE_WEAKNESS


def level_listener(
    finder: Callable[[], Callable[[Floats, Floats], Steps]],
    wearer: Recording | None,
    *,
    rate_hz: float,
) -> Listener:
    """The streaming form of `working_pieces`. Each stretch goes to a new result of `finder`."""
    if wearer is not None and _is_an_export(wearer.stream):
        return Listener(lambda: StepDetector(finder()), channels=("lin",), rate_hz=rate_hz)

    def detector() -> StepDetector:
        poller, find = LevelPoller(rate_hz=rate_hz), finder()
        return StepDetector(lambda time_s, values: find(*poller.push(time_s, values)))

    fusion_hz = fusion_rate_hz(rate_hz)
    return Listener(detector, channels=("acc", "gyr"), rate_hz=fusion_hz, sampling="filtered")


def working_pieces(stream: Stream, *, rate_hz: float) -> list[tuple[Floats, Floats]]:
    """The gravity-free acceleration that the ankle methods use, for each stretch between gaps."""
    return (gravity_free_pieces if _is_an_export(stream) else level_pieces)(stream, rate_hz=rate_hz)


def _is_an_export(stream: Stream) -> bool:
    """Whether it has only `lin`, like the app's own files, which it integrates in phone axes."""
    return "lin" in stream.channels and not {"acc", "gyr"} <= stream.channels.keys()


def calibration_piece(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The single piece of a calibration walk. With a gap, the distance covered is unknown."""
    if len(pieces) > 1:
        raise NotApplicable("the calibration walk has a gap")
    return pieces[0]


def moving_part(activity_mps2: Floats) -> slice:
    """The rows of a calibration walk without the standing at each end. The app uses a timer."""
    threshold_mps2 = max(_MOVING_SHARE_OF_PEAK * activity_mps2.max(), _MIN_WALKING_MPS2)
    moving = np.flatnonzero(activity_mps2 > threshold_mps2)
    if len(moving) < 2:
        raise NotApplicable("the sensor is at rest throughout the calibration walk")
    return slice(moving[0], moving[-1] + 1)


def length_feedback(step_lengths_m: Floats, *, target_m: float) -> dict[str, float | str]:
    """The app's summary of step lengths against a target. It is empty if no step has a length."""
    known_m = step_lengths_m[np.isfinite(step_lengths_m)]
    if not len(known_m):
        return {}
    mean_m = float(known_m.mean())
    accuracy_pct = 100 * (1 - abs(mean_m - target_m) / target_m)
    change = "shorten your steps" if mean_m > target_m else "lengthen your steps"
    return {
        "mean_step_length_m": mean_m,
        "step_length_variance_m2": float(known_m.var()),
        "target_accuracy_pct": accuracy_pct,
        "over_target_pct": float(100 * np.mean(known_m > target_m)),
        "advice": "keep going" if round(accuracy_pct, 9) >= _GOOD_ACCURACY_PCT else change,
    }
