"""Checks callers' arguments, so that a wrong type is reported where it is passed in."""

import os
import reprlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from gaitbench.model.errors import InputError, safe_str, suggest

_Word = TypeVar("_Word")


def check_type(value: object, kind: Any, name: str, wanted: str = "") -> None:
    """`wanted` describes the expected value in words, if the class name is not enough."""
    if not isinstance(value, kind):
        wanted = wanted or f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
        raise InputError(f"{name} is {_describe(value)}. Give {wanted}.")


def check_word(word: _Word, known: Sequence[str], name: str) -> _Word:
    if word not in known:
        raise InputError(f"{name}: {word!r} is not known. {suggest(str(word), known)}")
    return word


def as_path(value: str | Path, name: str) -> Path:
    check_type(value, str | os.PathLike, name, "a path")
    return Path(value)


def as_texts(values: str | Iterable[str] | None, name: str) -> tuple[str, ...]:
    """A single string is one item, not a sequence of letters."""
    if values is None or isinstance(values, str):
        return (safe_str(values),) if values else ()
    if isinstance(values, bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} is {_describe(values)}. Give a string, or a list of them.")
    return tuple(map(safe_str, values))


def as_number(value: Any, name: str) -> float:
    """Converts any single real number, such as a numpy scalar, to a plain int or float."""
    if type(value) is float or type(value) is int:
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", "f")  # a duration's item() is an int
    with suppress(TypeError, ValueError):
        number = value.item() if hasattr(value, "item") else value
        if kind in "fiu" and not isinstance(number, bool | str | bytes):
            return number if isinstance(number, int) else float(number)
    raise InputError(f"{name} is {_describe(value)}. Give one number.")


def _describe(value: object) -> str:
    is_short = isinstance(value, str | int | float | tuple | None)
    return reprlib.repr(value) if is_short else f"of type {type(value).__name__}"
