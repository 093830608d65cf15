"""File locks, so that two runs never write to one folder or update one file at once."""

import errno
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from gaitbench.model import InputError

_LOCK_NAME = ".gaitbench.lock"
_HELD: set[tuple[int, Path]] = set()


def locked(folder: Path) -> AbstractContextManager[None]:
    """Creates and locks the folder. The lock is re-entrant, and ends with its process."""

    def refuse() -> None:
        raise InputError(
            f"{folder}: another run is writing here. Wait for it, or choose another --out."
        )

    return _holding(folder, _LOCK_NAME, if_taken=refuse)


def updating(file: Path) -> AbstractContextManager[None]:
    """Locks a file while it is read and written back. A second update waits for the first."""

    def warn() -> None:
        logging.getLogger("gaitbench").warning("%s: waiting for another update to end.", file)

    target = file.resolve()
    return _holding(target.parent, f".{target.name}{_LOCK_NAME}", if_taken=warn)


@contextmanager
def _holding(folder: Path, name: str, *, if_taken: Callable[[], None]) -> Iterator[None]:
    key = (threading.get_ident(), folder.resolve() / name)
    with ExitStack() as stack:
        if key not in _HELD:
            try:
                for place in reversed([p for p in (folder, *folder.parents) if not p.exists()]):
                    place.mkdir(exist_ok=True)
                    stack.callback(_remove, place.rmdir)
                try:
                    _lock(key[1], stack, wait=False)
                except Timeout:
                    stack.pop_all()
                    if_taken()
                    _lock(key[1], stack, wait=True)
            except OSError as error:
                raise InputError(f"{folder}: cannot write here ({error.strerror}).") from error
            _HELD.add(key)
            stack.callback(_HELD.remove, key)
        yield


def _lock(path: Path, stack: ExitStack, *, wait: bool) -> None:
    try:
        stack.enter_context(FileLock(path, blocking=wait))
    except OSError as error:
        # Some network file systems have no locks. Go on, since the journal names each trial.
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise
    stack.callback(_remove, path.unlink)  # while it is still held


def _remove(remove: Callable[[], None]) -> None:
    """Ignores failure: a folder may not be empty, and Windows cannot delete an open lock file."""
    with suppress(OSError):
        remove()
