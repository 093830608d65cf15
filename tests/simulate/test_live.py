import numpy as np
import pytest

from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.live import LiveWalk
from gaitbench.simulate.settings.response import Response

SITES = ["waist", "ankle_left", "thigh_right"]
STRAIGHT = Route(duration_s=30)


def live(route=STRAIGHT, walker=None, sensors=None, **response):
    walker, sensors = walker or Walker(), sensors or Sensors(sites=["ankle_left"])
    return LiveWalk(
        walker, route, sensors, Response(**{"heed_share": 1, **response}), seed=3, person=1
    )


def freezing(form, duration_s=10):
    walk = {"do": "walk", "duration_s": 3}
    freeze = {"do": "freeze", "duration_s": duration_s, "form": form}
    return Route(script=[walk, freeze], repeat=True, duration_s=30)


def cued(walk, kind, times_s):
    for time_s in times_s:
        walk.cue(kind, time_s)
    return walk.trial().truth


@pytest.mark.parametrize(
    ("kind", "route", "times_s"),
    [
        ("short_step", STRAIGHT, [2.5, 4.1, 6.33, 8.6, 9.9]),
        ("long_step", Route(preset="timed-up-and-go", duration_s=30), [5, 7.2, 8.4, 10.1]),
        ("beat", STRAIGHT, np.arange(5, 9, 0.6)),
        ("freeze", freezing("trembling"), [6.6, 7.6, 14]),
        ("freeze", freezing("shuffling"), [8, 9, 14.5]),
    ],
)
def test_the_quickest_response_changes_the_future_and_never_the_past(kind, route, times_s):
    sensors = Sensors(sites=SITES, device="ideal")
    walk = live(route, sensors=sensors, reaction_s=0.8, release_s=1.5, step_change_pct=10)
    for time_s in times_s:
        before = {site: walk.stream(site) for site in SITES}
        walk.cue(kind, time_s)
        for site, stream in before.items():
            past = stream.time_s <= time_s
            for name, values in walk.stream(site).channels.items():
                np.testing.assert_allclose(values[past], stream.channels[name][past], atol=1e-4)
    for site in SITES:
        assert np.abs(walk.stream(site).acc_mps2 - walk.uncued.streams[site].acc_mps2).max() > 0.5


@pytest.mark.parametrize(
    "response",
    [{"heed_share": 0}, {"step_change_pct": 0, "tempo_range_pct": 0, "release_s": 600}],
)
def test_who_ignores_cues_walks_the_uncued_walk(response):
    walker, sensors = Walker(preset="freezing"), Sensors(sites=SITES)
    walk = live(freezing("shuffling"), walker, sensors, **response)
    for index, time_s in enumerate(np.arange(1, 29, 0.17)):
        walk.cue(("short_step", "beat", "freeze", "upper_motor")[index % 4], time_s)
    found = walk.trial()
    plain = simulate_trial(walker, freezing("shuffling"), sensors, seed=3, person=1)
    assert found.truth.episodes == plain.truth.episodes
    np.testing.assert_equal(found.truth.steps.columns, plain.truth.steps.columns)
    for site in SITES:
        np.testing.assert_equal(vars(found.streams[site]), vars(plain.streams[site]))


@pytest.mark.parametrize(("kind", "sign"), [("short_step", 1), ("long_step", -1)])
def test_one_cue_changes_steps_after_the_reaction_time_and_then_fades(kind, sign):
    walk = live(step_change_pct=10, memory_s=5, reaction_s=2)
    steps, plain = cued(walk, kind, [10]).steps, walk.uncued.truth.steps
    begun_s = steps.heel_strike_s[:-2]
    change = steps.step_length_m[1:-1] / plain.step_length_m[1:-1] - 1
    assert change == pytest.approx(sign * 0.1 * np.exp((12 - begun_s) / 5) * (begun_s >= 12))


def test_many_cues_change_steps_no_more_than_the_limit():
    walk = live(most_change_pct=15, memory_s=1e6)
    lengths_m = cued(walk, "short_step", np.arange(4, 14)).steps.step_length_m
    assert lengths_m[-5] / walk.uncued.truth.steps.step_length_m[-5] == pytest.approx(1.15, 1e-3)


@pytest.mark.parametrize(("beats_per_min", "cadence_spm"), [(110, 110), (45, 90), (150, 100)])
def test_the_walker_takes_up_a_tempo_within_reach(beats_per_min, cadence_spm):
    walk = live(walker=Walker(cadence_spm=100, step_time_cv_pct=0))
    strikes_s = cued(walk, "beat", np.arange(0, 30, 60 / beats_per_min)).steps.heel_strike_s
    assert 60 / np.diff(strikes_s[-14:-3]).mean() == pytest.approx(cadence_spm, abs=1)


def test_only_a_cue_within_a_freeze_ends_it():
    walk = live(freezing("trembling"), release_s=3)
    assert cued(walk, "freeze", [5]).episodes == walk.uncued.truth.episodes
    assert cued(walk, "freeze", [8]).labelled("fog")[0].end_s == pytest.approx(11)
