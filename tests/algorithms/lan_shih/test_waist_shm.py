from dataclasses import replace

import numpy as np
import pytest

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.lan_shih import WaistShm
from gaitbench.model import NotApplicable
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def compass_depth_m(step_m, leg_m=0.9):
    return leg_m - np.sqrt(leg_m**2 - step_m**2 / 4)


@pytest.mark.parametrize("attitude", [(0, 0, 0), (0.4, -1.1, 0.3), (np.pi, 0, 0)])
@pytest.mark.parametrize("step_m", [0.6, 0.8])
def test_recovers_a_compass_gait(bouncing, step_m, attitude):
    found = WaistShm().estimate(bouncing(depth_m=compass_depth_m(step_m), attitude=attitude))
    assert found.steps.heel_strike_s == pytest.approx(4 + (np.arange(20) + 0.5) * 0.53, abs=0.01)
    assert found.steps.step_length_m[1:] == pytest.approx(step_m, rel=0.02)
    assert found.steps.step_length_m[0] == pytest.approx(step_m / 2, rel=0.08)
    assert found.distance_m == pytest.approx(20 * step_m, rel=0.02)


def test_a_pocket_moves_on_a_similar_triangle(bouncing):
    depth_m = compass_depth_m(0.7) * 0.6 / 0.9
    walk = bouncing(depth_m=depth_m, site="pocket_left", attitude=(1.2, 0.3, -2))
    assert WaistShm(pocket_below_hip_m=0.3).estimate(walk).distance_m == pytest.approx(14, rel=0.02)


def test_a_pocket_below_the_floor_is_refused(bouncing):
    walk = replace(bouncing(site="pocket_left"), leg_length_m=0.5)
    with pytest.raises(NotApplicable, match="exceeds the leg length"):
        WaistShm(pocket_below_hip_m=0.6).estimate(walk)


def test_stepping_on_the_spot_is_not_walking(bouncing):
    gentle = bouncing(depth_m=0.012)  # 0.84 m/s²
    assert WaistShm().estimate(gentle).distance_m == 0
    assert WaistShm(on_the_spot_mps2=0.5).estimate(gentle).step_count == 20


def with_upward(walk, extra_mps2):
    acc_mps2 = walk.stream.acc_mps2 + np.outer(extra_mps2, [0, 0, 1])
    return replace(walk, streams={"waist": replace(walk.stream, acc_mps2=acc_mps2)})


def test_resets_remove_a_false_velocity(bouncing):
    walk = bouncing(depth_m=compass_depth_m(0.7))
    spoiled = with_upward(walk, 0.9 * np.sin(2 * np.pi * 0.3 * walk.stream.time_s))
    errors_m = [
        abs(WaistShm(zupt=zupt).estimate(spoiled).distance_m - 14) for zupt in (True, False)
    ]
    assert errors_m[0] < errors_m[1] / 2


def test_the_filter_removes_vibration(bouncing):
    walk = bouncing(depth_m=compass_depth_m(0.7))
    shaken = with_upward(walk, 1.5 * np.sin(2 * np.pi * 23 * walk.stream.time_s))
    assert WaistShm().estimate(shaken).distance_m == pytest.approx(14, rel=0.02)
    assert WaistShm(lowpass=False).estimate(shaken).distance_m != pytest.approx(14, rel=0.1)


def distance_share(waist_model):
    walker, sensors = Walker(waist_model=waist_model), Sensors(sites=["waist"], device="ideal")
    trials = [simulate_trial(walker, Route(duration_s=60), sensors, person=p) for p in range(6)]
    return np.array(
        [WaistShm().estimate(t.recording).distance_m / t.truth.distance_m for t in trials]
    )


def test_reaches_the_published_accuracy_under_its_own_model():
    assert np.abs(distance_share("shm") - 1).mean() <= 0.02


def test_underestimates_the_realistic_walker():
    assert 0.7 < distance_share("realistic").mean() < 0.9


def test_underestimates_real_people(real_trials):
    errors_pct = [
        score_estimate(apply(WaistShm(), t.recording).estimate, t.truth)["distance_error_pct"].value
        for t in real_trials("ipol")
    ]
    assert -30 < np.mean(errors_pct) < -10
