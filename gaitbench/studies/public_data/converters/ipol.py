"""Voisard et al. 2023: healthy people stand, walk 10 m, turn and walk back, with three Xsens MTw.

The packet counter is the clock of the sensors and of the events.
"""

import json
from dataclasses import replace

import numpy as np
import scipy

from gaitbench.model import SIDES, Episode, Floats, Ints, Stream, Subject, Trial, Truth
from gaitbench.signals.orientation import rotate, turns_by_gyroscope
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import XSENS_RATE_HZ, Published

_BACK, _FOOT = np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]]), np.diag([-1, -1, 1])
_SENSORS = {"waist": ("_lb", _BACK), "foot_left": ("_lf", _FOOT), "foot_right": ("_rf", _FOOT)}
# What follows the walk is not labelled, and loses many packets.
_SAMPLES_AFTER_WALK = 200
_BEFORE_TOE_OFF, _AFTER_STRIKE = np.arange(-55, -15), np.arange(8, 45)  # where the foot is flat
_STILL_SAMPLES = 9


def convert(recording: Published) -> list[Trial]:
    info = json.loads(recording.file(".json").read_bytes())
    start, end = info["TrialBoundaries"]
    streams = {}
    for site, (ending, axes) in _SENSORS.items():
        table = common.read_xsens(recording.file(ending), title_lines=1, wraps=False)
        stop = min(table.index[-1], end + _SAMPLES_AFTER_WALK) + 1
        values = common.on_every_packet(table, 0, stop)
        level = common.levelled(axes, common.standing_acc(values))
        streams[site] = common.stream_in(level, values, XSENS_RATE_HZ)
    swings = {side: np.array(sorted(info[f"{side.title()}FootEvents"])) for side in SIDES}
    steps = common.steps_of(
        {side: swings[side] / XSENS_RATE_HZ for side in SIDES},
        stride_length_m={side: _strides_m(streams[f"foot_{side}"], swings[side]) for side in SIDES},
    )
    start_s, *turn_s, end_s = (at / XSENS_RATE_HZ for at in (start, *info["UTurnBoundaries"], end))
    last_s = float(streams["waist"].time_s[-1])
    episodes = (
        *([Episode(0, start_s - 1, "standing")] if start_s > 1 else []),
        *common.out_and_back(start_s, turn_s, end_s),
        *(replace(s, end_s=min(s.end_s, last_s)) for s in common.scored_spans(steps, fewest=3)),
    )
    person, number = map(int, recording.name.split("-"))
    height = common.height_m(info["Height"], per_metre=100)
    subject = Subject(id=f"ipol-{person:02d}", cohort="healthy", height_m=height)
    truth = Truth(steps=steps, episodes=episodes)
    return [Trial(name=f"s{person:02d}_t{number}", subject=subject, streams=streams, truth=truth)]


def _strides_m(foot: Stream, swings: Ints) -> Floats:
    """Stride lengths, by integrating between the stillest moments before and after each swing."""
    acc, gyr = foot.channels["acc"], np.nan_to_num(foot.channels["gyr"])
    motion = scipy.ndimage.uniform_filter1d(np.linalg.norm(gyr, axis=1), _STILL_SAMPLES)
    turns = turns_by_gyroscope((gyr + np.roll(gyr, 1, axis=0)) / 2, XSENS_RATE_HZ)
    fixed_acc = rotate(turns, acc)

    def stillest(samples: Ints) -> int:
        samples = samples.clip(_STILL_SAMPLES // 2, len(motion) - 1)
        return int(samples[motion[samples].argmin()])

    lengths_m = []
    for toe_off, strike in swings.astype(int):
        first, last = stillest(toe_off + _BEFORE_TOE_OFF), stillest(strike + _AFTER_STRIKE)
        up = fixed_acc[first - _STILL_SAMPLES // 2 : first + _STILL_SAMPLES // 2 + 1].mean(axis=0)
        velocity_mps = scipy.integrate.cumulative_trapezoid(
            fixed_acc[first : last + 1], dx=1 / XSENS_RATE_HZ, axis=0, initial=0
        )
        # The foot ends at rest, so what remains is gravity and drift.
        velocity_mps -= np.outer(np.linspace(0, 1, len(velocity_mps)), velocity_mps[-1])
        travel_m = velocity_mps.sum(axis=0) / XSENS_RATE_HZ
        lengths_m.append(np.linalg.norm(np.cross(travel_m, up)) / np.linalg.norm(up))
    return np.round(lengths_m, 3)
