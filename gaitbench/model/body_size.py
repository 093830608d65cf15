"""The wearer's size, with a stated assumption where the recording does not give it."""

from dataclasses import dataclass

from gaitbench.model.recording import Recording
from gaitbench.model.trial import Subject

USUAL_HEIGHT_M = 1.70
LEG_SHARE_OF_HEIGHT = 0.53  # floor to hip joint (Drillis and Contini 1966)
STEP_SHARE_OF_HEIGHT = 0.414  # the rule of thumb of pedometers


@dataclass(frozen=True)
class BodySize:
    """`warnings` say what was assumed. An algorithm should add them to its estimate."""

    height_m: float
    leg_length_m: float
    warnings: tuple[str, ...]


def body_size(wearer: Recording | Subject) -> BodySize:
    height_m, leg_m = wearer.height_m, wearer.leg_length_m
    unknown = height_m is None and leg_m is None
    if height_m is None:
        height_m = USUAL_HEIGHT_M if leg_m is None else leg_m / LEG_SHARE_OF_HEIGHT
    warning = f"height unknown: lengths assume {USUAL_HEIGHT_M:.2f} m"
    return BodySize(height_m, leg_m or LEG_SHARE_OF_HEIGHT * height_m, (warning,) * unknown)
