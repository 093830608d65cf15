"""Imports other people's code, and again once it has been edited.

Worker processes outlive a run, so without this a second check in one session would pass the code
as it was at the first.
"""

import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from zlib import crc32

_NOT_EDITED = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
_imported: dict[str, tuple[str, bytes]] = {}  # by name, a module's file and what that held


def load_module(module: str, folder: Path) -> ModuleType:
    """A dotted name, or the path of a .py file from `folder`."""
    if module.startswith("gaitbench."):
        return import_module(module)
    _forget_if_edited()
    known = set(sys.modules)
    try:
        if module.endswith(".py"):
            path = (folder / module).resolve()
            return _run_file(path, path.read_bytes())
        package = module.partition(".")[0]
        if package not in sys.modules and not find_spec(package):
            _search_last(folder)
        return import_module(module)
    finally:
        for name in sys.modules.keys() - known:
            file = str(getattr(sys.modules[name], "__file__", ""))
            if file.endswith(".py") and not file.startswith(tuple(p + os.sep for p in _NOT_EDITED)):
                _imported[name] = file, _content(file)


def _forget_if_edited() -> None:
    """All go together, since each may hold names from the others."""
    edited = [file for file, content in _imported.values() if _content(file) != content]
    for file in edited:
        with suppress(OSError):  # compiled code misses an edit of equal size in the same second
            Path(cache_from_source(file)).unlink()
    if edited:
        forget_modules()


def forget_modules() -> None:
    """Has the code that was loaded here run anew when it is next asked for."""
    for name in _imported:
        sys.modules.pop(name, None)
    _imported.clear()
    _run_file.cache_clear()


def _content(file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError:
        return b""


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"{path.stem}_{crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look their module up
    _search_last(path.parent)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
