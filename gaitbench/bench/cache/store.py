"""A key-value cache, in memory and on disk."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeVar, cast

import gaitbench
from gaitbench.bench.cache.encoding import decode, encode, from_bytes, to_chunks
from gaitbench.bench.cache.folder import FOLDER_VARIABLE, CacheFolder, CacheSettings
from gaitbench.bench.record import own_source_edited_since
from gaitbench.bench.workers.notices import notify

_Value = TypeVar("_Value")
# More would gain little, because the operating system caches the files too.
_MEMORY_BYTES = 16_000_000


class Cache:
    """Returns a fresh copy of each value, so an algorithm cannot change what is cached."""

    def __init__(self, folder: CacheFolder) -> None:
        self._folder, self._is_writable = folder, True
        self._recent: OrderedDict[str, bytes] = OrderedDict()
        self._recent_bytes, self._lock = 0, threading.Lock()

    def get(self, key: str) -> Any:
        """Returns None if the entry is missing or corrupt."""
        if (recent := self._recent.get(key)) is not None:
            self._remember(key, recent)
            if not self._folder.mark_used(key):
                self._write(key, [recent])
            return from_bytes(bytearray(recent), key)
        if (content := self._folder.read(key)) is None:
            return None
        if (value := from_bytes(content, key)) is not None and len(content) < _MEMORY_BYTES:
            self._remember(key, bytes(content))
        return value

    def put(self, key: str, value: _Value) -> _Value:
        """Stores the value, and returns it as `get` would."""
        chunks = to_chunks(encoded := encode(value), key)
        if sum(map(len, chunks)) < _MEMORY_BYTES:
            self._remember(key, content := b"".join(chunks))
            chunks = [content]
        self._write(key, chunks)
        return cast("_Value", decode(encoded))

    def _write(self, key: str, chunks: list[bytes | memoryview]) -> None:
        if not self._is_writable or _was_edited_while_running():
            return
        try:
            self._folder.write(key, chunks)
        except OSError as error:
            self._is_writable = False
            notify(
                f"cache {self._folder.folder}",
                f"nothing more is cached, since {self._folder.folder} cannot be written "
                f"({error.strerror}). Set {FOLDER_VARIABLE} to another folder, or to 'off'.",
            )

    def _remember(self, key: str, content: bytes) -> None:
        with self._lock:
            self._recent_bytes += len(content) - len(self._recent.pop(key, b""))
            self._recent[key] = content
            while self._recent_bytes > _MEMORY_BYTES:
                self._recent_bytes -= len(self._recent.popitem(last=False)[1])


def cached(
    cache: Cache | None,
    current_key: Callable[[], str],
    make: Callable[[], _Value],
    keep: Callable[[_Value], bool] = lambda _: True,
) -> _Value:
    """Returns the cached value, or else makes it, and stores it if `keep` accepts it."""
    if cache is None:
        return as_if_cached(make())
    if (stored := cache.get(key := current_key())) is not None:
        return cast("_Value", stored)
    value = make()
    # If a file was edited while it was read, the value must not go under its earlier digest.
    return cache.put(key, value) if keep(value) and current_key() == key else as_if_cached(value)


def key_of(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def as_if_cached(value: _Value) -> _Value:
    """Gives a value the number types and memory layout of a cached one. Both affect rounding."""
    return cast("_Value", decode(encode(value)))


@lru_cache(maxsize=1)
def open_cache(settings: CacheSettings) -> Cache | None:
    """Returns None if the cache is off."""
    folder = settings.folder
    return None if folder is None else Cache(CacheFolder(folder, settings.limit_bytes))


@cache
def _was_edited_while_running() -> bool:
    """If so, results of the old code could be stored under the digest of the new code."""
    return own_source_edited_since(vars(gaitbench)["_IMPORTED_S"])
