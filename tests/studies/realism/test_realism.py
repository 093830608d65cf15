from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from gaitbench import Route, Sensors, Stream, Walker, simulate_trial, write_trial
from gaitbench.model import asymmetry_pct, inside
from gaitbench.model.trial import person_key
from gaitbench.studies.realism.classifier import classify_windows
from gaitbench.studies.realism.features import band_windows, freezing_features, sensor_features
from gaitbench.studies.realism.report import save_realism
from gaitbench.studies.realism.study import realism
from gaitbench.studies.realism.twin import describe, make_twin

WAIST_FEATURES = [
    *(f"{axis} RMS m/s²" for axis in ("forward", "sideways", "vertical")),
    *("fundamental share", "excursion ratio"),
]


def by_person(trials, place):
    found = [
        (t.subject.id, sensor)
        for t in trials
        for sensor in sensor_features(t)
        if sensor.place == place
    ]
    features = pd.DataFrame(
        [sensor.features for _, sensor in found], index=[who for who, _ in found]
    )
    return features.groupby(level=0).mean(), np.mean([sensor.cycle for _, sensor in found], axis=0)


def population(site, people=60, **walker):
    sensors = Sensors(
        sites=[site] if site == "waist" else [f"{site}_left", f"{site}_right"], device="research"
    )
    return [
        simulate_trial(Walker(**walker), Route(duration_s=20), sensors, person=p)
        for p in range(people)
    ]


def assert_alike(real, simulated, names):
    for name in names:
        assert simulated[name].mean() == pytest.approx(real[name].mean(), rel=0.15), name
        assert 1 / 1.5 < simulated[name].std() / real[name].std() < 1.5, name
    for name in (name for name in real.columns if name.endswith("ms")):
        assert simulated[name].mean() == pytest.approx(real[name].mean(), abs=15), name


def test_healthy_waists_are_like_real_ones(real_trials):
    real, real_cycle = by_person(real_trials("ipol", "mobilised"), "waist")
    simulated, cycle = by_person(population("waist"), "waist")
    assert_alike(real, simulated, WAIST_FEATURES)
    assert min(np.corrcoef(real_cycle[axis], cycle[axis])[0, 1] for axis in (0, 2)) >= 0.95


def test_healthy_shanks_are_like_real_ones(real_trials):
    real, real_cycle = by_person(real_trials("pipino"), "shank")
    twins = [
        make_twin(t, person=p, unseen=[person_key(t.subject.id)])
        for t in real_trials("pipino")
        for p in range(3)
    ]
    simulated, cycle = by_person(twins, "shank")
    assert_alike(real, simulated, ["swing peak °/s", "impact g"])
    assert np.corrcoef(real_cycle[4], cycle[4])[0, 1] >= 0.95


def test_hemiparetic_swing_peaks_are_like_real_ones(real_trials):
    def peaks_dps(trials):
        return [
            sensor.features["swing peak °/s"]
            for trial in trials
            for sensor in sensor_features(trial)
        ]

    real, simulated = (
        peaks_dps(real_trials("movingreality")),
        peaks_dps(population("shank", preset="hemiparetic")),
    )
    assert np.mean(simulated) == pytest.approx(np.mean(real), rel=0.15)
    assert 1 / 1.5 < np.std(simulated) / np.std(real) < 1.5


def test_the_waist_moves_as_much_in_a_freeze_as_out_of_one_as_in_real_patients(real_trials):
    def frozen_over_moving(trials):
        ratios = []
        for trial in trials:
            waist = trial.streams["waist"]
            acc = signal.sosfiltfilt(
                signal.butter(2, (0.5, 8), "band", fs=waist.rate_hz, output="sos"), waist.acc_mps2.T
            )
            frozen = inside(waist.time_s, trial.truth.labelled("fog"))
            if frozen.any():
                ratios.append(acc[:, frozen].std() / acc[:, ~frozen].std())
        return np.median(ratios)

    route, sensors = (
        Route(preset="out-and-back", repeat=True, duration_s=90),
        Sensors(sites=["waist"]),
    )
    walker = Walker(preset="freezing")
    simulated = (simulate_trial(walker, route, sensors, person=p) for p in range(96))
    real = frozen_over_moving(real_trials("tdcsfog", "stanford_fog"))
    assert frozen_over_moving(simulated) == pytest.approx(real, rel=0.2)


def test_frozen_and_walking_windows_are_measured_apart():
    script = [
        {"do": "walk", "duration_s": 20},
        {"do": "freeze", "duration_s": 20, "form": "trembling"},
    ]
    trial = simulate_trial(Walker(), Route(script=script), Sensors(sites=["ankle_left"]))
    found = freezing_features([band_windows(trial)])
    assert found["frozen: freeze index, median"] > 2 * found["walking: freeze index, median"]


@pytest.fixture(scope="module")
def original():
    walker = Walker(speed_mps=0.9, cadence_spm=95, step_time_asymmetry_pct=15, height_m=1.8)
    return simulate_trial(
        walker, Route(preset="out-and-back"), Sensors(sites=["waist"], rate_hz=50)
    )


def test_a_twin_walks_the_same_route_in_the_same_way(original):
    twin = make_twin(original, person=0)
    assert twin.subject.height_m == 1.8
    assert len(twin.streams["waist"]) == pytest.approx(len(original.streams["waist"]), abs=2)
    assert len(twin.truth.labelled("turning")) == 1
    assert twin.truth.distance_m == pytest.approx(original.truth.distance_m, rel=0.15)
    assert asymmetry_pct(twin.truth.steps, "step_time") == pytest.approx(15, abs=4)


def test_a_twin_never_sees_the_signals(original):
    waist = original.streams["waist"]
    blank = Stream(time_s=waist.time_s, acc_mps2=0 * waist.acc_mps2, gyr_radps=0 * waist.gyr_radps)
    assert describe(replace(original, streams={"waist": blank})) == describe(original)


@pytest.mark.parametrize(("shift", "low", "high"), [(0, 0.4, 0.6), (3, 0.95, 1)])
def test_the_classifier_finds_a_difference_only_if_there_is_one(shift, low, high):
    windows = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 3)), columns=list("abc"))
    windows = windows.assign(real=np.arange(600) % 2 == 0, subject=np.arange(600) // 60)
    windows["b"] += shift * windows["real"]
    auroc, telling = classify_windows(windows)
    assert low <= auroc <= high
    assert not shift or telling == "b, too low"


def test_the_study_finds_simulated_people_like_their_twins(tmp_path):
    for person, trial in enumerate(population("waist", people=6)):
        write_trial(trial, tmp_path / "<b>walks" / str(person))
    study = realism(tmp_path / "<b>walks", algorithms=["waist-shm", "peak-counter"], twins=2)
    vertical = study.features.set_index("feature").loc["vertical RMS m/s²"]
    assert vertical["simulated"] == pytest.approx(vertical["real"], rel=0.2)
    assert list(study.prediction["kind"]) == ["count", "timing", "length"]
    timing = study.decisions.query("job == 'timing'").set_index("predictor")
    assert timing.loc["presets", "ordered_share"] > 0.7
    assert timing.loc["presets", "error_ratio"] == pytest.approx(1, abs=0.3)
    save_realism(study, tmp_path / "out")
    page = (tmp_path / "out" / "realism.html").read_text("utf-8")
    assert page.count("<img") == 2
    assert page.index("ranked as on real people") < page.index("Spearman")
    assert "&lt;b&gt;walks" in page
    assert "<b>walks" not in page


def test_one_person_is_too_few_to_judge_choices_but_gets_a_page(original, tmp_path):
    write_trial(original, tmp_path / "walk")
    save_realism(realism(tmp_path / "walk", algorithms=["weinberg"], twins=1), tmp_path / "out")
    assert "ranked as on real people" not in (tmp_path / "out" / "realism.html").read_text("utf-8")
