import json

import pandas as pd
import pytest

from gaitbench import InputError, Scenario, run, save_results, simulate_scenario
from gaitbench.bench.plan import JOURNAL_NAME

BRIEF = {
    "repeats": 3,
    "route": {"duration_s": 12},
    "sensors": {"sites": ["waist", "shank_left"]},
    "grid": {"walker.speed_mps": [0.8, 1.3]},
}
ALGORITHMS = ["shank-gyro", "waist-shm"]
TROUBLE = """
import os

def raises(recording):
    print("chatter")
    return 1 / 0

def dies_if_tall(recording):
    if recording.height_m > {height_m}:
        os._exit(9)
    return [5.0]
"""


def brief(**entries):
    return Scenario.from_dict(BRIEF | entries, name="brief")


def values(results, metric, algorithm=None):
    rows = results.scores[results.scores["metric"] == metric]
    return rows[rows["algorithm"] == algorithm] if algorithm else rows


@pytest.fixture(scope="module")
def results():
    return run(brief(), algorithms=ALGORITHMS, jobs=1)


def test_scores_do_not_depend_on_jobs(results):
    pd.testing.assert_frame_equal(
        run(brief(), algorithms=ALGORITHMS, jobs=2).scores, results.scores, check_exact=True
    )


def test_another_algorithm_or_grid_value_changes_no_score(results):
    grid = {"walker.speed_mps": [0.5, 0.8, 1.3]}
    more = run(brief(grid=grid), algorithms=["weinberg", *ALGORITHMS], jobs=1).scores
    same = more[more["algorithm"].isin(ALGORITHMS) & ~more["cell"].str.endswith("0.5")]
    pd.testing.assert_frame_equal(same.reset_index(drop=True), results.scores, check_exact=True)


def test_written_trials_score_as_simulated_ones(results, tmp_path):
    simulate_scenario(brief(), tmp_path, jobs=1)
    stored = run(tmp_path, algorithms=ALGORITHMS, jobs=1).scores
    assert list(stored["trial"]) == list(results.scores["trial"])
    assert stored["value"].to_numpy() == pytest.approx(
        results.scores["value"].to_numpy(), abs=0.01, nan_ok=True
    )


def test_the_manifest_repeats_the_run(results, tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps(results.manifest))
    pd.testing.assert_frame_equal(run(tmp_path / "manifest.json", jobs=1).scores, results.scores)
    [resolved, _] = results.manifest["scenarios"][0]["resolved"].values()
    assert (resolved["seed"], resolved["sensors"]["acc_noise_ug_rthz"]) == (1, 127)


def test_the_summary_weighs_people_equally(results):
    rows = values(results, "heel_strike_mae_ms", "waist-shm")
    summary = results.summary.set_index(["cell", "algorithm", "metric"])
    found = summary.loc["all", "waist-shm", "heel_strike_mae_ms"]
    assert found["mean"] == pytest.approx(rows.groupby("subject")["value"].mean().mean())
    assert found["pooled"] == pytest.approx(
        (rows["value"] * rows["weight"]).sum() / rows["weight"].sum()
    )
    assert (found["people"], found["trials"]) == (3, 6)
    assert found[["ci_low", "ci_high"]].isna().all()  # three people are too few


def test_what_does_not_fit_is_skipped_with_the_reason():
    skipped = values(run(brief(repeats=1), algorithms=["swing-stance-symmetry"], jobs=1), "skipped")
    assert skipped["reason"].str.contains("needs left and right shank").tolist() == [True, True]


def test_calibration_can_be_withheld():
    found = run(brief(repeats=1), algorithms=["gait-constant"], calibrate=False, jobs=1)
    assert values(found, "skipped")["reason"].str.contains("calibration").tolist() == [True, True]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crash_or_a_death_costs_only_that_algorithm_that_trial(results, tmp_path, jobs):
    conditions = brief().cells[0].conditions
    heights_m = [conditions.simulate(p, calibration=False).subject.height_m for p in range(3)]
    (tmp_path / "trouble.py").write_text(TROUBLE.format(height_m=sorted(heights_m)[1]))
    specs = {
        name: {"use": f"{tmp_path}/trouble.py:{name}", "sites": ["waist"]}
        for name in ("raises", "dies_if_tall")
    }
    found = run(
        brief(algorithms=specs | {"waist-shm": {}}, grid={"walker.speed_mps": [0.8]}), jobs=jobs
    )

    assert values(found, "failed", "raises")["reason"].str.contains("ZeroDivisionError").sum() == 3
    died = values(found, "failed", "dies_if_tall")
    assert died["value"].tolist() == [height_m == max(heights_m) for height_m in heights_m]
    assert (
        values(found, "f1", "waist-shm")["value"].tolist()
        == values(results, "f1", "waist-shm")["value"].tolist()[:3]
    )


def interrupted(folder, after):
    def stop(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(brief(), algorithms=ALGORITHMS, jobs=1, journal_in=folder, progress=stop)
    return folder / JOURNAL_NAME


@pytest.mark.parametrize("cut_bytes", [0, 1, 200])
def test_a_resumed_run_does_only_the_rest_and_scores_the_same(results, tmp_path, cut_bytes):
    journal = interrupted(tmp_path, after=4)
    journal.write_bytes(journal.read_bytes()[: -cut_bytes or None])
    done = []
    resumed = run(
        brief(),
        algorithms=ALGORITHMS,
        jobs=1,
        journal_in=tmp_path,
        resume=True,
        progress=lambda count, _: done.append(count),
    )
    assert done == ([4, 5, 6] if cut_bytes else [5, 6])
    pd.testing.assert_frame_equal(resumed.scores, results.scores, check_exact=True)
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == 1 + 6


def test_another_run_cannot_be_resumed(tmp_path):
    before = interrupted(tmp_path, after=1).read_bytes()
    with pytest.raises(InputError, match="other inputs"):
        run(brief(seed=2), algorithms=ALGORITHMS, journal_in=tmp_path, resume=True)
    assert (tmp_path / JOURNAL_NAME).read_bytes() == before


def test_a_full_disk_damages_no_earlier_result_and_can_be_resumed(results, tmp_path):
    resource = pytest.importorskip("resource", reason="needs a limit on file size to fill the disk")
    save_results(run(brief(repeats=1, grid={}), algorithms=["shank-gyro"], jobs=1), tmp_path)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def attempt():
        save_results(
            run(brief(), algorithms=ALGORITHMS, jobs=1, journal_in=tmp_path, resume=True), tmp_path
        )

    for room_bytes, stage in ((12_000, "--resume"), (60_000, "report.html")):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, usual[1]))
        try:
            with pytest.raises(InputError, match=stage):
                attempt()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert {p: p.read_bytes() for p in tmp_path.iterdir() if p.name != JOURNAL_NAME} == earlier
    attempt()
    assert pd.read_csv(tmp_path / "scores.csv")["value"].to_numpy() == pytest.approx(
        results.scores["value"].to_numpy(), nan_ok=True
    )
    assert not (tmp_path / JOURNAL_NAME).exists()


def test_real_walks_are_scored(shared):
    folders = [shared / "recordings" / name for name in ("ipol", "pipino")]
    summary = run(*folders, algorithms=ALGORITHMS, jobs=1).summary
    pooled = summary.set_index(["group", "algorithm", "metric"])["pooled"]
    assert pooled["pipino", "shank-gyro", "f1"] >= 0.99
    assert pooled["pipino", "shank-gyro", "heel_strike_mae_ms"] == pytest.approx(19, abs=1)
    assert -25 < pooled["ipol", "waist-shm", "distance_error_pct"] < -12


@pytest.mark.parametrize(
    ("model", "low_pct", "high_pct"), [("shm", -2, 2), ("realistic", -25, -12)]
)
def test_waist_shm_is_right_on_its_own_model_and_short_on_a_realistic_one(model, low_pct, high_pct):
    scenario = Scenario.from_dict(
        {"walker": {"waist_model": model}, "sensors": {"sites": ["waist"]}}
    )
    errors_pct = values(run(scenario, algorithms=["waist-shm"], jobs=1), "distance_error_pct")[
        "value"
    ]
    assert low_pct < errors_pct.mean() < high_pct
