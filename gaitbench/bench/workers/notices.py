"""Warnings about the computer, not the results. The main process shows each one once."""

import logging
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
Noticed = tuple[_Result, Mapping[str, str]]

_shown: set[str] = set()
_collected: ContextVar[dict[str, str] | None] = ContextVar("notices", default=None)


def notify(topic: str, text: str) -> None:
    """Only the first text on a topic is shown."""
    if (collected := _collected.get()) is not None:
        collected.setdefault(topic, text)
    elif topic not in _shown:
        _shown.add(topic)
        logging.getLogger("gaitbench").warning("warning: %s", text)


def collect_notices(work: Callable[[_Item], _Result], item: _Item) -> Noticed[_Result]:
    """Runs the work in a worker, and returns its result with any notices that it raised."""
    collected: dict[str, str] = {}
    token = _collected.set(collected)
    try:
        return work(item), collected
    finally:
        _collected.reset(token)


def show_notices(noticed: Noticed[_Result]) -> _Result:
    """Shows a worker's notices in the main process, and returns the worker's result."""
    result, notices = noticed
    for topic, text in notices.items():
        notify(topic, text)
    return result
