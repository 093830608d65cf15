from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gaitbench.model import asymmetry_pct, inside, steady_strides
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.walker import Preset
from gaitbench.simulate.trial import build_body


def walk(person=0, route=None, **walker):
    return build_body(
        Walker(**walker), route or Route(), RandomStreams((1, person)), "walk"
    ).context.walk


def cadence_spm(steps):
    return 120 / np.median(steps.heel_strike_s[2:] - steps.heel_strike_s[:-2])


seconds = st.floats(0.1, 6)
actions = st.one_of(
    st.fixed_dictionaries(
        {"do": st.sampled_from(["walk", "jog"]), "duration_s": seconds},
        optional={"speed_mps": st.floats(0.05, 2.5), "slope_pct": st.floats(-30, 30)},
    ),
    st.fixed_dictionaries({"do": st.just("walk"), "distance_m": st.floats(0.1, 4)}),
    st.fixed_dictionaries({"do": st.just("turn"), "angle_deg": st.floats(-360, 360)}),
    st.fixed_dictionaries(
        {"do": st.sampled_from(["stand", "sit", "march"]), "duration_s": seconds}
    ),
    st.fixed_dictionaries(
        {"do": st.sampled_from(["upstairs", "downstairs"]), "steps": st.integers(1, 5)}
    ),
    st.fixed_dictionaries({"do": st.just("freeze"), "duration_s": st.floats(1, 5)}),
)
routes = st.builds(
    Route,
    script=st.lists(actions, min_size=1, max_size=6),
    duration_s=st.none() | st.floats(6, 25),
    standing_s=st.sampled_from([0, 3]),
)
walkers = st.builds(
    Walker,
    preset=st.sampled_from(get_args(Preset)),
    speed_mps=st.none() | st.floats(0.05, 2.5),
    step_time_cv_pct=st.none() | st.floats(0, 20),
    step_time_asymmetry_pct=st.none() | st.floats(0, 70),
    waist_model=st.sampled_from(["realistic", "shm"]),
)


@settings(max_examples=100)
@given(walkers, routes, st.integers(0, 99))
@example(
    Walker(speed_mps=1.8),
    Route(
        script=[
            {"do": "stand", "duration_s": 4.5},
            {"do": "walk", "duration_s": 1, "speed_mps": 0.05},
        ],
        duration_s=6,
        standing_s=0,
    ),
    0,
)
def test_any_walker_on_any_route_gives_a_consistent_trial(walker, route, person):
    sensors = Sensors(sites=["waist", "shank_left", "pocket_right"], device="ideal", rate_hz=200)
    trial = simulate_trial(walker, route, sensors, person=person)
    steps, end_s = trial.truth.steps, len(trial.streams["waist"]) / sensors.rate_hz

    assert (steps.side[1:] != steps.side[:-1]).all()
    assert (np.diff(steps.heel_strike_s) > 0).all()
    assert (steps.toe_off_s[:-2] > steps.heel_strike_s[:-2]).all()
    assert (steps.toe_off_s[:-2] < steps.heel_strike_s[2:]).all()
    assert (steps.step_length_m >= 0).all()
    assert (steps.heel_strike_s <= end_s + 0.01).all()
    assert trial.truth.step_count == len(steps)
    assert trial.truth.distance_m == pytest.approx(steps.step_length_m.sum())

    activities = [episode for episode in trial.truth.episodes if episode.label != "turning"]
    assert activities[0].start_s == 0
    assert activities[-1].end_s == pytest.approx(end_s, abs=0.011)
    for earlier, later in pairwise(activities):
        assert earlier.end_s == pytest.approx(later.start_s, abs=1e-6)
    # A jump or a kink in a pose would give peaks that grow with the rate.
    finer = simulate_trial(
        walker, route, sensors.model_copy(update={"rate_hz": 800}), person=person
    )
    for site, stream in trial.streams.items():
        for name, values in stream.channels.items():
            assert np.abs(finer.streams[site].channels[name]).max() < 1.5 * np.abs(values).max() + 1


@pytest.mark.parametrize(
    "fixed",
    [
        {"speed_mps": 0.4},
        {"speed_mps": 1.7},
        {"speed_mps": 1.0, "cadence_spm": 90},
        {"step_length_m": 0.3},
        {"step_length_m": 0.5, "cadence_spm": 120},
    ],
)
def test_a_fixed_pace_is_the_pace_walked(fixed):
    steps = walk(route=Route(duration_s=600), **fixed).truth.steps
    length_m, cadence = np.mean(steps.step_length_m[2:-2]), cadence_spm(steps)
    walked = {
        "speed_mps": length_m * cadence / 60,
        "cadence_spm": cadence,
        "step_length_m": length_m,
    }
    assert {key: walked[key] for key in fixed} == pytest.approx(fixed, rel=0.02)


@pytest.mark.parametrize("kind", ["step_time", "step_length", "swing_stance"])
@pytest.mark.parametrize("wanted_pct", [0, 20])
def test_a_fixed_asymmetry_is_the_true_asymmetry(kind, wanted_pct):
    steps = walk(route=Route(duration_s=900), **{f"{kind}_asymmetry_pct": wanted_pct}).truth.steps
    assert asymmetry_pct(steps, kind) == pytest.approx(wanted_pct, abs=1)


def test_stance_share_can_be_fixed():
    steps = walk(stance_share=0.7).truth.steps
    stance_s = (steps.toe_off_s - steps.heel_strike_s)[:-2]
    stride_s = steps.heel_strike_s[2:] - steps.heel_strike_s[:-2]
    assert np.median(stance_s / stride_s) == pytest.approx(0.7, abs=0.01)


def test_variability_has_its_size_and_a_long_memory():
    steps = walk(
        route=Route(duration_s=3000), step_time_cv_pct=3.7, step_time_asymmetry_pct=0
    ).truth.steps
    step_s, stride_s = np.diff(steps.heel_strike_s[4:-4]), np.diff(steps.heel_strike_s[4:-4:2])
    assert 100 * step_s.std() / step_s.mean() == pytest.approx(3.7, rel=0.1)
    assert 100 * stride_s.std() / stride_s.mean() == pytest.approx(2.4, rel=0.15)
    assert np.corrcoef(stride_s[:-5], stride_s[5:])[0, 1] > 0.1


@pytest.mark.parametrize(
    ("preset", "speed_mps", "cadence"),
    [("healthy", 1.24, 111), ("elderly", 1.06, 106), ("parkinson", 0.98, 102)],
)
def test_populations_walk_as_published(preset, speed_mps, cadence):
    """Frenkel-Toledo et al. 2005 and Mobilise-D; for Parkinson's, the mean of the two."""
    people = [walk(person, Route(duration_s=25), preset=preset).truth.steps for person in range(80)]
    speeds = [np.median(steps.step_length_m) * cadence_spm(steps) / 60 for steps in people]
    assert np.mean(speeds) == pytest.approx(speed_mps, rel=0.06)
    assert np.mean([cadence_spm(steps) for steps in people]) == pytest.approx(cadence, rel=0.05)
    assert 0.1 < np.std(speeds) < 0.22


def test_festination_shortens_and_quickens_the_same_steps():
    steps = walk(route=Route(duration_s=300), festination=0.8).truth.steps
    lengths_m, times_s = steps.step_length_m[3:-3], np.diff(steps.heel_strike_s)[2:-3]
    assert lengths_m.min() < 0.6 * np.median(lengths_m)
    assert np.corrcoef(lengths_m, times_s)[0, 1] > 0.7


@pytest.mark.parametrize("person", range(5))
def test_a_distance_is_walked_exactly(person):
    truth = walk(person, Route(script=[{"do": "walk", "distance_m": 7}])).truth
    assert truth.distance_m == pytest.approx(7)


def test_the_default_route_stands_three_seconds_at_each_end():
    first, walking, last = walk().truth.episodes
    assert (first.label, walking.label, last.label) == ("standing", "walking", "standing")
    assert (first.end_s, last.end_s) == (3, 60)
    assert 3 <= last.end_s - last.start_s < 4


def test_the_timed_up_and_go_ends_in_the_chair_facing_forward():
    done = walk(route=Route(preset="timed-up-and-go"))
    labels = [episode.label for episode in done.truth.episodes]
    assert (labels[0], labels[-1], labels.count("turning")) == ("sitting", "sitting", 2)
    assert done.footfalls[-1].placement.heading_rad == pytest.approx(2 * np.pi)


def test_stairs_gain_their_height():
    done = walk(route=Route(script=[{"do": "upstairs", "steps": 10}]))
    assert done.footfalls[-1].placement.z_m == pytest.approx(1.7)


def test_a_day_of_short_bouts_is_mostly_short():
    truth = walk(route=Route(preset="short-bouts", duration_s=3600)).truth
    bouts_s = [bout.end_s - bout.start_s for bout in truth.labelled("walking")]
    assert len(bouts_s) > 60
    assert 5 < np.median(bouts_s) < 30
    assert truth.labelled("sitting")


@pytest.mark.parametrize("form", ["trembling", "akinetic", "shuffling"])
def test_only_a_shuffling_freeze_holds_steps(form):
    go = {"do": "walk", "distance_m": 4}
    truth = walk(
        route=Route(script=[go, {"do": "freeze", "duration_s": 6, "form": form}, go])
    ).truth
    (freeze,) = truth.labelled("fog")
    times_s = truth.steps.heel_strike_s
    lengths_m = truth.steps.step_length_m[(times_s > freeze.start_s) & (times_s <= freeze.end_s)]
    assert freeze.end_s - freeze.start_s == pytest.approx(6, abs=0.3)
    assert (len(lengths_m) > 12) if form == "shuffling" else (len(lengths_m) == 0)
    assert (lengths_m < 0.1).all()


def test_random_freezes_last_as_real_ones_do_and_fall_mostly_in_turns():
    laps = Route(preset="out-and-back", repeat=True, duration_s=300)
    truths = [walk(person, laps, preset="freezing").truth for person in range(40)]
    freezes = [(freeze, truth) for truth in truths for freeze in truth.labelled("fog")]
    log_s = np.log([freeze.end_s - freeze.start_s for freeze, _ in freezes])
    in_turn = [inside(np.array([f.start_s]), truth.labelled("turning"))[0] for f, truth in freezes]
    # Of all freezes by the patients at hand from Daphnet, O'Day et al. and tDCS FOG.
    assert (log_s.mean(), log_s.std()) == pytest.approx((1.46, 0.94), abs=0.2)
    assert 0.6 < np.mean(in_turn) < 0.95


def test_a_long_freeze_waxes_and_wanes_and_may_change_its_form():
    route = Route(script=[{"do": "freeze", "duration_s": 30}])
    freezes = [walk(person, route, preset="freezing").freezes[0] for person in range(20)]
    forms = [{form for _, form, _ in freeze.changes} for freeze in freezes]
    assert any(len(own) > 1 for own in forms)
    assert {"stepping"} in forms
    assert all(np.ptp([strength for *_, strength in f.changes]) > 0.3 for f in freezes)


def test_frozen_steps_go_on_turning_and_the_turn_still_ends_where_it_should():
    script = [{"do": "walk", "distance_m": 2}, {"do": "turn", "angle_deg": 180}]
    turned_rad = []
    for person in range(10):
        found = walk(person, Route(script=script), freeze_proneness=1, freeze_form="stepping")
        headings_rad = np.array([footfall.placement.heading_rad for footfall in found.footfalls])
        frozen = inside(found.truth.steps.heel_strike_s, found.truth.labelled("fog"))
        turned_rad.append(np.diff(headings_rad)[frozen[1:]].sum())
        assert headings_rad[-1] == pytest.approx(np.pi)
    assert sum(angle_rad > 0.2 for angle_rad in turned_rad) >= 3


def test_turning_in_place_goes_nowhere_and_turns_both_ways():
    found = walk(0, Route(preset="turning-in-place"))
    headings_rad = np.array([footfall.placement.heading_rad for footfall in found.footfalls])
    assert np.ptp(headings_rad) == pytest.approx(2 * np.pi, rel=0.2)
    assert np.abs([footfall.placement[:2] for footfall in found.footfalls]).max() < 1


@pytest.mark.parametrize(("preset", "group"), [("healthy", "control"), ("parkinson", "parkinson")])
def test_a_preset_walks_as_the_people_of_gaitpdb_to_whom_it_was_not_fitted(shared, preset, group):
    norms = pd.read_csv(shared / "norms" / "patients.csv").set_index(["set", "group", "measure"])
    medians = norms.sort_index().loc["gaitpdb", group]["median"]
    strides = [steady_strides(walk(p, Route(), preset=preset).truth, "left") for p in range(40)]
    times_s = np.array([np.mean(s.end_s - s.start_s) for s in strides])
    speeds_mps = [s.length_m.mean() for s in strides] / times_s
    stances_pct = [100 * np.mean(s.toe_off_s - s.start_s) for s in strides] / times_s
    assert np.median(times_s) == pytest.approx(medians["stride_time_s"], rel=0.08)
    assert np.median(speeds_mps) == pytest.approx(medians["speed_mps"], rel=0.1)
    assert np.median(stances_pct) == pytest.approx(medians["stance_pct"], abs=3)


@pytest.mark.parametrize("preset", ["healthy", "elderly", "hemiparetic"])
def test_everyone_takes_a_step_in_a_short_trial(preset):
    walker, route = Walker(preset=preset), Route(duration_s=7)
    for person in range(40):
        walk = build_body(walker, route, RandomStreams((1, person)), "walk").context.walk
        assert len(walk.footfalls) >= 2
        assert walk.duration_s == 7
