import gzip
import re
import struct
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.shank_device import ShankGyro, StrideDetector
from gaitbench.formats.stored.estimate_json import estimate_from_json, estimate_to_json
from gaitbench.model import Recording, Stream
from gaitbench.score.metrics import score_estimate


def shank(time_s, forward_dps):
    gyr_radps = np.outer(-np.radians(forward_dps), [np.nan, 1, np.nan])
    return Recording(streams={"shank_left": Stream(time_s=time_s, gyr_radps=gyr_radps)})


def swings(peaks_dps, rate_hz=100):
    """One sine wave a second: mid-swing at 0.25 s and the trough at 0.75 s."""
    time_s = np.arange(len(peaks_dps) * rate_hz) / rate_hz
    return time_s, np.repeat(peaks_dps, rate_hz) * np.sin(2 * np.pi * time_s)


@pytest.mark.parametrize("rate_hz", [100, 400])
def test_heel_strike_is_one_sample_after_the_trough_and_toe_off_at_sixty_percent(rate_hz):
    steps = ShankGyro().estimate(shank(*swings([300] * 5, rate_hz))).steps
    assert steps.heel_strike_s == pytest.approx(np.arange(5) + 0.76)
    assert steps.toe_off_s == pytest.approx([np.nan, 2.36, 3.36, 4.36, 5.36], nan_ok=True)


@pytest.mark.parametrize(
    ("peaks_dps", "count"),
    [([90] * 6, 0), ([120, 120, 120, 120, 70, 70], 6), ([300, 300, 300, 300, 140, 140], 4)],
)
def test_the_threshold_starts_at_100_and_then_follows_the_peaks(peaks_dps, count):
    assert ShankGyro().estimate(shank(*swings(peaks_dps))).step_count == count


def test_the_described_rules_are_silent_at_the_start_and_after_a_pause():
    walk = shank(*swings([300, 300, 300, 300, 0, 0, 300, 300]))
    described = ShankGyro(cycle_between="mid_swings", silent_strides=2, report_after_pause=False)
    assert described.estimate(walk).steps.heel_strike_s == pytest.approx([2.76, 3.76, 7.76])
    firmware = ShankGyro().estimate(walk).steps
    assert len(firmware) == 6
    assert firmware.toe_off_s[-2] == pytest.approx(7.36)


@pytest.mark.parametrize(("swing_peak", "peak_dps"), [("first", 140), ("highest", 220)])
def test_which_swing_peak_is_kept(swing_peak, peak_dps):
    forward_dps = [0] * 7 + [140, 130, 220, 150, 160, 20, -50, -40]
    detector = StrideDetector(ShankGyro(swing_peak=swing_peak))
    [stride] = detector.push(np.arange(15) / 100, -np.radians(forward_dps))
    assert forward_dps[round(100 * stride.mid_swing_s)] == peak_dps


def sample_by_sample(forward_dps):
    """The firmware's rules, with nothing skipped."""
    strikes, peaks, threshold, previous, skip = [], [], 100, 0, 6
    swung, crossed, wants_peak = False, False, True
    for index, current in enumerate(forward_dps):
        if skip:
            skip -= 1
            continue
        if current >= threshold:
            if wants_peak and previous >= current:
                peaks.append(previous)
                wants_peak = False
            if len(strikes) >= 3 and peaks:
                threshold = fmean(peaks[-3:]) / 2
            swung, crossed = True, False
        if swung and previous >= 0 >= current:
            swung, crossed = False, True
        if crossed and current > previous:
            strikes.append(index)
            crossed, wants_peak, skip = False, True, 6
        previous = current
    return strikes


@given(seed=st.integers(0, 10_000), cuts=st.lists(st.integers(0, 800), max_size=30))
def test_any_chunks_match_the_rules_applied_sample_by_sample(seed, cuts):
    random = np.random.default_rng(seed)
    forward_dps = np.repeat(random.normal(0, 120, 400).round(-1), random.integers(1, 4, 400))
    gyr_y_radps = -np.radians(forward_dps)
    detector = StrideDetector(ShankGyro())
    chunks = (np.split(v, sorted(cuts)) for v in (np.arange(len(forward_dps)), gyr_y_radps))
    found = [s.heel_strike_s for chunk in map(detector.push, *chunks) for s in chunk]
    assert found == sample_by_sample(-np.degrees(gyr_y_radps))


def test_the_devices_own_log(shared):
    text = gzip.decompress((shared / "files/nrf_connect/shank_macro_full.xml.gz").read_bytes())
    packets = re.findall(r' value="(\w{16})"', text.decode())
    del packets[372]  # stored with its bytes reversed
    micro_dps, ms = np.array([struct.unpack(">iI", bytes.fromhex(p)) for p in packets]).T
    steps = ShankGyro().estimate(shank((ms - ms[0]) / 1000, micro_dps / 1e6)).steps
    assert 1000 * steps.heel_strike_s == pytest.approx(
        [4197, 5650, 7144, 8567, 10049, 11496, 13060]
    )


def test_real_walks_against_foot_pressure(real_trials):
    scores = [
        score_estimate(apply(ShankGyro(), trial.recording).estimate, trial.truth)
        for trial in real_trials("pipino")
    ]
    assert fmean(score["f1"].value for score in scores) >= 0.99
    assert fmean(score["heel_strike_mae_ms"].value for score in scores) == pytest.approx(19, abs=2)


def test_mid_swing_is_the_peak_of_each_swing():
    time_s = np.arange(0, 6, 0.01)
    gyr = np.outer(-np.radians(250) * np.sin(2 * np.pi * time_s), [0, 1, 0])
    found = ShankGyro().estimate(
        Recording(streams={"shank_left": Stream(time_s=time_s, gyr_radps=gyr)})
    )
    assert found.steps.mid_swing_s == pytest.approx(np.arange(6) + 0.25)
    assert estimate_from_json(estimate_to_json(found)).steps.mid_swing_s[0] == 0.25
