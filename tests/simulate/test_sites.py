"""A site's stream does not depend on which others are simulated, so only some need be."""

import numpy as np
import pytest

from gaitbench import Route, Sensors, Walker, simulate_trial
from gaitbench.model import SITES

WALKER = Walker(preset="freezing", tremor_mps2=1)
ROUTE = Route(
    script=[
        {"do": "walk", "duration_s": 4},
        {"do": "freeze", "duration_s": 2},
        {"do": "turn"},
        {"do": "sit", "duration_s": 2, "hands": "eating"},
        {"do": "roll", "duration_s": 1},
        {"do": "ride", "duration_s": 2},
    ]
)
EVERY_FLAW = {
    **{"slip_deg": 10, "wobble": 0.5, "handling_s": 2, "mounting": "random"},
    **{"jitter_ms": 3, "burst_ms": 100, "repeated_stamps_pct": 5, "packet_loss_pct": 5},
    **{"gaps": 2, "gap_s": 1, "clock_offset_ms": 200, "clock_skew_ppm": 300},
    **{"fault": "stuck", "fault_s": 2, "anti_alias_hz": 20, "bits": None},
}


def wearing(sites, options, route=ROUTE):
    sensors = Sensors(**options).model_copy(update={"sites": sites})
    return simulate_trial(WALKER, route, sensors, person=3, calibration=True)


def assert_part_of(part, whole):
    for own, other in ((part, whole), (part.calibration, whole.calibration)):
        assert own.subject == other.subject
        np.testing.assert_equal(vars(own.truth.steps), vars(other.truth.steps))
        assert {**vars(own.truth), "steps": None} == {**vars(other.truth), "steps": None}
        for site, stream in own.streams.items():
            np.testing.assert_equal(vars(stream), vars(other.streams[site]))


@pytest.mark.parametrize(
    "options",
    [{}, {"device": "ideal"}, {"device": "watch", "gyroscope": False}, EVERY_FLAW],
    ids=["phone", "ideal", "watch", "every flaw"],
)
def test_a_site_alone_reads_as_it_does_among_all_the_others(options):
    whole = wearing(SITES, options)
    for site in SITES:
        alone = wearing((site,), options)
        assert list(alone.streams) == [site]
        assert_part_of(alone, whole)


def test_a_site_alone_reads_the_same_in_a_trial_of_several_blocks():
    route = Route(preset="at-home", duration_s=400)
    whole = wearing(SITES, {"bits": None}, route)
    for sites in (("foot_left", "wrist_right"), ("pocket_right",), ("ankle_left", "hand")):
        assert_part_of(wearing(sites, {"bits": None}, route), whole)


def test_a_trial_without_any_site_has_the_same_truth():
    bare = wearing((), EVERY_FLAW)
    assert not bare.streams
    assert not bare.calibration.streams
    assert_part_of(bare, wearing(("waist",), {}))
