"""The interface that every algorithm implements."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Literal

from pydantic import ConfigDict

from gaitbench.model import AsymmetryKind, Estimate, Place, Recording, sites_at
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
    """Where an algorithm's sensors are worn, and which channels it needs.

    Attributes:
        place: One of "waist", "pocket", "hand", "wrist", "thigh", "shank", "ankle" and "foot".
        channels: Whole channels, or single axes such as "gyr_y". "acc" is acceleration with
            gravity, "lin" is acceleration without it, and "gyr" is angular velocity.
        both_legs: If True, the algorithm needs the left and right sensors, and gets them together.
            Otherwise it gets one sensor at a time.

    Examples:
        >>> import gaitbench as gb
        >>> gb.make_algorithm("shank-gyro").placements[0] == gb.Placement("shank", ("gyr_y",))
        True
    """

    place: Place
    channels: tuple[str, ...]
    _: KW_ONLY
    both_legs: bool = False


def both_legs_or_one(*places: Place, channels: tuple[str, ...]) -> tuple[Placement, ...]:
    """For each place in turn, a sensor on each leg if it has sides, and then a single sensor."""
    return tuple(
        Placement(place, channels, both_legs=both_legs)
        for place in places
        for both_legs in (True, False)
        if not both_legs or len(sites_at(place)) == 2
    )


class Algorithm(Settings):
    """The base class of gait algorithms.

    A subclass sets the class attributes below and implements `estimate`. Its annotated fields are
    its parameters, which pydantic validates and makes read-only.

    Attributes:
        placements: The ways to wear its sensors, best first. The first that fits is used.
        outputs: What it estimates, from "step_count", "heel_strike", "toe_off", "mid_swing",
            "side", "step_length", "stride_length", "distance", "cadence", "speed", "asymmetry",
            "fog", "activity" and "bouts".
        asymmetry_kind: The definition that its asymmetry is scored against: "step_time",
            "step_length" or "swing_stance".
        marks_heel_strike: False if its steps mark another phase of the stride. The constant lag
            is then removed before scoring.
        calibration_use: Whether a calibration walk of known distance is "unused", "optional" or
            "required".

    Examples:
        >>> import gaitbench as gb
        >>> class FixedCadence(gb.Algorithm):
        ...     placements = (gb.Placement("waist", ("acc",)),)
        ...     outputs = ("cadence",)
        ...     cadence_spm: float = 100.0
        ...
        ...     def estimate(self, recording):
        ...         return gb.Estimate(cadence_spm=self.cadence_spm)
        >>> trial = gb.simulate_trial(sensors=gb.Sensors(sites=["waist"]))
        >>> FixedCadence(cadence_spm=110).estimate(trial.recording).cadence_spm
        110.0
    """

    model_config = ConfigDict(defer_build=True)

    placements: ClassVar[tuple[Placement, ...]]
    outputs: ClassVar[tuple[Output, ...]]
    asymmetry_kind: ClassVar[AsymmetryKind | None] = None
    marks_heel_strike: ClassVar[bool] = True
    calibration_use: ClassVar[CalibrationUse] = "unused"

    @abstractmethod
    def estimate(self, recording: Recording) -> Estimate:
        """Analyses one recording.

        Args:
            recording: The sensors of one placement, the body size and any calibration walk.

        Returns:
            The estimate. A sensor on one leg, other than in a pocket, should report only that
            leg's heel strikes.

        Raises:
            NotApplicable: To skip the recording, with the reason.
        """
