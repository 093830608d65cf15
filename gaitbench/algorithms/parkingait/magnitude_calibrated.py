"""The method that the parkinGait app's roadmap recommends."""

from functools import reduce
from pathlib import Path

import numpy as np
from pydantic import Field, field_validator

from gaitbench.algorithms.parkingait.app import (
    APP_RATE_HZ,
    AnkleMethod,
    calibration_piece,
    fft_lowpass,
    moving_part,
)
from gaitbench.model import Estimate, Floats, NotApplicable, Recording, Steps, Stream
from gaitbench.model.arguments import check_type
from gaitbench.model.gait_calibration import LEVEL_WIDTH_MPS2, GaitCalibration
from gaitbench.signals.phone import gravity_free_pieces
from gaitbench.signals.series import norm, true_runs

_CUTOFF_HZ = 2.0
_LONGEST_PEAK_S = 2.0
_HIGHEST_LEVEL_MPS2 = 200.0


class MagnitudeCalibrated(AnkleMethod):
    """Strides from smoothed ankle acceleration, with a personal threshold and gait constant.

    parkinGait, section 4.3 (github.com/ge419/parkinGait-ios, commit c044071), which proposes
    this method and has no code for it.

    The magnitude is smoothed as in `magnitude-fft`. The threshold is the mean plus 0.5 SD of the
    calibration walks, and a stride's length is the gait constant times its time over threshold.

    Where the proposal is silent: the gait constant is distance per second over the threshold,
    since plain walking speed would leave out the rest of the stride. A swing often peaks twice,
    so it ends only once the magnitude falls under the mean less `release_sd`. As in `magnitude`,
    a peak longer than 2 s is no stride.

    The rate and the cut-off are fixed, so that a saved calibration stays valid.

    Limits: its lengths hold only near the speed of the calibration walks.

    Attributes:
        target_step_m: The step length against which the app gives its advice.
        saved: A `GaitCalibration`, or the path of its file. A recording's own calibration walk is
            added to it.
        threshold_sd: How many SD the threshold is above the calibration's mean.
        release_sd: How many SD below that mean the magnitude must fall to end a swing.
    """

    calibration_use = "optional"

    saved: GaitCalibration | None = None
    threshold_sd: float = Field(default=0.5, ge=0, le=3)
    release_sd: float = Field(default=0.5, ge=0, le=3)

    @field_validator("saved", mode="before")
    @classmethod
    def _load_if_path(cls, saved: object) -> object:
        return GaitCalibration.load(saved) if isinstance(saved, str | Path) else saved

    def estimate(self, recording: Recording) -> Estimate:
        calibrations = [] if self.saved is None else [self.saved]
        if (walk := recording.calibration) is not None:
            calibrations.append(calibrate_gait(walk.recording.stream, distance_m=walk.distance_m))
        if not calibrations:
            raise NotApplicable(
                "needs a calibration walk of known distance, or a saved calibration"
            )
        personal = self._personalise(reduce(GaitCalibration.updated, calibrations))
        pieces = _smooth_magnitudes(recording.stream)
        return self._with_totals(_strides(*piece, *personal) for piece in pieces)

    def _personalise(self, calibration: GaitCalibration) -> tuple[float, float, float]:
        """The threshold and the release level, in m/s², and the gait constant, in m/s."""
        times_s = np.array(calibration.time_by_level_s)
        levels_mps2 = (np.arange(len(times_s)) + 0.5) * LEVEL_WIDTH_MPS2
        mean_mps2 = np.average(levels_mps2, weights=times_s)
        sd_mps2 = np.sqrt(np.average((levels_mps2 - mean_mps2) ** 2, weights=times_s))
        threshold_mps2 = mean_mps2 + self.threshold_sd * sd_mps2
        share_over = np.clip((levels_mps2 - threshold_mps2) / LEVEL_WIDTH_MPS2 + 0.5, 0, 1)
        if not (time_over_s := times_s @ share_over):
            raise NotApplicable("the calibration never passes its threshold; lower threshold_sd")
        release_mps2 = mean_mps2 - self.release_sd * sd_mps2
        return threshold_mps2, release_mps2, calibration.distance_m / time_over_s


def calibrate_gait(stream: Stream, *, distance_m: float) -> GaitCalibration:
    """Makes a personal calibration for `magnitude-calibrated` from a walk of known distance.

    Args:
        stream: The walk, from an ankle or shank sensor with `acc` and `gyr`, or with `lin`.
        distance_m: The distance walked, in metres.

    Returns:
        The calibration. Pass it to the algorithm as `saved`, or add it to a file with
        `update_calibration`.

    Raises:
        NotApplicable: If the walk has a gap, is shorter than 1 s, or contains no movement.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(sensors=gb.Sensors(sites=["ankle_left"]), calibration=True)
        >>> walk = trial.recording.calibration
        >>> calibration = gb.calibrate_gait(walk.recording.stream, distance_m=walk.distance_m)
        >>> algorithm = gb.make_algorithm("magnitude-calibrated", saved=calibration)
        >>> algorithm.saved.walks
        1
    """
    check_type(stream, Stream, "stream")
    _, magnitude_mps2 = calibration_piece(_smooth_magnitudes(stream))
    walking_mps2 = np.clip(magnitude_mps2[moving_part(magnitude_mps2)], 0, _HIGHEST_LEVEL_MPS2)
    times_s = np.bincount((walking_mps2 / LEVEL_WIDTH_MPS2).astype(int)) / APP_RATE_HZ
    return GaitCalibration(walks=1, distance_m=distance_m, time_by_level_s=tuple(times_s.tolist()))


def _smooth_magnitudes(stream: Stream) -> list[tuple[Floats, Floats]]:
    return [
        (time_s, fft_lowpass(norm(free_mps2.T), cutoff_hz=_CUTOFF_HZ, rate_hz=APP_RATE_HZ))
        for time_s, free_mps2 in gravity_free_pieces(stream, rate_hz=APP_RATE_HZ)
    ]


def _strides(
    time_s: Floats,
    magnitude_mps2: Floats,
    threshold_mps2: float,
    release_mps2: float,
    speed_mps: float,
) -> Steps:
    """One stride for each swing that exceeds the threshold, at its last sample over it."""
    starts, stops = true_runs(above := magnitude_mps2 > threshold_mps2)
    brief = stops - starts <= _LONGEST_PEAK_S * APP_RATE_HZ
    over = np.flatnonzero(above)[np.repeat(brief, stops - starts)]
    swings = true_runs(magnitude_mps2 > release_mps2)
    before, through = (np.searchsorted(over, bounds) for bounds in swings)
    peaked = through > before
    times_over_s = (through - before)[peaked] / APP_RATE_HZ
    return Steps(time_s[over[through[peaked] - 1]], stride_length_m=speed_mps * times_over_s)
