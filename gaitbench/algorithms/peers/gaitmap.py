"""gaitmap's strides, events and trajectories, from the feet."""

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, Floats, Recording, Steps, side_of
from gaitbench.signals.resampling import usable_pieces

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in "xyz"]


class Gaitmap(Algorithm):
    """gaitmap as its authors run it: levelled, BarthDtw, Rampp's events, stride trajectories.

    The toolbox of Küderle et al. (github.com/mad-lab-fau/gaitmap), with its default settings. Two
    of these steps are in gaitmap_mad, which is under the AGPL.

    Attributes:
        alignment: With "gravity", the sensor's x must point to the toes, as in their pipeline.
            "full" adds their search for the forward direction. That turns a few well-placed sensors
            backwards, so "auto" uses it only if z is over 45° from up.
        strides: The stride segmentation: "barth" is BarthDtw, and "constrained" is
            ConstrainedBarthDtw.
        max_cost: The highest cost at which a stride matches their template. They chose it for
            healthy gait; a higher one finds more strides.
    """

    placements = (Placement("foot", ("acc", "gyr")),)
    outputs = ("step_count", "heel_strike", "toe_off", "stride_length", "distance")

    alignment: Literal["auto", "gravity", "full"] = "auto"
    strides: Literal["barth", "constrained"] = "barth"
    max_cost: float = Field(default=4.0, gt=0)

    def estimate(self, recording: Recording) -> Estimate:
        # At the rate of the recording, on which the cost of a match depends.
        rate_hz = float(np.nan_to_num(round(recording.stream.rate_hz, 1), nan=100))
        pieces = usable_pieces(recording.stream, ["acc", "gyr"], rate_hz=rate_hz)
        side = side_of(recording.site)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about strides that it drops
            steps = Steps.join(self._steps(*piece, side, rate_hz) for piece in pieces)
        return Estimate(steps=steps, distance_m=float(np.nansum(steps.stride_length_m)))

    def _aligned(self, values: Floats, rate_hz: float) -> "pd.DataFrame":
        """Aligns the axes. A stage that finds no still moment raises ValueError, and is skipped."""
        import pandas as pd
        from gaitmap.preprocessing import sensor_alignment as align

        data = pd.DataFrame(np.hstack([values[:, :3], np.degrees(values[:, 3:])]), columns=_COLUMNS)
        try:
            data = align.align_dataset_to_gravity(data, rate_hz)
        except ValueError:  # no standing, so use its alignment example's settings for stance
            with suppress(ValueError):
                data = align.align_dataset_to_gravity(data, rate_hz, 0.1, static_signal_th=15)
        x, y, z = np.median(values[:, :3], axis=0)
        if self.alignment == "full" or (self.alignment == "auto" and z < np.hypot(x, y)):
            with suppress(ValueError):
                sideways = align.PcaAlignment().align(data).aligned_data_
                forward = align.ForwardDirectionSignAlignment()
                data = forward.align(sideways, sampling_rate_hz=rate_hz).aligned_data_
        return data

    def _steps(self, time_s: Floats, values: Floats, side: str, rate_hz: float) -> Steps:
        import pandas as pd
        from gaitmap.event_detection import RamppEventDetection
        from gaitmap.parameters import SpatialParameterCalculation
        from gaitmap.stride_segmentation import BarthDtw, ConstrainedBarthDtw
        from gaitmap.trajectory_reconstruction import StrideLevelTrajectory
        from gaitmap.utils.coordinate_conversion import (
            convert_left_foot_to_fbf,
            convert_right_foot_to_fbf,
        )

        data = self._aligned(values, rate_hz)
        to_foot_frame = convert_left_foot_to_fbf if side == "left" else convert_right_foot_to_fbf
        foot_frame = to_foot_frame(data)
        dtw = BarthDtw if self.strides == "barth" else ConstrainedBarthDtw
        strides = dtw(max_cost=self.max_cost).segment(foot_frame, rate_hz).stride_list_
        if strides.empty:
            return Steps()
        events = RamppEventDetection().detect(foot_frame, strides, sampling_rate_hz=rate_hz)
        complete, lengths_m = events.min_vel_event_list_, pd.Series(dtype=float)
        if not complete.empty:
            path = StrideLevelTrajectory().estimate(data, complete, sampling_rate_hz=rate_hz)
            sizes = SpatialParameterCalculation(calculate_only=["stride_length"]).calculate(
                complete, path.position_, path.orientation_, sampling_rate_hz=rate_hz
            )
            lengths_m = sizes.parameters_["stride_length"].loc[complete.index]
            lengths_m = lengths_m.set_axis(complete["ic"].astype(int))
        # Every stride has its contacts; only those between mid-stances have a length.
        contacts = events.annotated_original_event_list_.dropna(subset="ic")
        strikes, toe_offs = (contacts[name].to_numpy(dtype=int) for name in ("ic", "tc"))
        if contacts.empty:
            return Steps()
        follows = contacts["start"].to_numpy()[1:] == contacts["end"].to_numpy()[:-1]
        return Steps(
            time_s[strikes],
            toe_off_s=np.append(np.where(follows, time_s[toe_offs[1:]], np.nan), np.nan),
            stride_length_m=lengths_m.reindex(strikes).to_numpy(),
        )
