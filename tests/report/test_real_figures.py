import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.report.advice import advice_on
from gaitbench.report.leaderboard import leaderboards
from gaitbench.report.real_figures import REAL_FIGURES, real_figures_table
from gaitbench.report.warnings import warning_lines

WALK = {"repeats": 1, "route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}


def steps_of(source, algorithms=()):
    return leaderboards(gb.run(source, algorithms=algorithms, jobs=1))[0].rankings[0]


def test_a_real_figure_stands_only_beside_the_method_that_it_was_measured_on():
    ours = gb.make_algorithm("waist-adaptive")
    algorithms = {
        "renamed": "waist-adaptive",
        "altered": gb.make_algorithm("waist-adaptive", fewest_bout_steps=9),
        "waist-shm": lambda recording: ours.estimate(recording).steps,  # a borrowed name
    }
    steps = steps_of(WALK, algorithms)
    table = pd.read_csv(REAL_FIGURES).query("algorithm == 'waist-adaptive' and metric == 'f1'")
    worst = table.loc[table["value"].idxmin()]
    [note] = (note for note in advice_on(steps, "renamed").notes if "real" in note)
    assert note.startswith(f"On {worst['people']} real ")
    assert note.endswith(f": {worst['value']:.3f}.")
    for name in ("altered", "waist-shm"):
        assert "Simulated only." in advice_on(steps, name).notes
    assert [row[0] for row in real_figures_table(steps).rows] == ["renamed"] * len(table)


def test_a_method_whose_parameters_a_grid_varies_has_none():
    grid = {"algorithms.waist-adaptive.params.fewest_bout_steps": [3, 9]}
    steps = steps_of(WALK | {"algorithms": {"waist-adaptive": {}}, "grid": grid})
    assert real_figures_table(steps) is None


def test_the_table_agrees_with_a_run_on_those_recordings(shared):
    scores = gb.run(shared / "recordings" / "movingreality", algorithms="shank-gyro").summary
    quoted = pd.read_csv(REAL_FIGURES).query(
        "algorithm == 'shank-gyro' and study == 'movingreality' and metric == 'f1'"
    )
    measured = scores.query("metric == 'f1'")[["people", "pooled"]]
    assert quoted[["people", "value"]].to_numpy() == pytest.approx(measured.to_numpy(), abs=6e-4)


@pytest.mark.parametrize(
    ("entries", "said"),
    [
        ({"grid": {"walker.speed_mps": [0.3, 1.2]}}, "walker.speed_mps = 0.3 is outside"),
        ({"walker": {"height_m": 1.1}}, "walker.height_m = 1.1 is outside"),
        ({"walker": {"preset": "shuffling", "speed_mps": 0.3}}, None),
    ],
)
def test_a_gait_unlike_any_that_was_fitted_is_warned_of(entries, said):
    lines = warning_lines(gb.run(WALK | entries, algorithms={"none": lambda _: []}, jobs=1))
    assert [said in line for line in lines] == [True] * bool(said)
