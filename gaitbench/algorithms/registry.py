"""The built-in algorithms by name."""

from importlib import import_module

from gaitbench.algorithms.base import Algorithm
from gaitbench.model import InputError, suggest

BUILT_IN: dict[str, str] = {
    "shank-gyro": "steps.shank_gyro:ShankGyro",
    "peak-counter": "steps.peak_counter:PeakCounter",
    "pocket-adaptive": "steps.pocket_adaptive:PocketAdaptive",
    "waist-shm": "length.waist_shm:WaistShm",
    "weinberg": "length.weinberg:Weinberg",
    "pedometer": "length.pedometer:Pedometer",
    "gait-constant": "length.gait_constant:GaitConstant",
    "ankle-zupt": "length.ankle_zupt:AnkleZupt",
    "magnitude": "length.magnitude:Magnitude",
    "magnitude-fft": "length.magnitude_fft:MagnitudeFft",
    "magnitude-calibrated": "length.magnitude_calibrated:MagnitudeCalibrated",
    "height-frequency": "length.height_frequency:HeightFrequency",
    "waist-adaptive": "length.waist_adaptive:WaistAdaptive",
    "shank-adaptive": "length.shank_adaptive:ShankAdaptive",
    "swing-stance-symmetry": "asymmetry.swing_stance:SwingStanceSymmetry",
    "pocket-asymmetry": "asymmetry.pocket_asymmetry:PocketAsymmetry",
}


def find_algorithm(name: str) -> type[Algorithm]:
    """The class behind a built-in name, or behind 'package.module:Class'."""
    if name not in BUILT_IN and ":" not in name:
        raise InputError(f"There is no algorithm '{name}'. {suggest(name, BUILT_IN)}")
    path = f"gaitbench.algorithms.{BUILT_IN[name]}" if name in BUILT_IN else name
    module, _, attribute = path.partition(":")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:  # a user's module can raise anything while it loads
        raise InputError(
            f"Cannot import '{name}' ({type(error).__name__}: {error}). "
            "Check the spelling, and that the module is installed or on PYTHONPATH."
        ) from error
    if not (isinstance(found, type) and issubclass(found, Algorithm)):
        raise InputError(f"'{name}' is not an algorithm. Derive it from gaitbench.Algorithm.")
    for declaration in ("placements", "outputs"):
        if not hasattr(found, declaration):
            raise InputError(f"'{name}' declares no {declaration}. Set them on the class.")
    if found.__abstractmethods__:
        raise InputError(f"'{name}' has no estimate(self, recording) method. Add one.")
    return found
