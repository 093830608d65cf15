import allantools
import numpy as np
import pytest
from scipy import stats

from gaitbench.model import GRAVITY_MPS2
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial
from gaitbench.simulate.devices.errors import accelerometer, gyroscope
from gaitbench.simulate.random_streams import RandomStreams, fast_normals

MICRO_G, DEGREE = 1e-6 * GRAVITY_MPS2, np.pi / 180


def record(site="waist", duration_s=30, person=0, **sensors):
    sensors = Sensors(**{"sites": [site], "device": "ideal", **sensors})
    return simulate_trial(Walker(), Route(duration_s=duration_s), sensors, person=person).streams[
        site
    ]


def allan_deviation(chip, taus_s):
    still = np.zeros((3, int(8 * 3600 * chip.sensors.rate_hz)))
    chip.measure(still, np.eye(3), RandomStreams((1,)), RandomStreams((2,)))
    axes = [
        allantools.oadev(row, chip.sensors.rate_hz, "freq", np.array(taus_s))[1] for row in still
    ]
    return np.sqrt(np.mean(np.square(axes), axis=0))


@pytest.mark.parametrize(
    ("chip", "setting", "expected"),
    [
        (accelerometer, {"acc_noise_ug_rthz": 180}, lambda tau: 180 * MICRO_G / np.sqrt(tau)),
        (gyroscope, {"gyr_noise_dps_rthz": 0.007}, lambda tau: 0.007 * DEGREE / np.sqrt(tau)),
        (accelerometer, {"acc_instability_ug": 40}, lambda tau: 40 * MICRO_G + 0 * tau),
        (gyroscope, {"gyr_instability_dph": 10}, lambda tau: 10 * DEGREE / 3600 + 0 * tau),
        (accelerometer, {"acc_drift_ug_rts": 4}, lambda tau: 4 * MICRO_G * np.sqrt(tau / 3)),
        (gyroscope, {"gyr_drift_dph_rts": 2}, lambda tau: 2 * DEGREE / 3600 * np.sqrt(tau / 3)),
    ],
)
def test_allan_deviation_is_as_configured(chip, setting, expected):
    taus_s = np.array([3.0, 10, 30, 100])
    measured = allan_deviation(chip(Sensors(device="ideal", rate_hz=10, **setting)), taus_s)
    assert measured == pytest.approx(expected(taus_s), rel=0.15)


def test_a_whole_preset_has_the_allan_deviation_of_its_parts():
    tau_s = np.array([0.1, 1, 10, 100, 300])
    parts_dps = [0.005 / np.sqrt(tau_s), 10 / 3600 + 0 * tau_s, 0.5 / 3600 * np.sqrt(tau_s / 3)]
    measured = allan_deviation(gyroscope(Sensors(device="research", rate_hz=50)), tau_s)
    assert measured == pytest.approx(DEGREE * np.linalg.norm(parts_dps, axis=0), rel=0.15)


@pytest.mark.parametrize("rate_hz", [10, 31.25, 1000])
def test_any_rate_samples_the_same_movement(rate_hz):
    stream, fine = record("shank_left", 10, rate_hz=rate_hz), record("shank_left", 10, rate_hz=500)
    assert (len(stream), stream.rate_hz) == (round(10 * rate_hz), pytest.approx(rate_hz))
    resampled = np.interp(stream.time_s, fine.time_s, fine.gyr_radps[:, 1])
    assert stream.gyr_radps[:, 1] == pytest.approx(resampled, abs=0.03)


def test_a_long_trial_has_no_seams_between_blocks():
    whole, half = record(duration_s=200, rate_hz=400), record(duration_s=200, rate_hz=200)
    assert whole.acc_mps2[::2] == pytest.approx(half.acc_mps2, abs=0.15)


def test_the_anti_alias_filter_removes_what_is_above_its_cutoff():
    def power(stream, low_hz, high_hz):
        at_hz = np.fft.rfftfreq(len(stream), 0.01)
        return (
            np.abs(np.fft.rfft(stream.acc_mps2[:, 2]))[(at_hz > low_hz) & (at_hz < high_hz)] ** 2
        ).sum()

    raw, filtered = record(), record(anti_alias_hz=5)
    assert power(filtered, 10, 50) < 1e-4 * power(raw, 10, 50)
    assert power(filtered, 1, 2.5) == pytest.approx(power(raw, 1, 2.5), rel=0.02)


def test_offsets_and_gains_stay_within_their_limits():
    true, read = record(), record(acc_offset_mg=50, scale_error_pct=3, cross_axis_pct=2)
    fit = np.linalg.lstsq(np.c_[true.acc_mps2, np.ones(len(true))], read.acc_mps2)[0]
    errors = np.abs(fit - np.eye(4, 3))
    limits = np.vstack([np.where(np.eye(3), 0.03, 0.02), np.full(3, 0.05 * GRAVITY_MPS2)])
    assert (errors <= limits).all()
    assert (errors / limits).mean() > 0.25


@pytest.mark.parametrize(
    ("settings", "limits_mg"),
    [
        ({"device": "mems"}, [50, 50, 80]),  # the MPU-6050's data sheet
        ({"device": "mems", "acc_offset_mg": 30}, [30, 30, 30]),
        ({"device": "phone"}, [40, 40, 40]),
    ],
)
def test_offsets_fill_the_limits_of_each_axis(settings, limits_mg):
    chip = accelerometer(Sensors(**settings, acc_noise_ug_rthz=0))
    read = np.zeros((200, 3, 1))
    for seed, own in enumerate(read):
        chip.measure(own, np.eye(3), RandomStreams((seed,)), RandomStreams((seed,)))
    assert np.abs(read).max(axis=(0, 2)) / (1000 * MICRO_G) == pytest.approx(limits_mg, rel=0.04)


def test_readings_are_clipped_and_quantised():
    counts = record("shank_left", acc_range_g=2, bits=8).acc_mps2 / (2 * GRAVITY_MPS2 / 128)
    assert counts == pytest.approx(np.rint(counts), abs=1e-9)
    assert np.abs(counts).max() == pytest.approx(128)


@pytest.mark.parametrize(
    ("setting", "sample", "tilt_deg"),
    [({"tilt_deg": 20}, 0, 20), ({"mounting": "upside-down"}, 0, 180), ({"slip_deg": 30}, -1, 30)],
)
def test_mounting_tilts_gravity(setting, sample, tilt_deg):
    up = record("foot_left", **setting).acc_mps2[sample] / GRAVITY_MPS2
    assert up[2] == pytest.approx(np.cos(np.radians(tilt_deg)), abs=1e-3)


def test_a_phone_lies_flat_in_its_pocket_at_any_angle():
    ups = np.array([record("pocket_right", 6, p, loose_pocket=True).acc_mps2[0] for p in range(20)])
    assert np.abs(ups[:, 2]).max() < 1.5
    assert ups[:, 1].min() < -9 < 9 < ups[:, 1].max()
    assert np.abs(ups[:, 0]).max() > 4


def test_wobble_adds_shaking_but_leaves_gravity():
    firm, soft = record().acc_mps2, record(wobble=1).acc_mps2
    assert np.diff(soft, axis=0).std() > 1.1 * np.diff(firm, axis=0).std()
    assert soft.mean(axis=0) == pytest.approx(firm.mean(axis=0), abs=0.01)


def test_handling_disturbs_only_the_ends():
    calm, handled = record(), record(handling_s=2)
    assert handled.between(0, 1).gyr_radps.std() > 0.3
    assert handled.between(3, 27).acc_mps2 == pytest.approx(calm.between(3, 27).acc_mps2, abs=1e-3)


def test_bad_stamps_never_run_backward_or_change_the_samples():
    clean, logged = record(), record(jitter_ms=2, burst_ms=40, repeated_stamps_pct=15)
    intervals_s = np.diff(logged.time_s)
    assert intervals_s.min() == 0
    assert np.median(intervals_s) < 0.005
    assert logged.rate_hz == pytest.approx(100, rel=0.01)
    assert np.array_equal(logged.acc_mps2, clean.acc_mps2)
    assert np.mean(np.diff(record(repeated_stamps_pct=15).time_s) == 0) == pytest.approx(
        0.15, abs=0.02
    )


def test_packets_and_gaps_go_missing():
    assert len(record(packet_loss_pct=20)) == pytest.approx(0.8 * 3000, rel=0.06)
    intervals_s = np.diff(record(gaps=2, gap_s=5).time_s)
    assert intervals_s[intervals_s > 0.1] == pytest.approx([5, 5], abs=0.03)


@pytest.mark.parametrize("fault", ["stuck", "dead"])
def test_a_fault_lasts_its_time(fault):
    clean, broken = (
        record(acc_noise_ug_rthz=100),
        record(acc_noise_ug_rthz=100, fault=fault, fault_s=4),
    )
    changed = broken.acc_mps2[(clean.acc_mps2 != broken.acc_mps2).any(axis=1)]
    assert len(changed) == pytest.approx(400, abs=1)
    assert len(np.unique(changed, axis=0)) == 1
    assert changed.any() == (fault == "stuck")


def test_each_device_has_its_own_clock():
    sensors = Sensors(sites=["shank_left", "shank_right"], clock_offset_ms=100, clock_skew_ppm=1000)
    left, right = simulate_trial(Walker(), Route(duration_s=30), sensors).streams.values()
    apart_s = left.time_s - right.time_s
    assert 0 < abs(apart_s[0]) <= 0.2
    assert 0 < abs(apart_s[-1] - apart_s[0]) <= 2e-3 * 30


def test_fast_normals_are_normal_and_independent():
    values = fast_normals(np.random.default_rng(0), 1, 200_001)[0].astype(float)
    assert len(values) == 200_001
    assert stats.kstest(values, "norm").pvalue > 0.01
    assert np.corrcoef(values[:100_000] ** 2, values[100_001:] ** 2)[0, 1] == pytest.approx(
        0, abs=0.01
    )
