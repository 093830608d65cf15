"""Progress, warnings and exit statuses, which all commands share."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_REDRAW_S = 0.1
COULD_NOT_RUN = 2  # an exit status


class Terminated(BaseException):
    """SIGTERM, raised like an interrupt so that workers and commands are ended on the way out."""


def tell(message: str) -> None:
    """Print to standard error, so that standard output holds only results."""
    print(message, file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Auto-refresh would start a thread, and a process with threads cannot fork workers.
    options: dict[str, Any] = {"auto_refresh": False, "transient": True}
    with Progress(*columns, console=Console(stderr=True), **options) as bar:
        task, drawn_s = bar.add_task(label, total=None), 0.0

        def update(done: int, total: int) -> None:
            nonlocal drawn_s
            if is_due := time.monotonic() - drawn_s > _REDRAW_S:
                drawn_s = time.monotonic()
            bar.update(task, completed=done, total=total, refresh=is_due)

        yield update
