"""Leaves out a damaged part of a recording, such as one sensor, so that the rest can be read."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from gaitbench.model.errors import InputError
from gaitbench.model.trial import Trial

DAMAGED = "damaged part: left out "  # starts a warning, and is followed by the part's name
_Key = TypeVar("_Key")
_Part = TypeVar("_Part")


class DamageError(InputError):
    """Samples are missing or corrupt, and no option can fix that."""


def damage_warning(part: str, cause: object) -> str:
    """The warning about a damaged part. Name a whole sensor by its site, which the gate reads."""
    return f"{DAMAGED}{part} ({str(cause).rstrip('.')})"


def damage_in(warnings: Iterable[str]) -> dict[str, str]:
    """The warnings that report a damaged part, keyed by the part's name."""
    found = (re.search(rf"{DAMAGED}(.+?) \(.*", text, re.DOTALL) for text in warnings)
    return {match[1]: match[0] for match in found if match}


def with_warnings(trial: Trial, warnings: Sequence[str]) -> Trial:
    """Adds the warnings to every stream, so that they appear whichever sensor is used."""
    if not warnings:
        return trial
    if not trial.streams:
        return replace(trial, doubts=(*trial.doubts, *warnings))
    return replace(trial, streams={at: s.warn(*warnings) for at, s in trial.streams.items()})


def read_intact_parts(
    keys: Iterable[_Key],
    read: Callable[[_Key], _Part],
    *,
    name: Callable[[_Key], str] = str,
    tolerated: type[InputError] = DamageError,
) -> tuple[dict[_Key, _Part], list[str]]:
    """Returns the parts that can be read, and a warning for each one that cannot.

    If no part can be read, the first error is raised.
    """
    parts, errors = {}, {}
    for key in keys:
        try:
            parts[key] = read(key)
        except tolerated as error:
            errors[key] = error
    if errors and not parts:
        raise next(iter(errors.values()))
    return parts, [damage_warning(name(key), error) for key, error in errors.items()]
