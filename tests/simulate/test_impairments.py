import numpy as np
import pytest

import gaitbench as gb

SENSORS = gb.Sensors(
    sites=["waist", "foot_left", "shank_left", "wrist_left", "wrist_right"], device="ideal"
)


def walk(route=None, **settings):
    walker = gb.Walker(**{"affected_side": "left", "irregular_steps_pct": 0, **settings})
    return gb.simulate_trial(walker, route or gb.Route(duration_s=14), SENSORS, person=1)


def left_strikes_s(trial):
    return trial.truth.steps.heel_strike_s[trial.truth.steps.side == "left"][1:-1]


def toe_up_deg(trial):
    """At heel strike, by how far the foot then turns to lie flat."""
    foot = trial.streams["foot_left"]
    turned = (foot.between(t, t + 0.3).gyr_radps[:, 1].sum() / 100 for t in left_strikes_s(trial))
    return np.degrees(np.median(list(turned)))


def test_a_foot_lands_heel_first_flat_or_toe_first():
    heel, flat, toe = (toe_up_deg(walk(contact=own)) for own in ("heel", "flat", "toe-first"))
    assert heel > 10
    assert flat == pytest.approx(0, abs=4)
    assert toe < -4


def test_a_weak_heel_impact_is_weak_at_the_shank_and_the_waist():
    usual, weak = walk(), walk(heel_impact=0)
    for site in ("shank_left", "waist"):
        jolts = [np.abs(np.diff(own.streams[site].acc_mps2, axis=0)).max() for own in (usual, weak)]
        assert jolts[1] < 0.8 * jolts[0]


def test_a_still_arm_does_not_swing_and_a_cane_is_in_the_other_hand():
    usual, still, cane = walk(), walk(arm_swing=0), walk(arms="on-cane")
    swings = [own.streams["wrist_right"].between(5, 10).gyr_radps.std() for own in (usual, still)]
    assert swings[1] < 0.5 * swings[0]
    for site, is_same in (("wrist_left", True), ("wrist_right", False)):
        assert np.allclose(usual.streams[site].acc_mps2, cane.streams[site].acc_mps2) == is_same


def test_a_turn_takes_as_many_steps_as_asked():
    trial = walk(gb.Route(script=[{"do": "turn", "angle_deg": 180}]), turn_per_step_deg=15)
    assert len(trial.truth.steps) == 12 + 1


@pytest.mark.parametrize("setting", [{"irregular_steps_pct": 50}, {"hesitations_per_min": 15}])
def test_irregular_steps_and_hesitations_break_the_rhythm_without_a_freeze(setting):
    trials = [walk(gb.Route(duration_s=30), **own) for own in ({}, setting)]
    speeds = [
        t.truth.steps.step_length_m[2:-2] / np.diff(t.truth.steps.heel_strike_s)[1:-2]
        for t in trials
    ]
    assert speeds[1].std() > 1.5 * speeds[0].std()
    assert not trials[1].truth.labelled("fog")
