"""Decodes bytes into text. Every reader of text uses it."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gaitbench.formats.tables import size_limits as limits
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError

HEAD_BYTES = 2**16
PADDING = "\0\x1a\ufeff"  # left around lines by fixed buffers, old editors and joined files
_BOM_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(file: Path | File) -> str:
    """Reads a whole file, gzipped or not, in any common encoding, with Unix line ends."""
    file = file if isinstance(file, File) else File(file)
    raw = bytearray()
    with file.open() as source:
        if not file.member:
            limits.check_size(file, file.path.stat().st_size, limits.LARGEST_DOCUMENT_BYTES)
        while chunk := source.read(2**20):
            raw += chunk
            limits.check_size(file, len(raw), limits.LARGEST_DOCUMENT_BYTES)
    text = _decoded(bytes(raw))
    if "\0" in text:
        raise InputError(f"{file}: not text. Save it as UTF-8.")
    return text


def read_head(file: File) -> str:
    """Reads enough of the start of any file, as text, to recognise its format."""
    with file.open() as source:
        head = _decoded(source.read(HEAD_BYTES))
    if is_binary(head) or not re.search("[\0\x1a\ufeff]", head):
        return head
    return "\n".join(line.strip(PADDING) for line in head.split("\n")).replace("\0", " ")


def is_binary(head: str) -> bool:
    """NULs alone are only padding, and a serial log may start with a little noise."""
    start = head[:4000].replace("\0", "")
    return len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > 0.02 * len(start)


@contextmanager
def open_text(file: File) -> Iterator[io.TextIOBase]:
    """Streams a file of any size, in the encoding detected at its start."""
    with file.open() as source:
        encoding = _encoding(source.read(HEAD_BYTES))
    with file.open() as source, _Text(source, encoding, errors="replace") as text:
        yield text


class _Text(io.TextIOWrapper):
    def read(self, size: int | None = -1) -> str:
        # pandas would end a cell at a NUL and keep the digits before it.
        return super().read(size).replace("−", "-").replace("\0", "\ufffd")


def _decoded(raw: bytes) -> str:
    return raw.decode(_encoding(raw), "replace").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(raw: bytes) -> str:
    for mark, name in _BOM_ENCODINGS.items():
        if raw.startswith(mark):
            return name
    # Mostly ASCII in UTF-16 has a zero in every other byte.
    for start, name in enumerate(("utf-16-be", "utf-16-le")):
        if raw[start:400:2].count(0) - raw[1 - start : 400 : 2].count(0) > 0.4 * len(raw[:400]):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw, final=False)
    except UnicodeDecodeError:
        return _code_page(raw)
    return "utf-8-sig"


def _code_page(raw: bytes) -> str:
    """Guesses the code page. Only names and notes depend on it: digits are the same in all."""
    from charset_normalizer import from_bytes

    if b"\0" in raw:
        return "cp1252"
    non_ascii = b"\n".join(line for line in raw[: 2**20].splitlines() if not line.isascii())
    pages = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp932", "gb18030", "cp949"]
    fitting = [
        page
        for match in from_bytes(non_ascii[:4096], cp_isolation=pages)
        for page in match.could_be_from_charset
    ]
    # A few accents and unit signs fit many pages, and are nearly always Western.
    few = sum(byte > 127 for byte in non_ascii[:4096]) < 0.25 * len(non_ascii[:4096])
    return "cp1252" if few or "cp1252" in fitting or not fitting else fitting[0]
