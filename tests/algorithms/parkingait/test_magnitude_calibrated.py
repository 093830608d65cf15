import pytest

from gaitbench.algorithms.parkingait.magnitude_calibrated import MagnitudeCalibrated, calibrate_gait
from gaitbench.formats.stored.gait_calibration import update_calibration
from gaitbench.model import NotApplicable


@pytest.mark.parametrize(("stride_m", "lift_m"), [(1.2, 0.15), (0.2, 0.025)])
def test_a_personal_threshold_fits_even_shuffling(striding, stride_m, lift_m):
    calibration = striding(stride_m=stride_m, lift_m=lift_m, strides=6), 6 * stride_m
    walk = striding(stride_m=stride_m, lift_m=lift_m, calibration=calibration)
    found = MagnitudeCalibrated().estimate(walk)
    assert found.step_count == 12
    assert found.distance_m == pytest.approx(12 * stride_m, rel=0.1)


def test_a_saved_calibration_stands_in_for_the_walk(striding, tmp_path):
    first = striding(strides=4)
    update_calibration(calibrate_gait(first.stream, distance_m=4.8), tmp_path / "me.json")
    from_file = MagnitudeCalibrated(saved=str(tmp_path / "me.json")).estimate(striding())
    from_walk = MagnitudeCalibrated().estimate(striding(calibration=(first, 4.8)))
    assert from_file.distance_m == from_walk.distance_m > 0


def test_a_new_walk_updates_the_saved_calibration(striding):
    first = striding(strides=4)
    method = MagnitudeCalibrated(saved=calibrate_gait(first.stream, distance_m=4.0))
    before, after = (method.estimate(striding(calibration=c)) for c in (None, (first, 6.0)))
    assert after.distance_m == pytest.approx(before.distance_m * 5 / 4)


def test_is_skipped_without_any_calibration(striding):
    with pytest.raises(NotApplicable, match="calibration"):
        MagnitudeCalibrated().estimate(striding())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"absent\.json: cannot be read"):
        MagnitudeCalibrated(saved=tmp_path / "absent.json")
