"""Options that several commands share, and the parsing of their values."""

import json
from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperOption

from gaitbench.cli.help import RARE, HelpCommand

_Value = TypeVar("_Value")
REFERENCE = "Options for files of events"


def option(usage: str, text: str, section: str | None = None, **settings: Any) -> Any:
    """Declare an option by its usage, such as '-j --jobs N' or '--strict'."""
    words = usage.split()
    metavar = None if words[-1].startswith("-") else words.pop()
    return typer.Option(*words, metavar=metavar, help=text, rich_help_panel=section, **settings)


def argument(usage: str, text: str) -> Any:
    return typer.Argument(metavar=usage, help=text)


def _turn_cache_off(context: typer.Context, asked: bool) -> None:
    """Set the library's environment variable until the command ends."""
    if asked:
        from gaitbench.bench.cache.folder import cache_off

        context.with_resource(cache_off())


Algorithm = Annotated[
    str,
    option(
        "-a --algorithm NAME",
        "A name from 'gaitbench list' or from a scenario, or your own function, as in "
        "steps.py:detect.",
    ),
]
Algorithms = Annotated[
    list[str] | None,
    option(
        "-a --algorithm NAME",
        "Use only this algorithm: a name from 'gaitbench list' or from a scenario, or your own "
        "function, as in steps.py:detect. May be repeated.",
    ),
]
Params = Annotated[
    list[str] | None,
    option("-p --param KEY=VALUE", "Set a parameter of the algorithm. May be repeated."),
]
Estimates = Annotated[
    list[Path] | None,
    option(
        "--estimates PATH",
        "Score the results that another system exported: a folder with a file for each trial, or "
        "one table with a 'trial' column. May be repeated.",
    ),
]
Offset = Annotated[
    str,
    option(
        "--offset S|auto", "Add these seconds to the events' times, or estimate them.", REFERENCE
    ),
]
EventsRate = Annotated[
    float | None,
    option("--events-rate HZ", "The frame rate, if times are frames counted from 0.", REFERENCE),
]
Zone = Annotated[
    str | None,
    option("--zone ZONE", "The recording's time zone, such as Australia/Sydney or +10:00.", RARE),
]
Calibration = Annotated[
    bool,
    option(
        "--calibration/--no-calibration",
        "Give a calibration walk to the algorithms that can use one.",
        RARE,
    ),
]
Out = Annotated[Path, option("--out DIR", "The folder for the results.")]
AsJson = Annotated[bool, option("--json", "Print JSON for programs to read.", RARE)]
Jobs = Annotated[
    int | None,
    option(
        "-j --jobs N",
        "The number of processes. [default: all cores, unless the work is short]",
        RARE,
        min=1,
    ),
]
NoCache = Annotated[
    bool,
    option(
        "--no-cache", "Do not read or write the cache of trials.", RARE, callback=_turn_cache_off
    ),
]


class Command(HelpCommand):
    """Refuses two values for an option that takes one. The parser would drop the first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        keeping_all, single = copy(self), []
        keeping_all.params = list(map(copy, self.params))
        for option in keeping_all.params:
            if isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                option.multiple = True
                single.append(option)
        given = keeping_all.make_parser(ctx).parse_args(list(args))[0]
        for option in single:
            values = given.get(str(option.name))
            if isinstance(values, list) and len(set(values)) > 1:
                ctx.fail(f"{option.opts[0]} takes one value, but got {' and '.join(values)}.")
        return super().parse_args(ctx, args)


def each_once(pairs: Iterable[tuple[str, _Value]], option: str) -> dict[str, _Value]:
    from gaitbench.model import InputError

    found: dict[str, _Value] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"{option}: {key} is both {found[key]} and {value}. Give one.")
    return found


def parse_params(texts: list[str] | None) -> dict[str, Any]:
    return each_once(map(parse_param, texts or ()), "--param")


def parse_param(text: str) -> tuple[str, Any]:
    from gaitbench.model import InputError

    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--param {text}: there is no '='. Write it as KEY=VALUE.")
    try:
        return key, json.loads(value)
    except json.JSONDecodeError:
        return key, value
