import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitbench import check_algorithm
from gaitbench.algorithms.adaptive.fog.algorithm import FogAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.fog_app.fog_adaboost import FogAdaboost
from gaitbench.algorithms.fog_app.fog_monitor import FogMonitor, FogMonitorDetector
from gaitbench.algorithms.moore_bachlin import FreezeIndex, FreezeIndexDetector
from gaitbench.model import NotApplicable, Recording, Stream
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

DETECTORS = [FreezeIndex(), FogAdaboost(), FogMonitor(), FogAdaptive()]
SITES = ("ankle_left", "ankle_right", "thigh_left", "waist")
WALK = {"do": "walk", "duration_s": 20}


def trial_of(*script):
    return simulate_trial(route=Route(script=script), sensors=Sensors(sites=SITES, rate_hz=64))


@pytest.fixture(scope="module")
def trial():
    freeze = {"do": "freeze", "duration_s": 12, "form": "trembling"}
    return trial_of(WALK, freeze, WALK, {"do": "stand", "duration_s": 15})


def scored(detector, trial, site=None):
    estimate = apply(detector, trial.recording, site=site).estimate
    return {name: s.value for name, s in score_estimate(estimate, trial.truth).items()}


@pytest.mark.parametrize("name", ["freeze-index", "fog-adaboost", "fog-monitor", "fog-adaptive"])
def test_it_conforms(name):
    assert check_algorithm(name) == {}


@pytest.mark.parametrize(
    ("detector", "site"),
    [*((each, None) for each in DETECTORS), (FogAdaptive(), "thigh"), (FogAdaptive(), "waist")],
)
def test_a_plain_freeze_is_found(trial, detector, site):
    scores = scored(detector, trial, site)
    assert scores["fog_sensitivity"] > 0.7
    assert scores["fog_specificity"] > 0.75


@pytest.mark.parametrize("detector", DETECTORS)
def test_standing_alone_is_no_freeze(detector):
    still = trial_of({"do": "stand", "duration_s": 30})
    assert apply(detector, still.recording).estimate.episodes == ()


@pytest.mark.parametrize("detector", DETECTORS)
def test_nothing_is_said_of_a_gap_or_of_too_little(trial, detector):
    def keeping(chosen):
        return Recording(streams={at: s.take(chosen(s.time_s)) for at, s in trial.streams.items()})

    score = apply(detector, keeping(lambda t: (t < 28) | (t > 31))).estimate.fog_score
    assert np.isnan(score.at(np.array([20, 28.1, 30.9, 45]))).tolist() == [False, True, True, False]
    with pytest.raises(NotApplicable, match="as long as its window"):
        apply(detector, keeping(lambda t: t < 0.7))


@pytest.mark.parametrize(("slow", "fast", "index"), [(1, 2, 4), (2, 1, 0.25), (0.2, 0.4, 0)])
def test_the_index_is_a_ratio_of_powers_behind_a_gate(slow, fast, index):
    time_s = np.arange(640) / 64
    up = 9.81 + slow * np.sin(2 * np.pi * 1.5 * time_s) + fast * np.sin(2 * np.pi * 5 * time_s)
    scores = FreezeIndexDetector(FreezeIndex()).push(time_s, up)
    assert [window.score for window in scores] == pytest.approx([index] * 13)
    assert scores[0].announced_s == time_s[255]
    events = FreezeIndex().listen().replay(Stream(time_s=time_s, acc_mps2=np.outer(up, [0, 0, 1])))
    frozen_s = [episode.end_s - episode.start_s for episode in events.episodes]
    assert frozen_s == pytest.approx([13 * 0.5] if index > 1.5 else [])


@pytest.mark.parametrize(
    ("make", "columns", "threshold"),
    [
        (lambda: FreezeIndexDetector(FreezeIndex()), 2, 1.5),
        (lambda: FogMonitorDetector(FogMonitor(), "thigh"), slice(3), 0.5),
    ],
)
def test_scores_do_not_depend_on_chunks(trial, make, columns, threshold):
    stream, detector = trial.streams["thigh_left"], make()
    cuts = np.sort(np.random.default_rng(0).integers(0, len(stream), 150))
    values = stream.acc_mps2[:, columns]
    chunks = zip(np.split(stream.time_s, cuts), np.split(values, cuts), strict=True)
    whole = make().push(stream.time_s, values)
    assert [window for chunk in chunks for window in detector.push(*chunk)] == whole
    assert any(window.score > threshold for window in whole)


def test_the_monitor_keeps_a_freeze_that_looks_like_standing(tmp_path):
    always = {"format": 1, "features": "fog-adaboost-v1", "trained_on": ""}
    (path := tmp_path / "always.json").write_text(json.dumps(always | {"places": {"thigh": [[9]]}}))
    trial = trial_of(WALK, {"do": "freeze", "duration_s": 20, "form": "akinetic"}, WALK)
    held, app = (scored(FogMonitor(gate=g, fog_model=str(path)), trial) for g in ("held", "moving"))
    assert held["fog_sensitivity"] > app["fog_sensitivity"] + 0.5


def test_the_monitor_ignores_whatever_happens_in_a_chair():
    trial = trial_of({"do": "sit", "duration_s": 30})
    ungated, gated = (scored(kind(threshold=1e-9), trial) for kind in (FogAdaboost, FogMonitor))
    assert (ungated["fog_specificity"] < 0.2, gated["fog_specificity"]) == (True, 1)


def test_the_monitor_totals_each_day(trial):
    once = trial.streams["thigh_left"]
    time_s = np.concatenate([once.time_s + 86_400 * day for day in (0, 2, 2.5)])
    thrice = Stream(time_s=time_s, acc_mps2=np.tile(once.acc_mps2, (3, 1)))
    details = FogMonitor().estimate(Recording(streams={"thigh_left": thrice})).details
    found = FogMonitor().estimate(Recording(streams={"thigh_left": once})).episodes
    assert details["day_1.frozen_s"] == pytest.approx(sum(e.end_s - e.start_s for e in found))
    assert details["day_1.frozen_s"] > 8
    assert details["day_3.frozen_s"] == pytest.approx(2 * details["day_1.frozen_s"])
    assert "day_2.frozen_s" not in details


def test_adaptive_ignores_orientation_and_nearly_ignores_gain(trial):
    stream = trial.streams["ankle_left"]
    turned = stream.acc_mps2 @ Rotation.from_rotvec([1, 2, 0.5]).as_matrix()
    plain, rotated, doubled = (
        FogAdaptive().estimate(Recording(streams={"ankle_left": replace(stream, acc_mps2=acc)}))
        for acc in (stream.acc_mps2, turned, 2 * stream.acc_mps2)
    )
    assert rotated.episodes == plain.episodes != ()
    assert doubled.details["frozen_s"] == pytest.approx(plain.details["frozen_s"], abs=1.5)


@pytest.mark.parametrize("site", ["waist", "ankle", "thigh"])
def test_adaptive_seldom_takes_a_very_slow_walk_for_a_freeze(site):
    walker = Walker(preset="shuffling", speed_mps=0.25, cadence_spm=44)
    route, frozen_s = Route(preset="out-and-back", repeat=True, duration_s=100), []
    for person in range(8):
        walk = simulate_trial(walker, route, Sensors(sites=SITES), person=person)
        frozen_s.append(
            apply(FogAdaptive(), walk.recording, site=site).estimate.details["frozen_s"]
        )
    assert np.median(frozen_s) < 8


@pytest.mark.parametrize("site", ["waist", "ankle", "thigh"])
def test_adaptive_seldom_takes_turning_on_the_spot_for_a_freeze(site):
    route, sensors = Route(preset="turning-in-place"), Sensors(sites=SITES)
    turns = [simulate_trial(Walker(), route, sensors, person=person) for person in range(8)]
    found = [apply(FogAdaptive(), turn.recording, site=site).estimate for turn in turns]
    assert np.mean([own.details["frozen_s"] for own in found]) < 3
