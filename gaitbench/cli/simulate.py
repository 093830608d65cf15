"""gaitbench simulate"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Jobs, argument, option


def simulate(
    scenario: Annotated[
        str, argument("SCENARIO", "A scenario file, or the name of a built-in one.")
    ],
    out: Annotated[Path, option("--out DIR", "The folder in which to write the trials.")],
    overwrite: Annotated[
        bool, option("--overwrite", "Replace trials that already exist.", RARE)
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Write a scenario's simulated walks as trial folders.

    Examples:
        gaitbench simulate quick --out walks
    """
    from gaitbench.studies.conversion.scenarios import simulate_scenario

    with progress_bar("Simulating") as progress:
        folders = simulate_scenario(
            scenario, out, overwrite=overwrite, jobs=jobs, progress=progress
        )
    print(*folders, sep="\n")
