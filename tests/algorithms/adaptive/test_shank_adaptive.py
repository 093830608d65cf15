from dataclasses import replace

import numpy as np
import pytest

from gaitbench.algorithms.adaptive import shank
from gaitbench.algorithms.adaptive.shank import ShankAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import Recording, Stream
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial


def walk(place="shank", person=0, **walker):
    sensors = Sensors(sites=[f"{place}_left", f"{place}_right"], device="mems")
    return simulate_trial(Walker(**walker), Route(duration_s=30), sensors, seed=1, person=person)


def score(trial, site=None):
    outcome = apply(ShankAdaptive(), trial.recording, site=site)
    return score_estimate(
        outcome.estimate, trial.truth, sides=outcome.sides, asymmetry_kind="swing_stance"
    )


def pooled(scores, metric):
    return np.average([s[metric].value for s in scores], weights=[s[metric].weight for s in scores])


def test_times_real_steps(real_trials):
    scores = [score(trial) for trial in real_trials("pipino")]
    assert pooled(scores, "f1") >= 0.99
    assert pooled(scores, "heel_strike_mae_ms") <= 15
    assert pooled(scores, "toe_off_mae_ms") <= 25
    assert pooled(scores, "toe_off_coverage") >= 0.95


def test_finds_the_steps_of_every_leg_after_stroke(real_trials):
    trials = real_trials("movingreality")
    assert "pp03" in [trial.name for trial in trials]
    assert min(score(t, site)["f1"].value for t in trials for site in t.streams) >= 0.99


def test_measures_real_strides(real_trials):
    scores = [score(trial) for trial in real_trials("tripod")]
    assert pooled(scores, "stride_length_mae_m") <= 0.04
    assert pooled(scores, "stride_length_coverage") >= 0.95


def test_notices_a_skewed_clock(real_trials):
    trial = next(t for t in real_trials("movingreality") if t.name == "pp07")
    left = trial.streams["shank_left"]

    def lead_s(skew_s):
        streams = {**trial.streams, "shank_left": replace(left, time_s=left.time_s + skew_s)}
        found = ShankAdaptive().estimate(replace(trial.recording, streams=streams))
        return found.details["left_clock_lead_s"]

    assert lead_s(0) == pytest.approx(0, abs=0.005)
    assert lead_s(0.03) == pytest.approx(0.03, abs=0.012)


def test_without_alignment_each_leg_keeps_its_own_times():
    recording, algorithm = walk().recording, ShankAdaptive(align_clocks=False)
    both = apply(algorithm, recording).estimate.steps
    alone = apply(algorithm, recording, site="shank_right").estimate
    assert alone.asymmetry_pct is None
    assert len(alone.steps) > 10
    assert list(alone.steps.heel_strike_s) == list(both.heel_strike_s[both.side == "right"])


def test_works_at_the_ankles():
    scores = score(walk("ankle"))
    assert scores["f1"].value == 1
    assert scores["stride_length_coverage"].value > 0.95


@pytest.mark.parametrize("height_m", [0.05, 0.35])
def test_recovers_the_stride_of_a_rigid_shank_wherever_the_sensor_sits(height_m):
    time_s = np.arange(0, 30, 0.001)
    strides, phase = np.divmod(time_s / 1.1, 1)
    swung = np.clip((phase - 0.6) / 0.4, 0, 1)
    ankle_m = 1.3 * (strides + swung - np.sin(2 * np.pi * swung) / (2 * np.pi))
    stance_radps = 1 + 0.6 * np.cos(2 * np.pi * phase / 0.6)
    rate_radps = np.where(phase < 0.6, stance_radps, 1.6 - 6.2 * np.sin(np.pi * swung) ** 2)
    lean_rad = np.cumsum(rate_radps) * 0.001 - 0.3
    # Real part up, imaginary part forward.
    position_m = 1j * ankle_m + height_m * np.exp(1j * lean_rad)
    force = (np.gradient(np.gradient(position_m, 0.001), 0.001) + 9.81) * np.exp(-1j * lean_rad)
    stream = Stream(
        time_s=time_s,
        acc_mps2=np.column_stack([force.imag, 0 * time_s, force.real]),
        gyr_radps=np.outer(rate_radps, [0, 1, 0]) + 0.3,
    )
    steps = ShankAdaptive().estimate(Recording(streams={"shank_left": stream})).steps
    assert len(steps) == 27
    assert np.nanmedian(steps.stride_length_m) == pytest.approx(1.3, abs=0.015)


def test_sees_uneven_swings():
    scores = [score(walk(person=person, swing_stance_asymmetry_pct=50)) for person in range(5)]
    assert np.median([s["asymmetry_abs_error_pp"].value for s in scores]) < 15


def test_one_dead_sensor_does_not_halve_the_distance():
    recording = walk().recording
    left = recording.streams["shank_left"]
    dead = replace(left, acc_mps2=0 * left.acc_mps2, gyr_radps=0 * left.gyr_radps)
    streams = {**recording.streams, "shank_left": dead}
    found = ShankAdaptive().estimate(replace(recording, streams=streams))
    alone = apply(ShankAdaptive(), recording, site="shank_right").estimate
    assert found.distance_m == pytest.approx(alone.distance_m)
    assert found.warnings == ("only one of the two legs took steps",)


def test_the_banded_solve_equals_a_kalman_filter_and_its_backward_pass():
    rng = np.random.default_rng(1)
    time_s, measured = np.cumsum(rng.uniform(0.05, 1, 30)), rng.normal(size=30)
    walk_v, walk_a = shank._VELOCITY_WALK**2, shank._LEAK_WALK**2
    noise = shank.MEASUREMENT_SD_MPS**2
    state = np.array([measured[0], 0])
    spread = np.diag([noise, shank._FIRST_LEAK_MPS2**2])
    history = []
    for dt, value in zip(np.diff(time_s), measured[1:], strict=True):
        move = np.array([[1, dt], [0, 1]])
        process = walk_a * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        ahead, wider = move @ state, move @ spread @ move.T + process + np.diag([walk_v * dt, 0])
        history.append((state, ahead, spread @ move.T @ np.linalg.inv(wider)))
        gain = wider[:, 0] / (wider[0, 0] + noise)
        state, spread = ahead + gain * (value - ahead[0]), wider - np.outer(gain, wider[0])
    smoothed = [state]
    for filtered, ahead, back in reversed(history):
        smoothed.insert(0, filtered + back @ (smoothed[0] - ahead))

    found = np.hstack(shank.smooth_velocity_error(time_s, measured[:, None]))
    np.testing.assert_allclose(found, smoothed, atol=1e-6)
