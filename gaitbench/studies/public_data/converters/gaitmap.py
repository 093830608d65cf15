"""The example walk of gaitmap: 20 m out and back, with an IMU on the outer side of each shoe.

Angular rates are in degrees a second, markers in millimetres, and events in the IMUs' samples.
"""

import numpy as np
import pandas as pd

from gaitbench.model import SIDES, Episode, Steps, Subject, Trial, Truth
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import Published

_RATE_HZ, _MARKER_RATE_HZ = 204.8, 100
_STANDING_SAMPLES = 100
_TURN_S = (16.4, 18.7)  # the authors' events lack one left step here
_OUT_OF_THE_TURN_S, _MARGIN_S = 0.5, 0.2


def convert(recording: Published) -> list[Trial]:
    imu = pd.read_csv(recording.file("imu_"), header=[0, 1], index_col=0)
    markers = pd.read_csv(recording.file("mocap_"), header=[0, 1], index_col=0)
    strides = pd.read_csv(recording.file("stride_events"))
    streams, swings_s = {}, {}
    for side in SIDES:
        sensor, side_strides = imu[f"{side}_sensor"], strides[strides["foot"] == side]
        acc, gyr = (sensor[[f"{kind}_{a}" for a in "xyz"]].to_numpy() for kind in ("acc", "gyr"))
        up = acc[:_STANDING_SAMPLES].mean(axis=0)
        axes = common.leg_axes(up, gyr, like=gyr[:, 1])  # the device's y points left
        values = np.hstack([acc, np.radians(gyr)])
        streams[f"foot_{side}"] = common.stream_in(axes, values, _RATE_HZ)
        first = [np.nan, side_strides["pre_ic"].iloc[0]]
        swings_s[side] = np.vstack([first, side_strides[["tc", "ic"]].to_numpy()]) / _RATE_HZ
    steps = _with_lengths(common.steps_of(swings_s), markers)
    start_s, end_s = steps.heel_strike_s[0] - _MARGIN_S, steps.heel_strike_s[-1] + _MARGIN_S
    scored = Episode(start_s, _TURN_S[0], "scored"), Episode(_TURN_S[1], end_s, "scored")
    truth = Truth(steps=steps, episodes=(*common.out_and_back(start_s, _TURN_S, end_s), *scored))
    subject = Subject(id="gaitmap_1", cohort="healthy")
    return [Trial(name=recording.name, subject=subject, streams=streams, truth=truth)]


def _with_lengths(steps: Steps, markers: pd.DataFrame) -> Steps:
    """From the heel markers. A step is measured along the stride that it ends."""
    times_s = steps.heel_strike_s
    frames = np.round(times_s * _MARKER_RATE_HZ).astype(int)
    left, right = (markers[heel][["x", "y"]].to_numpy()[frames] for heel in ("L_FCC", "R_FCC"))
    heels_m = np.where((steps.side == "left")[:, None], left, right) / 1000
    stride_m, step_m = heels_m[2:] - heels_m[:-2], heels_m[2:] - heels_m[1:-1]
    lengths_m = np.full((2, len(steps)), np.nan)
    lengths_m[0, 2:] = np.linalg.norm(stride_m, axis=1)
    lengths_m[1, 2:] = (stride_m * step_m).sum(axis=1) / lengths_m[0, 2:]
    lengths_m[:, (times_s >= _TURN_S[0]) & (times_s <= _TURN_S[1] + _OUT_OF_THE_TURN_S)] = np.nan
    return steps.replace(stride_length_m=lengths_m[0], step_length_m=lengths_m[1])
