"""The cache's folder. Each file is written atomically, so processes share it without locks."""

import errno
import math
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gaitbench.model import InputError

FOLDER_VARIABLE, LIMIT_VARIABLE = "GAITBENCH_CACHE", "GAITBENCH_CACHE_GB"
OFF = "off"
_WORDS_FOR_OFF = (OFF, "0", "false", "no", "none")  # these are never taken as folder names
_DEFAULT_LIMIT_GB = 4.0
# The folder may hold the user's own files, so only these names are counted or removed.
_OUR_NAMES = re.compile(r"[0-9a-f]{32}\.entry(\.[0-9a-f]{8}\.draft)?")
_OLDEST_DRAFT_S = 3600  # an older temporary file was left by a process that was killed
# The share of the limit that a process may add before it trims the folder again.
_TRIMMED_SHARE = 0.05
_MAX_ENTRY_SHARE = 0.5
# The smaller of these two is kept free on the disk, for results.
_RESERVE_BYTES, _RESERVE_SHARE = 500_000_000, 0.05
_TAG = "Signature: 8a477f597d28d172789f06886806bc55\n"  # backup programs skip a tagged folder


class CacheSettings(NamedTuple):
    """Sent to the workers. If `place` is empty, each machine uses its own default folder."""

    place: str
    limit_bytes: int

    @staticmethod
    def from_environment() -> "CacheSettings":
        place, limit = os.environ.get(FOLDER_VARIABLE, ""), os.environ.get(LIMIT_VARIABLE)
        if place.lower() in _WORDS_FOR_OFF:
            return CacheSettings(OFF, 0)
        try:
            limit_gb = float(limit or _DEFAULT_LIMIT_GB)
        except ValueError:
            limit_gb = math.nan
        if not 0 < limit_gb < 1e9:
            raise InputError(
                f"{LIMIT_VARIABLE} is '{limit}'. Give a size in GB, such as 0.5, "
                f"or set {FOLDER_VARIABLE} to '{OFF}'."
            )
        if place:
            place = str(Path(os.path.expanduser(place)).absolute())  # noqa: PTH111 (never raises)
        return CacheSettings(place, int(limit_gb * 1e9))

    @property
    def folder(self) -> Path | None:
        """None if the cache is off."""
        if place := self.place or CacheSettings.from_environment().place:
            return None if place == OFF else Path(place)
        from platformdirs import user_cache_path

        return user_cache_path("gaitbench", appauthor=False)


@contextmanager
def cache_off() -> Iterator[None]:
    earlier = os.environ.get(FOLDER_VARIABLE)
    os.environ[FOLDER_VARIABLE] = OFF
    try:
        yield
    finally:
        os.environ.pop(FOLDER_VARIABLE, None)
        os.environ.update({} if earlier is None else {FOLDER_VARIABLE: earlier})


class StoredFile(NamedTuple):
    used_s: float
    size_bytes: int
    path: str


class CacheFolder:
    """A file for each key. Its modification time records when it was last used."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.folder, self.limit_bytes = folder, limit_bytes
        self._entries = folder / "entries"
        self._room_bytes = 0

    def read(self, key: str) -> bytearray | None:
        try:
            with self._path(key).open("rb") as file:
                content = bytearray(os.fstat(file.fileno()).st_size)
                file.readinto(content)
        except OSError:
            return None
        self.mark_used(key)
        return content

    def mark_used(self, key: str) -> bool:
        """False if the entry is gone, or cannot be marked."""
        try:
            os.utime(self._path(key))
        except OSError:
            return False
        return True

    def write(self, key: str, chunks: Sequence[bytes | memoryview]) -> None:
        """Skips an entry that is too large for the limit. Raises `OSError` if it cannot write."""
        if (size_bytes := sum(map(len, chunks))) > _MAX_ENTRY_SHARE * self.limit_bytes:
            return
        if not self._entries.is_dir():
            self._create()
        if size_bytes > self._room_bytes:
            self._room_bytes = max(size_bytes, int(_TRIMMED_SHARE * self.limit_bytes))
            self._trim_to(self.limit_bytes - self._room_bytes)
        disk = shutil.disk_usage(self._entries)
        if disk.total and disk.free - size_bytes < min(_RESERVE_BYTES, _RESERVE_SHARE * disk.total):
            raise OSError(errno.ENOSPC, "the disk is nearly full")
        draft = self._entries / f"{key}.entry.{uuid.uuid4().hex[:8]}.draft"
        try:
            with draft.open("wb") as file:
                file.writelines(chunks)
            # Another process may have cleared the cache, or on Windows be reading the same entry.
            with suppress(FileNotFoundError, PermissionError):
                draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        self._room_bytes -= size_bytes

    def files(self) -> Iterator[StoredFile]:
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(self._entries) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if _OUR_NAMES.fullmatch(entry.name):
                        status = entry.stat()
                        yield StoredFile(status.st_mtime, status.st_size, entry.path)

    def clear(self) -> None:
        for file in list(self.files()):
            Path(file.path).unlink(missing_ok=True)

    def _trim_to(self, max_bytes: int) -> None:
        """Drops the least recently used entries."""
        files, stale_s = sorted(self.files()), time.time() - _OLDEST_DRAFT_S
        total_bytes = sum(file.size_bytes for file in files)
        for file in files:
            is_draft = file.path.endswith(".draft")
            if (file.used_s < stale_s) if is_draft else (total_bytes > max_bytes):
                with suppress(OSError):
                    Path(file.path).unlink()
                total_bytes -= file.size_bytes

    def _create(self) -> None:
        if self.folder.is_file():
            raise NotADirectoryError(errno.ENOTDIR, "it is a file")
        # It holds copies of real people's recordings, so a new folder is private to the user.
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._entries.mkdir(exist_ok=True)
        (self._entries / "CACHEDIR.TAG").write_text(_TAG)

    def _path(self, key: str) -> Path:
        return self._entries / f"{key}.entry"
