"""How an algorithm is specified for a run, and how it is built from that specification."""

import os
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat, model_validator

from gaitbench.algorithms.base import Algorithm, CalibrationUse, Output
from gaitbench.algorithms.names import BUILT_IN, plug_ins
from gaitbench.algorithms.registry import (
    check_declarations,
    find_algorithm,
    is_algorithm_class,
    source_file,
)
from gaitbench.bench.criteria import Limits
from gaitbench.bench.external.adapter import ExternalAlgorithm, bind, check_sites, with_declarations
from gaitbench.bench.external.command import Command
from gaitbench.bench.external.firmware import StreamSettings, firmware
from gaitbench.bench.record import files_at
from gaitbench.model import AsymmetryKind, InputError, check_site_or_place
from gaitbench.model.arguments import check_type
from gaitbench.model.error_text import validated
from gaitbench.model.settings import Settings


class _Declarations(Settings):
    """What an `Algorithm` class declares, for functions, plain classes and commands."""

    sites: Annotated[tuple[str, ...], AfterValidator(check_sites)] | None = None
    outputs: tuple[Output, ...] | None = None
    asymmetry_kind: AsymmetryKind | None = None
    marks_heel_strike: bool | None = None
    calibration_use: CalibrationUse | None = None
    known_weaknesses: dict[str, str] | None = None


def _check_use(use: Any) -> Any:
    if not (use is None or isinstance(use, str) or callable(use) or hasattr(use, "estimate")):
        raise ValueError(f"{use!r} is not an algorithm; give a name, a function or a class")
    return use


def _as_text(path: Any) -> Any:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


class AlgorithmSpec(_Declarations):
    """An `[algorithms.NAME]` table of a scenario.

    Without `use`, `command` or `estimates`, NAME itself names the algorithm. From Python, `use` may
    also be a function, a class or an object.
    """

    use: Annotated[Any, AfterValidator(_check_use)] = None
    params: dict[str, Any] = Field(default_factory=dict)
    site: Annotated[str, AfterValidator(check_site_or_place)] | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1)
    estimates: Annotated[str, BeforeValidator(_as_text), Field(min_length=1)] | None = None
    offset_s: FiniteFloat | Literal["auto"] = 0.0
    events_rate_hz: float | None = Field(default=None, gt=0, lt=1e6)
    stream: StreamSettings | None = None
    folder: str | None = None
    timeout_s: float | None = Field(default=None, gt=0, le=1e6)
    limits: Limits = ()

    @model_validator(mode="after")
    def _check_that_values_agree(self) -> Self:
        if self.command and self.use is not None:
            raise ValueError("use and command are both set; remove one")
        if self.command and self.params:
            raise ValueError("a command takes no params; add them to its arguments")
        if self.estimates and (self.command or self.use is not None or self.params):
            raise ValueError(
                "estimates are read from files, not run; remove use, command and params"
            )
        if not self.estimates and (self.offset_s or self.events_rate_hz):
            raise ValueError(
                "offset_s and events_rate_hz are for estimates; add estimates, or remove them"
            )
        if self.stream and not self.command:
            raise ValueError("stream is for a program; add its command")
        if self.stream and len(self.sites or ()) > 1:
            raise ValueError('a stream is of one sensor; name one, or "shank" for each leg in turn')
        if self.stream and self.calibration_use not in (None, "unused"):
            raise ValueError("a stream has no calibration walk; remove calibration_use")
        return self

    @property
    def is_object(self) -> bool:
        return not isinstance(self.use, str | None)

    @property
    def is_python(self) -> bool:
        """Whether it is Python code, and not a command or stored estimates."""
        return not (self.command or self.estimates)

    def target(self, name: str) -> Any:
        """The value of `use`, which defaults to the table's name."""
        return name if self.use is None else self.use

    def table(self) -> dict[str, Any]:
        """The table as a scenario's dictionary holds it. Python objects are not serialised."""
        table = self.model_dump(mode="json", exclude_defaults=True, exclude={"use", "params"})
        use = {} if self.use is None else {"use": self.use}
        return use | ({"params": self.params} if self.params else {}) | table

    def with_params(self, params: Mapping[str, Any]) -> "AlgorithmSpec":
        check_type(params, Mapping, "params", "a dictionary")
        if params and not self.is_python:
            what = "A command takes" if self.command else "Stored estimates take"
            raise InputError(f"{what} no params, so they cannot be varied.")
        return self.model_copy(update={"params": {**self.params, **params}}) if params else self

    def build(self, name: str) -> Algorithm:
        if isinstance(self.use, Algorithm):
            check_declarations(type(self.use), name)
            if not (self.params or self.timeout_s):
                return self.use
            given = {key: getattr(self.use, key) for key in self.use.model_fields_set}
            merged = self.model_copy(update={"params": given | self.params})
            return merged._from_code(type(self.use), name)
        if self.is_object:
            return self._from_code(check_declarations(self.use, name), name)
        if self.estimates:
            # Imported here because it loads every file reader.
            from gaitbench.bench.external.stored import StoredEstimates

            declared = {key: getattr(self, key) for key in _Declarations.model_fields}
            clock = {"offset_s": self.offset_s, "events_rate_hz": self.events_rate_hz}
            return with_declarations(StoredEstimates, path=self._estimates, **declared, **clock)()
        if self.command:
            command = Command(self.command, self._folder, self.timeout_s)
            if self.stream:
                return firmware(self._adapter(command, name), command, self.stream)
            return self._adapter(command, name, has_own_timeout=True)().calling(command)
        return self._from_code(find_algorithm(self.use or name, self._folder), name)

    def _from_code(self, code: Any, name: str) -> Algorithm:
        if not is_algorithm_class(code):
            call = bind(code, self.params, name)
            return self._adapter(code, name, time_limit_s=self.timeout_s)().calling(call)
        if key := next((k for k in _Declarations.model_fields if getattr(self, k) is not None), ""):
            fix = "Remove it, or pick one sensor with 'site'." if key == "sites" else "Remove it."
            raise InputError(f"algorithms.{name}.{key}: the algorithm declares its own. {fix}")
        algorithm: type[Algorithm] = with_declarations(code, time_limit_s=self.timeout_s)
        return validated(algorithm, self.params, within=f"algorithms.{name}.params")

    def with_absolute_folder(self, name: str, folder: Path) -> "AlgorithmSpec":
        """A copy with an absolute `folder`, which is valid from any working directory."""
        if self.is_python and (self.is_object or ":" not in self.target(name)):
            return self
        return self.model_copy(update={"folder": str((folder / (self.folder or "")).resolve())})

    def resolved(self, name: str) -> "AlgorithmSpec":
        """Checks it, and fills in every parameter so that later defaults cannot change it."""
        if self.command:
            try:
                Command(self.command, self._folder).program()
            except InputError as error:
                raise InputError(f"algorithms.{name}.command: {error}") from error
        if not self.is_python:
            return self.with_absolute_folder(name, Path())
        if self.is_object:
            self.build(name)
            return self
        params = self.params | self.build(name).model_dump(mode="json")
        explicit = self.model_copy(update={"use": self.use or name, "params": params})
        return explicit.with_absolute_folder(name, Path())

    def files(self, name: str) -> list[Path]:
        """Its source file unless it is built in, and files named by its arguments or params."""
        if self.estimates:
            return files_at(self._estimates)
        named = [value for value in self.params.values() if isinstance(value, str)]
        code = None
        if self.command:
            code, named = Path(Command(self.command, self._folder).program()), [*self.command[1:]]
        elif not self.is_object and self.target(name) not in BUILT_IN:
            code = source_file(self.use or name, self._folder)
        # os.path treats text that is no valid path as a missing file, where pathlib may raise.
        paths = (self._folder / os.path.expanduser(text) for text in named)  # noqa: PTH111
        return [*filter(None, [code]), *filter(os.path.isfile, paths)]

    @property
    def _folder(self) -> Path:
        return Path(self.folder or "").resolve()

    @property
    def _estimates(self) -> Path:
        return self._folder / os.path.expanduser(self.estimates or "")  # noqa: PTH111

    def _adapter(self, code: Any, name: str, **timing: float | None) -> type[ExternalAlgorithm]:
        """The adapter class, with the table's declarations or else the code's own attributes."""
        keys = _Declarations.model_fields
        given = {key: getattr(code, key, None) for key in keys}
        given |= {key: value for key in keys if (value := getattr(self, key)) or value is False}
        declarations = validated(_Declarations, given, within=name)
        return _adapter_class(declarations.model_dump_json(), **timing)


@lru_cache(maxsize=64)  # making a class takes a millisecond, and each trial needs one
def _adapter_class(declarations: str, **timing: float | None) -> type[ExternalAlgorithm]:
    declared = dict(_Declarations.model_validate_json(declarations))
    return with_declarations(ExternalAlgorithm, **declared, **timing)


def broken_plug_ins() -> dict[str, str]:
    """The installed plug-ins that cannot be built with default settings, each with its error."""
    broken = {}
    for name in plug_ins():
        try:
            AlgorithmSpec().build(name)
        except InputError as error:
            broken[name] = str(error)
    return broken


def make_algorithm(name: str | Algorithm | Callable[..., Any], /, **params: Any) -> Algorithm:
    """Builds an algorithm with the given parameters.

    Args:
        name: The name of a built-in algorithm or a plug-in, "package.module:name", or your own
            function, class or object.
        **params: The algorithm's parameters.

    Returns:
        An `Algorithm`, which `run` and the other studies accept.

    Raises:
        InputError: If the algorithm cannot be found, or a parameter is unknown or invalid.

    Examples:
        >>> import gaitbench as gb
        >>> pedometer = gb.make_algorithm("pedometer", step_length_m=0.6)
        >>> pedometer.step_length_m
        0.6
    """
    if isinstance(name, str):
        return AlgorithmSpec(params=params).build(name)
    label = getattr(name, "__name__", type(name).__name__)
    return AlgorithmSpec(use=check_declarations(name, label), params=params).build(label)
