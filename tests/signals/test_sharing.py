import numpy as np
import pandas as pd
import vqf

import gaitbench as gb
from gaitbench.signals import sharing as module
from gaitbench.signals.orientation import OrientationTracker
from gaitbench.signals.sharing import shared, sharing, unshared_clock_s


def test_a_step_runs_once_for_equal_arguments_and_each_caller_is_charged(monkeypatch):
    runs = []
    monkeypatch.setattr(module.time, "perf_counter", lambda: 10.0 * len(runs))
    scaled = shared(lambda values, by: runs.append(by) or by * values)
    with sharing():
        scaled(np.ones(3), 2)[:] = 0
        assert scaled(np.ones(3), 2).tolist() == [2, 2, 2]
        assert (runs, unshared_clock_s()) == ([2], 20)
        assert scaled(np.ones(3), 3).tolist() == [3, 3, 3]
        assert scaled(np.arange(3.0), 2).tolist() == [0, 2, 4]
    scaled(np.ones(3), 2)
    assert runs == [2, 3, 2, 2]


def test_a_tracker_goes_on_from_a_shared_first_chunk():
    stream = gb.simulate_trial(route=gb.Route(duration_s=10)).streams["waist"]
    acc, gyr = np.array(stream.acc_mps2, order="C"), np.array(stream.gyr_radps, order="C")
    whole = OrientationTracker(rate_hz=100).push(acc, gyr)
    with sharing():
        for _ in range(2):
            tracker = OrientationTracker(rate_hz=100)
            parts = [tracker.push(acc[rows], gyr[rows]) for rows in np.s_[:400, 400:]]
            np.testing.assert_array_equal(np.concatenate(parts), whole)
    attitudes = vqf.VQF(0.01, biasClip=40).updateBatch(gyr, acc)["quat6D"]
    rotated = [vqf.VQF.quatRotate(*pair) for pair in zip(attitudes, acc, strict=True)]
    np.testing.assert_allclose(whole + np.array([0, 0, 9.81]), rotated, atol=1e-9)


def test_methods_score_together_as_they_do_alone():
    walks = {"repeats": 1, "route": {"duration_s": 15}, "sensors": {"sites": ["pocket_left"]}}
    names = ["waist-shm", "weinberg", "magnitude", "magnitude-fft"]
    alone = [gb.run(walks, algorithms=[name], jobs=1).scores for name in names]
    together = gb.run(walks, algorithms=names, jobs=1).scores
    assert together["value"].count() > 40
    pd.testing.assert_frame_equal(together, pd.concat(alone, ignore_index=True), check_exact=True)
