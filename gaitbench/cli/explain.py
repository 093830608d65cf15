"""gaitbench explain"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import Jobs, NoCache, Out, progress_bar, tell


def explain(
    algorithm: Annotated[
        str, typer.Option("--algorithm", "-a", metavar="NAME", help="The algorithm to explain.")
    ],
    what: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WHAT]...",
            help="A scenario, or real trials such as data:truong; a scenario beside those lends "
            "its algorithms. [default: the stress scenario]",
        ),
    ] = None,
    out: Out = Path("results/explain"),
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Find where an algorithm fails, and why."""
    from gaitbench.formats.atomic import check_can_write_in
    from gaitbench.studies.explain import study

    check_can_write_in(out)
    with progress_bar("Trying it") as progress:
        explanation = study.explain(algorithm, *what or (), jobs=jobs, progress=progress)
    print(explanation, flush=True)
    if paths := explanation.save(out):
        tell(f"Wrote {paths[0]} and {paths[1]}")
        tell(
            f"To keep that trial in the gate: gaitbench check {shlex.quote(str(paths[0]))} --update"
        )
