"""Whatever an algorithm does, it costs that algorithm one trial and nobody else anything."""

import asyncio
import signal
import sys
import time

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt
from gaitbench.report.csv_text import to_csv

UNDECODABLE = b"caf\xe9".decode(errors="surrogateescape")
needs_alarm = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an alarm signal")


@pytest.fixture(scope="module")
def trial():
    return gb.simulate_trial(route=gb.Route(duration_s=8), sensors=gb.Sensors(sites=("waist",)))


def tried(code, trial, **keys):
    return attempt(AlgorithmSpec(use=code, **keys).build("mine"), trial.recording)


def raising(error):
    def detect(recording):
        raise error

    return detect


class Unprintable(Exception):
    def __str__(self):
        return b"\xff".decode()


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (asyncio.CancelledError(), "CancelledError"),
        (GeneratorExit(), "GeneratorExit"),
        (KeyboardInterrupt("not the user's"), "KeyboardInterrupt"),
        (BaseExceptionGroup("tasks", [SystemExit()]), "BaseExceptionGroup"),
        (Unprintable(), "<unprintable Unprintable>"),
        (ValueError(UNDECODABLE), r"caf\udce9"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_anything_raised_is_a_failure(trial, error, said):
    assert said in tried(raising(error), trial).reason_if(Status.FAILED)


def test_a_module_may_raise_anything_while_it_loads(tmp_path):
    (tmp_path / "mine.py").write_text("raise GeneratorExit")
    with pytest.raises(gb.InputError, match=r"Cannot import .*GeneratorExit"):
        gb.make_algorithm(f"{tmp_path / 'mine.py'}:detect")


def test_a_run_with_such_algorithms_scores_the_others_and_can_be_saved(trial):
    algorithms = {
        "weinberg": "weinberg",
        "fails": raising(ValueError(UNDECODABLE)),
        "skips": raising(gb.NotApplicable(UNDECODABLE)),
        "warns": lambda recording: gb.Estimate(step_count=3, warnings=[UNDECODABLE]),
        "tuples": lambda recording: gb.Estimate(episodes=[(1.0, 2.0, "fog")]),
    }
    results = gb.run(trial, algorithms=algorithms, jobs=1)
    failed = results.scores.query("metric == 'failed'").set_index("algorithm")["value"]
    assert failed.to_dict() == {"weinberg": 0, "fails": 1, "warns": 0, "tuples": 1}
    assert to_csv(results.scores).encode().count(rb"caf\udce9") >= 2
    assert rb"caf\udce9" in " ".join(results.warnings).encode()


@pytest.mark.parametrize("swallowed", [False, True])
def test_the_users_ctrl_c_stops_the_run(trial, swallowed):
    def detect(recording):
        try:
            signal.raise_signal(signal.SIGINT)
        except BaseException:
            if not swallowed:
                raise
        return [3.0]

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            tried(detect, trial)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)


# Each gives up in the end, so that a broken limit fails the test and does not hang it.
def retries(rounds):
    for _ in rounds:
        try:  # noqa: SIM105
            time.sleep(0.005)
        except BaseException:
            pass


def retries_within_retries(rounds):
    for _ in rounds:
        try:
            for _ in rounds:
                try:
                    retries(rounds)
                except BaseException:
                    continue
        except BaseException:
            continue


def keeps_its_errors(rounds):
    errors = []
    for _ in rounds:
        try:
            time.sleep(0.005)
        except BaseException as error:
            errors.append(error)


def falls_back(rounds):
    try:
        for _ in rounds:
            time.sleep(0.005)
    except BaseException:
        return [3.0]


def declines(rounds):
    try:
        for _ in rounds:
            time.sleep(0.005)
    except BaseException as error:
        raise gb.NotApplicable("too hard") from error


@needs_alarm
@pytest.mark.parametrize(
    "code", [retries, retries_within_retries, keeps_its_errors, falls_back, declines]
)
def test_catching_the_time_limit_does_not_lift_it(trial, code):
    rounds, trace = iter(range(1000)), sys.gettrace()
    outcome = tried(lambda recording: code(rounds), trial, timeout_s=0.1)
    assert "timed out after 0.1 s" in outcome.reason_if(Status.FAILED)
    assert list(rounds), "it ran to its end"
    assert sys.gettrace() is trace


@needs_alarm
def test_code_that_is_out_of_time_may_still_clean_up(trial):
    done = []

    def detect(recording):
        try:
            time.sleep(60)
        finally:
            done.append("closed")
            done.append("removed")

    assert tried(detect, trial, timeout_s=0.2).status is Status.FAILED
    assert done == ["closed", "removed"]


def scribbles(recording):
    for array in (recording.stream.acc_mps2, recording.stream.time_s):
        array.setflags(write=True)
        array[:] = 0
    return [3.0]


@pytest.mark.parametrize("through", ["run", "analyze"])
def test_an_algorithm_cannot_change_the_next_ones_input(through):
    trial = gb.simulate_trial(route=gb.Route(duration_s=8), sensors=gb.Sensors(sites=("waist",)))
    if through == "run":
        gb.run(trial, algorithms=scribbles, jobs=1)
    else:
        assert not gb.analyze(trial, algorithm=scribbles)[0].failed
    assert np.ptp(trial.streams["waist"].acc_mps2) > 1
    assert np.ptp(trial.streams["waist"].time_s) > 1
