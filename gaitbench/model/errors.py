"""Our error types."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""


class OutOfResources(InputError):
    """The computer is short of memory or disk space, for which no algorithm is to blame."""


class NotApplicable(Exception):
    """An algorithm does not fit a recording. The bench skips it and keeps the reason."""


def text_of(thing: object) -> str:
    """Text that any file can hold, though it came from undecodable bytes or a broken `__str__`."""
    try:
        return str(thing).encode(errors="backslashreplace").decode()
    except Exception:
        return f"<unprintable {type(thing).__name__}>"


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a mistyped name: the nearest known one, or else all of them."""
    names = sorted(known)
    near = [name for name in names if word and name.startswith(word)]
    near = near if len(near) == 1 else get_close_matches(word, names, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."
