import numpy as np
import pytest
import scipy

import gaitbench as gb

SHORT = {"route": {"duration_s": 12}, "sensors": {"sites": ["waist"]}}
SPEEDS = {"speed_mps": {"min": 0.3, "max": 1.3}}


def drawn(entries, key):
    return [s.drawn[key] for [(_, s)] in gb.Scenario.from_dict(entries).sources()]


def test_a_drawn_value_is_a_column_and_is_what_the_person_does():
    entries = {**SHORT, "repeats": 4, "walker": SPEEDS, "route": {"duration_s": 30}}
    scores = gb.run(entries, algorithms=["weinberg"]).scores
    trials = scores.drop_duplicates("trial")
    assert trials["walker.speed_mps"].nunique() == 4
    assert trials["speed_mps"].to_numpy() == pytest.approx(trials["walker.speed_mps"], rel=0.2)


def test_every_run_has_speed_cadence_and_height():
    walker = {"speed_mps": 1.0, "cadence_spm": 100, "height_m": 1.8}
    entries = {**SHORT, "repeats": 1, "walker": walker, "route": {"duration_s": 20}}
    row = gb.run(entries, algorithms=["weinberg"]).scores.iloc[0]
    assert row[list(walker)].tolist() == pytest.approx(list(walker.values()), rel=0.04)


def test_the_design_fills_the_ranges_more_evenly_than_chance():
    entries = {"repeats": 64, "walker": {**SPEEDS, "height_m": {"min": 1, "max": 2}}}
    points = np.transpose([drawn(entries, f"walker.{key}") for key in entries["walker"]]) - [0.3, 1]
    by_chance = [
        scipy.stats.qmc.discrepancy(p) for p in np.random.default_rng(0).random((20, 64, 2))
    ]
    assert scipy.stats.qmc.discrepancy(points) < min(by_chance)


def test_more_people_leave_the_first_ones_alone_and_a_seed_does_not():
    def speeds(**keys):
        return drawn({"walker": SPEEDS, **keys}, "walker.speed_mps")

    assert speeds(repeats=300)[:5] == speeds(repeats=5) != speeds(repeats=5, seed=2)
    assert speeds(repeats=2, first_person=258) == speeds(repeats=260)[258:]


def test_choices_shares_and_whole_numbers():
    script = [{"do": "upstairs", "steps": {"min": 3, "max": 5}}]
    walker = {"contact": {"one_of": ["flat", "dragged"], "share": 0.5}}
    entries = {"repeats": 36, "route": {"script": script}, "walker": walker}
    assert set(drawn(entries, "route.script.0.steps")) == {3, 4, 5}
    contacts = drawn(entries, "walker.contact")
    assert [contacts.count(own) for own in ("flat", "dragged", None)] == pytest.approx(
        [9, 9, 18], abs=2
    )


@pytest.mark.parametrize(
    ("walker", "message"),
    [
        ({"speed_mps": {"min": 0.3, "max": 9}}, "walker.speed_mps"),
        ({"speed_mps": {"min": 1, "max": 0.5}}, "min is above max"),
        ({"speed_mps": {"min": 1}}, "both min and max"),
        ({"speed_mps": {"min": 1, "maxx": 2}}, "maxx"),
        ({"preset": {"one_of": ["healthy", "tired"]}}, "tired"),
        ({"population": {"one_of": ["a.json"]}}, "cannot be drawn"),
    ],
)
def test_a_bad_range_is_refused_at_once(walker, message):
    with pytest.raises(gb.InputError, match=message):
        gb.Scenario.from_dict({"walker": walker})


def test_a_share_of_a_key_that_is_needed_is_refused_at_once():
    script = [{"do": "walk", "duration_s": {"min": 3, "max": 5, "share": 0.5}}]
    with pytest.raises(gb.InputError, match="Remove its share"):
        gb.Scenario.from_dict({"route": {"script": script}})


def test_a_run_with_ranges_and_a_grid_repeats_from_its_manifest(tmp_path, reports_without_figures):
    entries = {**SHORT, "repeats": 2, "walker": SPEEDS, "grid": {"sensors.rate_hz": [50, 100]}}
    first = gb.run(entries, algorithms=["weinberg"])
    gb.save_results(first, tmp_path)
    again = gb.run(tmp_path / "manifest.json")
    assert again.scores.equals(first.scores)
    assert again.warnings == first.warnings
    assert first.scores.groupby("subject")["walker.speed_mps"].nunique().eq(1).all()


def test_a_device_is_drawn_for_each_recording():
    trials = [gb.simulate_trial(route=gb.Route(duration_s=10), person=n) for n in range(2)]
    entries = {"recordings": trials, "sensors": {"rate_hz": {"min": 20, "max": 60}}}
    for [(_, source)] in gb.Scenario.from_dict(entries).sources():
        rate_hz = source.load(calibration=False).streams["waist"].rate_hz
        assert rate_hz == pytest.approx(source.drawn["sensors.rate_hz"], rel=0.01)


def test_every_person_of_the_stress_scenario_is_possible():
    sources = [source for [(_, source)] in gb.load_scenario("stress").sources()]
    speeds_mps = [own.conditions.walker.speed_mps or 1 for own in sources]
    assert min(speeds_mps) < 0.25
    assert {own.conditions.walker.contact for own in sources} == {
        None,
        "flat",
        "toe-first",
        "dragged",
    }
