import numpy as np
import pytest
import scipy

from gaitbench import check_algorithm
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.fog_app.activity_xgboost import ActivityXgboost, report_statistics
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, simulate_trial


def test_the_statistics_are_those_of_scipy():
    window = np.random.default_rng(0).normal(1, 2, size=(3, 50))
    row, x = report_statistics(window[None])[0], window[0]
    stats = scipy.stats
    assert row[:48:3] == pytest.approx(
        [
            *(x.mean(), x.std(), np.abs(x - x.mean()).mean(), x.min(), x.max(), np.ptp(x)),
            *(np.median(x), stats.median_abs_deviation(x), stats.iqr(x)),
            *((x < 0).sum(), (x > 0).sum(), (x > x.mean()).sum()),
            *(len(scipy.signal.find_peaks(x)[0]), stats.skew(x), stats.kurtosis(x), (x**2).mean()),
        ]
    )
    assert len(row) == 150
    assert row[50] == pytest.approx(np.abs(np.fft.fft(x))[1:26].mean())


@pytest.fixture(scope="module")
def trials():
    script = [{"do": do, "duration_s": 25} for do in ("walk", "jog", "stand", "sit")]
    sensors = Sensors(sites=("thigh_left", "pocket_left", "pocket_right"), rate_hz=50)
    return [simulate_trial(None, Route(script=script), sensors, person=n) for n in range(3)]


@pytest.mark.parametrize("window", [15, 50, 100])
@pytest.mark.parametrize("site", ["thigh", "pocket"])
def test_new_simulated_people_are_recognised(trials, window, site):
    scores = [
        score_estimate(
            apply(ActivityXgboost(window=window), t.recording, site=site).estimate, t.truth
        )
        for t in trials
    ]
    assert np.mean([own["activity_f1"].value for own in scores]) > 0.8


def test_it_conforms():
    assert check_algorithm("activity-xgboost") == {}
