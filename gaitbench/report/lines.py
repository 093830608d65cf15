"""Wraps text for a terminal."""

import textwrap
from collections.abc import Sequence

from gaitbench.report.tables import printable

WIDTH = 100


def fill_phrases(phrases: Sequence[str], *, indent: int, hanging: int = 0) -> list[str]:
    """Fills lines with whole phrases. A phrase is broken only if it is longer than a line."""
    lines: list[str] = []
    for phrase in map(printable, phrases):
        if lines and len(lines[-1]) + 1 + len(phrase) <= WIDTH:
            lines[-1] += f" {phrase}"
        else:
            margin = " " * (indent + hanging * bool(lines))
            lines += _wrapper(margin, " " * (indent + hanging)).wrap(phrase)
    return lines


def wrapped(text: str, *, max_lines: int | None = None) -> list[str]:
    """Wraps the text with a hanging indent, and cuts it off after `max_lines`."""
    wrapper = _wrapper("", "  ")
    wrapper.max_lines, wrapper.break_long_words = max_lines, max_lines is not None
    return wrapper.wrap(printable(text))


def _wrapper(first_margin: str, margin: str) -> textwrap.TextWrapper:
    return textwrap.TextWrapper(
        WIDTH, first_margin, margin, break_on_hyphens=False, break_long_words=False
    )
