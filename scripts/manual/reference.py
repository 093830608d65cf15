"""Fills the reference pages' generated parts from the parser, the settings and their docstrings.

A part stands between `<!-- generated: NAME -->` and `<!-- end -->`.
"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import typer
from pydantic import BaseModel

import gaitbench as gb
from gaitbench.algorithms.listing import make_listing
from gaitbench.algorithms.names import BUILT_IN, PEERS
from gaitbench.algorithms.registry import find_algorithm
from gaitbench.cli import app
from gaitbench.cli.help import COMMAND_GROUPS, description_and_examples, parameter_sections
from gaitbench.simulate.settings.response import Response
from gaitbench.studies.cueing.cues import RULES
from gaitbench.studies.cueing.link import Link

_PART = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
_DEVICES = ("phone", "watch", "mems", "research", "ideal")


def with_generated_parts(page: str) -> str:
    return _PART.sub(lambda m: f"{m[1]}\n{_joined(_PARTS[m[2]]())}\n\n{m[3]}", page)


def _joined(blocks: Iterable[str]) -> str:
    return "\n\n".join(block for block in blocks if block)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [list(header), *map(list, rows)]
    lines.insert(1, ["---"] * len(lines[0]))
    escaped = ([cell.replace("|", r"\|") for cell in row] for row in lines)
    return "\n".join(f"| {' | '.join(row)} |" for row in escaped)


def _commands() -> Iterator[str]:
    root: Any = typer.main.get_command(app)
    for title, names in COMMAND_GROUPS.items():
        yield f"## {title}"
        for name in names:
            command = root.commands[name]
            yield from _command(name, command)
            for inner_name, inner in getattr(command, "commands", {}).items():
                yield from _command(f"{name} {inner_name}", inner)


def _command(name: str, command: Any) -> Iterator[str]:
    description, examples = description_and_examples(command)
    yield f"### {name}"
    yield "\n".join(["```sh", *examples, "```"])
    yield _with_flags_as_code(description)
    context = typer.Context(command, help_option_names=[])
    for title, rows in parameter_sections(command, context).items():
        cells = (
            (f"`{usage}`", _with_flags_as_code(" ".join(text.split()))) for usage, text in rows
        )
        yield _table((title, "Meaning"), cells)


def _with_flags_as_code(text: str) -> str:
    return re.sub(r"(?<![\w'`-])--?[a-z][a-z-]*", r"`\g<0>`", text).replace("*", r"\*")


def _algorithms() -> Iterator[str]:
    listed = make_listing()
    for name, path in (BUILT_IN | PEERS).items():
        # By its module, since a peer may not be installed.
        kind = find_algorithm(f"gaitbench.algorithms.{path}")
        yield f"## {name}"
        yield inspect.getdoc(kind).partition("\n\nAttributes:")[0]
        yield f"Places: {listed[name].places}. Outputs: {listed[name].outputs}."
        yield _keys(kind, title="Parameter")


def _meanings(kind: type) -> dict[str, str]:
    """The 'Attributes' section of a class's docstring, which also lists inherited keys."""
    section = inspect.getdoc(kind).partition("Attributes:\n")[2].partition("\n\n")[0]
    entries = re.findall(r"(?m)^    (\w+): (.*(?:\n        .*)*)", section)
    return {key: " ".join(text.split()) for key, text in entries}


def _keys(kind: type[BaseModel], *, title: str = "Key", defaults: BaseModel | None = None) -> str:
    meanings, rows = _meanings(kind), []
    for key, field in kind.model_fields.items():
        if key != "kind":
            default = getattr(defaults, key) if defaults else field.default
            meaning = re.sub(r" \S*docs/\S+\.md[^.]*\.", "", meanings[key])
            rows.append((f"`{key}`", _value(default), meaning))
    return _table((title, "Default", "Meaning"), rows) if rows else ""


def _value(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple) and len(value) > 3:
        return "fitted"
    return str(value) if type(value) is int else f"`{json.dumps(value)}`"


def _devices() -> Iterator[str]:
    devices = [gb.Sensors(device=name).model_dump(exclude={"device"}) for name in _DEVICES]
    differing = [key for key in devices[0] if len({device[key] for device in devices}) > 1]
    rows = ([f"`{key}`", *(_value(device[key]) for device in devices)] for key in differing)
    yield _table(["Key", *(f"`{name}`" for name in _DEVICES)], rows)


def _cues() -> Iterator[str]:
    for name, rule in RULES.items():
        yield f"### {name}"
        yield inspect.getdoc(rule).partition("\n\nAttributes:")[0]
        if rule.usual_algorithm:
            yield f"The default algorithm is `{rule.usual_algorithm}`."
        yield _keys(rule)


_PARTS = {
    "commands": _commands,
    "algorithms": _algorithms,
    "walker": lambda: [_keys(gb.Walker)],
    "route": lambda: [_keys(gb.Route)],
    "sensors": lambda: [_keys(gb.Sensors, defaults=gb.Sensors())],
    "devices": _devices,
    "cues": _cues,
    "link": lambda: [_keys(Link)],
    "response": lambda: [_keys(Response)],
}
