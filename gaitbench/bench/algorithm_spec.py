"""The algorithms entered in a run, each under its own name."""

import os
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FiniteFloat,
    ValidationError,
    model_validator,
)

from gaitbench.algorithms.base import Algorithm, CalibrationUse, Output
from gaitbench.algorithms.names import BUILT_IN, plug_ins
from gaitbench.algorithms.registry import (
    check_declarations,
    find_algorithm,
    is_algorithm_class,
    source_file,
)
from gaitbench.bench.criteria import Limits
from gaitbench.bench.external.adapter import ExternalAlgorithm, check_sites, declaring
from gaitbench.bench.external.command import Command
from gaitbench.bench.external.firmware import firmware
from gaitbench.bench.external.function import bind
from gaitbench.bench.external.protocol import StreamSettings
from gaitbench.bench.record.digests import files_at
from gaitbench.model import AsymmetryKind, InputError, check_site_or_place
from gaitbench.model.arguments import check_type
from gaitbench.model.explain import explain
from gaitbench.model.settings import Settings


class _Declarations(Settings):
    """What a function, a plain class or a command says of itself."""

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
    """An `[algorithms.NAME]` table. Without `use`, `command` or `estimates`, NAME is the algorithm.

    From Python, `use` may be the function, class or object itself.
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
            raise ValueError("estimates are read and not run; remove use, command and params")
        if not self.estimates and (self.offset_s or self.events_rate_hz):
            raise ValueError("offset_s and events_rate_hz are for estimates; add those")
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
        """Whether `use`, or else its name, says what it is."""
        return not (self.command or self.estimates)

    def target(self, name: str) -> Any:
        return name if self.use is None else self.use

    def table(self) -> dict[str, Any]:
        """As in a scenario's entries, with any object as it is."""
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
            given = {key: getattr(self.use, key) for key in self.use.model_fields_set}
            if not (self.params or self.timeout_s):
                return self.use
            return self.model_copy(update={"params": given | self.params}).adopt(
                type(self.use), name
            )
        if self.is_object:
            return self.adopt(check_declarations(self.use, name), name)
        if self.estimates:
            # Only now, since it brings the readers along.
            from gaitbench.bench.external.stored import StoredEstimates

            declared = {key: getattr(self, key) for key in _Declarations.model_fields}
            clock = {"offset_s": self.offset_s, "events_rate_hz": self.events_rate_hz}
            return declaring(StoredEstimates, path=self._estimates, **declared, **clock)()
        if self.command:
            command = Command(self.command, self._folder, self.timeout_s)
            if self.stream:
                return firmware(self._adapter(command, name), command, self.stream)
            return self._adapter(command, name, keeps_time=True)().calling(command)
        return self.adopt(find_algorithm(self.use or name, self._folder), name)

    def adopt(self, code: Any, name: str) -> Algorithm:
        """The algorithm made of a class or function that is already at hand."""
        if not is_algorithm_class(code):
            call = bind(code, self.params, name)
            return self._adapter(code, name, time_limit_s=self.timeout_s)().calling(call)
        for key in (key for key in _Declarations.model_fields if getattr(self, key) is not None):
            fix = "Remove it, or pick one sensor with 'site'." if key == "sites" else "Remove it."
            raise InputError(f"algorithms.{name}.{key}: the algorithm declares its own. {fix}")
        algorithm: type[Algorithm] = declaring(code, time_limit_s=self.timeout_s)
        try:
            return algorithm.model_validate(self.params)
        except ValidationError as error:
            within = f"algorithms.{name}.params"
            raise InputError(explain(error, algorithm, within=within)) from error

    def anchored(self, name: str, folder: Path) -> "AlgorithmSpec":
        """With its `folder` made absolute, so that it means the same from anywhere."""
        if self.is_python and (self.is_object or ":" not in self.target(name)):
            return self
        return self.model_copy(update={"folder": str((folder / (self.folder or "")).resolve())})

    def resolved(self, name: str) -> "AlgorithmSpec":
        """With every parameter spelled out, so that it means the same if a default changes."""
        if self.command:
            try:
                Command(self.command, self._folder).program()
            except InputError as error:
                raise InputError(f"algorithms.{name}.command: {error}") from error
        if not self.is_python:
            return self.anchored(name, Path())
        if self.is_object:
            self.build(name)
            return self
        params = self.params | self.build(name).model_dump(mode="json")
        spelled = self.model_copy(update={"use": self.use or name, "params": params})
        return spelled.anchored(name, Path())

    def files(self, name: str) -> list[Path]:
        """Other people's code behind it, and the files that its arguments or parameters name."""
        if self.estimates:
            return files_at(self._estimates)
        named = [value for value in self.params.values() if isinstance(value, str)]
        code = None
        if self.command:
            code, named = Path(Command(self.command, self._folder).program()), [*self.command[1:]]
        elif not self.is_object and self.target(name) not in BUILT_IN:
            code = source_file(self.use or name, self._folder)
        # os.path, since it takes any text for no file, where pathlib may raise.
        paths = (self._folder / os.path.expanduser(text) for text in named)  # noqa: PTH111
        return [*filter(None, [code]), *filter(os.path.isfile, paths)]

    @property
    def _folder(self) -> Path:
        return Path(self.folder or "").resolve()

    @property
    def _estimates(self) -> Path:
        return self._folder / os.path.expanduser(self.estimates or "")  # noqa: PTH111

    def _adapter(self, code: Any, name: str, **timing: float | None) -> type[ExternalAlgorithm]:
        """The table's declarations, or else the attributes of the code itself."""
        keys = _Declarations.model_fields
        given = {key: getattr(code, key, None) for key in keys}
        given |= {key: value for key in keys if (value := getattr(self, key)) or value is False}
        try:
            return _adapter_class(_Declarations.model_validate(given).model_dump_json(), **timing)
        except ValidationError as error:
            raise InputError(explain(error, _Declarations, within=name)) from error


@lru_cache(maxsize=64)  # an algorithm is built for each trial, and a class takes a millisecond
def _adapter_class(declarations: str, **timing: float | None) -> type[ExternalAlgorithm]:
    declared = dict(_Declarations.model_validate_json(declarations))
    return declaring(ExternalAlgorithm, **declared, **timing)


def broken_plug_ins() -> dict[str, str]:
    """The installed plug-ins that cannot run without being set up, and why."""
    broken = {}
    for name in plug_ins():
        try:
            AlgorithmSpec().build(name)
        except InputError as error:
            broken[name] = str(error)
    return broken


def make_algorithm(name: str | Algorithm | Callable[..., Any], /, **params: Any) -> Algorithm:
    """A built-in, a plug-in, a 'package.module:name' or your own code, with these parameters."""
    if isinstance(name, str):
        return AlgorithmSpec(params=params).build(name)
    label = getattr(name, "__name__", type(name).__name__)
    return AlgorithmSpec(use=check_declarations(name, label), params=params).build(label)
