"""An estimate as JSON data."""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, fields
from numbers import Real
from typing import Any

import numpy as np

from gaitbench.model import Episode, Estimate, InputError, Steps, suggest
from gaitbench.model.estimate import TOTALS, Trace
from gaitbench.model.measures import MEASURES

KEYS = ("steps", *MEASURES, "episodes", "fog_score", "details", "warnings")
_ADDED_BY_ANALYZE = ("days", "trial", "sites", "error")
_TRACE_KEYS = tuple(field.name for field in fields(Trace))
_STEP_KEYS = (*Steps().columns, "mid_swing_s", "announced_s")
_ROUNDING_S = 0.001


def estimate_to_json(estimate: Estimate) -> dict[str, Any]:
    """Plain data for `json.dumps`, with None for whatever was not estimated."""
    steps, trace = estimate.steps, estimate.fog_score
    columns = {} if steps is None else dict(steps.columns)
    if steps is not None and np.isfinite(steps.mid_swing_s).any():
        columns["mid_swing_s"] = steps.mid_swing_s
    count, episodes = estimate.step_count, estimate.episodes
    return {
        "steps": None if steps is None else _records(columns, _jsonable),
        "step_count": int(count) if count is not None and count == int(count) else _jsonable(count),
        "distance_m": _jsonable(estimate.distance_m),
        "cadence_spm": _jsonable(estimate.cadence_spm),
        "asymmetry_pct": _jsonable(estimate.asymmetry_pct),
        **_jsonable(estimate.measures),
        "episodes": None if episodes is None else [asdict(episode) for episode in episodes],
        "fog_score": None if trace is None else _records(asdict(trace), np.ndarray.tolist),
        "details": {name: _jsonable(value) for name, value in estimate.details.items()},
        "warnings": list(estimate.warnings),
    }


def _records(columns: Mapping[str, Any], as_list: Callable[[Any], Any]) -> list[dict[str, Any]]:
    rows = zip(*map(as_list, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _jsonable(value: Any) -> Any:
    """Converts any value to JSON data, since an estimate's details may hold anything."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_jsonable, value))
    if isinstance(value, Mapping):
        return {str(key): _jsonable(inner) for key, inner in value.items()}
    if not isinstance(value, int | float):
        return None if value is None else str(value) or None
    return round(float(value), 6) if abs(value) < float("inf") else None


def estimate_from_json(data: Any) -> Estimate:
    """Validates parsed JSON. Unknown keys give warnings, or an error if no key is known."""
    if not isinstance(data, Mapping):
        raise InputError(f'{reprlib.repr(data)} is not an object such as {{"steps": […]}}.')
    if isinstance(data.get("error"), str) and data["error"]:
        raise InputError(f"it reports an error: {data['error']}")
    steps, episodes, spans = (_objects(data, key) for key in ("steps", "episodes", "fog_score"))
    unknown = [
        *_unknown_keys([key for key in data if key not in _ADDED_BY_ANALYZE], KEYS),
        *_unknown_keys([key for step in steps or () for key in step], _STEP_KEYS),
    ]
    if unknown and not data.keys() & KEYS:
        raise InputError(unknown[0])
    totals: dict[str, Any] = {k: _number(data[k], k) for k in MEASURES if data.get(k) is not None}
    for key, value in totals.items():
        if value < 0 and key != "asymmetry_pct":
            raise InputError(f"{key} is {value:g}, below zero. Use null for what is not estimated.")
    details, warnings = data.get("details") or {}, data.get("warnings") or []
    if not isinstance(details, Mapping) or not isinstance(warnings, list | tuple):
        raise InputError("details must be an object, and warnings a list of texts.")
    return Estimate(
        steps=None if steps is None else _steps(steps),
        episodes=None if episodes is None else tuple(_episodes(episodes)),
        fog_score=None if spans is None else _trace(spans),
        details={str(k): v if isinstance(v, int | float) else str(v) for k, v in details.items()},
        warnings=(*map(str, warnings), *unknown),
        measures={key: value for key, value in totals.items() if key not in TOTALS},
        **{key: value for key, value in totals.items() if key in TOTALS},
    )


def _objects(data: Mapping[str, Any], key: str) -> list[Mapping[str, Any]] | None:
    if (rows := data.get(key)) is None:
        return None
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{key} is {reprlib.repr(rows)}. Give a list with an object for each.")
    return list(rows)


def _unknown_keys(keys: list[Any], known: tuple[str, ...]) -> list[str]:
    unknown = (str(key) for key in dict.fromkeys(keys) if key not in known)
    return [f"the key '{key}' is unknown. {suggest(key, known)}" for key in unknown]


def _steps(rows: list[Mapping[str, Any]]) -> Steps:
    columns: dict[str, list[Any]] = {key: [] for key in _STEP_KEYS}
    for index, row in enumerate(rows, start=1):
        for key, column in columns.items():
            value = row.get(key)
            if key == "side":
                column.append(str(value or ""))
            elif key != "heel_strike_s" and (value is None or value != value):
                column.append(math.nan)
            else:
                column.append(_number(value, f"{key} of step {index}"))
        _check_order(columns["heel_strike_s"][-1], columns["announced_s"][-1], f"step {index}")
    return Steps(**columns)


def _episodes(rows: list[Mapping[str, Any]]) -> Iterator[Episode]:
    for index, row in enumerate(rows, start=1):
        start_s = _number(row.get("start_s"), f"start_s of episode {index}")
        end_s = _number(row.get("end_s"), f"end_s of episode {index}")
        if (announced_s := row.get("announced_s")) is not None:
            announced_s = _number(announced_s, f"announced_s of episode {index}")
            _check_order(start_s, announced_s, f"episode {index}")
        yield Episode(start_s, end_s, str(row.get("label")), announced_s=announced_s)


def _check_order(event_s: float, announced_s: float, what: str) -> None:
    if announced_s < event_s - _ROUNDING_S:
        raise InputError(
            f"announced_s of {what} is {announced_s}, before the event at {event_s} s. "
            "Give the time_s of the sample at which it was detected, not a delay."
        )


def _trace(rows: list[Mapping[str, Any]]) -> Trace:
    columns = ([_number(row.get(k), f"{k} in fog_score") for row in rows] for k in _TRACE_KEYS)
    return Trace(*map(np.array, columns))


def _number(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < float(value) < 1e300:
        found = "missing" if value is None else reprlib.repr(value)
        raise InputError(f"{what} is {found}. Give a finite number.")
    return float(value)
