"""Unpacks gzipped files, within the size limits."""

import gzip
import io
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from gaitbench.formats.tables import size_limits as limits
from gaitbench.formats.tables.file_version import version_of
from gaitbench.model import InputError

_MAGIC = b"\x1f\x8b"


def gunzipped(source: Any, what: object, packed_bytes: int) -> IO[bytes]:
    """Returns a stream that unpacks `source` and cannot seek, or `source` if it is not gzipped."""
    is_packed = source.peek(len(_MAGIC)).startswith(_MAGIC)
    return io.BufferedReader(_Gunzipped(what, source, packed_bytes)) if is_packed else source


def open_seekable(path: Path) -> IO[bytes]:
    """Opens a zip or a workbook, which needs seeking. A gzipped one is unpacked in memory."""
    with path.open("rb") as source:
        is_packed = source.read(len(_MAGIC)) == _MAGIC
    return io.BytesIO(_content(path, version_of(path))) if is_packed else path.open("rb")


# An archive is opened again for each of its members.
@lru_cache(maxsize=1)
def _content(path: Path, _version: object) -> bytes:
    with path.open("rb") as packed:
        source = gunzipped(packed, path, path.stat().st_size)
        content = source.read(limits.LARGEST_DOCUMENT_BYTES + 1)
    if len(content) > limits.LARGEST_DOCUMENT_BYTES:
        raise InputError(f"{path}: is too large an archive to be read while gzipped. Unpack it.")
    return content


class _Gunzipped(io.RawIOBase):
    """Gzip does not state the unpacked size, so the limits are checked while unpacking."""

    def __init__(self, what: object, packed: IO[bytes], packed_bytes: int) -> None:
        self._what, self._packed_bytes = what, packed_bytes
        self._source = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        limits.check_unpacked(self._what, self._packed_bytes, self._source.tell())
        chunk = self._source.read1(min(len(buffer), 2**20))
        buffer[: len(chunk)] = chunk
        return len(chunk)
