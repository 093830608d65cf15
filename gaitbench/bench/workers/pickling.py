"""Packs users' functions and objects for another process."""

import io
import os
import pickle
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Code that a worker could not import, such as a test module's, is sent whole."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type | FunctionType) and _is_out_of_reach(str(item.__module__)):
            cloudpickle.register_pickle_by_value(sys.modules[item.__module__])
        return super().reducer_override(item)


@cache
def _is_out_of_reach(module: str) -> bool:
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    if module == "__main__" or not file.endswith(".py") or sys.modules[module].__name__ != module:
        return False
    package = module.partition(".")[0]
    if package == __package__.partition(".")[0]:
        return False
    specs = (finder.find_spec(package, None) for finder in sys.meta_path)
    if (spec := next(filter(None, specs), None)) is None:
        return True
    places = spec.submodule_search_locations or [spec.origin or file]
    return spec.origin != "frozen" and not any(Path(file).is_relative_to(at) for at in places)


def packed(item: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(item)
    return file.getvalue()


def call_packed(call: bytes, environment: Mapping[str, str] | None = None) -> Any:
    """Of a function and its one argument, as this program packed them.

    A worker that outlives a run is given the caller's environment variables each time.
    """
    if environment is not None:
        for name in os.environ.keys() - environment.keys():
            if not name.endswith("_THREADS"):  # joblib's own limits
                del os.environ[name]
        os.environ.update(environment)
    work, item = pickle.loads(call)
    return work(item)


def why_unsendable(item: object) -> str:
    """What keeps it from going to a worker, if anything does."""
    try:
        packed(item)
    except Exception as error:  # an object's own pickling can raise anything
        return str(error) or type(error).__name__
    return ""
