"""Lets the algorithms on one trial share the result of a slow step, such as orientation tracking.

Each is still charged the full time of the step, so that its measured cost is what it takes alone.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from xxhash import xxh3_128_digest

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_MAX_BYTES = 50_000_000  # of arguments, whose results are about as large


@dataclass
class _Store:
    results: dict[object, tuple[Any, float]] = field(default_factory=dict)  # (result, seconds)
    held_bytes: int = 0
    saved_s: float = 0.0


_store: ContextVar[_Store | None] = ContextVar("store", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """In this context, a `shared` function runs only once for the same arguments."""
    token = _store.set(_Store())
    try:
        yield
    finally:
        _store.reset(token)


def shared(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorates a pure function of arrays and numbers, so that `sharing` caches its results."""

    @wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        store, given = _store.get(), (*arguments, *options.values())
        size_bytes = sum(getattr(value, "nbytes", 0) for value in given)
        is_plain = all(isinstance(value, np.ndarray | int | float) for value in given)
        if store is None or size_bytes > _MAX_BYTES or not is_plain:
            return function(*arguments, **options)
        if (key := (function, *options, *map(_cache_key, given))) in store.results:
            result: _Result
            result, taken_s = store.results[key]
            store.saved_s += taken_s
            return deepcopy(result)
        started_s = time.perf_counter()
        result = function(*arguments, **options)
        taken_s = time.perf_counter() - started_s
        if store.held_bytes + size_bytes <= _MAX_BYTES:
            store.results[key] = deepcopy(result), taken_s
            store.held_bytes += size_bytes
        return result

    return call


def unshared_clock_s() -> float:
    """A clock that also counts the time that sharing has saved."""
    store = _store.get()
    return time.perf_counter() + (store.saved_s if store else 0.0)


def _cache_key(value: Any) -> object:
    if not isinstance(value, np.ndarray):
        return type(value), value
    return value.dtype, value.shape, value.strides, xxh3_128_digest(value.ravel("K").data)
