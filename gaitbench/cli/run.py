"""gaitbench run"""

from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import Algorithms, Jobs, Out, progress_bar, tell


def run(
    what: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WHAT]...",
            help="Scenario files, built-in scenario names, real trials, device files or folders of "
            "them, or a manifest.json to repeat. [default: the standard scenario]",
        ),
    ] = None,
    algorithm: Algorithms = None,
    out: Out = Path("results/latest"),
    jobs: Jobs = None,
    calibration: Annotated[
        bool, typer.Option(help="Give a calibration walk to the algorithms that ask for one.")
    ] = True,
) -> None:
    """Score algorithms on simulated or real walks, and print a leaderboard."""
    from gaitbench.bench import runner
    from gaitbench.report.leaderboard import leaderboard_text
    from gaitbench.report.save import check_results_folder, save_results
    from gaitbench.report.warnings import warning_lines

    check_results_folder(out)
    with progress_bar("Scoring trials") as progress:
        results = runner.run(
            *what or (),
            algorithms=algorithm or (),
            jobs=jobs,
            calibrate=calibration,
            progress=progress,
        )
    save_results(results, out)
    print(leaderboard_text(results))
    for line in warning_lines(results):
        tell(f"warning: {line}")
    tell(
        f"\nWrote {out / 'report.html'}, with scores.csv, summary.csv and manifest.json beside it."
    )
