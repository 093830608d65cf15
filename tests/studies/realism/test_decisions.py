import numpy as np
import pytest

from gaitbench import Route, Sensors, Walker, simulate_trial
from gaitbench.model.trial import person_key
from gaitbench.simulate.population import population_of
from gaitbench.simulate.traits import PARTS
from gaitbench.studies.realism.decisions import compare_rankings
from gaitbench.studies.realism.panel import error_sums, errors

# Five people alike. The first three variants are the better half.
REAL = np.array([10.0, 20, 30, 80, 90, 100]) + np.arange(5)[:, None] - 2


@pytest.mark.parametrize(
    ("predicted", "expected"),
    [
        ([5, 10, 15, 40, 45, 50], (1, 0, 2)),
        ([30, 20, 10, 80, 90, 100], (0, 20, 1)),
        ([20, 10, 30, 80, 90, 100], (2 / 3, 10, 1)),
        ([10, 20, 30, 100, 90, 1], (1, 90, 1)),
        ([20] * 6, (0.5, 45, 1)),
    ],
)
def test_a_prediction_is_judged_by_order_cost_and_ratio(predicted, expected):
    assert compare_rankings(REAL, np.array([predicted], dtype=float), 1e-9) == pytest.approx(
        expected
    )


def test_differences_that_are_negligible_or_unclear_do_not_count():
    assert np.isnan(compare_rankings(REAL, REAL, 25)[0])
    noisy = REAL + np.outer([1, -1, 1, -1, 0], [0, 90, -90, 0, 0, 0])
    assert np.isnan(compare_rankings(noisy, REAL, 1)[0])


def test_the_best_variant_finds_a_plain_walk_and_the_others_differ():
    trial = simulate_trial(Walker(), Route(duration_s=30), Sensors(sites=["waist", "shank_left"]))
    found = {
        (task_sums.place, task_sums.task): errors([task_sums]) for task_sums in error_sums(trial)
    }
    for place in ("waist", "shank"):
        assert len(found[place, "timing"]) >= 50
        assert found[place, "steps found"].min() < 0.05
        assert found[place, "timing"].min() < 40 < found[place, "timing"].max()


def test_a_person_who_is_held_out_is_in_no_preset_that_is_drawn_from():
    key = person_key("ipol-01")

    def keys(unseen):
        population = population_of(Walker(preset="limping"), unseen)
        return {m.key for part in PARTS for s in population.sources(part) for m in s.members}

    assert keys(()) - keys([key]) == {key}
