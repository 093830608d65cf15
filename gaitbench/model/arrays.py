"""Array types, and read-only views that stop an algorithm from changing another's input."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gaitbench.model.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Refuses durations and booleans, which numpy would silently turn into ticks, or 0 and 1."""
    if type(values) is np.ndarray and values.dtype == float:
        return values
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "mMbc" or not array.size:
            return array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold plain numbers ({error}).") from error
    fix = (
        " Give seconds: divide a duration by np.timedelta64(1, 's')."
        if array.dtype.kind in "mM"
        else ""
    )
    raise InputError(f"{name} must hold plain numbers, not {array.dtype}.{fix}")


def read_only(values: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    view = np.asarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view
