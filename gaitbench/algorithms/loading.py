"""Imports users' code, and imports it again after it has been edited.

Worker processes outlive a run. Without reloading, a second run in the same session would test the
old code.
"""

import os
import re
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from zlib import crc32

_NOT_EDITED = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")
_imported: dict[str, tuple[str, bytes]] = {}  # module name -> (path, source)
_ever_loaded: set[str] = set()


def load_module(module: str, folder: Path) -> ModuleType:
    """Imports a module by its dotted name, or a .py file by its path relative to `folder`."""
    if module.startswith("gaitbench."):
        return import_module(module)
    _ever_loaded.add(module)
    _forget_if_edited()
    known = set(sys.modules)
    try:
        if module.endswith(".py"):
            path = (folder / module).resolve()
            return _run_file(path, path.read_bytes())
        package = module.partition(".")[0]
        if package not in sys.modules and not find_spec(package):
            _append_to_sys_path(folder)
        return import_module(module)
    finally:
        for name in sys.modules.keys() - known:
            if location := _editable_path(sys.modules[name]):
                _imported[name] = location, _source(location)


def has_loaded_others_code() -> bool:
    """Whether user code was ever loaded. Even if unloaded, it may have patched gaitbench."""
    return bool(_ever_loaded)


def _editable_path(module: object) -> str | None:
    """The module's file, or a namespace package's folder. None for an installed library."""
    folders = getattr(getattr(module, "__spec__", None), "submodule_search_locations", None)
    location = str(getattr(module, "__file__", None) or next(iter(folders or ()), ""))
    is_ours = location.startswith(tuple(folder + os.sep for folder in _NOT_EDITED))
    is_editable = not is_ours and not _INSTALLED.search(location) and Path(location).is_absolute()
    return location if is_editable else None


def _forget_if_edited() -> None:
    """Unloads all user modules if any was edited, since they may import names from each other."""
    edited = [file for file, source in _imported.values() if _source(file) != source]
    for file in edited:
        with suppress(OSError):  # a .pyc misses an edit of equal size within the same second
            Path(cache_from_source(file)).unlink()
    if edited:
        forget_modules()


def compiled_modules() -> set[str]:
    """The user's extension modules, which a process cannot load a second time."""
    return {name for name, (at, _) in _imported.items() if at.endswith(tuple(EXTENSION_SUFFIXES))}


def forget_modules() -> None:
    """Unloads the user's Python modules, so that the next import runs them again."""
    for name in _imported.keys() - compiled_modules():
        sys.modules.pop(name, None)
        del _imported[name]
    _run_file.cache_clear()


def _source(file: str) -> bytes:
    try:
        return Path(file).read_bytes() if file.endswith(".py") else b""
    except OSError:
        return b""


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    module = ModuleType(f"{path.stem}_{crc32(bytes(path)):08x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pydantic look their module up
    _append_to_sys_path(path.parent)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _append_to_sys_path(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
