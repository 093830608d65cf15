"""Reads bytes from a plain file, a gzipped file, a zip member or a sheet of a workbook.

Nothing is extracted to disk, so a name in an archive cannot reach outside it.
"""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gaitbench.formats.tables import size_limits as limits
from gaitbench.formats.tables import workbook
from gaitbench.formats.tables.gunzip import gunzipped, open_seekable
from gaitbench.model import InputError
from gaitbench.model.damage import DamageError

# zipfile raises RuntimeError for a password or an unknown compression method, and
# UnicodeDecodeError for a bad name.
_UNREADABLE = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError),
    *(zipfile.BadZipFile, RuntimeError, UnicodeDecodeError),
)


@dataclass(frozen=True, order=True)
class File:
    """The file at `path`, or the `member` of the zip or workbook there."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return str(self.virtual_path)

    @property
    def virtual_path(self) -> Path:
        """Its path as if archives were folders. It is used for names, and never opened."""
        parts = PurePosixPath(self.member.replace("\\", "/")).parts
        return self.path.joinpath(*(part for part in parts if part.strip("./")))

    place = virtual_path  # the released name

    @property
    def name(self) -> str:
        return self.virtual_path.name

    def beside(self, name: str) -> "File | None":
        """Finds a file by its path from this file's folder, in any case and perhaps gzipped."""
        wanted = self.virtual_path.parent / name
        with reading(self):
            near = members(self.path) if self.member else map(File, wanted.parent.glob("*"))
            found = (f for f in near if str(f).lower().removesuffix(".gz") == str(wanted).lower())
            return min(found, default=None)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with reading(self), ExitStack() as stack:
            if self.path.exists() and not (self.path.is_file() or self.path.is_dir()):
                raise InputError(f"{self}: not an ordinary file. Save its content to a file first.")
            limits.check_size(self, packed_bytes := self.path.stat().st_size)
            source: Any
            if not self.member:
                source = stack.enter_context(self.path.open("rb"))
            elif workbook.is_xls(self.path) or workbook.is_workbook(
                archive := stack.enter_context(_archive(self.path))
            ):
                source = io.BufferedReader(io.BytesIO(workbook.sheet_csv(self.path, self.member)))
            else:
                source = stack.enter_context(archive.open(self.member))
            yield gunzipped(source, self, packed_bytes)


def members(path: Path) -> list[File]:
    """Returns the members of a zip or the sheets of a workbook, or else the file itself."""
    with File(path).open() as source:
        if workbook.is_xls(path):
            return [File(path, name) for name in workbook.sheet_names(path)]
        if source.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [File(path)]
    with reading(path), _archive(path) as archive:
        if workbook.is_workbook(archive):
            return [File(path, name) for name in workbook.sheet_names(path)]
        files = {File(path, name) for name in archive.namelist() if not name.endswith("/")}
    return sorted(file for file in files if file.member and not file.name.startswith("."))


@contextmanager
def reading(what: object) -> Iterator[None]:
    """Turns an error of the file system or of unpacking into a `DamageError` about `what`."""
    try:
        yield
    except _UNREADABLE as error:
        cause = getattr(error, "strerror", None) or error
        raise DamageError(
            f"{what}: cannot be read ({cause}). Check it, or copy it again."
        ) from error


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    with open_seekable(path) as source, zipfile.ZipFile(source) as archive:
        entries = archive.infolist()
        if len(entries) > limits.MOST_ARCHIVE_MEMBERS:
            raise InputError(
                f"{path}: holds more than the limit of {limits.MOST_ARCHIVE_MEMBERS:,} files. "
                "Unpack the ones you need."
            )
        # zipfile reads no more of a member than its entry declares.
        limits.check_unpacked(path, path.stat().st_size, sum(e.file_size for e in entries))
        yield archive
