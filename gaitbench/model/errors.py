"""gaitbench's exceptions, and helpers for their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, scenario or argument is invalid. The message says where, why and how to fix it.

    Examples:
        >>> import gaitbench as gb
        >>> try:
        ...     gb.Steps([1.0], side="lft")
        ... except gb.InputError as error:
        ...     print(error)
        'lft' is not a side. Did you mean 'left'?
    """


class OutOfResources(InputError):
    """The computer ran out of memory or disk space, which is not an algorithm's fault."""


class NotApplicable(Exception):
    """Raised by an algorithm that cannot be used on a recording.

    A run marks the trial as skipped, not as failed, and keeps the message as the reason.

    Examples:
        >>> import gaitbench as gb
        >>> def detect(recording):
        ...     raise gb.NotApplicable("needs 200 Hz")
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=10))
        >>> scores = gb.run(trial, algorithms=[detect], jobs=1).scores
        >>> scores.query("metric == 'skipped'")["reason"].tolist()
        ['needs 200 Hz']
    """


def safe_str(thing: object) -> str:
    """Like `str`, but safe for undecodable bytes and for a `__str__` that raises."""
    try:
        return str(thing).encode(errors="backslashreplace").decode()
    except Exception:
        return f"<unprintable {type(thing).__name__}>"


def suggest(word: str, known: Iterable[str]) -> str:
    """Advice for a mistyped name: the closest known name, or else a list of them all."""
    names = sorted(known)
    near = [name for name in names if word and name.startswith(word)]
    near = near if len(near) == 1 else get_close_matches(word, names, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."
