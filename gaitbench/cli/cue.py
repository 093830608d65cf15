"""gaitbench cue"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.options import Jobs, Out, argument


def cue(
    scenarios: Annotated[
        list[str],
        argument(
            "SCENARIO...",
            "Cue scenario files, or built-in names: two-motors, short-steps, long-steps, "
            "metronome, on-freezing, slow-link.",
        ),
    ],
    out: Out = Path("results/latest"),
    jobs: Jobs = None,
) -> None:
    """Cue simulated walkers in real time, and score the cues.

    The walker's response to a cue is assumed, so its effect is no evidence about patients.

    Examples:
        gaitbench cue two-motors
    """
    from gaitbench.formats.atomic import check_can_write_in
    from gaitbench.studies.cueing.report import cue_text, save_cue_results
    from gaitbench.studies.cueing.scenario import load_cue_scenarios
    from gaitbench.studies.cueing.study import run_cues

    check_can_write_in(out)
    for index, scenario in enumerate(load_cue_scenarios(scenarios)):
        with progress_bar("Walking") as progress:
            results = run_cues(scenario, jobs=jobs, progress=progress)
        page = save_cue_results(results, out)
        print(("\n" if index else "") + cue_text(results))
        tell(f"\nWrote {page}, with its tables as CSV beside it.")
