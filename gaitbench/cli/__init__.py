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
from gaitbench.cli.compare import compare
from gaitbench.cli.convert import convert
from gaitbench.cli.cue import cue
from gaitbench.cli.data import data
from gaitbench.cli.explain import explain
from gaitbench.cli.feedback import COULD_NOT_RUN, Terminated, tell
from gaitbench.cli.firmware import firmware
from gaitbench.cli.fit import fit
from gaitbench.cli.help import HelpGroup
from gaitbench.cli.limits import limits
from gaitbench.cli.listing import list_
from gaitbench.cli.options import Command, option
from gaitbench.cli.plot import plot
from gaitbench.cli.realism import realism
from gaitbench.cli.reproduce import reproduce
from gaitbench.cli.run import run
from gaitbench.cli.simulate import simulate
from gaitbench.cli.train import train
from gaitbench.cli.trend import trend
from gaitbench.cli.tune import tune
from gaitbench.cli.validate import validate

_INTERNAL_ERROR = 3  # an exit status
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python 3.11 has 700

app = typer.Typer(
    cls=HelpGroup,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    run,
    explain,
    check,
    validate,
    convert,
    analyze,
    plot,
    trend,
    check_algorithm,
    limits,
    tune,
    compare,
    train,
    firmware,
    cue,
    simulate,
    fit,
    realism,
    reproduce,
    cache,
):
    app.command(cls=Command)(_command)
app.command("list", cls=Command)(list_)
app.add_typer(data, name="data")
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
        option("--version", "Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """A test bench for wearable-sensor gait algorithms.

    It is a research tool, not a medical device.

    Examples:
        gaitbench run quick
        gaitbench explain -a weinberg
        gaitbench run --help
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. It exits with 1 only if a gate, a check or a comparison fails."""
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
        from gaitbench.model import InputError  # imported late, because it imports numpy

        if isinstance(error, InputError | OSError):
            tell(f"error: {error}")
            sys.exit(COULD_NOT_RUN)
        traceback.print_exc()
        tell("error: this is a bug in gaitbench. Please report it, with the traceback above.")
        sys.exit(_INTERNAL_ERROR)


def _tune_the_process() -> None:
    """Change process-wide settings. `main` skips this if numpy is loaded, as in a notebook."""
    # BLAS threads slow the start, gain nothing on one trial, and prevent forking workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandas keeps text in pyarrow, if that is installed, whose own allocator holds on to memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Garbage collection wastes time while the libraries load, and again at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    sys.unraisablehook = _repeat_lost_interrupt


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Raise a Ctrl-C again if Python dropped it in a finaliser, as can happen in any import."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        # Without the delay it would be dropped again.
        threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Drop repeated warnings, since a command may search for its trials several times."""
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
