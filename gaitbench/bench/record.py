"""The software versions and the digests that a run records, so that changes can be detected."""

import ast
import hashlib
import os
import platform
import stat
import time
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from gaitbench import __version__
from gaitbench.score import metrics
from gaitbench.simulate.version import GENERATOR_VERSION

_VERSIONED = ("gaitbench", "numpy", "scipy", "pandas", "simpy", "vqf", "scikit-learn")
_PACKAGE = Path(__file__).parents[1]
# The coarsest timestamp resolution of a file system. A newer file could change unnoticed.
_MTIME_RESOLUTION_S = 2.0


def versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        **{package: version_of(package) for package in _VERSIONED},
        "generator": str(GENERATOR_VERSION),
        "scorer": str(metrics.VERSION),
    }


@cache
def version_of(package: str) -> str:
    if package == "gaitbench":  # an editable install's metadata may be out of date
        return __version__
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def version_changes(earlier: Mapping[str, str]) -> dict[str, str]:
    """Describes each changed version. A missing generator or scorer version means 1."""
    before, now = {"generator": "1", "scorer": "1", **earlier}, versions()
    return {
        name: f"{name} went from {was} to {now[name]}"
        for name, was in before.items()
        if now.get(name, was) != was
    }


def code_changes(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Describes how the software of two manifests differs."""
    changes = list(version_changes(earlier["versions"]).values())
    before, after = earlier.get("digests", now["digests"]), now["digests"]
    if not changes and before["gaitbench"] != after["gaitbench"]:
        changes.append("gaitbench's own code was edited")
    populations, algorithms = (_edited(earlier, now, k) for k in ("populations", "algorithms"))
    changes += [f"the population {path} was edited" for path in populations]
    return changes + [f"the code or files of {name} were edited" for name in algorithms]


def changes_since(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    yield from code_changes(earlier, now)
    if edited := _edited(earlier, now, "trials"):
        yield f"{len(edited)} of its recordings were edited, first {edited[0]}"


def _edited(earlier: Mapping[str, Any], now: Mapping[str, Any], kind: str) -> list[str]:
    before, after = earlier.get("digests", {}).get(kind, {}), now["digests"][kind]
    return [name for name, digest in after.items() if before.get(name, digest) != digest]


def digest_of(texts: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(texts).encode()).hexdigest()[:16]


def recording_digest(path: Path) -> str:
    return digest_of(filter(None, map(file_digest, files_at(path))))


def files_at(path: Path) -> list[Path]:
    """The file itself, or everything in the folder, including a linked calibration folder."""
    if not path.is_dir():
        return [path]
    found = list(path.rglob("*"))
    return sorted({*found, *(file for at in found if at.is_symlink() for file in at.glob("*"))})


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
    return digest_of(filter(None, map(file_digest, sorted(found))))


@cache
def own_digest(*within: str) -> str:
    """A digest of gaitbench's source, or of parts of it. It shows edits that a version does not."""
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
