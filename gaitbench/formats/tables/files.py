"""Reads bytes from a plain file, a gzipped file, a zip member or a sheet of a workbook.

Nothing is extracted under its own name, so a name in an archive cannot reach outside it.
"""

import csv
import gzip
import io
import lzma
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from gaitbench.formats.tables import size_limits as limits
from gaitbench.model import InputError
from gaitbench.model.damage import DamageError

_GZIP_MAGIC = b"\x1f\x8b"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_FIRST_BYTES = 512
# zipfile raises RuntimeError for a password or an unknown compression method, and
# UnicodeDecodeError for a bad name.
_ZIP_ERRORS = (zipfile.BadZipFile, RuntimeError, UnicodeDecodeError)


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
            source: IO[bytes]
            if not self.member:
                source = stack.enter_context(self.path.open("rb"))
            elif archive := stack.enter_context(_archive(self.path)):
                source = stack.enter_context(archive.open(self.member))
            else:
                source = io.BufferedReader(io.BytesIO(_sheet_csv(self, version_of(self.path))))
            yield _gunzipped(source, self, packed_bytes)


def members(path: Path) -> list[File]:
    """Returns the members of a zip or the sheets of a workbook, or else the file itself."""
    with File(path).open() as source:
        if not source.read(len(_XLS_MAGIC)).startswith((b"PK\x03\x04", b"PK\x05\x06", _XLS_MAGIC)):
            return [File(path)]
    with reading(path), _archive(path) as archive:
        if archive is None:
            with _workbook(path) as book:
                names = book.sheet_names() if _is_xls(path) else [s.title for s in book.worksheets]
            return [File(path, name) for name in names]
        files = {File(path, name) for name in archive.namelist() if not name.endswith("/")}
    return sorted(file for file in files if file.member and not file.name.startswith("."))


def first_bytes(file: File) -> bytes:
    with file.open() as source:
        return source.read(_FIRST_BYTES)


def version_of(path: Path) -> tuple[int, int, int]:
    """Returns a key for a cache, which changes when the file does."""
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@contextmanager
def on_disk(file: File) -> Iterator[Path]:
    """Yields a path for a library that needs one: the file's own, or that of an unpacked copy."""
    with file.path.open("rb") as stored:
        is_packed = stored.read(_FIRST_BYTES) != first_bytes(file)
    if not is_packed:
        yield file.path
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        with file.open() as source, path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield path


@contextmanager
def reading(what: object) -> Iterator[None]:
    """Turns an error of the file system or of unpacking into a `DamageError` about `what`."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, *_ZIP_ERRORS) as error:
        cause = getattr(error, "strerror", None) or error
        message = f"{what}: cannot be read ({cause}). Check it, or copy it again."
        raise DamageError(message) from error


@contextmanager
def parsing(what: object, kind: str, fix: str = "Copy or download it again.") -> Iterator[None]:
    """Turns any error into a `DamageError`. No parser has one error type for a damaged file."""
    try:
        yield
    except BaseException as error:  # a panic in Rust is not an Exception
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, InputError | MemoryError):
            raise
        raise DamageError(f"{what}: not a valid {kind} ({error}). {fix}") from error


def _gunzipped(source: Any, what: object, packed_bytes: int) -> IO[bytes]:
    """Returns a stream that unpacks `source` and cannot seek, or `source` if it is not gzipped."""
    is_packed = source.peek(len(_GZIP_MAGIC)).startswith(_GZIP_MAGIC)
    return io.BufferedReader(_Gunzipped(what, source, packed_bytes)) if is_packed else source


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


def _open_seekable(path: Path) -> IO[bytes]:
    """Opens a zip or a workbook, which needs seeking. A gzipped one is unpacked in memory."""
    with path.open("rb") as source:
        is_packed = source.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
    return io.BytesIO(_unpacked(path, version_of(path))) if is_packed else path.open("rb")


# An archive is opened again for each of its members.
@lru_cache(maxsize=1)
def _unpacked(path: Path, _version: object) -> bytes:
    with File(path).open() as source:
        content = source.read(limits.LARGEST_DOCUMENT_BYTES + 1)
    if len(content) > limits.LARGEST_DOCUMENT_BYTES:
        raise InputError(f"{path}: is too large an archive to be read while gzipped. Unpack it.")
    return content


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile | None]:
    """Opens a zip, or yields None for a workbook. An xlsx is a zip, and has the same limits."""
    if _is_xls(path):
        yield None
        return
    with _open_seekable(path) as source, zipfile.ZipFile(source) as archive:
        entries = archive.infolist()
        if len(entries) > limits.MOST_ARCHIVE_MEMBERS:
            raise InputError(
                f"{path}: holds more than the limit of {limits.MOST_ARCHIVE_MEMBERS:,} files. "
                "Unpack the ones you need."
            )
        # zipfile reads no more of a member than its entry declares.
        limits.check_unpacked(path, path.stat().st_size, sum(e.file_size for e in entries))
        yield None if "xl/workbook.xml" in archive.namelist() else archive


def _is_xls(path: Path) -> bool:
    with path.open("rb") as source:
        return _gunzipped(source, path, 0).read(len(_XLS_MAGIC)) == _XLS_MAGIC


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    fix = "Save it again, as xlsx or CSV."
    with parsing(path, "workbook", fix), _open_seekable(path) as source, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        if _is_xls(path):
            import xlrd

            limits.check_size(path, path.stat().st_size, limits.LARGEST_DOCUMENT_BYTES)
            content, log = source.read(), io.StringIO()
            with xlrd.open_workbook(file_contents=content, logfile=log, on_demand=True) as book:
                yield book
        else:
            import openpyxl  # slow to import; it parses with defusedxml, which expands no entities

            with closing(openpyxl.load_workbook(source, read_only=True, data_only=True)) as book:
                yield book


# A sheet is opened to be recognised and again to be read, and parsing it is slow.
@lru_cache(maxsize=4)
def _sheet_csv(sheet: File, _version: object) -> bytes:
    """Converts a sheet to text, which every reader of tables takes."""
    path, text = sheet.path, io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    with _workbook(path) as book:
        rows = _xls_rows(book, sheet.member) if _is_xls(path) else _xlsx_rows(book[sheet.member])
        for number, row in enumerate(rows):
            writer.writerow(row)
            # Each row adds to the size, so that a sheet of endless empty rows reaches the limit.
            limits.check_size(path, text.tell() + 100 * number, limits.LARGEST_DOCUMENT_BYTES)
    return text.getvalue().encode()


def _xlsx_rows(sheet: Any) -> Iterator[Iterable[object]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    yield from sheet.iter_rows(values_only=True)


def _xls_rows(book: Any, name: str) -> Iterator[Iterable[object]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        # An error is stored as its code, which would pass for a number.
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else cell.value

    return (map(value, row) for row in book.sheet_by_name(name).get_rows())
