"""gaitbench explain"""

import shlex
from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.options import Algorithm, Jobs, NoCache, Out, argument


def explain(
    algorithm: Algorithm,
    what: Annotated[
        list[str] | None,
        argument(
            "[WHAT]...",
            "A scenario, or real trials such as data:truong. If you give both, only the "
            "scenario's algorithms are used. [default: stress]",
        ),
    ] = None,
    out: Out = Path("results/explain"),
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Find where an algorithm fails, and why.

    It names the conditions in which the mistakes are most frequent, and saves the simplest trial
    that shows them as a scenario and a plot.

    Examples:
        gaitbench explain -a weinberg
        gaitbench explain data:truong -a foot-adaptive
    """
    from gaitbench.formats.atomic import check_can_write_in
    from gaitbench.studies.explain import study

    check_can_write_in(out)
    with progress_bar("Searching for failures") as progress:
        explanation = study.explain(algorithm, *what or (), jobs=jobs, progress=progress)
    print(explanation, flush=True)
    if paths := explanation.save(out):
        tell(f"Wrote {paths[0]} and {paths[1]}")
        tell(
            f"To keep that trial in the gate: gaitbench check {shlex.quote(str(paths[0]))} --update"
        )
