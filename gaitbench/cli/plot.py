"""gaitbench plot"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import NoCache, argument, option


def plot(
    what: Annotated[
        list[str],
        argument(
            "WHAT...",
            "A trial, a folder of trials, or a scenario. If you give several, the last is drawn, "
            "and the earlier scenarios supply algorithms.",
        ),
    ],
    trial: Annotated[
        str | None,
        option("--trial NAME", "A name from scores.csv, or 'worst'. [default: the first]"),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        option("-a --algorithm NAME", "Draw this algorithm's estimate. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None, option("--out FILE", "A PNG, SVG or PDF file. [default: TRIAL.png]")
    ] = None,
    start: Annotated[float | None, option("--start S", "Draw from this time.", RARE)] = None,
    end: Annotated[float | None, option("--end S", "Draw until this time.", RARE)] = None,
    no_cache: NoCache = False,
) -> None:
    """Draw one trial with its true and detected steps.

    Examples:
        gaitbench plot quick --trial worst -a weinberg
    """
    from gaitbench.bench.replay import replay_one
    from gaitbench.report.figures import check_figure_path, save_figure
    from gaitbench.report.trial_plot import chosen_trial, draw_replay

    check_figure_path(out or Path("trial.png"))
    trial = chosen_trial(what, trial, algorithm or ())
    replayed = replay_one(what, trial=trial, algorithms=algorithm or ())
    out = out or Path(f"{Path(replayed.trial.name).name}.png")
    save_figure(draw_replay(replayed, start_s=start, end_s=end), out)
    for name, tried in replayed.attempts.items():
        for warning in (
            tried.outcome.estimate.warnings if tried.outcome else (tried.why_no_outcome,)
        ):
            tell(f"warning: {name}: {warning}")
    print(out)
