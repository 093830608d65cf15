"""Digests of code and recordings, to detect edits."""

import ast
import hashlib
import os
import stat
import time
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# The coarsest timestamp resolution of a file system. A newer file could change unnoticed.
_MTIME_RESOLUTION_S = 2.0


def digest_of(texts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(texts).encode()).hexdigest()[:16]


def recording_digest(path: Path) -> str:
    return _files_digest(files_at(path))


def files_at(path: Path) -> list[Path]:
    """The file itself, or everything in the folder, including a linked calibration folder."""
    if not path.is_dir():
        return [path]
    found = list(path.rglob("*"))
    return sorted({*found, *(own for at in found if at.is_symlink() for own in at.glob("*"))})


def file_digest(path: Path) -> str | None:
    """Returns None for a folder or an unreadable file. The file's reader reports the error."""
    try:
        if not stat.S_ISREG((status := path.stat()).st_mode):
            return None
        if time.time() - max(status.st_mtime, status.st_ctime) < _MTIME_RESOLUTION_S:
            return _read_digest(path)
        stamp = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _cached_digest(path, stamp)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _cached_digest(path: Path, _stamp: tuple[int, ...]) -> str:
    return _read_digest(path)


def _read_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest(files: Iterable[Path]) -> str:
    """A digest of these files, and of the modules of the same project that they import."""
    found, pending = set(), list(files)
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _imported_by(file) if file.suffix == ".py" else []
    return _files_digest(sorted(found))


@cache
def own_digest(*within: str) -> str:
    """A digest of gaitbench's source, or of parts of it. Edits do not change its version."""
    sources = _own_sources().items()
    return digest_of(digest for name, digest in sources if name.startswith(within or ""))


@cache
def _own_sources() -> dict[str, str]:
    return {
        name: hashlib.sha256(Path(path).read_bytes()).hexdigest() for name, path in _own_files()
    }


def own_source_edited_since(time_s: float) -> bool:
    stamps_s = [os.stat(path).st_ctime for _, path in _own_files()]  # noqa: PTH116
    return any(time_s < stamp_s <= time.time() for stamp_s in stamps_s)


def _own_files() -> Iterator[tuple[str, str]]:
    """Each source file's name in the package, and its path. pathlib is three times slower."""
    for folder, folders, files in os.walk(_PACKAGE):
        folders[:] = sorted(set(folders) - {"__pycache__"})
        for file in sorted(files):
            if file.endswith((".py", ".json")) and not file.startswith("."):
                path = f"{folder}{os.sep}{file}"
                yield path[len(str(_PACKAGE)) + 1 :].replace(os.sep, "/"), path


def _files_digest(paths: Iterable[Path]) -> str:
    return digest_of(filter(None, map(file_digest, paths)))


def _imported_by(file: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    root = next(folder for folder in file.parents if not (folder / "__init__.py").is_file())
    # In site-packages, follow imports only within the same package, not into other libraries.
    only = file.relative_to(root).parts[0] if root.name.endswith("-packages") else None
    for start, dotted in _imports(tree, file, root):
        parts = dotted.split(".")
        for count in range(1, len(parts) + 1):
            module = start.joinpath(*parts[:count])
            for path in (module.with_name(f"{module.name}.py"), module / "__init__.py"):
                if path.is_file() and (only is None or path.is_relative_to(root / only)):
                    yield path


def _imports(tree: ast.AST, file: Path, root: Path) -> Iterator[tuple[Path, str]]:
    """Yields the folder to search, and the dotted name, for each import that may be a module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((root, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = file.parents[node.level - 1] if 0 < node.level <= len(file.parents) else root
            prefix = f"{node.module}." if node.module else ""
            yield from ((start, prefix + alias.name) for alias in node.names)
