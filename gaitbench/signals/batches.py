"""Cuts work on large arrays into parts that stay in the processor's cache."""

_VALUES_AT_ONCE = 2**15


def batches(count: int, *, item_size: int) -> list[slice]:
    """Slices that cover `count` items, each of which takes `item_size` values to work on."""
    at_once = _VALUES_AT_ONCE // max(item_size, 1) + 1
    return [slice(first, first + at_once) for first in range(0, count, at_once)]
