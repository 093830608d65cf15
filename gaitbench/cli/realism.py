"""gaitbench realism"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Algorithms, Jobs, Out, argument, option


def realism(
    real: Annotated[list[Path], argument("FOLDER...", "Real trials, or folders of them.")],
    algorithm: Algorithms = None,
    out: Out = Path("results/latest"),
    leave_one_out: Annotated[
        bool, option("--leave-one-out", "Remove the real people being predicted from the presets.")
    ] = False,
    twins: Annotated[
        int, option("--twins N", "The number of simulated people for each real one.", RARE, min=1)
    ] = 3,
    jobs: Jobs = None,
) -> None:
    """Measure how well the simulation predicts real results.

    Examples:
        gaitbench realism data:truong --leave-one-out
    """
    from gaitbench.formats.atomic import check_can_write_in
    from gaitbench.studies.realism import study
    from gaitbench.studies.realism.report import realism_tables, save_realism

    check_can_write_in(out)
    with progress_bar("Comparing people") as progress:
        found = study.realism(
            *real,
            algorithms=algorithm or (),
            twins=twins,
            leave_one_out=leave_one_out,
            jobs=jobs,
            progress=progress,
        )
    save_realism(found, out)
    print(*(table.to_text() for table in realism_tables(found).values()), sep="\n\n")
    tell(f"\nWrote {out / 'realism.html'}, with its tables as CSV beside it.")
