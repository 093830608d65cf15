import pytest

from gaitbench.formats.stored.gait_calibration import update_calibration
from gaitbench.model import InputError
from gaitbench.model.gait_calibration import GaitCalibration

ONE = GaitCalibration(walks=1, distance_m=5, time_by_level_s=(0.5, 1.0))
OTHER = GaitCalibration(walks=1, distance_m=10, time_by_level_s=(0.1, 0.0, 2.0))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_round_trip_even_through_an_editor(tmp_path, encoding):
    path = tmp_path / "me.json"
    update_calibration(ONE, path)
    path.write_text(path.read_text(), encoding=encoding)
    assert GaitCalibration.load(path) == ONE


def test_updates_add_up(tmp_path):
    for walk in (ONE, OTHER):
        update_calibration(walk, tmp_path / "me.json")
    expected = GaitCalibration(walks=2, distance_m=15, time_by_level_s=(0.6, 1.0, 2.0))
    assert GaitCalibration.load(tmp_path / "me.json") == expected
    assert [path.name for path in tmp_path.iterdir()] == ["me.json"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,ax", "not JSON"),
        ("[]", "the top level"),
        (ONE.model_dump_json().replace('"format":1', '"format":2'), "format"),
        (ONE.model_dump_json().replace("0.5,1.0", ""), "time_by_level_s"),
    ],
)
def test_another_file_is_refused_and_kept(tmp_path, text, cause):
    path = tmp_path / "notes.json"
    path.write_text(text)
    with pytest.raises(InputError, match=f"notes.json: {cause}"):
        update_calibration(ONE, path)
    assert path.read_text() == text
