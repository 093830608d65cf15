from typing import get_args

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from gaitbench.model import GRAVITY_MPS2, SITES, inside
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.habits import Habits, _shipped
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.route import Hands
from gaitbench.simulate.settings.walker import Preset
from gaitbench.simulate.trial import build_body
from habit_measures import forearm_axes, measure_forearm, measure_posture_change


def do(action, duration_s=3, **more):
    return {"do": action, "duration_s": duration_s, **more}


def worn(site, *script, person=0, rate_hz=50, **walker):
    sensors = Sensors(sites=[site], device="ideal", rate_hz=rate_hz)
    return simulate_trial(Walker(**walker), Route(script=script), sensors, person=person)


def body_of(route, person=0, **walker):
    return build_body(Walker(**walker), route, RandomStreams((1, person)), "walk")


def rms(values):
    return np.sqrt(np.mean(np.sum((values - values.mean(axis=0)) ** 2, axis=1)))


@pytest.mark.parametrize("preset", get_args(Preset))
def test_home_life_is_labelled_throughout_and_has_no_steps_at_rest(preset):
    route = Route(preset="at-home", duration_s=400)
    walk = body_of(route, preset=preset).context.walk
    episodes = [e for e in walk.truth.episodes if e.label != "turning"]
    assert (episodes[0].start_s, episodes[-1].end_s) == (0, 400)
    assert [e.start_s for e in episodes[1:]] == pytest.approx([e.end_s for e in episodes[:-1]])
    still = walk.truth.labelled("lying", "sitting", "other")
    assert len(still) > 3
    assert not inside(walk.truth.steps.heel_strike_s - 0.01, still).any()


def test_a_day_is_mostly_rest_and_has_a_night():
    truth = body_of(Route(preset="at-home", duration_s=86_400)).context.walk.truth
    assert 2000 < truth.step_count < 12_000
    assert sum(e.end_s - e.start_s for e in truth.labelled("walking")) < 0.1 * 86_400
    assert max(e.end_s - e.start_s for e in truth.labelled("lying")) > 6 * 3600


def test_every_site_stays_smooth_and_plausible_at_home():
    route, sensors = Route(preset="at-home", duration_s=240), Sensors(sites=SITES, device="ideal")
    trial = simulate_trial(Walker(preset="parkinson"), route, sensors, person=2)
    assert trial.truth.labelled("lying")
    for stream in trial.streams.values():
        assert np.abs(stream.acc_mps2).max() < 12 * GRAVITY_MPS2
        assert np.abs(stream.gyr_radps).max() < 25


@pytest.mark.parametrize("site", ["waist", "shank_left", "wrist_right"])
def test_strapdown_follows_a_sensor_to_bed_and_back(site):
    """Plain integration of the signals must end where the body does."""
    script = [do("squat", 1), do("roll", 1), do("stand", 2, hands="brushing-teeth"), do("stand", 1)]
    stream = worn(site, *script, rate_hz=1000).streams[site]
    pose = body_of(Route(script=script)).sensor_pose(site, stream.time_s)
    first = Rotation.identity()
    for turn in pose.rotations:
        first = first * Rotation.from_rotvec(np.eye(3)[turn.axis] * turn.angle_rad[0])
    watch = [[0, -1, 0], [0, 0, -1], [1, 0, 0]] if "wrist" in site else np.eye(3)
    postures = [first.as_matrix() @ watch]
    for turn in Rotation.from_rotvec(
        (stream.gyr_radps[1:] + stream.gyr_radps[:-1]) / 2000
    ).as_matrix():
        postures.append(postures[-1] @ turn)
    acc = np.einsum("tij,tj->ti", postures, stream.acc_mps2) - [0, 0, GRAVITY_MPS2]
    moved = cumulative_trapezoid(cumulative_trapezoid(acc, dx=1e-3, axis=0), dx=1e-3, axis=0)
    true = (pose.position_m - pose.position_m[:, :1]).T[2:]
    assert np.ptp(true, axis=0).max() > 0.3
    assert np.abs(moved - true).max() < 0.1


def test_a_sleeper_lies_on_a_side_and_then_on_the_back():
    trial = worn("waist", do("stand", 1), do("lie", 4), do("roll", 4))
    [lying], stream = trial.truth.labelled("lying"), trial.streams["waist"]
    side, back = (
        stream.between(at_s, at_s + 1).acc_mps2.mean(axis=0) / GRAVITY_MPS2
        for at_s in (lying.start_s + 2, lying.end_s - 2)
    )
    assert (abs(side[1]), back[0]) == pytest.approx((1, 1), abs=0.1)


def test_side_and_back_steps_go_that_way():
    for action, axis in (("sidestep", 1), ("backstep", 0)):
        walk = body_of(Route(script=[{"do": action, "steps": 6}])).context.walk
        end_m = np.mean([footfall.placement[:2] for footfall in walk.footfalls[-2:]], axis=0)
        assert len(walk.footfalls) == 6
        assert abs(end_m[axis]) == pytest.approx(walk.truth.distance_m)
        assert end_m[0] < 1e-9


def test_a_ride_shakes_every_sensor_alike():
    sensors = Sensors(sites=["foot_left", "foot_right"], device="ideal")
    trial = simulate_trial(None, Route(script=[do("ride", 30)]), sensors)
    left, right = (stream.between(6, 30).acc_mps2[:, 2] for stream in trial.streams.values())
    assert left.std() > 0.05
    assert np.corrcoef(left, right)[0, 1] > 0.99
    assert trial.truth.step_count == 0


def test_a_hanging_arm_reads_as_on_real_watches():
    for site, sign in (("wrist_right", 1), ("wrist_left", -1)):
        ups = [worn(site, do("walk", 8), person=p).streams[site].acc_mps2.mean(0) for p in range(5)]
        x, y, _ = np.mean(ups, axis=0)
        assert sign * x > 9
        assert y < 0


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_hand_is_ahead_when_the_other_heel_strikes(side):
    body = body_of(Route(duration_s=20))
    steps = body.context.walk.truth.steps.take(slice(4, -4))
    wrist, waist = (body.sensor_pose(at, steps.heel_strike_s) for at in (f"wrist_{side}", "waist"))
    ahead_m = (wrist.position_m - waist.position_m)[0]
    assert ahead_m[steps.side != side].mean() > ahead_m[steps.side == side].mean() + 0.05


def swing_radps(site, person=0, **walker):
    return rms(
        worn(site, do("walk", 12), person=person, **walker).streams[site].between(6, 13).gyr_radps
    )


@pytest.mark.parametrize("arms", ["in-pocket", "carrying", "on-aid"])
def test_a_busy_arm_hardly_swings(arms):
    assert swing_radps("wrist_left", arms=arms) < 0.5 * swing_radps("wrist_left")


def test_in_parkinsons_the_arms_swing_less_and_unevenly_and_shake_at_rest():
    patient = {"preset": "parkinson", "affected_side": "left", "speed_mps": 1.1, "tremor_mps2": 0}
    healthy, better, worse = (
        np.mean([swing_radps(site, person, **walker) for person in range(4)])
        for site, walker in (
            ("wrist_right", {"speed_mps": 1.1}),
            ("wrist_right", patient),
            ("wrist_left", patient),
        )
    )
    assert healthy > 1.15 * better > 1.15**2 * worse
    stream = worn("wrist_left", do("sit", 20), **patient | {"tremor_mps2": 1}).streams["wrist_left"]
    at_hz, power = signal.welch(stream.acc_mps2, 50, axis=0)
    assert 4 < at_hz[power.sum(axis=1).argmax()] < 6


@pytest.mark.parametrize("hands", [h for h in get_args(Hands) if h != "resting"])
def test_a_hand_at_work_moves(hands):
    resting, working = (
        rms(
            worn("wrist_right", do("sit", 20, hands=h))
            .streams["wrist_right"]
            .between(6, 20)
            .acc_mps2
        )
        for h in ("resting", hands)
    )
    assert working > resting


def test_measuring_a_simulated_person_recovers_whom_they_copy():
    habits = body_of(Route()).context.person.habits
    walk, brushing = (
        worn("wrist_right", action, rate_hz=20).streams["wrist_right"].between(6, 40)
        for action in (do("walk", 40), do("stand", 40, hands="brushing-teeth"))
    )
    measured = measure_forearm(brushing, forearm_axes(walk), walking=False)
    copied = habits.of("brushing-teeth")
    assert measured["period_s"] == pytest.approx(copied["period_s"], rel=0.15)
    assert measured["up"] @ copied["up"] > 0.97
    assert np.linalg.norm(measured["cycle"]) == pytest.approx(
        np.linalg.norm(copied["cycle"]), rel=0.3
    )
    bend = measure_posture_change(worn("waist", do("bend"), do("stand")).streams["waist"])
    assert bend["tilt_rad"] == pytest.approx(habits.of("bend")["tilt_rad"], rel=0.25)


def test_nobody_copies_a_person_held_out():
    *others, (_, last) = _shipped()["bend"]
    unseen = frozenset(key for key, _ in others)
    assert all(Habits(RandomStreams((1, p)), unseen).of("bend") is last for p in range(5))
