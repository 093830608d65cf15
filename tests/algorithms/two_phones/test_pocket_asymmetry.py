import numpy as np
import pandas as pd
import pytest

from gaitbench.algorithms.two_phones import PocketAsymmetry
from gaitbench.formats.devices.physics_toolbox import read_physics_toolbox
from gaitbench.model import SIDES, NotApplicable, Recording, Stream

TIME_S = 0.3 + (np.arange(6000) + 0.5) / 100


def phone(size_mps2):
    return Stream(time_s=TIME_S, lin_mps2=np.outer(size_mps2 * np.ones(6000), [0, 1, 0]))


def pockets(left, right):
    return Recording(streams={"pocket_left": left, "pocket_right": right})


def test_is_positive_when_the_left_is_larger():
    found = PocketAsymmetry().estimate(pockets(phone(3), phone(2)))
    assert (found.asymmetry_pct, found.warnings) == (pytest.approx(20), ())


def test_legs_that_take_turns_cancel_only_in_the_signed_mean():
    first_half = TIME_S % 1 < 0.5
    walk = pockets(phone(np.where(first_half, 3, 1)), phone(np.where(first_half, 1, 3)))
    assert PocketAsymmetry().estimate(walk).asymmetry_pct == pytest.approx(0, abs=1)
    assert PocketAsymmetry(mean="absolute").estimate(walk).asymmetry_pct == pytest.approx(50)


def test_trims_and_gaps_are_left_out():
    handled = (TIME_S < 20.2) | (TIME_S > 50.4)
    left = phone(np.where(handled, 9, 2)).take((TIME_S < 30) | (TIME_S > 35))
    found = PocketAsymmetry().estimate(pockets(left, phone(2)))
    assert found.asymmetry_pct == 0
    assert found.details == {"bins_used": 51, "bins_dropped": 10}
    assert "logged nothing for 5 s" in found.warnings[0]


def test_warns_when_one_phone_rests():
    found = PocketAsymmetry().estimate(pockets(phone(2), phone(np.where(TIME_S < 30, 0.1, 2))))
    assert found.warnings[0].startswith("the right phone is at rest while the left moves for 10 s")


def test_removes_gravity_itself():
    def raw(amplitude_mps2):
        acc_mps2 = np.outer(9.81 + amplitude_mps2 * np.sin(4 * np.pi * TIME_S), [0.6, 0, 0.8])
        return Stream(time_s=TIME_S, acc_mps2=acc_mps2, gyr_radps=np.zeros((6000, 3)))

    found = PocketAsymmetry().estimate(pockets(raw(4), raw(6)))
    assert found.asymmetry_pct == pytest.approx(-20, abs=0.2)


def test_a_walk_shorter_than_the_trims_is_skipped():
    with pytest.raises(NotApplicable, match=r"overlap by 25\.0 s.*trim_start_s"):
        PocketAsymmetry().estimate(pockets(phone(2), phone(2).take(slice(2500))))


@pytest.mark.parametrize("record", range(1, 13))
def test_matches_the_authors_arithmetic(shared, record):
    folder = shared / "recordings" / "two_phones"
    expected = pd.read_csv(folder / "expected.tsv", sep="\t", index_col="record").loc[record]
    walk = pockets(*(read_physics_toolbox(folder / f"record{record:02}_{s}.csv.gz") for s in SIDES))
    for mean, column in (("signed", "signed_mean"), ("absolute", "mean_of_abs")):
        found = PocketAsymmetry(trim_start_s=expected.trim_start_s, mean=mean).estimate(walk)
        assert found.asymmetry_pct == pytest.approx(expected[column], abs=0.01)
    assert found.details["bins_used"] == expected.bins_used
    assert any("at rest" in text for text in found.warnings) == (record in (5, 6, 10, 11, 12))
