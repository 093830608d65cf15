"""Reads XML of any size, one element at a time."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.text import open_text, read_head
from gaitbench.model import InputError

# XML forbids these control characters, but apps write them in names and notes.
_CONTROLS = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    r"|&#(?:0*(?:[0-8]|1[124-9]|2\d|3[01])|x0*(?:[0-8bcefBCEF]|1[\da-fA-F]));"
)


class _WithoutControls:
    def __init__(self, text: io.TextIOBase) -> None:
        self._text = text

    def read(self, size: int = -1) -> str:
        chunk = self._text.read(size)
        if "&" in chunk[-8:]:
            chunk += self._text.read(8)
        return _CONTROLS.sub(" ", chunk)


def elements(file: File, *, root: str, tag: str) -> Iterator[Element]:
    """Yields the children of `root` with this tag. Each is valid until the next is yielded.

    Everything before the root is skipped, because some Apple Health exports have a malformed DTD.
    """
    head = read_head(file)
    if (opening := re.search(rf"<{root}[\s>]", head)) is None:
        raise InputError(f"{file}: has no <{root}> element. Give the file as the app exported it.")
    prolog = head[: opening.start()]
    if "<!ENTITY" in prolog:
        raise InputError(f"{file}: declares XML entities, which are never expanded. Remove them.")
    with open_text(file) as text:
        text.read(len(prolog))
        try:
            events = iterparse(_WithoutControls(text), events=("start", "end"))
            _, top = next(events)
            depth = 0
            for event, element in events:
                depth += 1 if event == "start" else -1
                if depth == 0:
                    if element.tag == tag:
                        yield element
                    top.clear()
        except (ParseError, DefusedXmlException) as error:
            line = getattr(error, "position", (1, 0))[0] + prolog.count("\n")
            cause = str(error).partition(": line")[0]
            message = f"{file}, line {line}: broken XML ({cause}). Export it again."
            raise InputError(message) from error
