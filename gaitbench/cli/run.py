"""gaitbench run"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from gaitbench.cli.feedback import Terminated, progress_bar, tell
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

if TYPE_CHECKING:
    from gaitbench.bench.results import Results
    from gaitbench.report.leaderboard import Leaderboard


def run(
    what: Annotated[
        list[str] | None,
        argument(
            "[WHAT]...",
            "Scenario files, names of built-in scenarios, trial folders, device files, public "
            "data sets such as data:ipol, or the manifest.json of a run to repeat. [default: "
            "standard]",
        ),
    ] = None,
    algorithm: Algorithms = None,
    estimates: Estimates = None,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    out: Out = Path("results/latest"),
    tables: Annotated[bool, option("--tables", "Print every table and warning.")] = False,
    export: Annotated[
        list[str] | None,
        option(
            "--export KIND",
            "Also write tables (md, tex), figures (svg, png) or a row for each step (steps). May "
            "be repeated.",
            RARE,
        ),
    ] = None,
    calibration: Calibration = True,
    every_placement: Annotated[
        bool,
        option(
            "--every-placement/--no-every-placement",
            "Try each algorithm at every place that it supports, not only at its usual one.",
            RARE,
        ),
    ] = True,
    resume: Annotated[
        bool, option("--resume", "Finish the interrupted run in --out.", RARE)
    ] = False,
    scheduler: Annotated[
        str | None, option("--scheduler ADDRESS", "Send the work to this Dask scheduler.", RARE)
    ] = None,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Compare algorithms on simulated or real walks.

    It prints the best algorithm for each measure, and writes report.html and the scores as CSV.

    Examples:
        gaitbench run quick
        gaitbench run walks.toml data:ipol -a steps.py:detect@waist -a weinberg
    """
    from gaitbench.bench import runner
    from gaitbench.bench.plan import JOURNAL_NAME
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
    steps = "steps.csv, " if "steps" in (export or ()) else ""
    hint = "" if tables else " --tables prints every table."
    tell(f"Beside it are {steps}scores.csv, summary.csv and manifest.json.{hint}")


def _print_verdict(results: "Results", boards: "list[Leaderboard]", *, tables: bool) -> None:
    from gaitbench.report.leaderboard import leaderboard_text
    from gaitbench.report.side_by_side import side_by_side
    from gaitbench.report.verdict import every_comparison_lines, verdict_lines
    from gaitbench.report.warnings import warning_lines

    if tables:
        compared = side_by_side(boards)
        lines = [*(every_comparison_lines(compared) if compared else ()), leaderboard_text(results)]
        warnings = [f"warning: {line}" for line in warning_lines(results)]
    else:
        lines, warnings = verdict_lines(boards, warning_lines(results))
    # The results must still be saved if the pipe closes early, as it does with `head`.
    with suppress(BrokenPipeError):
        print(*lines, sep="\n", flush=True)
    for line in warnings:
        tell(line)
