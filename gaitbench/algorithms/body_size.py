"""The wearer's size, with a stated assumption where the recording does not give it."""

from dataclasses import dataclass

from gaitbench.model import LEG_SHARE_OF_HEIGHT, Recording

ASSUMED_HEIGHT_M = 1.70


@dataclass(frozen=True)
class BodySize:
    """Pass `warnings` on to the estimate."""

    height_m: float
    leg_length_m: float
    warnings: tuple[str, ...]


def body_size(recording: Recording) -> BodySize:
    height_m, leg_m = recording.height_m, recording.leg_length_m
    unknown = height_m is None and leg_m is None
    if height_m is None:
        height_m = ASSUMED_HEIGHT_M if leg_m is None else leg_m / LEG_SHARE_OF_HEIGHT
    warning = f"height unknown: lengths assume {ASSUMED_HEIGHT_M:.2f} m"
    return BodySize(height_m, leg_m or LEG_SHARE_OF_HEIGHT * height_m, (warning,) * unknown)
