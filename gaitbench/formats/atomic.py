"""Atomic writes, which either complete or leave the old content untouched."""

import glob
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gaitbench.model import InputError


def check_can_write_in(folder: Path) -> None:
    """Fails early, before long work, if the folder cannot be made or written. Creates nothing."""
    try:
        nearest = next((place for place in (folder, *folder.parents) if place.exists()), folder)
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}). Choose another folder."
        ) from error


def check_can_write(path: Path) -> None:
    """Like `check_can_write_in`, for a file."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file.")
    check_can_write_in(path.parent)


def write_text(path: Path, text: str) -> None:
    write_together({path: text})


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Replaces no file until all are written, so that a full disk leaves the old set intact."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            raw = content.encode() if isinstance(content, str) else content
            drafts.enter_context(replacing(path)).write_bytes(raw)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path. On success, the file or folder made there replaces `path`."""
    target = path.resolve()
    draft = target.with_name(f".draft-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir() and target.is_dir():
            _swap_folders(draft, target)
        else:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write here ({error.strerror}).") from error
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        elif draft.exists():
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Removes a folder's drafts that a killed process left. The caller must hold its lock."""
    target = path.resolve()
    pattern = f".draft-{'?' * 8}-{glob.escape(target.name)}"
    for draft in (*target.parent.glob(pattern), *target.parent.glob(f"{pattern}.old")):
        shutil.rmtree(draft, ignore_errors=True)


def _swap_folders(draft: Path, target: Path) -> None:
    # A rename cannot replace a folder that has content.
    old = target.rename(draft.with_name(f"{draft.name}.old"))
    try:
        draft.rename(target)
    except BaseException:
        if not target.exists():
            old.rename(target)
        raise
    shutil.rmtree(old)
