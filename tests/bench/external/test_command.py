import json
import os
import sys

import pytest

from gaitbench import InputError, Route, Scenario, Sensors, run, simulate_trial
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the commands are shell scripts")


@pytest.fixture(scope="module")
def recording():
    sensors = Sensors(sites=("waist", "shank_left", "shank_right"))
    return simulate_trial(route=Route(duration_s=8), sensors=sensors, calibration=True).recording


def tried(script, recording, **keys):
    spec = AlgorithmSpec(command=("sh", "-c", script, "sh"), **{"sites": ("waist",), **keys})
    return attempt(spec.build("mine"), recording)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo out of memory >&2; exit 3", "status 3. Standard error: out of memory"),
        ("kill -SEGV $$", "killed by signal 11"),
        ("true", "printed nothing"),
        ("echo starting; echo {}", "printed 'starting"),
        (r"printf '\377\376\375'", "not one JSON object"),
        ("echo [1]", "is not an object"),
        ("""echo '{"steps": [{"heel_strike_s": NaN}]}'""", "heel_strike_s of step 1 is nan"),
    ],
)
def test_misbehaviour_is_a_failure_with_its_reason(recording, script, reason):
    assert reason in tried(script, recording).reason_if(Status.FAILED)


def test_a_hang_is_ended_with_its_children(recording, tmp_path):
    os.mkfifo(tmp_path / "held")
    reader = os.open(tmp_path / "held", os.O_RDONLY | os.O_NONBLOCK)
    script = "exec 3>held; echo stuck >&2; sleep 600 & wait"
    failed = tried(script, recording, timeout_s=1, folder=str(tmp_path)).reason_if(Status.FAILED)
    assert failed.startswith("timed out after 1 s")
    os.set_blocking(reader, True)
    assert os.read(reader, 1) == b""  # the end comes only when no process holds the pipe
    os.close(reader)


@pytest.mark.parametrize(
    ("keys", "files"),
    [
        ({"sites": ("shank_left",)}, ["shank_left.csv", "trial.json"]),
        ({"sites": ("waist", "shank_left")}, ["shank_left.csv", "trial.json", "waist.csv"]),
        ({"sites": None}, ["shank_left.csv", "shank_right.csv", "trial.json", "waist.csv"]),
        ({"calibration_use": "optional"}, ["calibration", "trial.json", "waist.csv"]),
    ],
)
def test_a_command_sees_its_sensors_and_no_truth(recording, tmp_path, keys, files):
    assert tried('cp -r "$1" seen; echo {}', recording, folder=str(tmp_path), **keys).outcome
    assert sorted(path.name for path in (tmp_path / "seen").iterdir()) == files
    header = json.loads((tmp_path / "seen" / "trial.json").read_text())
    assert (header["subject"]["id"], header["subject"]["cohort"]) == ("anonymous", None)
    assert header["subject"]["height_m"] == recording.height_m
    assert not any(header["totals"].values())
    assert not list(tmp_path.rglob("steps.csv"))


def test_standard_error_is_kept_from_a_run_that_succeeds(recording):
    estimate = tried(
        """echo low battery >&2; echo '{"step_count": 7}'""", recording
    ).outcome.estimate
    assert (estimate.step_count, estimate.warnings) == (7, ("Standard error: low battery",))


def scenario(folder, *command):
    entries = {"repeats": 1, "route": {"duration_s": 8}}
    algorithms = {"mine": {"command": list(command), "sites": ["shank_left"]}}
    return Scenario.from_dict({**entries, "algorithms": algorithms}, folder=folder)


def test_arguments_pass_through_no_shell(tmp_path):
    code = "import sys; print('{\"step_count\": %d}' % len(sys.argv[1]))"
    scores = run(scenario(tmp_path, sys.executable, "-Sc", code, "$HOME; *"), jobs=1).scores
    assert scores.set_index("metric").loc["step_count_error", "estimated"] == 8


def test_a_program_that_is_not_there_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"algorithms.mine.command: cannot run './x'. Build"):
        run(scenario(tmp_path, "./x"))
    (tmp_path / "x").touch()
    with pytest.raises(InputError, match="Make it executable"):
        run(scenario(tmp_path, "./x"))
