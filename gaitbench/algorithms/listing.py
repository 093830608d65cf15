"""Describes the algorithms that can be run by name."""

from typing import Any

from gaitbench.algorithms.registry import BUILT_IN, find_algorithm
from gaitbench.model import sites_at


def list_algorithms() -> list[dict[str, Any]]:
    """For each algorithm: name, sites, outputs, calibration, default params and a description."""
    algorithms = {name: find_algorithm(name) for name in BUILT_IN}
    return [
        {
            "name": name,
            "sites": list(
                dict.fromkeys(s for p in algorithm.placements for s in sites_at(p.place))
            ),
            "outputs": list(algorithm.outputs),
            "calibration": algorithm.calibration_use,
            "params": {
                key: None if field.is_required() else field.get_default(call_default_factory=True)
                for key, field in algorithm.model_fields.items()
            },
            "description": (algorithm.__doc__ or "").strip().partition("\n")[0],
        }
        for name, algorithm in algorithms.items()
    ]
