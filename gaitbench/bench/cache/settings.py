"""The cache's folder and size limit, from environment variables."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gaitbench.model import InputError

FOLDER_VARIABLE, LIMIT_VARIABLE = "GAITBENCH_CACHE", "GAITBENCH_CACHE_GB"
OFF = "off"
_WORDS_FOR_OFF = (OFF, "0", "false", "no", "none")  # these are never taken as folder names
_DEFAULT_LIMIT_GB = 4.0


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
