import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gaitbench.algorithms.lan_shih import FITTED_K
from gaitbench.algorithms.parkingait.height_frequency import HeightFrequency


def test_the_apps_coefficients_give_a_negative_length(bouncing):
    app = HeightFrequency(
        frequency_gain_s=-0.69290106,
        variance_gain_per_g2=0,
        height_share=0.1321038,
        offset_m=0.6110578,
    )
    found = app.estimate(replace(bouncing(step_s=0.5), height_m=1.75))
    assert found.steps.step_length_m == pytest.approx(-1.58, abs=0.005)


def test_the_variance_is_that_of_a_rectified_sine(bouncing):
    only_variance = HeightFrequency(
        frequency_gain_s=0, variance_gain_per_g2=1, height_share=0, offset_m=0
    )
    amplitude_g = 0.035 * (2 * np.pi / 0.53) ** 2 / 9.81
    lengths_m = only_variance.estimate(bouncing()).steps.step_length_m
    assert lengths_m[10:] == pytest.approx(1.8 * amplitude_g**2 * (0.5 - 4 / np.pi**2), rel=0.1)


def test_the_defaults_are_what_the_fitting_script_finds(shared):
    script = Path(__file__).parents[3] / "scripts" / "fit_published.py"
    folders = [shared / "recordings" / name for name in ("ipol", "mobilised")]
    printed = subprocess.check_output([sys.executable, script, *folders], text=True)
    fitted = {name: float(value) for name, value in re.findall(r"(\w+) = (\S+)", printed)}
    shipped = {"k": FITTED_K, **HeightFrequency().model_dump(include=set(fitted))}
    assert fitted == pytest.approx(shipped, abs=2e-4)
