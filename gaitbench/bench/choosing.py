"""Turns the algorithms that a user gives into named specifications."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.names import BUILT_IN, PEERS, default_names
from gaitbench.algorithms.registry import built_in_name
from gaitbench.bench.algorithm_spec import AlgorithmSpec, broken_plug_ins
from gaitbench.bench.sources import short_names, unused_name
from gaitbench.model import InputError, check_site_or_place, suggest
from gaitbench.model.arguments import as_path
from gaitbench.model.clock import parse_offset

AnyAlgorithm = str | Algorithm | Callable[..., Any]
Estimates = str | Path | Iterable[str | Path] | Mapping[str, str | Path]
Algorithms = AnyAlgorithm | Iterable[AnyAlgorithm] | Mapping[str, AnyAlgorithm]


def names_and_specs(
    algorithms: Algorithms | None, declared: Mapping[str, AlgorithmSpec]
) -> tuple[list[str], dict[str, AlgorithmSpec]]:
    """Returns the names of all the algorithms, and specs for those not given by name alone.

    An object that has the name of a declared algorithm takes the other keys of that declaration.
    """
    if isinstance(algorithms, Mapping):
        return list(map(str, algorithms)), {
            str(name): _spec_of(code, str(name), declared) for name, code in algorithms.items()
        }
    if isinstance(algorithms, str | Algorithm) or not isinstance(algorithms, Iterable):
        algorithms = [] if algorithms is None else [algorithms]
    given, objects = list(algorithms), {}
    for index, code in enumerate(given):
        if not isinstance(code, str):
            name = unused_name(_name_of(code), [each for each in given if isinstance(each, str)])
            given[index], objects[name] = name, _spec_of(code, name, {})
    return list(map(str, given)), objects


def stored_specs(
    estimates: Estimates, taken: Iterable[str], *, offset_s: object, events_rate_hz: float | None
) -> dict[str, AlgorithmSpec]:
    """A spec for each path of stored estimates, named by its key or else by its file or folder."""
    if not estimates:
        if offset_s or events_rate_hz:
            raise InputError("--offset and --events-rate go with --estimates. Add it.")
        return {}
    if events_rate_hz is not None and not 0 < events_rate_hz < 1e6:
        raise InputError(
            f"--events-rate {events_rate_hz:g}: give the frames per second, such as 100."
        )
    if isinstance(estimates, Mapping):
        paths = {str(name): as_path(path, "estimates") for name, path in estimates.items()}
    else:
        is_one = isinstance(estimates, str) or not isinstance(estimates, Iterable)
        given: Any = [estimates] if is_one else estimates
        resolved = (as_path(path, "estimates").resolve() for path in given)
        stems = {p: p if p.is_dir() else p.with_name(p.name.partition(".")[0]) for p in resolved}
        names, paths = short_names(stems.values()), {}
        for path, stem in stems.items():
            paths[unused_name(names[stem], [*taken, *paths])] = path
    clock = {"offset_s": parse_offset(offset_s), "events_rate_hz": events_rate_hz}
    return {name: AlgorithmSpec(estimates=str(path), **clock) for name, path in paths.items()}


def name_and_spec(
    algorithm: AnyAlgorithm, declared: Mapping[str, AlgorithmSpec]
) -> tuple[str, AlgorithmSpec]:
    """The name and the spec of a single algorithm. Default parameters are not filled in."""
    names, objects = names_and_specs(algorithm, declared)
    if len(names) != 1:
        raise InputError(f"Give one algorithm, not {len(names)}.")
    return names[0], _spec_named(names[0], {**declared, **objects})


def _name_of(code: Any) -> str:
    code = getattr(code, "func", code)  # unwraps a functools.partial
    name = built_in_name(code) or getattr(code, "__name__", type(code).__name__)
    return str(name).strip("<>")


def _spec_of(code: Any, name: str, declared: Mapping[str, AlgorithmSpec]) -> AlgorithmSpec:
    if isinstance(code, str):
        spec = _spec_named(code, declared)
        return spec if spec.use or not spec.is_python else spec.model_copy(update={"use": code})
    spec = declared.get(name, AlgorithmSpec())
    if isinstance(code, Algorithm) and (built_in := built_in_name(code)):
        # Refer to it by name, so that the run can be repeated from its manifest.
        return AlgorithmSpec(use=built_in, params=code.model_dump(mode="json"), site=spec.site)
    return AlgorithmSpec(**spec.table() | {"use": code, "command": None, "estimates": None})


def choose_algorithms(
    declared: Mapping[str, AlgorithmSpec], names: Sequence[str]
) -> dict[str, AlgorithmSpec]:
    """The specs of `names`. The default is those declared, or else all that are installed."""
    chosen = list(names or declared)
    if not chosen:
        broken = broken_plug_ins()
        chosen = [name for name in default_names() if name not in broken]
    return {name: _spec_named(name, declared).resolved(name) for name in chosen}


def _spec_named(name: str, declared: Mapping[str, AlgorithmSpec]) -> AlgorithmSpec:
    """Looks up a name. A suffix, as in 'weinberg@pocket', selects a site or a place."""
    if name in declared:
        return declared[name]
    base, at, site = name.rpartition("@")
    if at and site.isidentifier():
        spec = _spec_named(base, declared)
        use = spec.target(base) if spec.is_python else None
        return spec.model_copy(update={"use": use, "site": check_site_or_place(site)})
    if name in BUILT_IN:  # avoids the slow search for plug-ins
        return AlgorithmSpec()
    known = {*declared, *default_names(), *PEERS}
    if name not in known and ":" not in name and not name.endswith(".py"):
        raise InputError(f"There is no algorithm '{name}'. {suggest(name, known)}")
    return AlgorithmSpec()
