"""Signals that break gait tools, through the boundary and on to every built-in algorithm."""

from dataclasses import replace

import numpy as np
import pytest

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt
from gaitbench.bench.scenario import Scenario
from gaitbench.signals.checks import checked, checked_trial

SITES = [
    "waist",
    "shank_left",
    "shank_right",
    "ankle_left",
    "thigh_left",
    "pocket_left",
    "pocket_right",
]
MIDDLE = 800


def simulate(walker=None, duration_s=16, **sensors):
    entries = {"walker": walker or {}, "route": {"duration_s": duration_s}}
    scenario = Scenario.from_dict(
        entries | {"sensors": {"sites": SITES, "rate_hz": 100, **sensors}}
    )
    return scenario.cells[0].conditions.simulate(0)


@pytest.fixture(scope="module")
def walk():
    trial = simulate()
    return replace(
        trial, streams={at: replace(s, lin_mps2=None) for at, s in trial.streams.items()}
    )


@pytest.fixture(scope="module")
def algorithms():
    return {name: AlgorithmSpec().build(name) for name in BUILT_IN}


@pytest.fixture(scope="module")
def clean(walk, algorithms):
    return {name: attempt(algorithm, walk.recording) for name, algorithm in algorithms.items()}


def spoiled(trial, spoil):
    return replace(trial, streams={site: spoil(stream) for site, stream in trial.streams.items()})


def changed(change, *names):
    return lambda s: s.with_channels({name: change(s.channels[name].copy()) for name in names})


def stamped(change):
    return lambda s: s.with_channels({}, time_s=change(s.time_s))


def later_by(shift_s):
    return stamped(lambda time_s: time_s + shift_s * (np.arange(len(time_s)) >= MIDDLE))


def overwritten(rows, value=None, axes=slice(None)):
    def change(values):
        values[rows, axes] = values[MIDDLE, axes] if value is None else value
        return values

    return changed(change, "acc", "gyr")


def swapped_rows(stream):
    return stream.take(np.r_[:MIDDLE, MIDDLE + 1, MIDDLE, MIDDLE + 2 : len(stream)])


REPAIRED = {
    "units: gravity reads": changed(lambda acc: acc / 9.81, "acc"),
    "units: gyr is too fast": changed(np.degrees, "gyr"),
    "backward stamps": swapped_rows,
    "repeated rows": lambda s: s.take(np.r_[:MIDDLE, MIDDLE - 100 : len(s)]),
}
NAMED = [
    ("raw counts: acc", changed(lambda acc: np.round(acc * 417), "acc")),
    ("raw counts: gyr", changed(lambda gyr: np.round(gyr * 940), "gyr")),
    ("gravity removed", changed(lambda acc: acc - acc.mean(axis=0), "acc")),
    ("gravity included", lambda s: s.with_channels({"lin": s.acc_mps2, "acc": None})),
    ("upside down", changed(lambda values: values * [1, -1, -1], "acc", "gyr")),
    ("flat or on its side", changed(lambda values: values[:, [2, 0, 1]], "acc", "gyr")),
    ("bursts", stamped(lambda time_s: np.floor(time_s * 5) / 5)),
    ("backward stamps", later_by(-8)),
    ("backward stamps", later_by(-36 * 3600)),
    ("gap", later_by(36 * 3600)),
    ("gap", later_by(3600)),
    ("slow rate", stamped(lambda time_s: 1000 * time_s)),
    ("no clock", stamped(np.zeros_like)),
    ("missing values", overwritten(MIDDLE, np.nan, 1)),
    ("missing values: acc has data only", overwritten(slice(None), np.nan, 0)),
    ("dead channel: acc", overwritten(slice(None), 0)),
    ("dead channel: gyr", changed(np.zeros_like, "gyr")),
    ("stuck channel: acc ", overwritten(slice(MIDDLE, MIDDLE + 300))),
    ("stuck channel: acc_x", overwritten(slice(None), 0, 0)),
    ("clipping", changed(lambda acc: acc.clip(-11, 11), "acc")),
]


@pytest.mark.parametrize("case", REPAIRED)
def test_what_is_repaired_gives_the_clean_result_and_a_warning(walk, algorithms, clean, case):
    recording = spoiled(walk, REPAIRED[case]).recording
    for name, algorithm in algorithms.items():
        if (expected := clean[name].outcome) is not None:
            found = attempt(algorithm, recording).outcome.estimate
            assert any(case in warning for warning in found.warnings), name
            for figure in ("step_count", "distance_m", "asymmetry_pct"):
                ours, theirs = (getattr(e, figure) or 0 for e in (found, expected.estimate))
                assert ours == pytest.approx(theirs, rel=1e-4), name


@pytest.mark.parametrize(("case", "spoil"), NAMED, ids=[case for case, _ in NAMED])
def test_every_algorithm_names_the_fault_and_finds_no_step_in_a_gap(
    walk, algorithms, clean, case, spoil
):
    trial = spoiled(walk, spoil)
    streams = checked_trial(trial).streams
    assert any(warning.startswith(case) for warning in streams["waist"].warnings)
    for name, algorithm in algorithms.items():
        tried = attempt(algorithm, trial.recording)
        assert not tried.reason_if(Status.FAILED), name
        if clean[name].outcome is None:
            continue
        site = (tried.outcome or clean[name].outcome).sites[0]
        said = tried.reason_if(Status.SKIPPED) or " ".join(tried.outcome.estimate.warnings)
        assert all(warning in said for warning in streams[site].warnings), name
        if tried.outcome and (steps := tried.outcome.estimate.steps):
            distances_s = np.abs(steps.heel_strike_s[:, None] - streams[site].time_s).min(axis=1)
            assert distances_s.max() < 0.25, name


def test_a_restarted_clock_does_not_mix_the_two_stretches(walk):
    stream = walk.streams["waist"]
    repaired = checked(later_by(-8)(stream), "waist")
    assert np.array_equal(repaired.acc_mps2, stream.acc_mps2)
    assert np.diff(repaired.time_s).min() > 0


@pytest.mark.parametrize("burst_s", [0.1, 1.0])
def test_bursts_are_spread_to_the_true_rate(walk, burst_s):
    stream = walk.streams["waist"].take(slice(1500))
    stamps_s = np.arange(1500) // round(100 * burst_s) * burst_s
    repaired = checked(stream.with_channels({}, time_s=stamps_s), "waist")
    assert np.diff(repaired.time_s) == pytest.approx(0.01)


@pytest.mark.parametrize(
    "spoil",
    [
        stamped(
            lambda time_s: np.where(np.arange(len(time_s)) % 9 == 8, np.roll(time_s, 1), time_s)
        ),
        overwritten(MIDDLE, np.nan),
    ],
    ids=["repeated stamps", "one NaN"],
)
def test_small_flaws_lose_no_step(walk, algorithms, clean, spoil):
    for name in ("shank-gyro", "shank-adaptive", "waist-adaptive", "pocket-adaptive"):
        found = attempt(algorithms[name], spoiled(walk, spoil).recording).outcome.estimate
        assert found.step_count == pytest.approx(clean[name].outcome.estimate.step_count, abs=0.5)


@pytest.mark.parametrize("rate_hz", [31.25, 80])
def test_stamps_rounded_to_milliseconds_change_nothing(algorithms, rate_hz):
    trial = simulate(rate_hz=rate_hz, device="ideal")
    rounded = spoiled(trial, stamped(lambda time_s: time_s.round(3)))
    assert checked_trial(rounded).warnings == ()
    for name in ("shank-adaptive", "waist-adaptive"):
        exact, found = (
            attempt(algorithms[name], t.recording).outcome.estimate for t in (trial, rounded)
        )
        assert found.steps.heel_strike_s == pytest.approx(exact.steps.heel_strike_s, abs=0.011)
        assert found.distance_m == pytest.approx(exact.distance_m, rel=0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda walk: spoiled(walk, lambda s: s.between(4, 10)),
        lambda walk: spoiled(walk, lambda s: s.between(0, 4.8)),
        lambda walk: spoiled(walk, lambda s: s.between(0, 2.2)),
        lambda walk: spoiled(walk, lambda s: s.take(slice(1))),
        lambda walk: spoiled(walk, lambda s: s.take(slice(0))),
        lambda walk: simulate({"speed_mps": 0.3}),
        lambda walk: simulate({"waist_model": "shm"}, device="ideal"),
        lambda walk: spoiled(walk, repeated_stride(walk)),
    ],
    ids=[
        "6 s",
        "under five steps",
        "no steps",
        "one sample",
        "empty",
        "0.3 m/s",
        "textbook",
        "identical steps",
    ],
)
def test_sound_but_unusual_walks_raise_no_warning_and_break_nothing(walk, algorithms, make):
    trial = make(walk)
    assert checked_trial(trial).warnings == ()
    failures = {
        name: attempt(a, trial.recording).reason_if(Status.FAILED) for name, a in algorithms.items()
    }
    assert {name: cause for name, cause in failures.items() if cause} == {}


def repeated_stride(walk):
    first, stop = np.searchsorted(
        walk.streams["waist"].time_s, walk.truth.steps.heel_strike_s[[6, 8]]
    )
    rows = np.tile(np.arange(first, stop), 12)
    return lambda s: s.take(rows).with_channels({}, time_s=np.arange(len(rows)) / 100)


def test_degrees_are_noticed_at_a_slow_walker_s_waist():
    stream = simulate({"speed_mps": 0.3}).streams["waist"]
    assert checked(changed(np.degrees, "gyr")(stream), "waist").gyr_radps == pytest.approx(
        stream.gyr_radps
    )


def test_a_stream_is_checked_once(walk):
    once = checked(walk.streams["waist"], "waist")
    assert checked(walk.streams["waist"], "waist") is once
    assert checked(once, "waist") is once
