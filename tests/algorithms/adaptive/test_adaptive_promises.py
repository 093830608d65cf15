"""What the adaptive step algorithms promise."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitbench.algorithms.adaptive.foot import FootAdaptive
from gaitbench.algorithms.adaptive.pocket import PocketAdaptive
from gaitbench.algorithms.adaptive.shank import ShankAdaptive
from gaitbench.algorithms.adaptive.waist.algorithm import WaistAdaptive
from gaitbench.algorithms.adaptive.wrist import WristAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import CHANNEL_FIELDS, Recording, Stream, place_of
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

ALGORITHMS = {
    "waist-adaptive": WaistAdaptive(),
    "shank-adaptive": ShankAdaptive(),
    "pocket-adaptive": PocketAdaptive(),
    "foot-adaptive": FootAdaptive(),
    "wrist-adaptive": WristAdaptive(),
}
SITES = {
    "waist-adaptive": "waist",
    "shank-adaptive": "shank_left",
    "pocket-adaptive": "pocket_right",
    "foot-adaptive": "foot_right",
    "wrist-adaptive": "wrist_left",
}
ROTATIONS = [
    Rotation.from_euler("x", 180, degrees=True),
    Rotation.from_euler("y", 90, degrees=True),
    Rotation.from_euler("z", 180, degrees=True),
    *Rotation.from_quat(np.random.default_rng(1).normal(size=(2, 4))),
]

pytestmark = pytest.mark.parametrize("name", SITES)


@cache
def walk(name, speed_mps=None, **sensors):
    sensors = Sensors(sites=[SITES[name]], **sensors)
    return simulate_trial(
        Walker(speed_mps=speed_mps), Route(duration_s=40), sensors, seed=1, person=0
    )


def estimate(name, stream):
    return ALGORITHMS[name].estimate(Recording(streams={SITES[name]: stream}, height_m=1.7))


def f1(name, trial):
    outcome = apply(ALGORITHMS[name], trial.recording)
    return score_estimate(outcome.estimate, trial.truth, sides=outcome.sides)["f1"].value


def assert_rotation_changes_nothing(name, stream):
    upright = estimate(name, stream).steps
    assert len(upright) > 3
    for rotation in ROTATIONS:
        matrix = rotation.as_matrix()
        channels = {CHANNEL_FIELDS[key]: values @ matrix for key, values in stream.channels.items()}
        turned = estimate(name, replace(stream, **channels)).steps
        assert list(turned.side) == list(upright.side)
        for column in ("heel_strike_s", "toe_off_s", "stride_length_m"):
            np.testing.assert_allclose(turned.columns[column], upright.columns[column], atol=1e-4)


def test_any_rotation_gives_the_same_steps(name):
    assert_rotation_changes_nothing(name, walk(name, device="mems").streams[SITES[name]])


def test_any_rotation_gives_the_same_real_steps(name, real_trials):
    data = {"waist": "mobilised", "shank_left": "movingreality", "pocket_right": "oxford"}
    data |= {"foot_right": "gaitmap", "wrist_left": "clemson"}
    place = place_of(SITES[name])
    streams = [
        stream
        for trial in real_trials(data[SITES[name]])
        for site, stream in trial.streams.items()
        if place_of(site) == place
    ]
    assert streams
    for stream in streams[:3]:
        assert_rotation_changes_nothing(name, stream)


@pytest.mark.parametrize("rate_hz", [20, 100])
@pytest.mark.parametrize(
    ("tremor_hz", "tremor_mps2"), [(4, 0), (4, 0.3), (4, 3), (5, 1), (6, 0.3), (6, 3)]
)
def test_no_steps_in_a_minute_of_standing(name, rate_hz, tremor_hz, tremor_mps2):
    """With an MPU-6050's noise and offsets, sway, and a tremor that waxes and wanes."""
    rng = np.random.default_rng(2)
    time_s = np.arange(60 * rate_hz) / rate_hz

    def wave(hz):
        return np.sin(2 * np.pi * hz * time_s + 1)[:, None]

    tremor = tremor_mps2 * wave(tremor_hz) * (1 + 0.5 * wave(0.2))
    noise = rng.normal(size=(2, len(time_s), 3)) * np.sqrt(50)
    sway = wave(0.3) * (name != "foot-adaptive")  # by 11 cm, which a foot on the floor cannot
    acc = [0.5, -0.5, 10.3] + 0.004 * noise[0] + sway * [0.2, 0.1, 0] + tremor * [0.7, 0.3, 0.6]
    gyr = np.radians([20, -20, 20] + 0.005 * noise[1] + sway * [1, 2, 0] + tremor * [5, 20, 5])
    found = estimate(name, Stream(time_s=time_s, acc_mps2=acc, gyr_radps=gyr))
    assert (found.step_count, found.cadence_spm) == (0, None)
    assert all("below 50 Hz" in warning for warning in found.warnings)


@pytest.mark.parametrize("device", ["ideal", "phone", "mems"])
@pytest.mark.parametrize("tremor_mps2", [0, 1.5])
def test_no_steps_while_a_simulated_person_stands(name, device, tremor_mps2):
    route = Route(script=[{"do": "stand", "duration_s": 60}])
    sensors = Sensors(sites=[SITES[name]], device=device)
    trial = simulate_trial(Walker(tremor_mps2=tremor_mps2), route, sensors, seed=1, person=0)
    assert estimate(name, trial.streams[SITES[name]]).step_count == 0


@pytest.mark.parametrize("rate_hz", [20, 31.25, 100, 400])
def test_any_rate(name, rate_hz):
    assert f1(name, walk(name, rate_hz=rate_hz)) > 0.96


def test_slow_walking(name):
    slowest_mps = 0.5 if name == "wrist-adaptive" else 0.3  # as the manual says
    assert f1(name, walk(name, speed_mps=slowest_mps)) > 0.9


def test_short_bouts(name):
    route, sensors = Route(preset="short-bouts", duration_s=60), Sensors(sites=[SITES[name]])
    least = 0.85 if name == "pocket-adaptive" else 0.9  # it needs a rhythm, which turns break
    assert f1(name, simulate_trial(Walker(), route, sensors, seed=1, person=0)) > least


def test_cadence_counts_both_legs(name):
    trial = walk(name)
    true_spm = 60 / np.diff(trial.truth.steps.heel_strike_s).mean()
    assert estimate(name, trial.streams[SITES[name]]).cadence_spm == pytest.approx(
        true_spm, rel=0.03
    )


def test_no_steps_inside_a_gap(name):
    stream = walk(name).streams[SITES[name]]
    whole_s = estimate(name, stream).steps.heel_strike_s
    cut_s = estimate(name, stream.take(np.abs(stream.time_s - 20) > 3)).steps.heel_strike_s
    assert (np.abs(cut_s - 20) > 3).all()
    assert len(cut_s) == pytest.approx((np.abs(whole_s - 20) > 3).sum(), abs=2)


@pytest.mark.parametrize("samples", [0, 1, 2, 50, 101, 102, 130, 250])
def test_too_little_signal_is_no_steps_and_a_warning(name, samples):
    found = estimate(name, walk(name).streams[SITES[name]].take(slice(samples)))
    assert found.step_count == 0
    assert "too little signal" in found.warnings[0]


@pytest.mark.parametrize("duration_s", [1.01, 1.3, 1.7, 2.5, 4, 6])
def test_a_scrap_of_walking_invents_no_steps(name, duration_s):
    trial = walk(name)
    scrap = trial.streams[SITES[name]].between(10, 10 + duration_s)
    times_s = estimate(name, scrap).steps.heel_strike_s
    assert (np.abs(times_s[:, None] - trial.truth.steps.heel_strike_s).min(axis=1) < 0.25).all()
    assert len(times_s) >= 3 or duration_s < 4


def test_a_dead_sensor_takes_no_steps(name):
    zeros = np.zeros((1000, 3))
    stream = Stream(time_s=np.arange(1000) / 100, acc_mps2=zeros, gyr_radps=zeros)
    assert estimate(name, stream).step_count == 0
