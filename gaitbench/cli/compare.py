"""gaitbench compare"""

from typing import Annotated

import typer

from gaitbench.cli.common import AsJson, Jobs, NoCache, progress_bar


def compare(
    algorithm: Annotated[
        list[str], typer.Option("--algorithm", "-a", metavar="NAME", help="Give this twice.")
    ],
    what: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WHAT]...", help="Scenarios or real trials, as for 'run'."),
    ] = None,
    tolerance_ms: Annotated[float, typer.Option(min=0, help="For times.")] = 1.0,
    tolerance_mm: Annotated[float, typer.Option(min=0, help="For lengths.")] = 1.0,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Compare two implementations event by event. Exits with 1 if they differ."""
    from gaitbench.model import InputError
    from gaitbench.studies.comparison.report import comparison_json, comparison_text
    from gaitbench.studies.comparison.study import compare_algorithms

    if len(algorithm) != 2:
        raise InputError("compare needs two algorithms. Give them as -a FIRST -a SECOND.")
    first, second = algorithm
    with progress_bar("Comparing") as progress:
        found = compare_algorithms(
            first,
            second,
            *what or (),
            tolerance_s=tolerance_ms / 1000,
            tolerance_m=tolerance_mm / 1000,
            jobs=jobs,
            progress=progress,
        )
    print(comparison_json(found) if as_json else comparison_text(found, first, second))
    raise typer.Exit(int(any(each.differences for each in found)))
