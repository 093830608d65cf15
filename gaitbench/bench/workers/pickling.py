"""Pickles users' functions and objects for another process."""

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
    """Pickles by value any code that a worker could not import, such as a test module's."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type | FunctionType) and _is_unimportable(str(item.__module__)):
            cloudpickle.register_pickle_by_value(sys.modules[item.__module__])
        return super().reducer_override(item)


@cache
def _is_unimportable(module: str) -> bool:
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
    """Unpickles a function and its argument, as `packed` wrote them, and calls it.

    A worker that is reused between runs first takes on the caller's `environment`.
    """
    if environment is not None:
        for name in os.environ.keys() - environment.keys():
            if not name.endswith("_THREADS"):  # joblib's own limits
                del os.environ[name]
        os.environ.update(environment)
    work, item = pickle.loads(call)
    return work(item)


def pickling_error(item: object) -> str:
    """The reason that it cannot be pickled, or '' if it can."""
    try:
        packed(item)
    except Exception as error:  # an object's own pickling can raise anything
        return str(error) or type(error).__name__
    return ""
