"""The software versions of a run, and how they differ from those of an earlier run."""

import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from gaitbench import __version__
from gaitbench.score import metrics
from gaitbench.simulate.version import GENERATOR_VERSION

_PACKAGES = ("gaitbench", "numpy", "scipy", "pandas", "simpy", "vqf", "scikit-learn")


def versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        **{package: version_of(package) for package in _PACKAGES},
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
    changes += [
        f"the population {path} was edited" for path in _edited(earlier, now, "populations")
    ]
    return changes + [f"the code or files of {name} were edited" for name in _edited(earlier, now)]


def changes_since(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    yield from code_changes(earlier, now)
    if edited := _edited(earlier, now, "trials"):
        yield f"{len(edited)} of its recordings were edited, first {edited[0]}"


def _edited(
    earlier: Mapping[str, Any], now: Mapping[str, Any], kind: str = "algorithms"
) -> list[str]:
    before, after = earlier.get("digests", {}).get(kind, {}), now["digests"][kind]
    return [name for name, digest in after.items() if before.get(name, digest) != digest]
