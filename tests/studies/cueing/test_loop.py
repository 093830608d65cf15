import numpy as np
import pytest

from gaitbench.model import Recording
from gaitbench.studies.cueing.study import run_cues

SHORT_STEPS = {
    "walker": {"speed_mps": 0.9},
    "sensors": {"sites": ["ankle_left"]},
    "cue": {"kind": "step-length", "goal_m": 2},
    "algorithms": {"magnitude": {"params": {"shortest_burst_s": 0.2}}},
}
MOTORS = {"sensors": {"sites": ["shank_left", "shank_right"]}, "cue": {"kind": "two-motors"}}


def walk(scenario, **tables):
    usual = {"repeats": 1, "route": {"duration_s": 18}, "link": {"packet_ms": 50}}
    results = run_cues({**usual, **scenario, **tables}, jobs=1)
    [algorithm] = [e.build(name) for name, e in results.scenario.algorithms.items()] or [None]
    return results.example, {s.metric: s.value for s in results.example.scores}, algorithm


def times_s(cued, kind):
    return np.array([(cue.on_s, cue.off_s) for cue in cued.cues if cue.kind == kind]).T


@pytest.mark.parametrize("logger", [{}, {"rate_hz": 128, "jitter_ms": 3, "clock_offset_ms": 5000}])
def test_the_algorithm_saw_the_signals_of_the_final_walk(logger):
    cued, scores, algorithm = walk(SHORT_STEPS, sensors={"sites": ["ankle_left"], **logger})
    assert scores["change_step_length_m"] > 0.02
    final = cued.cued.streams["ankle_left"]
    assert len(final) - len(cued.received) <= 7  # the last packet never leaves
    np.testing.assert_equal(vars(cued.received), vars(final.take(slice(len(cued.received)))))
    afterwards = algorithm.estimate(cued.cued.recording).steps
    assert cued.events.steps.stride_length_m == pytest.approx(afterwards.stride_length_m)


def test_who_ignores_cues_gets_them_and_walks_as_without():
    cued, scores, _ = walk(SHORT_STEPS, response={"heed_share": 0})
    assert scores["cues"] >= 5
    assert scores["change_distance_m"] == 0
    np.testing.assert_equal(*(vars(t.streams["ankle_left"]) for t in (cued.cued, cued.uncued)))


def test_a_goal_that_is_met_gives_no_cue():
    _, scores, _ = walk(SHORT_STEPS, cue={"kind": "step-length", "when": "long", "goal_m": 3})
    assert (scores["cues"], scores["missed_cue_share"]) == (0, None)


def test_over_a_wire_the_motors_keep_the_firmwares_times():
    cued, scores, algorithm = walk(MOTORS, link={})
    assert cued.site == "shank_left"
    steps = algorithm.estimate(Recording(streams={cued.site: cued.received})).steps
    strikes_s, toe_offs_s = steps.heel_strike_s[1:], steps.toe_off_s[1:]
    assert times_s(cued, "upper_motor") == pytest.approx(np.array([strikes_s, toe_offs_s]))
    halfway_s = (strikes_s + toe_offs_s) / 2
    assert times_s(cued, "lower_motor") == pytest.approx(np.array([halfway_s, toe_offs_s]))
    assert scores["phase_abs_error_pp"] < 4


def test_a_new_heel_strike_restarts_a_pulse_that_is_still_running():
    cued, _, _ = walk(MOTORS, cue={"kind": "two-motors", "off_pct": 100})
    on_s, off_s = times_s(cued, "upper_motor")
    assert (off_s[:-1] <= on_s[1:]).all()
    assert (off_s[:-1] == on_s[1:]).any()


def test_both_latencies_add_to_the_delay_and_jitter_reorders_nothing():
    def delay_ms(**link):
        cued, scores, _ = walk(MOTORS, link={"packet_ms": 50, **link})
        assert np.diff(cued.received.time_s) == pytest.approx(0.01)
        return scores["cue_delay_ms"]

    prompt_ms = delay_ms()
    assert delay_ms(latency_ms=70, return_latency_ms=30) == pytest.approx(prompt_ms + 100)
    assert prompt_ms + 30 < delay_ms(jitter_ms=120) < prompt_ms + 120


def test_lost_packets_never_arrive():
    cued, _, _ = walk(MOTORS, link={"packet_ms": 50, "loss_pct": 30})
    assert len(cued.received) / len(cued.cued.streams[cued.site]) == pytest.approx(0.7, abs=0.07)
    silent, scores, _ = walk(MOTORS, link={"loss_pct": 100})
    assert (silent.received, scores["cues"], scores["missed_cue_share"]) == (None, 0, 1)


def test_a_metronome_needs_no_sensor_and_draws_the_steps_to_it():
    metronome = {"cue": {"kind": "metronome", "beats_per_min": 110}, "walker": {"cadence_spm": 100}}
    cued, heeded, _ = walk(metronome, route={"duration_s": 40})
    _, ignored, _ = walk(metronome, route={"duration_s": 40}, response={"heed_share": 0})
    assert np.diff(times_s(cued, "beat")[0]) == pytest.approx(60 / 110)
    assert heeded["cued_cadence_spm"] == pytest.approx(110, abs=3)
    assert heeded["phase_locking"] > 0.8 > 0.3 > ignored["phase_locking"]


@pytest.mark.parametrize("form", ["trembling", "shuffling"])
def test_a_freeze_that_its_cue_cut_short_still_looks_as_it_did_to_the_algorithm(form):
    script = [{"do": "walk", "duration_s": 6}, {"do": "freeze", "duration_s": 15, "form": form}]
    cued, scores, algorithm = walk(
        {"sensors": {"sites": ["ankle_left"], "rate_hz": 64}, "cue": {"kind": "on-freezing"}},
        route={"script": [*script, {"do": "walk", "duration_s": 20}], "duration_s": 40},
        algorithms={"freeze-index": {"params": {"threshold": 2, "gate_rms_mps2": 0.2}}},
        response={"heed_share": 1},
    )
    [freeze] = cued.cued.truth.labelled("fog")
    on_s, off_s = times_s(cued, "freeze")
    first = np.searchsorted(on_s, freeze.start_s)
    assert freeze.end_s == pytest.approx(on_s[first] + 2, abs=0.3)
    assert off_s[first] < freeze.end_s + 6
    assert scores["change_time_frozen_s"] < -3
    final = cued.cued.streams["ankle_left"].take(slice(len(cued.received)))
    assert cued.received.acc_mps2 == pytest.approx(final.acc_mps2, abs=0.005)  # its last bit
    afterwards = algorithm.estimate(cued.cued.recording).episodes
    assert [o.announced_s for o in cued.events.onsets] == [e.announced_s for e in afterwards]
