"""Warnings about the computer, which belong in no result. Each is given once, by the caller."""

import logging
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
Noticed = tuple[_Result, Mapping[str, str]]

_given: set[str] = set()
_held: ContextVar[dict[str, str] | None] = ContextVar("held", default=None)


def notify(topic: str, text: str) -> None:
    """Only the first text on a topic is shown."""
    if (held := _held.get()) is not None:
        held.setdefault(topic, text)
    elif topic not in _given:
        _given.add(topic)
        logging.getLogger("gaitbench").warning("warning: %s", text)


def holding_notices(work: Callable[[_Item], _Result], item: _Item) -> Noticed[_Result]:
    """In a worker: the result, and the notices to send back with it."""
    held: dict[str, str] = {}
    token = _held.set(held)
    try:
        return work(item), held
    finally:
        _held.reset(token)


def giving_notices(noticed: Noticed[_Result]) -> _Result:
    """In the caller: gives a worker's notices, and returns its result."""
    result, notices = noticed
    for topic, text in notices.items():
        notify(topic, text)
    return result
