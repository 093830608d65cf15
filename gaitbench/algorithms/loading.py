"""Imports other people's code, and again once it has been edited.

Worker processes outlive a run, so without this a second check in one session would pass the code
as it was at the first.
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
_imported: dict[str, tuple[str, bytes]] = {}  # by name, where a module is and its source
_ever_loaded: set[str] = set()


def load_module(module: str, folder: Path) -> ModuleType:
    """A dotted name, or the path of a .py file from `folder`."""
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
            _search_last(folder)
        return import_module(module)
    finally:
        for name in sys.modules.keys() - known:
            if place := _editable_place(sys.modules[name]):
                _imported[name] = place, _source(place)


def has_loaded_others_code() -> bool:
    """Forgetting it does not undo what it may have done to gaitbench's own modules."""
    return bool(_ever_loaded)


def _editable_place(module: object) -> str | None:
    """Its file, or the folder of a package without one. None for an installed library's."""
    folders = getattr(getattr(module, "__spec__", None), "submodule_search_locations", None)
    place = str(getattr(module, "__file__", None) or next(iter(folders or ()), ""))
    is_ours = place.startswith(tuple(folder + os.sep for folder in _NOT_EDITED))
    return None if is_ours or _INSTALLED.search(place) or not Path(place).is_absolute() else place


def _forget_if_edited() -> None:
    """All go together, since each may hold names from the others."""
    edited = [file for file, source in _imported.values() if _source(file) != source]
    for file in edited:
        with suppress(OSError):  # compiled code misses an edit of equal size in the same second
            Path(cache_from_source(file)).unlink()
    if edited:
        forget_modules()


def compiled_modules() -> set[str]:
    """Those of the code that was loaded here, which a process cannot load a second time."""
    return {name for name, (at, _) in _imported.items() if at.endswith(tuple(EXTENSION_SUFFIXES))}


def forget_modules() -> None:
    """Has the Python that was loaded here run anew when it is next asked for."""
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
    _search_last(path.parent)
    exec(compile(source, path, "exec"), vars(module))
    return module


def _search_last(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
