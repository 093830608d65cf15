"""Damage changes nothing more than a few seconds away, within the limits that the manual gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gaitbench as gb
from gaitbench.algorithms.apply import apply

REACH_S = 5
SITES = {
    "waist-adaptive": "waist",
    "shank-adaptive": "shank_left",
    "foot-adaptive": "foot_left",
    "pocket-adaptive": "pocket_left",
    "wrist-adaptive": "wrist_left",
    "fog-adaptive": "ankle_left",
}
# Each gives the rows' new values.
DAMAGE = {
    "impossible": lambda name, rows: 3276.7,
    "garbage": lambda name, rows: np.random.default_rng(0).uniform(-3e4, 3e4, rows.shape),
    "garbled gyroscope": lambda name, rows: 500 if name == "gyr" else rows,
    "stuck": lambda name, rows: rows[0],
    "stuck gyroscope": lambda name, rows: rows[0] if name == "gyr" else rows,
    "one sample within range": lambda name, rows: np.vstack(
        [np.full(3, 30 if name == "gyr" else 300), rows[1:]]
    ),
}


@cache
def walk(preset):
    sensors = gb.Sensors(sites=tuple(SITES.values()), rate_hz=50)
    return gb.simulate_trial(
        walker=gb.Walker(preset=preset), route=gb.Route(duration_s=40), sensors=sensors
    ).recording


@cache
def clean(preset, name):
    return apply(gb.make_algorithm(name), walk(preset)).estimate


@pytest.mark.parametrize("name", SITES)
@settings(max_examples=15)
@given(
    preset=st.sampled_from(["healthy", "hemiparetic"]),
    kind=st.sampled_from(list(DAMAGE)),
    first=st.integers(200, 1600),
    count=st.integers(18, 150),
)
def test_damage_stays_local(name, preset, kind, first, count):
    stream, rows = walk(preset).streams[SITES[name]], slice(first, first + count)
    channels = {channel: values.copy() for channel, values in stream.channels.items()}
    for channel, values in channels.items():
        values[rows] = DAMAGE[kind](channel, values[rows])
    recording = replace(walk(preset), streams={SITES[name]: stream.with_channels(channels)})
    found, expected = apply(gb.make_algorithm(name), recording).estimate, clean(preset, name)

    def far(time_s):
        start_s, end_s = stream.time_s[[rows.start, rows.stop]]
        return (time_s < start_s - REACH_S) | (time_s > end_s + REACH_S)

    if name == "fog-adaptive":
        at_s = np.arange(2, 38, 0.25)[far(np.arange(2, 38, 0.25))]
        assert found.fog_score.at(at_s) == pytest.approx(expected.fog_score.at(at_s), abs=0.1)
        return
    for ours, theirs in (found.steps, expected.steps), (expected.steps, found.steps):
        ours = ours.take(far(ours.heel_strike_s))
        nearest = theirs.take(np.abs(ours.heel_strike_s[:, None] - theirs.heel_strike_s).argmin(1))
        assert len(ours) > 5
        moved_s = np.abs(ours.heel_strike_s - nearest.heel_strike_s)
        assert moved_s[:-1].max() <= 0.03
        assert moved_s[-1] <= 0.05  # the closing step lands flat, and has no sharp landmark
        assert ours.stride_length_m == pytest.approx(nearest.stride_length_m, abs=0.1, nan_ok=True)
        assert list(ours.side) == list(nearest.side)
