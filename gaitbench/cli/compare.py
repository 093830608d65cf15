"""gaitbench compare"""

from typing import Annotated

import typer

from gaitbench.cli.feedback import progress_bar
from gaitbench.cli.options import AsJson, Jobs, NoCache, argument, option


def compare(
    algorithm: Annotated[
        list[str], option("-a --algorithm NAME", "Give this twice, once for each implementation.")
    ],
    what: Annotated[
        list[str] | None, argument("[WHAT]...", "Scenarios or real trials, as for 'run'.")
    ] = None,
    tolerance_ms: Annotated[
        float, option("--tolerance-ms MS", "Times may differ by this much.", min=0)
    ] = 1.0,
    tolerance_mm: Annotated[
        float, option("--tolerance-mm MM", "Lengths may differ by this much.", min=0)
    ] = 1.0,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Compare two implementations event by event.

    It needs no reference, and exits with 1 if they differ.

    Examples:
        gaitbench compare shank.toml -a python -a c
    """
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
