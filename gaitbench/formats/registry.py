"""The device formats. A new one is a file with a `Reader`, and a line here."""

from pathlib import Path

from gaitbench.formats.daphnet import DAPHNET
from gaitbench.formats.reader import Reader
from gaitbench.formats.text import read_head
from gaitbench.formats.wisdm import WISDM

READERS = (
    DAPHNET,
    WISDM,
)


def reader_for(path: Path) -> Reader | None:
    """The first reader that recognises the file's content."""
    head = read_head(path)
    return next((reader for reader in READERS if reader.recognises(head)), None)
