"""The calibration file of `magnitude-calibrated`. `GaitCalibration.load` reads it back."""

from pathlib import Path

from gaitbench.formats.atomic import write_text
from gaitbench.formats.locking import updating
from gaitbench.model.arguments import as_path, check_type
from gaitbench.model.gait_calibration import GaitCalibration


def update_calibration(new_walks: GaitCalibration, path: str | Path) -> GaitCalibration:
    """Adds walks to a person's calibration file for `magnitude-calibrated`, or creates the file.

    Args:
        new_walks: What `calibrate_gait` returned.
        path: The JSON file.

    Returns:
        The calibration from all the walks so far.

    Raises:
        InputError: If the file exists but is not a calibration. It is then left untouched.

    Examples:
        >>> import gaitbench as gb
        >>> stream = gb.simulate_trial(seed=1).streams["waist"]
        >>> walk = gb.calibrate_gait(stream, distance_m=20)
        >>> gb.update_calibration(walk, "me.json").walks
        1
        >>> gb.update_calibration(walk, "me.json").walks
        2
    """
    check_type(new_walks, GaitCalibration, "new_walks", "what calibrate_gait returns")
    with updating(path := as_path(path, "path")):
        total = GaitCalibration.load(path).updated(new_walks) if path.exists() else new_walks
        write_text(path, total.model_dump_json() + "\n")
    return total
