"""The calibration file of `magnitude-calibrated`. `GaitCalibration.load` reads it back."""

from pathlib import Path

from gaitbench.formats.atomic import write_text
from gaitbench.formats.locking import updating
from gaitbench.model.arguments import as_path, check_type
from gaitbench.model.gait_calibration import GaitCalibration


def save_calibration(calibration: GaitCalibration, path: str | Path) -> None:
    """Writes the file whole or not at all."""
    write_text(Path(path), calibration.model_dump_json() + "\n")


def update_calibration(new_walks: GaitCalibration, path: str | Path) -> GaitCalibration:
    """Adds walks to the file, or starts it. A file that is no calibration is left untouched."""
    check_type(new_walks, GaitCalibration, "new_walks", "what calibrate_gait returns")
    with updating(path := as_path(path, "path")):
        total = GaitCalibration.load(path).updated(new_walks) if path.exists() else new_walks
        save_calibration(total, path)
    return total
