"""The command line: parse, call the library, print.

Each command imports the library only when it runs, so that help and `list` answer at once.
"""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from gaitbench import __version__
from gaitbench.cli.analyze import analyze
from gaitbench.cli.cache import cache
from gaitbench.cli.check import check
from gaitbench.cli.check_algorithm import check_algorithm
from gaitbench.cli.common import COULD_NOT_RUN, Command, Terminated, tell
from gaitbench.cli.compare import compare
from gaitbench.cli.convert import convert
from gaitbench.cli.cue import cue
from gaitbench.cli.data import data
from gaitbench.cli.explain import explain
from gaitbench.cli.firmware import firmware
from gaitbench.cli.fit import fit
from gaitbench.cli.limits import limits
from gaitbench.cli.listing import list_
from gaitbench.cli.plot import plot
from gaitbench.cli.realism import realism
from gaitbench.cli.reproduce import reproduce
from gaitbench.cli.run import run
from gaitbench.cli.simulate import simulate
from gaitbench.cli.train import train
from gaitbench.cli.trend import trend
from gaitbench.cli.tune import tune
from gaitbench.cli.validate import validate

_OUR_FAULT = 3
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python 3.11 has 700

app = typer.Typer(
    help="A test bench for wearable-sensor gait algorithms. A research tool, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(explain)
app.command()(validate)
app.command()(simulate)
app.command()(analyze)
app.command()(convert)
app.command("list")(list_)
app.command()(plot)
app.command()(check)
app.command()(check_algorithm)
app.command()(compare)
app.command()(limits)
app.command()(tune)
app.command()(fit)
app.command()(realism)
app.command()(reproduce)
app.command()(train)
app.command()(cue)
app.command()(firmware)
app.command()(trend)
app.command()(cache)
app.add_typer(data, name="data")
for _command in app.registered_commands:
    _command.cls = Command
# For a command that has options typer loads pydantic, which takes longer than all of `list`.
_plain_list = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
_plain_list.command("list", add_help_option=False)(lambda: list_())


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gaitbench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Status 1 is kept for a failed gate or check."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the terminal's code page
            stream.reconfigure(errors="backslashreplace")
    if "numpy" not in sys.modules:
        _tune_the_process()
    try:
        with _raising_on_sigterm(), _each_warning_once():
            if (sys.argv[1:] if arguments is None else arguments) == ["list"]:
                _plain_list([])
            else:
                app(arguments, prog_name="gaitbench")
    except Terminated:
        sys.exit(128 + signal.SIGTERM)
    except MemoryError:
        tell("error: out of memory. Shorten the trials, or use fewer --jobs.")
        sys.exit(COULD_NOT_RUN)
    except Exception as error:
        from gaitbench.model import InputError  # only now, since it brings numpy along

        if isinstance(error, InputError | OSError):
            tell(f"error: {error}")
            sys.exit(COULD_NOT_RUN)
        traceback.print_exc()
        sys.exit(_OUR_FAULT)


def _tune_the_process() -> None:
    """For a process that is the command's own."""
    # Its threads slow the start, gain nothing on a trial, and keep workers from being forked.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandas keeps text in pyarrow, if that is installed, whose own allocator holds on to memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The collector would search the libraries for garbage as they load, and again at the end.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    sys.unraisablehook = _repeat_lost_interrupt


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that arrives during a finaliser, of which every import runs one."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        # Raised here and now, it would be dropped again.
        threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """A command may look for its trials several times."""
    told: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        was_told = record.getMessage() in told
        told.add(record.getMessage())
        return not was_told

    logger = logging.getLogger("gaitbench")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


@contextmanager
def _raising_on_sigterm() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
