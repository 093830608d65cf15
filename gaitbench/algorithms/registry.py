"""Finds an algorithm by its name, or by the module or file that holds it."""

from functools import reduce
from pathlib import Path
from typing import Any, get_args

from gaitbench.algorithms.base import Algorithm, CalibrationUse, Output, Placement
from gaitbench.algorithms.interrupts import interruptible
from gaitbench.algorithms.loading import load_module
from gaitbench.algorithms.names import BUILT_IN, PEERS, installed_names, plug_ins
from gaitbench.model import (
    CHANNEL_FIELDS,
    SITES,
    AsymmetryKind,
    InputError,
    Place,
    sites_at,
    suggest,
)
from gaitbench.model.arguments import check_word
from gaitbench.model.errors import safe_str

_OUR_MODULES = "gaitbench.algorithms."
_AXES = ("", "_x", "_y", "_z", "_xy", "_xz", "_yz")
_CHANNELS = [name + axes for name in CHANNEL_FIELDS for axes in _AXES]


def list_algorithms() -> list[dict[str, Any]]:
    """Describes every installed algorithm: built-ins, plug-ins and installed peers.

    Returns:
        A dict for each algorithm, with the keys "name", "sites" (where it can be worn), "outputs",
        "calibration" ("unused", "optional" or "required"), "params" (each parameter's default)
        and "description". If a plug-in cannot be loaded, its description is the error.

    Examples:
        >>> import gaitbench as gb
        >>> algorithms = {entry["name"]: entry for entry in gb.list_algorithms()}
        >>> algorithms["shank-gyro"]["outputs"]
        ['step_count', 'heel_strike', 'toe_off', 'mid_swing']
    """
    return [{"name": name, **describe(name)} for name in installed_names()]


def describe(name: str) -> dict[str, Any]:
    try:
        found = find_algorithm(name)
    except InputError as error:  # one broken plug-in must not hide the rest
        broken = {"sites": [], "outputs": [], "calibration": "unused", "params": {}}
        return {**broken, "description": str(error)}
    fields = {}
    if is_algorithm_class(found):
        worn, fields = [placement.place for placement in found.placements], found.model_fields
    else:
        declared = getattr(found, "sites", SITES)
        worn = [declared] if isinstance(declared, str) else list(declared)
    sites = (site for at in worn for site in (sites_at(at) if at in get_args(Place) else [at]))
    return {
        "sites": list(dict.fromkeys(sites)),
        "outputs": list(getattr(found, "outputs", ())),
        "calibration": getattr(found, "calibration_use", "unused"),
        "params": {
            key: None if field.is_required() else field.get_default(call_default_factory=True)
            for key, field in fields.items()
        },
        "description": (found.__doc__ or "").strip().partition("\n")[0],
    }


def find_algorithm(name: str, folder: Path | None = None) -> Any:
    """The class or function behind a name, 'package.module:name' or 'file.py:name'.

    Files and modules that are not installed are sought in `folder`, by default the current folder.
    """
    module, _, attribute = _address(name).rpartition(":")
    with interruptible():
        try:
            loaded = load_module(module, folder or Path.cwd())
            if not hasattr(loaded, attribute.partition(".")[0]):
                known = (n for n, v in vars(loaded).items() if callable(v) and n[0] != "_")
                raise InputError(f"{module} has no '{attribute}'. {suggest(attribute, known)}")
            found = reduce(getattr, attribute.split("."), loaded)
        except InputError as error:
            raise InputError(f"Cannot import '{name}': {error}") from error
        except BaseException as error:  # a user's module can raise anything while it loads
            fix = "Check the spelling, and that the file is there or the module is installed."
            if not isinstance(error, ImportError | OSError):
                fix = f"Fix that error in {module}."
            raise InputError(
                f"Cannot import '{name}' ({type(error).__name__}: {safe_str(error)}). {fix}"
            ) from error
    return check_declarations(found, name)


def check_declarations(found: Any, name: str) -> Any:
    if not is_algorithm_class(found):
        if not callable(found) and not hasattr(found, "estimate"):
            raise InputError(f"'{name}' is not an algorithm. Name a function or a class.")
        return found
    for declaration in ("placements", "outputs"):
        if not hasattr(found, declaration):
            raise InputError(f"'{name}' declares no {declaration}. Set them on the class.")
    if found.__abstractmethods__:
        raise InputError(f"'{name}' has no estimate(self, recording) method. Add one.")
    if not found.__module__.startswith(_OUR_MODULES):
        _check_declared_values(found, name)
    return found


def _check_declared_values(found: type[Algorithm], name: str) -> None:
    """Rejects misspelt declarations, which would be scored wrongly or not at all."""
    if isinstance(found.outputs, str):
        raise InputError(f"{name}.outputs must be a tuple, such as ({found.outputs!r},).")
    for output in found.outputs:
        check_word(output, get_args(Output), f"{name}.outputs")
    if found.asymmetry_kind is not None:
        check_word(found.asymmetry_kind, get_args(AsymmetryKind), f"{name}.asymmetry_kind")
    check_word(found.calibration_use, get_args(CalibrationUse), f"{name}.calibration_use")
    placements: Any = found.placements
    if not isinstance(placements, tuple | list) or not all(
        isinstance(p, Placement) for p in placements
    ):
        raise InputError(f"{name}.placements must be a tuple of Placement(place, channels).")
    for placement in placements:
        check_word(placement.place, get_args(Place), f"{name}.placements")
        if isinstance(placement.channels, str):
            raise InputError(f"{name}.placements: channels must be a tuple, such as ('acc',).")
        for channel in placement.channels:
            check_word(channel, _CHANNELS, f"{name}.placements")


def is_algorithm_class(found: Any) -> bool:
    return isinstance(found, type) and issubclass(found, Algorithm)


def is_built_in(algorithm: Algorithm) -> bool:
    return type(algorithm).__module__.startswith(_OUR_MODULES)


def built_in_name(code: Any) -> str | None:
    """The name of one of our own algorithms, given its class or an object of it."""
    kind = code if isinstance(code, type) else type(code)
    address = f"{kind.__module__.removeprefix(_OUR_MODULES)}:{kind.__name__}"
    return next((name for name, known in (BUILT_IN | PEERS).items() if known == address), None)


def source_file(name: str, folder: Path) -> Path | None:
    """The file of the module in which `find_algorithm` looks, if it has one."""
    file = getattr(load_module(_address(name).rpartition(":")[0], folder), "__file__", None)
    return Path(file) if file else None


def _address(name: str) -> str:
    if name in PEERS and name not in installed_names():
        raise InputError(f"'{name}' is not installed. Run: pip install \"gaitbench[{name}]\"")
    if ours := (BUILT_IN | PEERS).get(name):
        return _OUR_MODULES + ours
    if ":" in name:
        return name
    if name.endswith(".py"):
        raise InputError(f"'{name}' names only a file. Add the function, as in '{name}:detect'.")
    if name not in (installed := plug_ins()):
        fix = suggest(name, {*BUILT_IN, *PEERS, *installed})
        raise InputError(f"There is no algorithm '{name}'. {fix}")
    return installed[name]
