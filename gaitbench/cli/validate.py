"""gaitbench validate"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import (
    Algorithms,
    Calibration,
    Estimates,
    EventsRate,
    Jobs,
    NoCache,
    Offset,
    Out,
    argument,
    option,
)

_MOST_WARNINGS = 8


def validate(
    what: Annotated[
        list[str],
        argument(
            "FOLDER...",
            "The trials of one study, or a public data set such as data:ipol. You can add a "
            "scenario that declares algorithms.",
        ),
    ],
    algorithm: Algorithms = None,
    estimates: Estimates = None,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    out: Out = Path("results/validation"),
    by: Annotated[
        list[str] | None,
        option(
            "--by COLUMN",
            "Group the trials by this column of the study's table. May be repeated. [default: "
            "group]",
        ),
    ] = None,
    retest: Annotated[
        str | None,
        option(
            "--retest COLUMN",
            "The column that separates test from retest. [default: session or visit]",
            RARE,
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        option(
            "--tolerance S",
            "Two heel strikes match within this many seconds. [default: 0.25]",
            RARE,
        ),
    ] = None,
    export: Annotated[
        list[str] | None,
        option("--export KIND", "Also write the figures as pdf or png. May be repeated.", RARE),
    ] = None,
    calibration: Calibration = True,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Validate a system against a reference, for a paper.

    The system is an algorithm, or the files that another product exported. Make the trials first
    with 'gaitbench convert --table'.

    Examples:
        gaitbench validate study --estimates vendor --out paper
        gaitbench validate data:ipol -a waist-adaptive
    """
    from gaitbench.formats.locking import locked
    from gaitbench.formats.public.set_record import is_incomplete_set_warning
    from gaitbench.model.clock import parse_offset
    from gaitbench.report.tables import wrapped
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
    # An incomplete data set has already been reported, when it was read.
    warnings = [text for text in found.warnings if not is_incomplete_set_warning(text)]
    for warning in warnings[:_MOST_WARNINGS]:
        tell("\n".join(wrapped(f"warning: {warning}", max_lines=4)))
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        tell(f"warning: and {more} more, in the report")
    tell(f"Wrote {out / 'report.html'}")
    tell("Beside it are its tables as CSV files and tables.tex, methods.txt and figures/.")
