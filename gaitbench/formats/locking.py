"""Keeps two runs out of one folder."""

import errno
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from gaitbench.model import InputError

_LOCK_NAME = ".gaitbench.lock"
_HELD: set[tuple[int, Path]] = set()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder and holds it; one thread may do so again. A lock ends with its process."""
    key = (threading.get_ident(), folder.resolve())
    with ExitStack() as stack:
        if key not in _HELD:
            try:
                for place in reversed([p for p in (folder, *folder.parents) if not p.exists()]):
                    place.mkdir(exist_ok=True)
                    stack.callback(_remove, place.rmdir)
                _lock(key[1] / _LOCK_NAME, stack)
            except Timeout as error:
                stack.pop_all()
                raise InputError(
                    f"{folder}: another run is writing here. Wait for it, or choose another --out."
                ) from error
            except OSError as error:
                raise InputError(f"{folder}: cannot write here ({error.strerror}).") from error
            _HELD.add(key)
            stack.callback(_HELD.remove, key)
        yield


def _lock(path: Path, stack: ExitStack) -> None:
    try:
        stack.enter_context(FileLock(path, blocking=False))
    except OSError as error:
        # Some network file systems lock nothing; the journal names each trial anyway.
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise
    stack.callback(_remove, path.unlink)  # while it is still held


def _remove(remove: Callable[[], None]) -> None:
    """A folder with anything in it stays, and so does a lock that Windows has open."""
    with suppress(OSError):
        remove()
