from functools import cache

import numpy as np
import pytest

from gaitbench import check_algorithm, simulate_trial
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.studies.conformance import study as conformance

simulate_once = cache(simulate_trial)


@pytest.fixture(autouse=True)
def _share_the_walks(monkeypatch):
    monkeypatch.setattr(conformance, "simulate_trial", simulate_once)


def swings(recording):
    return np.flatnonzero(np.diff((recording.stream.gyr_radps[:, 1] < -2).astype(int)) == 1)


def sound(recording):
    return recording.stream.time_s[swings(recording)]


def indexes_blindly(recording):
    return sound(recording) + 0 * recording.stream.time_s[0]


def needs_a_window(recording):
    return sound(recording) + 0 * recording.stream.time_s[20] if len(recording.stream) else []


def hears_noise(recording):
    return sound(recording) if len(sound(recording)) else recording.stream.time_s[50::100]


def assumes_100_hz(recording):
    return recording.stream.time_s[:1].sum() + swings(recording) / 100


def starts_at_zero(recording):
    return sound(recording) - recording.stream.time_s[:1].sum()


def unseeded(recording):
    return sound(recording) + np.random.default_rng().normal(0, 1e-4)


def spoils_its_input(recording):
    recording.stream.acc_mps2[:] -= 9.81


def unlocks_its_input(recording):
    recording.stream.acc_mps2.flags.writeable = True
    return spoils_its_input(recording)


def promises_lengths(recording):
    return sound(recording)


promises_lengths.outputs = ["heel_strike", "stride_length"]


@pytest.mark.parametrize(
    ("detector", "failing"),
    [
        (sound, []),
        (swings, ["walking"]),
        (indexes_blindly, ["empty"]),
        (needs_a_window, ["short"]),
        (hears_noise, ["standing"]),
        (assumes_100_hz, ["rates"]),
        (starts_at_zero, ["clock"]),
        (unseeded, ["repeatable"]),
        (spoils_its_input, ["untouched"]),
        (unlocks_its_input, ["untouched"]),
        (promises_lengths, ["outputs"]),
    ],
)
def test_each_fault_fails_its_own_check_and_no_other(detector, failing):
    results = conformance.run_checks(detector, sites=["shank_left"])
    assert [result.check for result in results if result.fails] == failing


def test_a_fault_comes_with_its_fix_unless_it_is_declared(monkeypatch):
    with pytest.raises(AssertionError, match=r"standing: step_count is 45 .* a floor"):
        check_algorithm(hears_noise, sites=["shank_left"])
    monkeypatch.setattr(hears_noise, "known_weaknesses", {"standing": "As published."}, False)
    assert check_algorithm(hears_noise, sites=["shank_left"]) == {"standing": "As published."}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_conforms_or_declares_its_weakness(name):
    excused = check_algorithm(name)
    assert not (excused and name.endswith("adaptive"))
    assert excused.keys() <= {"standing", "rates"}
