from dataclasses import replace

import numpy as np
import pytest

from gaitbench import Scenario
from gaitbench.bench.planning import make_plan
from gaitbench.studies.gate.fingerprint import changed_parts, fingerprint, sums_of

SCENARIO = Scenario.from_dict(
    {"repeats": 3, "route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}
)
CONVERTER_STEP_MPS2 = 16 * 9.81 / 2**15


@pytest.fixture(scope="module")
def trials():
    return [SCENARIO.cells[0].conditions.simulate(person) for person in range(3)]


def noticed(trials, change):
    tasks = list(make_plan([SCENARIO], ["waist-shm"], calibrate=True).tasks())
    both = trials, [*trials[:2], change(trials[2])]
    return changed_parts(*(fingerprint(list(map(sums_of, tasks, given))) for given in both))


def on_acc(change):
    def changed(trial):
        stream = trial.streams["waist"]
        return replace(trial, streams={"waist": replace(stream, acc_mps2=change(stream.acc_mps2))})

    return changed


def on_steps(**changes):
    def changed(trial):
        steps = trial.truth.steps
        columns = {name: change(steps.columns[name]) for name, change in changes.items()}
        return replace(trial, truth=replace(trial.truth, steps=steps.replace(**columns)))

    return changed


def tipped(acc):
    """A few samples fall into the converter's next step."""
    acc = acc.copy()
    acc[::200, 0] += CONVERTER_STEP_MPS2
    return acc


@pytest.mark.parametrize(
    "change",
    [
        on_acc(lambda acc: acc.astype(np.float32)),
        on_acc(tipped),
        on_steps(heel_strike_s=lambda times_s: times_s + 1e-6),
    ],
)
def test_rounding_is_not_a_change(trials, change):
    assert noticed(trials, change) == []


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (on_acc(lambda acc: acc * 1.002), "waist"),
        (on_acc(lambda acc: np.roll(acc, 1, axis=0)), "waist"),
        (on_acc(lambda acc: acc * [1, -1, 1]), "waist"),
        (on_acc(lambda acc: acc + np.random.default_rng(0).normal(0, 0.01, acc.shape)), "waist"),
        (on_steps(heel_strike_s=lambda times_s: times_s + 0.005), "truth"),
        (on_steps(step_length_m=lambda lengths_m: lengths_m * 1.01), "truth"),
        (on_steps(side=lambda side: np.where(side == "left", "right", "left")), "truth"),
    ],
)
def test_a_slight_change_to_one_person_is_named(trials, change, part):
    assert noticed(trials, change) == [part]
