"""gaitbench check-algorithm"""

from typing import Annotated

import typer

from gaitbench.cli.options import Algorithm, argument


def check_algorithm(
    algorithm: Algorithm,
    scenario: Annotated[
        str | None, argument("[SCENARIO]", "The scenario that declares the algorithm, if one does.")
    ] = None,
) -> None:
    """Test an algorithm on empty, short and unusual input.

    It says how to fix each fault, and exits with 1 if there is any.

    Examples:
        gaitbench check-algorithm -a steps.py:detect@waist
    """
    from gaitbench.studies.conformance.study import run_checks

    results = run_checks(algorithm, scenario=scenario)
    print(*results, sep="\n")
    raise typer.Exit(int(any(result.fails for result in results)))
