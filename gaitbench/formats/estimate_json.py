"""An estimate as JSON data."""

from dataclasses import asdict
from typing import Any

from gaitbench.model import Estimate


def estimate_to_json(estimate: Estimate) -> dict[str, Any]:
    """Plain data for `json.dumps`, with None for whatever was not estimated."""
    steps = None
    if estimate.steps is not None:
        columns = {name: column.tolist() for name, column in estimate.steps.columns.items()}
        steps = [
            dict(zip(columns, map(_plain, row), strict=True))
            for row in zip(*columns.values(), strict=True)
        ]
    count, episodes = estimate.step_count, estimate.episodes
    return {
        "steps": steps,
        "step_count": int(count) if count is not None and count == int(count) else _plain(count),
        "distance_m": _plain(estimate.distance_m),
        "cadence_spm": _plain(estimate.cadence_spm),
        "asymmetry_pct": _plain(estimate.asymmetry_pct),
        "episodes": None if episodes is None else [asdict(episode) for episode in episodes],
        "details": {name: _plain(value) for name, value in estimate.details.items()},
        "warnings": list(estimate.warnings),
    }


def _plain(value: float | str | None) -> float | str | None:
    if value is None or isinstance(value, str):
        return value or None
    return round(float(value), 6) if abs(value) < float("inf") else None
