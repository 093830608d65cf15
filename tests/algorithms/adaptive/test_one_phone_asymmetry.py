import numpy as np
import pytest

from gaitbench.algorithms.adaptive.one_phone import OnePhoneAsymmetry
from gaitbench.model import NotApplicable, Recording, Stream
from gaitbench.simulate import Route, Sensors, simulate_trial


def limp(far_step_s):
    """Strides of 1 s: a hard landing on the phone's leg, and a softer one on the other."""
    time_s = np.arange(0, 30, 0.01)

    def landing(at_s, width_s):
        return np.exp(-((((time_s - at_s + 0.5) % 1 - 0.5) / width_s) ** 2) / 2)

    up = 9.81 + 7 * landing(0, 0.04) + 4 * landing(far_step_s, 0.04)
    acc = np.column_stack([2 * np.sin(2 * np.pi * time_s), up, 0 * time_s])
    return Recording(streams={"pocket_left": Stream(time_s=time_s, acc_mps2=acc)})


@pytest.mark.parametrize(("far_step_s", "true_pct"), [(0.5, 0), (0.45, 20), (0.55, 20)])
def test_finds_unequal_step_times(far_step_s, true_pct):
    found = OnePhoneAsymmetry().estimate(limp(far_step_s))
    assert found.asymmetry_pct == pytest.approx(true_pct, abs=4.1)


@pytest.mark.parametrize("side", ["left", "right"])
def test_mostly_tells_the_pocket_without_being_told(side):
    sensors, told = Sensors(sites=[f"pocket_{side}"]), []
    for person in range(8):
        stream = simulate_trial(None, Route(duration_s=20), sensors, person=person).recording.stream
        found = OnePhoneAsymmetry().estimate(Recording(streams={"pocket_left": stream}))
        told.append(found.details["pocket"])
    assert told.count(side) >= 6


def test_declines_a_walk_that_is_too_short():
    stream = limp(0.5).stream.between(0, 4)
    with pytest.raises(NotApplicable, match="12 steps"):
        OnePhoneAsymmetry().estimate(Recording(streams={"pocket_left": stream}))
