"""The interface that every algorithm implements."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from pydantic import ConfigDict

from gaitbench.model import AsymmetryKind, Estimate, Place, Recording
from gaitbench.model.settings import Settings

Output = Literal[
    "step_count",
    "heel_strike",
    "toe_off",
    "side",
    "step_length",
    "stride_length",
    "distance",
    "cadence",
    "speed",
    "asymmetry",
    "fog",
    "activity",
    "bouts",
    "mid_swing",
]
CalibrationUse = Literal["unused", "optional", "required"]


@dataclass(frozen=True)
class Placement:
    """One way to wear an algorithm's sensors.

    `channels` are whole ("acc", "gyr", "lin") or single axes ("gyr_y"). With `both_legs` the
    algorithm gets the left and right sensors together; without, one at a time.
    """

    place: Place
    channels: tuple[str, ...]
    _: KW_ONLY
    both_legs: bool = False


class Algorithm(Settings):
    """A gait algorithm. Its fields are its parameters: typed, checked and frozen.

    A subclass lists its `placements`, best first, and its `outputs`. One that outputs asymmetry
    names the definition that it should be scored against. One whose steps mark another phase of
    the stride says so, and is scored without that constant lag.
    """

    model_config = ConfigDict(defer_build=True)

    placements: ClassVar[tuple[Placement, ...]]
    outputs: ClassVar[tuple[Output, ...]]
    asymmetry_kind: ClassVar[AsymmetryKind | None] = None
    marks_heel_strike: ClassVar[bool] = True
    calibration_use: ClassVar[CalibrationUse] = "unused"

    @abstractmethod
    def estimate(self, recording: Recording) -> Estimate:
        """Analyses a recording that holds just the sensors of one placement.

        A sensor on one leg (other than in a pocket) sees strides, so report that leg's heel
        strikes only. Raise `NotApplicable` to be skipped with a reason.
        """
