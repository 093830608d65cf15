import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from gaitbench.model import GRAVITY_MPS2, SITES, steady_strides
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.body import proportions
from gaitbench.simulate.body.kinematics import AxisRotation, Pose
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.trial import build_body

CLOSURE_SITES = ["waist", "shank_left", "foot_right"]


def body_of(person=0, route=None, **walker):
    return build_body(
        Walker(**walker), route or Route(duration_s=20), RandomStreams((1, person)), "walk"
    )


def strapdown_mps(stream):
    """Plain trapezoidal dead reckoning from rest, with no resets."""
    interval_s = 1 / stream.rate_hz
    mid_radps = (stream.gyr_radps[1:] + stream.gyr_radps[:-1]) / 2
    postures = [np.eye(3)]
    for turn in Rotation.from_rotvec(mid_radps * interval_s).as_matrix():
        postures.append(postures[-1] @ turn)
    acc = np.einsum("tij,tj->ti", postures, stream.acc_mps2) - [0, 0, GRAVITY_MPS2]
    return cumulative_trapezoid(acc, dx=interval_s, axis=0, initial=0)


def strapdown_m(stream):
    return np.trapezoid(strapdown_mps(stream), dx=1 / stream.rate_hz, axis=0)


@pytest.mark.parametrize("person", range(6))
def test_strapdown_recovers_the_distance(person):
    sensors = Sensors(sites=CLOSURE_SITES, device="ideal", rate_hz=400)
    trial = simulate_trial(Walker(), Route(duration_s=20), sensors, person=person)
    for stream in trial.streams.values():
        assert np.linalg.norm(strapdown_m(stream)) == pytest.approx(
            trial.truth.distance_m, rel=0.01
        )


@pytest.mark.parametrize("form", ["trembling", "shuffling", "akinetic", "stepping"])
def test_strapdown_closes_through_a_turn_and_a_freeze(form):
    go = {"do": "walk", "distance_m": 4}
    turn, freeze = {"do": "turn", "angle_deg": 90}, {"do": "freeze", "duration_s": 3, "form": form}
    route = Route(script=[go, turn, freeze, go], standing_s=2)
    sensors = Sensors(sites=[*CLOSURE_SITES, "thigh_left", "hand"], device="ideal", rate_hz=400)
    trial = simulate_trial(Walker(preset="freezing"), route, sensors)
    body = body_of(0, route, preset="freezing")
    end_m = np.mean([f.placement[:3] for f in body.context.walk.footfalls[-2:]], axis=0)
    assert min(end_m[:2]) > 4
    # A sensor that is not above the middle of the feet also moves as the body turns about them.
    swung_m = {
        "waist": (0, 0),
        "shank_left": (-0.1, -0.1),
        "foot_right": (-0.02, 0.13),
        "thigh_left": (-0.12, 0.02),
        "hand": (-0.35, 0.35),
    }
    for site, stream in trial.streams.items():
        travel_m = strapdown_m(stream)
        if site == "foot_right":
            # It turns fast about all axes, so the integrator's own error is extrapolated away.
            finer = Sensors(sites=[site], device="ideal", rate_hz=800)
            again = simulate_trial(Walker(preset="freezing"), route, finer).streams[site]
            travel_m = (4 * strapdown_m(again) - travel_m) / 3
            outward_rad = body.context.traits.leg("foot", "right")["yaw_rad"].sum()
            travel_m = Rotation.from_euler("z", -outward_rad).apply(travel_m)
        miss_m = np.linalg.norm(travel_m - end_m - [*swung_m[site], 0])
        assert miss_m < 0.01 * trial.truth.distance_m + 0.03, site


@pytest.mark.parametrize(("preset", "person"), [("hemiparetic", 4), ("parkinson", 5)])
def test_a_foots_sensor_travels_only_once_the_foot_turns(preset, person):
    sensors = Sensors(sites=["foot_left"], device="ideal", rate_hz=400)
    trial = simulate_trial(Walker(preset=preset), Route(duration_s=10), sensors, person=person)
    stream = trial.streams["foot_left"]
    speed_mps = np.abs(strapdown_mps(stream)[:, 0])
    flat = np.linalg.norm(stream.gyr_radps, axis=1) < 0.3
    flat &= (stream.time_s > 4) & (stream.time_s < 7)
    assert np.median(speed_mps[flat]) < 0.06


@pytest.mark.parametrize("preset", ["healthy", "shuffling", "hemiparetic"])
def test_a_foot_in_stance_rolls_without_sliding(preset):
    body = body_of(route=Route(preset="out-and-back"), preset=preset)
    leg_m, steps = body.context.person.leg_length_m, body.context.walk.truth.steps
    sole = {"heel": -proportions.HEEL_BEHIND_ANKLE, "toe": proportions.TOE_AHEAD_OF_ANKLE}
    for on_s, side, off_s in list(
        zip(steps.heel_strike_s, steps.side, steps.toe_off_s, strict=True)
    )[:-2]:
        foot = body.leg(side).shank.ankle.pose(np.linspace(on_s, off_s, 60))
        points_m = [
            foot.shifted(leg_m * np.array([[ahead], [0], [-proportions.ANKLE_HEIGHT]])).position_m
            for ahead in sole.values()
        ]
        moved_m = [np.linalg.norm(np.diff(point_m), axis=0) for point_m in points_m]
        assert np.minimum(*moved_m).sum() < 1e-3
        assert np.minimum(*(point_m[2] for point_m in points_m)) == pytest.approx(0, abs=1e-3)


def test_a_pose_gives_the_signals_of_a_turntable():
    time_s = np.arange(400) / 200
    arm = Pose(np.zeros((3, 400)), (AxisRotation(2, 3 * time_s),)).shifted(
        np.array([[0.5], [0], [0]])
    )
    expected = [-(3**2) * 0.5, 0, GRAVITY_MPS2, 0, 0, 3]
    assert pytest.approx(np.tile(expected, (390, 1)), abs=1e-4) == arm.signals(200).T


def test_noise_has_the_spectrum_asked_for():
    curve = noise(np.random.default_rng(0), 600, at_hz=(2, 8), density=[[0.5, 0.5]], derivative=2)
    acc = np.diff(curve(np.arange(0, 600, 0.01))[0], 2) * 100**2
    assert acc.std() == pytest.approx(0.5 * np.sqrt(8 - 2), rel=0.05)


def test_every_site_starts_upright_and_a_shank_swings_forward_negative():
    trial = simulate_trial(Walker(), Route(duration_s=15), Sensors(sites=SITES, device="ideal"))
    for stream in (s for site, s in trial.streams.items() if not site.startswith("wrist")):
        assert stream.acc_mps2[0] == pytest.approx([0, 0, GRAVITY_MPS2], abs=0.8)
        assert stream.gyr_radps[0] == pytest.approx(0, abs=1e-6)
    strides = steady_strides(trial.truth, "left")
    shank = trial.streams["shank_left"]
    mid_swing = np.interp(
        (strides.toe_off_s + strides.end_s) / 2, shank.time_s, shank.gyr_radps[:, 1]
    )
    assert (mid_swing < -3).all()


def test_the_textbook_waist_is_a_sine_of_compass_depth():
    even = {
        "step_time_cv_pct": 0,
        "step_length_cv_pct": 0,
        "step_time_asymmetry_pct": 0,
        "step_length_asymmetry_pct": 0,
    }
    walker = Walker(waist_model="shm", leg_length_m=0.9, step_length_m=0.7, cadence_spm=120, **even)
    trial = simulate_trial(walker, Route(duration_s=30), Sensors(sites=["waist"], device="ideal"))
    waist, strike_s = trial.streams["waist"].between(10, 20), trial.truth.steps.heel_strike_s[20]
    depth_m = 0.9 - np.sqrt(0.9**2 - 0.35**2)
    sine = depth_m / 2 * (4 * np.pi) ** 2 * np.cos(4 * np.pi * (waist.time_s - strike_s))
    assert waist.acc_mps2[:, 2] - GRAVITY_MPS2 == pytest.approx(sine, abs=0.01)


def test_the_thigh_follows_winters_table_though_never_fitted_to_it(shared):
    table = pd.read_csv(shared / "norms" / "winter_angles.csv")
    hip_deg = table[table["angle"] == "hip_flexion"]["mean_deg"].to_numpy()
    cycles = []
    for person in range(12):
        body = body_of(person, speed_mps=1.325)
        strides = steady_strides(body.context.walk.truth, "left")
        thigh = body.thigh("left", np.linspace(strides.start_s[3], strides.end_s[3], 51), 0.5)
        cycles.append(-np.degrees(thigh.rotations[1].angle_rad))
    mean_deg = np.mean(cycles, axis=0)
    assert np.corrcoef(mean_deg, hip_deg)[0, 1] > 0.93
    assert 1 < np.ptp(mean_deg) / np.ptp(hip_deg) < 1.45  # known: see docs/explanation/walker.md


def test_sitting_lays_the_thigh_flat():
    route = Route(script=[{"do": "walk", "distance_m": 2}, {"do": "sit", "duration_s": 5}])
    trial = simulate_trial(Walker(), route, Sensors(sites=["thigh_left"], device="ideal"))
    assert trial.streams["thigh_left"].acc_mps2[-1, 0] > 0.95 * GRAVITY_MPS2


def test_rest_tremor_has_its_size_between_four_and_six_hertz():
    route = Route(script=[{"do": "stand", "duration_s": 120}])
    walker = Walker(preset="parkinson", tremor_mps2=2)
    hand = simulate_trial(walker, route, Sensors(sites=["hand"], device="ideal")).streams["hand"]
    at_hz, power = signal.welch(hand.acc_mps2[:, 2], 100, nperseg=1024)
    assert power[(at_hz >= 4) & (at_hz <= 6)].sum() > 0.95 * power.sum()
    assert hand.acc_mps2[:, 2].std() == pytest.approx(0.8 * 2, rel=0.15)


def test_trembling_is_broadband():
    route = Route(script=[{"do": "freeze", "duration_s": 120, "form": "trembling"}])
    ankle = simulate_trial(Walker(), route, Sensors(sites=["ankle_left"])).streams["ankle_left"]
    at_hz, power = signal.welch(ankle.acc_mps2[:, 2], 100, nperseg=200)
    assert np.sort(power)[-2:].sum() < 0.5 * power.sum()  # a tone would put it all within 1 Hz
    assert power[(at_hz >= 3) & (at_hz <= 8)].sum() > 0.3 * power.sum()


def test_shuffling_is_low_flat_footed_and_soft():
    def measure(preset):
        body, time_s = body_of(preset=preset, severity=0.7), np.arange(5, 15, 0.005)
        foot = body.leg("left").shank.ankle.pose(time_s)
        impact_m = body.leg("left").leg_phase.impacts(time_s)
        return np.array(
            [np.ptp(foot.position_m[2]), np.ptp(foot.rotations[1].angle_rad), np.ptp(impact_m)]
        )

    assert (measure("shuffling") < 0.4 * measure("healthy")).all()


def test_a_slow_patients_waveform_is_not_stretched_to_a_brisk_walk():
    walker = Walker(preset="hemiparetic", severity=1, speed_mps=1.3)
    sensors = Sensors(sites=["waist"], device="ideal")
    for person in range(8):
        waist = simulate_trial(walker, Route(duration_s=15), sensors, person=person).streams[
            "waist"
        ]
        assert np.linalg.norm(waist.acc_mps2, axis=1).max() < 6 * GRAVITY_MPS2


def test_healthy_people_have_no_severity():
    assert body_of(severity=0).context.walk == body_of(severity=1).context.walk
