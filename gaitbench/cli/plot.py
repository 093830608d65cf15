"""gaitbench plot"""

from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import NoCache, tell


def plot(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="WHAT...",
            help="A real trial, a folder of them, or a scenario. The last is drawn; a scenario "
            "before it lends its algorithms.",
        ),
    ],
    trial: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="As in scores.csv, or 'worst'. [default: the first]"),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm", "-a", metavar="NAME", help="Draw its estimate; may be repeated."
        ),
    ] = None,
    start: Annotated[float | None, typer.Option(metavar="S", help="Draw from this time.")] = None,
    end: Annotated[float | None, typer.Option(metavar="S", help="Draw until this time.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="PNG, SVG or PDF. [default: TRIAL.png]")
    ] = None,
    no_cache: NoCache = False,
) -> None:
    """Draw one trial with its truth and estimates."""
    from gaitbench.bench.replay import replay_one
    from gaitbench.report.figures import check_figure_path, save_figure
    from gaitbench.report.trial_plot import draw_replay
    from gaitbench.report.worst_trial import chosen_trial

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
