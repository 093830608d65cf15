"""Ensink et al. 2024: people after stroke on a self-paced treadmill, with five Xsens MTw.

Each person's first regular walk gives one minute of steady walking. The optical events of the
study are not among the fetched files, so the steps are derived from the foot sensors.
"""

import json

import numpy as np
import scipy

from gaitbench.model import SIDES, Episode, Floats, Stream, Subject, Trial, Truth
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import XSENS_RATE_HZ, Published

# From the authors, in order of participant number.
_HEIGHTS_M = (1.775, 1.71, 1.72, 1.63, 1.83, 1.94, 1.83, 1.72, 1.71, 1.88, 1.70, 1.72)
_KEPT_S, _STOPPING_S = 60, 20
_SCORED_S = (2, _KEPT_S - 2.5)  # a swing at either end may be cut
# In samples.
_STILL, _SHORTEST_STRIDE = 50, 70
_PUSH_OFF, _LIFT_LAG, _AROUND_LANDING = 50, 2, (-3, 10)
_SWING_SHARE, _SWING_ENDED_RADPS = 0.4, -0.2


def convert(recording: Published) -> list[Trial]:
    # sensorspec gives the suffix of each sensor's file name.
    names = json.loads(recording.file("sensorspec").read_bytes())
    wanted = ["lumbar", *(side + part for side in SIDES for part in ("shank", "foot"))]
    tables = {key: common.read_xsens(recording.file(names[key])) for key in wanted}
    for table in tables.values():  # a sensor may have begun just after the counter wrapped
        table.index += 2**16 * round((tables["lumbar"].index[0] - table.index[0]) / 2**16)
    first = max(table.index[0] for table in tables.values())
    stop = min(table.index[-1] for table in tables.values()) + 1
    whole = {key: common.on_every_packet(table, first, stop) for key, table in tables.items()}
    kept = slice(-(_KEPT_S + _STOPPING_S) * XSENS_RATE_HZ, -_STOPPING_S * XSENS_RATE_HZ)

    back = whole["lumbar"][kept]
    back_axes = common.lower_back_axes(np.nanmean(back[:, :3], axis=0))
    streams = {"waist": common.stream_in(back_axes, back, XSENS_RATE_HZ)}
    for side in SIDES:
        streams[f"shank_{side}"] = shank = _leg_stream(whole[f"{side}shank"], kept)
        shank_pitch_radps = shank.channels["gyr"][:, 1]
        streams[f"foot_{side}"] = _leg_stream(whole[f"{side}foot"], kept, shank_pitch_radps)
    steps = common.steps_of({side: _swings_s(streams[f"foot_{side}"]) for side in SIDES})
    times_s = steps.heel_strike_s
    steps = steps.take((times_s >= _SCORED_S[0]) & (times_s <= _SCORED_S[1]))
    episodes = Episode(0, _KEPT_S, "walking"), *common.scored_spans(steps, fewest=6, margin_s=0.2)
    person = int(recording.name.removeprefix("pp"))
    height_m = _HEIGHTS_M[person - 1]
    subject = Subject(id=f"movingreality_{person:02d}", cohort="stroke", height_m=height_m)
    truth = Truth(steps=steps, episodes=episodes)
    return [Trial(name=recording.name, subject=subject, streams=streams, truth=truth)]


def _leg_stream(values: Floats, kept: slice, like: Floats | None = None) -> Stream:
    """Levelled on the stillest half second of the whole recording."""
    motion = np.convolve((values[:, 3:] ** 2).sum(axis=1), np.ones(_STILL), "valid")
    up = values[np.nanargmin(motion) :][:_STILL, :3].mean(axis=0)
    return common.stream_in(
        common.leg_axes(up, values[kept, 3:], like), values[kept], XSENS_RATE_HZ
    )


def _swings_s(foot: Stream) -> Floats:
    """Toe-off follows the fastest push-off. The heel strike is the jolt that ends the swing."""
    acc, gyr = (np.nan_to_num(foot.channels[name]) for name in ("acc", "gyr"))
    # A paretic foot may swing about a tilted axis.
    axis = np.linalg.eigh(gyr.T @ gyr)[1][:, -1]
    pitch_radps = gyr @ axis * np.sign(axis[1])
    low_pass = scipy.signal.butter(2, 4, fs=XSENS_RATE_HZ, output="sos")
    slow_radps = scipy.signal.sosfiltfilt(low_pass, pitch_radps)
    jolts = np.linalg.norm(np.diff(acc, axis=0), axis=1)
    least_radps = -_SWING_SHARE * np.percentile(slow_radps, 2)
    peaks, _ = scipy.signal.find_peaks(-slow_radps, height=least_radps, distance=_SHORTEST_STRIDE)
    swings = []
    for peak in peaks[(peaks > _PUSH_OFF) & (peaks < len(jolts) - XSENS_RATE_HZ)]:
        push_off = peak - _PUSH_OFF + pitch_radps[peak - _PUSH_OFF : peak].argmax()
        end = peak + (slow_radps[peak : peak + _SHORTEST_STRIDE] > _SWING_ENDED_RADPS).argmax()
        landing = end + np.arange(*_AROUND_LANDING)
        swings.append((push_off + _LIFT_LAG, landing[jolts[landing].argmax()]))
    return np.asarray(np.array(swings) / XSENS_RATE_HZ)
