"""A value of the wrong kind is named where it comes in, or else taken as it was meant."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb

TIMES_S = np.arange(1.0, 9.0) / 2
DURATIONS = pd.to_timedelta(TIMES_S, unit="s")
STEPS = gb.Steps(TIMES_S, side=["left", "right"] * 4)
ESTIMATE, TRUTH = gb.Estimate(steps=STEPS), gb.Truth(steps=STEPS)
TRIAL = gb.Trial(name="walk", subject=gb.Subject(id="a"), streams={})


def declaring(**declared):
    usual = {"placements": (gb.Placement("waist", ("acc",)),), "outputs": ("asymmetry",)}
    own = {"__module__": __name__, "estimate": lambda self, recording: gb.Estimate()}
    return type("Mine", (gb.Algorithm,), usual | own | declared)


REFUSED = [
    (lambda: gb.Steps(DURATIONS), "heel_strike_s .* Give seconds"),
    (lambda: gb.Steps(pd.Timestamp(0) + DURATIONS), "heel_strike_s .* Give seconds"),
    (lambda: gb.Steps([timedelta(seconds=1)]), "heel_strike_s must hold plain numbers"),
    (lambda: gb.Steps(TIMES_S > 2), "not bool"),
    (lambda: gb.Steps(TIMES_S, toe_off_s=DURATIONS), "toe_off_s .* Give seconds"),
    (lambda: gb.Stream(time_s=DURATIONS), "time_s .* Give seconds"),
    (lambda: gb.Trace(DURATIONS, DURATIONS, TIMES_S), "start_s .* Give seconds"),
    (lambda: gb.Episode(np.timedelta64(1, "ns"), 2, "fog"), "start_s .* one number"),
    (lambda: gb.Episode(1, 2, "fog", announced_s="soon"), "announced_s .* one number"),
    (lambda: gb.Episode(1, 2, 1), "label is 1"),
    (lambda: gb.Estimate(episodes=[(1.0, 2.0, "fog")]), r"Give Episode\("),
    (lambda: gb.Estimate(episodes=gb.Episode(1, 2, "fog")), "Give a list"),
    (lambda: gb.Estimate(step_count="3"), "step_count .* one number"),
    (lambda: gb.Estimate(step_count=-1), "use None"),
    (lambda: gb.Estimate(distance_m=TIMES_S), "distance_m .* one number"),
    (lambda: gb.Estimate(details=[1, 2]), "details .* dictionary"),
    (lambda: gb.Estimate(warnings=3), "warnings is 3"),
    (lambda: gb.Truth(steps=TIMES_S), r"Steps\(heel_strike_s\)"),
    (lambda: gb.Truth(episodes=[(1, 2, "fog")]), r"Give Episode\("),
    (lambda: gb.Recording(streams={"waist": TIMES_S}), "Give a Stream"),
    (lambda: gb.Trial(name="walk", subject="anna", streams={}), "Give a Subject"),
    (lambda: gb.score_estimate(ESTIMATE, TRUTH, sides=["lft"]), "mean 'left'"),
    (lambda: gb.score_estimate(ESTIMATE, TRUTH, sides=[]), "sides is empty"),
    (lambda: gb.score_estimate(ESTIMATE, TRUTH, asymmetry_kind="steptime"), "mean 'step_time'"),
    (lambda: gb.score_estimate(STEPS, TRUTH), "Give an Estimate"),
    (lambda: gb.score_estimate(ESTIMATE, TRIAL), "Give a Truth"),
    (lambda: gb.make_algorithm(declaring(asymmetry_kind="steptime")), "mean 'step_time'"),
    (lambda: gb.analyze(TRIAL, algorithm=declaring(outputs=("cadance",))()), "mean 'cadence'"),
    (lambda: gb.make_algorithm(declaring(outputs="cadence")), "must be a tuple"),
    (lambda: gb.make_algorithm(declaring(calibration_use="requierd")), "mean 'required'"),
    (lambda: gb.make_algorithm(declaring(placements=("waist",))), "tuple of Placement"),
    (lambda: gb.make_algorithm(declaring(placements=[gb.Placement("waste", ())])), "mean 'waist'"),
    (lambda: gb.make_algorithm(declaring(placements=[gb.Placement("hand", ["gyro"])])), "'gyr'"),
    (lambda: gb.make_algorithm(None), "not an algorithm"),
    (lambda: gb.analyze(TRIAL, algorithm="weinberg", params=["k"]), "params .* dictionary"),
    (lambda: gb.analyze(TRIAL, algorithm="weinberg", health="export.zip"), "read_apple_health"),
    (lambda: gb.read_trial(None), "folder is None. Give a path"),
    (lambda: gb.read_apple_health(None), "Give a path"),
    (lambda: gb.load_scenario(None), "Give a path"),
    (lambda: gb.run_cues(None), "Give a path"),
    (lambda: gb.check_accuracy(baseline=None), "Give a path"),
    (lambda: gb.simulate_scenario("gate", None), "Give a path"),
    (lambda: gb.convert("walk.csv", out=None), "Give a path"),
    (lambda: gb.find_limit("weinberg", ["speed"]), "vary is"),
    (lambda: gb.calibrate_gait(TRIAL, distance_m=10), "Give a Stream"),
    (lambda: gb.update_calibration(TRIAL, "out"), "calibrate_gait"),
    (lambda: gb.write_trial("out", TRIAL), "Give a Trial"),
    (lambda: gb.write_flat_csv("out", TRIAL), "Give a Trial"),
    (lambda: gb.save_results(TRIAL, "out"), "what run returns"),
    (lambda: gb.save_cue_results(TRIAL, "out"), "what run_cues returns"),
    (lambda: gb.save_realism(TRIAL, "out"), "what realism returns"),
]


@pytest.mark.parametrize(("call", "said"), REFUSED, ids=[said for _, said in REFUSED])
def test_it_is_refused_by_name(call, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gb.InputError, match=said):
        call()
    assert list(tmp_path.iterdir()) == []


def test_one_text_is_not_a_row_of_letters():
    assert gb.Estimate(warnings="too short").warnings == ("too short",)
    assert gb.Stream(time_s=TIMES_S, warnings="a gap").warnings == ("a gap",)
    left = gb.Estimate(steps=STEPS.take(STEPS.side == "left"), cadence_spm=120)
    as_text, as_list = (gb.score_estimate(left, TRUTH, sides=s) for s in ("left", ["left"]))
    assert repr(as_text) == repr(as_list)


def test_episodes_from_a_generator_are_kept():
    estimate = gb.Estimate(episodes=(gb.Episode(at_s, at_s + 1, "fog") for at_s in (1, 3)))
    assert [len(list(estimate.episodes)) for _ in range(2)] == [2, 2]


def test_make_algorithm_takes_a_function_with_its_parameters():
    algorithm = gb.make_algorithm(lambda recording, count=1: TIMES_S[:count], count=3)
    recording = gb.Recording(streams={"waist": gb.Stream(time_s=TIMES_S)})
    assert algorithm.estimate(recording).step_count == 3
