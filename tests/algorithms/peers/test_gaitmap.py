"""The adapter beside the results that gaitmap publishes for its example pipeline."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from gaitbench import Recording, Stream, make_algorithm
from gaitbench.algorithms.apply import apply

pytest.importorskip("gaitmap", reason="needs the gaitmap extra; 'tox -e peers' installs it")

RATE_HZ = 204.8
# From the snapshots of gaitmap's test of its MaD pipeline (Küderle et al., MIT licence), for the
# left foot's first strides: initial contact and the terminal contact before it, in samples, and m.
PUBLISHED = [
    *((665, 589, 1.4215), (887, 807, 1.3506), (1108, 1027, 1.3604), (1325, 1247, 1.4417)),
    *((1540, 1461, 1.4006), (1755, 1676, 1.4373), (1969, 1892, 1.3464), (2191, 2109, 1.4297)),
]


def steps_of(recording, site="foot_left", **params):
    return apply(make_algorithm("gaitmap", **params), recording, site=site).estimate.steps


def turned(recording, *angles_deg):
    foot, turn = recording.streams["foot_left"], Rotation.from_euler("xyz", angles_deg, True)
    acc, gyr = (values @ turn.as_matrix().T for values in (foot.acc_mps2, foot.gyr_radps))
    stream = Stream(time_s=foot.time_s, acc_mps2=acc, gyr_radps=gyr)
    return replace(recording, streams={"foot_left": stream})


@pytest.fixture
def example(example_file):
    path = example_file("mad-lab-fau/gaitmap", "imu_sample.csv")
    imu, streams = pd.read_csv(path, header=[0, 1], index_col=0), {}
    for side in ("left", "right"):
        acc, gyr = (imu[f"{side}_sensor"].filter(like=kind).to_numpy() for kind in ("acc", "gyr"))
        time_s = np.arange(len(imu)) / RATE_HZ
        streams[f"foot_{side}"] = Stream(time_s=time_s, acc_mps2=acc, gyr_radps=np.radians(gyr))
    return Recording(streams=streams)


def test_its_example_gives_the_strides_that_it_publishes(example):
    steps, (strikes, lifts, lengths_m) = steps_of(example), np.transpose(PUBLISHED)
    np.testing.assert_allclose(RATE_HZ * steps.heel_strike_s[1:9], strikes)
    np.testing.assert_allclose(RATE_HZ * steps.toe_off_s[:8], lifts)
    np.testing.assert_allclose(steps.stride_length_m[1:9], lengths_m, atol=0.001)


def test_constrained_matching_finds_the_strides_that_its_example_misses(example):
    plain, constrained = (steps_of(example, "foot", strides=x) for x in ("barth", "constrained"))
    assert len(constrained) > len(plain)


@pytest.mark.parametrize(
    ("angles_deg", "alignment"), [((90, 0, 70), "auto"), ((0, 0, 180), "full")]
)
def test_a_sensor_worn_another_way_is_aligned_for_it(angles_deg, alignment, walk):
    usual, askew = steps_of(walk), turned(walk, *angles_deg)
    found = steps_of(askew, alignment=alignment)
    assert len(usual) > 15
    np.testing.assert_allclose(found.heel_strike_s, usual.heel_strike_s, atol=0.025)
    np.testing.assert_allclose(found.stride_length_m, usual.stride_length_m, atol=0.03)


def test_a_lower_cost_limit_rejects_strides(walk):
    assert len(steps_of(walk, max_cost=0.5)) < len(steps_of(walk))
