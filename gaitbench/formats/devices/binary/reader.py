"""Helpers that the readers of binary files share."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError
from gaitbench.model.damage import DamageError

_FIRST_BYTES = 512


@dataclass(frozen=True, kw_only=True)
class BinaryReader(Reader):
    """A format that `has_format` recognises by its bytes. Its signature matches no text."""

    has_format: Callable[[File], bool]
    signature: str = "(?!)"


def first_bytes(file: File) -> bytes:
    with file.open() as source:
        return source.read(_FIRST_BYTES)


def check_no_table_options(request: Request) -> None:
    if request.layout.describes_table:
        raise InputError(
            f"{request.file}: states its own channels and units. "
            "Leave out --columns, --time-unit, --acc-unit and --gyr-unit."
        )


@contextmanager
def on_disk(file: File) -> Iterator[Path]:
    """Yields a path for a library that needs one: the file's own, or that of an unpacked copy."""
    with file.path.open("rb") as stored:
        packed = stored.read(_FIRST_BYTES) != first_bytes(file)
    if not packed:
        yield file.path
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "unpacked")
        with file.open() as source, path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        yield path


@contextmanager
def parsing(file: File, format: str) -> Iterator[None]:
    """Turns any error of a parser into a `DamageError`, including a Rust panic."""
    try:
        yield
    except BaseException as error:  # a panic is not an Exception
        damaged = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not damaged or isinstance(error, InputError | MemoryError):
            raise
        raise DamageError(
            f"{file}: not a valid {format} file ({error}). Copy or download it again."
        ) from error
