"""Checks of what callers pass, so that a wrong type is named where it comes in."""

import os
import reprlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from gaitbench.model.errors import InputError, suggest, text_of

_Word = TypeVar("_Word")


def check_type(value: object, kind: Any, name: str, wanted: str = "") -> None:
    """`wanted` says in words what to give, if the name of the class does not."""
    if not isinstance(value, kind):
        wanted = wanted or f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}"
        raise InputError(f"{name} is {_described(value)}. Give {wanted}.")


def check_word(word: _Word, known: Sequence[str], name: str) -> _Word:
    if word not in known:
        raise InputError(f"{name}: {word!r} is not known. {suggest(str(word), known)}")
    return word


def as_path(value: str | Path, name: str) -> Path:
    check_type(value, str | os.PathLike, name, "a path")
    return Path(value)


def as_texts(values: str | Iterable[str] | None, name: str) -> tuple[str, ...]:
    """A lone text is one of them, and not a row of letters."""
    if values is None or isinstance(values, str):
        return (text_of(values),) if values else ()
    if isinstance(values, bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} is {_described(values)}. Give a text, or a list of texts.")
    return tuple(map(text_of, values))


def as_number(value: Any, name: str) -> float:
    """A plain int or float, of any one real number, such as numpy's."""
    if type(value) is float or type(value) is int:
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", "f")  # a duration's item() is an int
    with suppress(TypeError, ValueError):
        number = value.item() if hasattr(value, "item") else value
        if kind in "fiu" and not isinstance(number, bool | str | bytes):
            return number if isinstance(number, int) else float(number)
    raise InputError(f"{name} is {_described(value)}. Give one number.")


def _described(value: object) -> str:
    is_short = isinstance(value, str | int | float | tuple | None)
    return reprlib.repr(value) if is_short else f"of type {type(value).__name__}"
