from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from gaitbench.algorithms.parkingait.ankle import TravelIntegrator


def test_matches_the_trapezoid_rule_across_chunks():
    acc_mps2 = np.random.default_rng(2).normal(size=(60, 3))
    expected_m = []
    for after, last in pairwise([-1, 0, 9, 10, 44, 59]):
        from_rest = np.vstack([np.zeros(3), acc_mps2[after + 1 : last + 1]])
        velocity_mps = cumulative_trapezoid(from_rest, dx=0.1, axis=0, initial=0)
        expected_m.append(np.linalg.norm(np.trapezoid(velocity_mps, dx=0.1, axis=0)))
    integrator = TravelIntegrator(rate_hz=10)
    chunks = [(acc_mps2[:20], [0, 9, 10]), (acc_mps2[20:30], []), (acc_mps2[30:], [14, 29])]
    found_m = [integrator.push(chunk, np.array(resets, dtype=int)) for chunk, resets in chunks]
    assert np.concatenate(found_m) == pytest.approx(expected_m)
