"""Options and feedback that several commands share."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

_REDRAW_S = 0.1

Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        "-j",
        min=1,
        metavar="N",
        help="Processes to use. [default: all cores, unless the work is short]",
    ),
]
Algorithms = Annotated[
    list[str] | None,
    typer.Option("--algorithm", "-a", metavar="NAME", help="Run only this one; may be repeated."),
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs to read.")]


def _turn_cache_off(context: typer.Context, asked: bool) -> None:
    """Through the environment, as a user of the library would, until the command ends."""
    if asked:
        from gaitbench.bench.cache.settings import cache_off

        context.with_resource(cache_off())


NoCache = Annotated[
    bool,
    typer.Option(
        "--no-cache", callback=_turn_cache_off, help="Neither read nor write the cache of trials."
    ),
]


class Terminated(BaseException):
    """SIGTERM, raised like an interrupt so that workers and commands are ended on the way out."""


def tell(message: str) -> None:
    """Progress and warnings go to standard error, which leaves standard output to results."""
    print(message, file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Redrawn here, since workers cannot be forked beside a thread of the bar's own.
    options: dict[str, Any] = {"auto_refresh": False, "transient": True}
    with Progress(*columns, console=Console(stderr=True), **options) as bar:
        task, drawn_s = bar.add_task(label, total=None), 0.0

        def update(done: int, total: int) -> None:
            nonlocal drawn_s
            if is_due := time.monotonic() - drawn_s > _REDRAW_S:
                drawn_s = time.monotonic()
            bar.update(task, completed=done, total=total, refresh=is_due)

        yield update


def parse_param(text: str) -> tuple[str, Any]:
    from gaitbench.model import InputError

    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--param {text}: there is no '='. Write it as KEY=VALUE.")
    try:
        return key, json.loads(value)
    except json.JSONDecodeError:
        return key, value
