"""gaitbench validate"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import (
    Algorithms,
    Estimates,
    EventsRate,
    Jobs,
    NoCache,
    Offset,
    Out,
    progress_bar,
    tell,
)

_MOST_WARNINGS = 8


def validate(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="FOLDER...",
            help="The trials of one study, or a public set such as data:ipol; and perhaps a "
            "scenario that declares algorithms.",
        ),
    ],
    algorithm: Algorithms = None,
    estimates: Estimates = None,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Group by this; may be repeated. [default: group]"),
    ] = None,
    retest: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="What tells a test from its retest. [default: session or visit]"
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="How near two heel strikes must be to match. [default: 0.25]"
        ),
    ] = None,
    out: Out = Path("results/validation"),
    export: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="Add the figures as pdf or png; may be repeated."),
    ] = None,
    calibration: Annotated[
        bool, typer.Option(help="Give a calibration walk to the algorithms that ask for one.")
    ] = True,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Set a system against a reference, and write the tables and figures for a paper."""
    from gaitbench.formats.locking import locked
    from gaitbench.formats.public.set_record import is_incompleteness
    from gaitbench.model.clock import parse_offset
    from gaitbench.report.lines import wrapped
    from gaitbench.studies.validation import report, study

    report.check_saveable(out, export or ())
    with locked(out):
        with progress_bar("Scoring trials") as progress:
            found = study.validate(
                *what,
                algorithms=algorithm or (),
                estimates=estimates or (),
                offset_s=parse_offset(offset),
                events_rate_hz=events_rate,
                by=by or (),
                retest=retest,
                tolerance_s=tolerance,
                calibrate=calibration,
                jobs=jobs,
                progress=progress,
            )
        with suppress(BrokenPipeError):
            print(*report.summary_lines(found), sep="\n", flush=True)
        report.save_validation(found, out, export=export or (), jobs=jobs)
    untold = [text for text in found.warnings if not is_incompleteness(text)]  # told on reading
    for warning in untold[:_MOST_WARNINGS]:
        tell("\n".join(wrapped(f"warning: {warning}", max_lines=4)))
    if (more := len(untold) - _MOST_WARNINGS) > 0:
        tell(f"warning: and {more} more, in the report")
    tell(f"Wrote {out / 'report.html'}")
    tell("Beside it are its tables as CSV files and tables.tex, methods.txt and figures/.")
