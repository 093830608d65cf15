"""Describes the algorithms that can be run by name."""

from typing import Any, get_args

from gaitbench.algorithms.lookup import find_algorithm, installed_names, is_algorithm_class
from gaitbench.model import SITES, InputError, Place, sites_at


def list_algorithms() -> list[dict[str, Any]]:
    """For each algorithm: name, sites, outputs, calibration, default params and a description."""
    return [{"name": name, **_describe(name)} for name in installed_names()]


def _describe(name: str) -> dict[str, Any]:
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
