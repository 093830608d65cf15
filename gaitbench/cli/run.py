"""gaitbench run"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitbench.cli.common import (
    Algorithms,
    Estimates,
    EventsRate,
    Jobs,
    NoCache,
    Offset,
    Out,
    Terminated,
    progress_bar,
    tell,
)

if TYPE_CHECKING:
    from gaitbench.bench.results import Results
    from gaitbench.report.leaderboard import Leaderboard

_MORE = " --tables prints every table."


def run(
    what: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WHAT]...",
            help="Scenario files, built-in scenario names, real trials, device files or folders of "
            "them, public sets such as data:ipol, or a manifest.json to repeat. "
            "[default: the standard scenario]",
        ),
    ] = None,
    algorithm: Algorithms = None,
    estimates: Estimates = None,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    out: Out = Path("results/latest"),
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the work to this dask scheduler.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the run that was broken off in DIR.")
    ] = False,
    export: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND",
            help="Add tables (md, tex), figures (svg, png) or a row for each step (steps); "
            "may be repeated.",
        ),
    ] = None,
    calibration: Annotated[
        bool, typer.Option(help="Give a calibration walk to the algorithms that ask for one.")
    ] = True,
    every_placement: Annotated[
        bool, typer.Option(help="Also try each algorithm wherever else it can be worn.")
    ] = True,
    tables: Annotated[
        bool, typer.Option("--tables", help="Print every table and warning, not just the verdict.")
    ] = False,
    no_cache: NoCache = False,
) -> None:
    """Score algorithms on simulated or real walks, and print the best for each job."""
    from gaitbench.bench import runner
    from gaitbench.bench.record.journal import JOURNAL_NAME
    from gaitbench.formats.locking import locked
    from gaitbench.model import InputError
    from gaitbench.model.clock import parse_offset
    from gaitbench.report.leaderboard import leaderboards
    from gaitbench.report.save import check_saveable, save_ranked

    check_saveable(out, export or ())
    if resume and not (what or algorithm or estimates):
        if not (out / JOURNAL_NAME).is_file():
            raise InputError(f"{out}: holds no unfinished run. Name its folder with --out.")
        what = [str(out / JOURNAL_NAME)]
    try:
        with locked(out):
            with progress_bar("Scoring trials") as progress:
                results = runner.run(
                    *what or (),
                    algorithms=algorithm or (),
                    estimates=estimates or (),
                    offset_s=parse_offset(offset),
                    events_rate_hz=events_rate,
                    jobs=jobs,
                    scheduler=scheduler,
                    calibrate=calibration,
                    every_placement=every_placement,
                    reuse_scores=True,
                    journal_in=out,
                    resume=resume,
                    progress=progress,
                )
            boards = leaderboards(results)
            _print_verdict(results, boards, tables=tables)
            save_ranked(results, boards, out, export or (), jobs=jobs)
    except (KeyboardInterrupt, Terminated):
        tell("Stopped. The trials done so far are saved: repeat the command with --resume.")
        raise
    tell(f"Wrote {out / 'report.html'}")
    steps = "steps.csv, " * ("steps" in (export or ()))
    tell(f"Beside it are {steps}scores.csv, summary.csv and manifest.json." + _MORE * (not tables))


def _print_verdict(results: "Results", boards: "list[Leaderboard]", *, tables: bool) -> None:
    from gaitbench.report.leaderboard import leaderboard_text
    from gaitbench.report.side_by_side import side_by_side
    from gaitbench.report.side_by_side_text import every_comparison_lines
    from gaitbench.report.verdict import verdict_lines
    from gaitbench.report.warnings import warning_lines

    if tables:
        compared = side_by_side(boards)
        lines = [*(every_comparison_lines(compared) if compared else ()), leaderboard_text(results)]
        warnings = [f"warning: {line}" for line in warning_lines(results)]
    else:
        lines, warnings = verdict_lines(boards, warning_lines(results))
    # A reader that stops early, as `head` does, must not cost the results.
    with suppress(BrokenPipeError):
        print(*lines, sep="\n", flush=True)
    for line in warnings:
        tell(line)
