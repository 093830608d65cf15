import gc
import os
import shutil
import subprocess

import numpy as np
import pytest

from gaitbench import InputError, Recording, Scenario, Stream, run_cues
from gaitbench.algorithms.streaming import Events
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import Status, attempt
from gaitbench.bench.external.adapter import ExternalFailure
from gaitbench.bench.external.firmware import write_sources

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")

STREAM = {"rate_hz": 50, "acc_counts_per_g": 2048, "gyr_counts_per_dps": 16.4}
QUIET = "sed 's/.*//'"  # holds its answers until it exits


def worn(time_s=None, gyr_dps=(1, -2, 3)):
    """Four seconds from 10 s on, nearly still."""
    time_s = 10 + np.arange(200) / 50 if time_s is None else time_s
    wobble = 1e-5 * np.random.default_rng(0).standard_normal((len(time_s), 3))
    gyr_radps = None if gyr_dps is None else np.radians(gyr_dps) + wobble
    acc_mps2 = 9.81 * np.array([0.25, -0.1, 1]) + wobble
    return Recording(
        streams={"waist": Stream(time_s=time_s, acc_mps2=acc_mps2, gyr_radps=gyr_radps)}
    )


def program(script, **keys):
    return AlgorithmSpec(command=("sh", "-c", script), **{"stream": STREAM, **keys}).build("mine")


def doing(actions):
    """A script that flushes each answer, and acts at the samples of these numbers."""
    cases = " ".join(f"{number}) {action};;" for number, action in actions.items())
    return f"n=0; while read -r _; do n=$((n+1)); case $n in {cases} *) echo;; esac; done"


def lines_seen(folder, recording, **stream):
    mine = program(f"tee -a seen | {QUIET}", folder=str(folder), stream=stream)
    estimate = attempt(mine, recording).outcome.estimate
    return (folder / "seen").read_text().splitlines(), estimate.warnings


def test_it_reads_the_nearest_counts(tmp_path):
    lines, warnings = lines_seen(tmp_path, worn(), **STREAM)
    assert lines == ["512 -205 2048 16 -33 49"] * 200
    assert "saturates" not in str(warnings)


def test_counts_saturate_and_do_not_wrap(tmp_path):
    lines, warnings = lines_seen(tmp_path, worn(), **STREAM | {"gyr_counts_per_dps": 20_000})
    assert {tuple(line.split()[4:]) for line in lines} == {("-32768", "32767")}
    assert "gyr saturates at the stream's scale" in warnings


def test_without_a_gyroscope_it_reads_three_numbers_at_its_own_rate(tmp_path):
    lines, _ = lines_seen(tmp_path, worn(gyr_dps=None), rate_hz=25, acc_counts_per_g=1000)
    assert lines == ["250 -100 1000"] * 100
    assert "needs" in attempt(program(QUIET), worn(gyr_dps=None)).reason_if(Status.SKIPPED)


ANSWERS = {
    11: "echo step 40",
    101: r"printf 'step  12.5 650 \r\n'",
    102: "echo unfreeze",
    111: "echo freeze",
    112: "echo freeze",
    151: "echo unfreeze",
    191: "echo freeze",
}


@pytest.mark.parametrize("rate_hz", [50, 200])
@pytest.mark.parametrize("live", [False, True])
def test_answers_become_events_at_the_times_of_their_samples(live, rate_hz):
    mine, recording = program(doing(ANSWERS)), worn(10 + np.arange(4 * rate_hz) / rate_hz)
    if live:
        listener = mine.listen()
        parts = (recording.stream.take(slice(i, i + 7)) for i in range(0, 4 * rate_hz, 7))
        found = Events.join([*map(listener.push, parts), listener.finish()])
        assert [onset.announced_s for onset in found.onsets] == pytest.approx([12.2, 13.8])
    else:
        found = attempt(mine, recording).outcome.estimate
    np.testing.assert_allclose(found.steps.heel_strike_s, [10.16, 11.9875])
    np.testing.assert_allclose(found.steps.announced_s, [10.2, 12])
    np.testing.assert_allclose(found.steps.step_length_m, [np.nan, 0.65])
    spans_s = [(e.start_s, e.end_s, e.announced_s) for e in found.episodes]
    np.testing.assert_allclose(spans_s, [(12.2, 13, 12.2), (13.8, 13.98, 13.8)])


def test_its_outputs_say_what_its_answers_are():
    strides = program(doing(ANSWERS), outputs=["heel_strike", "stride_length"])
    assert attempt(strides, worn()).outcome.estimate.steps.stride_length_m[1] == 0.65
    found = attempt(program(QUIET, outputs=["fog"]), worn()).outcome.estimate
    assert (found.steps, found.episodes) == (None, ())


def test_it_starts_afresh_after_a_gap():
    recording = worn(np.r_[np.arange(100), np.arange(200, 300)] / 50)
    steps = attempt(program(doing({1: "echo step 0"})), recording).outcome.estimate.steps
    assert steps.heel_strike_s.tolist() == [0, 4]


AT_101 = "sample 101 (at 12.000 s)"


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        (doing({101: "exit 0"}), f"exited with status 0 with no answer to {AT_101}"),
        (doing({101: "echo why >&2; exit 3"}), f"{AT_101}. Standard error: why"),
        (doing({101: "sleep 600 & exit 3"}), f"status 3 with no answer to {AT_101}"),
        (doing({101: "kill -SEGV $$"}), "killed by signal 11"),
        (doing({101: "echo step; sleep 600"}), f"answered {AT_101} with 'step'"),
        (doing({101: "echo step -5"}), f"answered {AT_101}"),
        (doing({101: "echo step nan"}), f"answered {AT_101}"),
        (doing({101: "echo step 1 2 3"}), f"answered {AT_101}"),
        (doing({101: r"printf '\377\n'"}), f"answered {AT_101}"),
        (doing({101: "cat /dev/zero"}), f"answered {AT_101}"),
        (doing({101: "echo; echo"}), "more lines than it was sent samples, after sample 200"),
        ("yes ''", "more lines than it was sent samples"),
        (f"{QUIET}; exit 1", "exited with status 1 after sample 200"),
    ],
)
def test_misbehaviour_is_a_failure_that_names_the_sample(script, reason):
    assert reason in attempt(program(script), worn()).reason_if(Status.FAILED)
    with pytest.raises(ExternalFailure) as failure:
        program(script if QUIET not in script else f"{doing({})}; exit 1").listen().replay(
            worn().stream
        )
    assert reason in str(failure.value)


@pytest.mark.parametrize(
    ("script", "timeout_s", "reason"),
    [
        ("sleep 600", 0.1, "with no answer to sample 1 "),
        ("yes >&2", 0.1, "with no answer to sample 1 "),
        (f"{QUIET}; sleep 600", 1, "Exit at the end of the input"),
    ],
)
def test_a_stall_is_ended_though_the_pipes_are_full(script, timeout_s, reason):
    failed = attempt(program(script, timeout_s=timeout_s), worn(np.arange(5000) / 50)).reason_if(
        Status.FAILED
    )
    assert failed.startswith(f"timed out after {timeout_s} s")
    assert reason in failed


def test_a_flood_of_standard_error_does_no_harm():
    script = f"head -c 5000000 /dev/zero >&2; echo done >&2; {QUIET}"
    assert "Standard error: done" in attempt(program(script), worn()).outcome.estimate.warnings


def test_a_listener_that_is_dropped_ends_its_program(tmp_path):
    listener = program(f"echo $$ >pid; {doing({})}; sleep 600", folder=str(tmp_path)).listen()
    listener.push(worn().stream)
    del listener
    gc.collect()
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_in_the_closed_loop_a_program_that_does_not_flush_fails_alone():
    def table(script, **keys):
        return {"command": ["sh", "-c", script], "sites": ["waist"], "stream": STREAM, **keys}

    alarm = doing({101: "echo freeze", 201: "echo unfreeze"})
    results = run_cues(
        {
            "repeats": 1,
            "route": {"duration_s": 7},
            "sensors": {"sites": ["waist"]},
            "cue": {"kind": "on-freezing"},
            "link": {"packet_ms": 100},
            "algorithms": {"alarm": table(alarm), "mute": table(QUIET, timeout_s=0.4)},
        },
        jobs=1,
    )
    failed = results.scores.query("metric == 'failed'").set_index("algorithm")
    assert failed["value"].to_dict() == {"alarm": 0, "mute": 1}
    assert "no answer to sample 1 (at 0.0" in failed.loc["mute", "reason"]
    assert results.cues["on_s"].min() == pytest.approx(2.05, abs=0.11)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": None}, "add its command"),
        ({"sites": ["shank_left", "shank_right"]}, "one sensor"),
        ({"calibration_use": "required"}, "no calibration walk"),
        ({"stream": {"rate_hz": 50}}, "acc_counts_per_g: is missing"),
        ({"stream": STREAM | {"rate_hz": 0}}, "stream.rate_hz: 0 is not possible"),
        ({"stream": STREAM | {"gyr_counts": 1}}, "Did you mean 'gyr_counts_per_dps'"),
    ],
)
def test_a_bad_table_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario.from_dict({"algorithms": {"mine": {"command": ["sh"], "stream": STREAM, **keys}}})


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler called cc")
def test_the_shipped_main_passes_on_every_count_and_kind_of_event(tmp_path):
    write_sources(tmp_path)
    (tmp_path / "echo.c").write_text("""
        #include "gaitbench.h"
        static int base;
        void init(void) { base = 100000; }
        gb_event push(const gb_sample *s) {
            return (gb_event){s->acc[0], base + s->acc[1] + s->acc[2], s->gyr[0] - s->gyr[2]};
        }""")
    subprocess.run(["cc", "echo.c", "gaitbench_main.c"], cwd=tmp_path, check=True)
    samples = "0 0 0 0 0 0\n1 -32768 1 32767 5 -3\n1 2 3\n2 0 0\n3 0 0\n"
    printed = subprocess.check_output(tmp_path / "a.out", input=samples, text=True)
    assert printed == "\nstep 67233 32770\nstep 100005\nfreeze\nunfreeze\n"


def test_an_edited_source_is_not_written_over(tmp_path):
    header, _ = write_sources(tmp_path)
    write_sources(tmp_path)
    header.write_text("mine")
    with pytest.raises(InputError, match="differs"):
        write_sources(tmp_path)
    assert header.read_text() == "mine"
