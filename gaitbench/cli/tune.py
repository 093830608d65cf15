"""gaitbench tune"""

import json
from typing import Annotated, Any

import typer

from gaitbench.cli.common import AsJson, Jobs, NoCache, parse_param, progress_bar, tell


def tune(
    what: Annotated[
        list[str],
        typer.Argument(
            metavar="WHAT...", help="A scenario, and perhaps real trials to judge the winner on."
        ),
    ],
    algorithm: Annotated[
        str, typer.Option("--algorithm", "-a", metavar="NAME", help="The algorithm to tune.")
    ],
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,...",
            help="A parameter's values; may be repeated. [default: those in the scenario's grid]",
        ),
    ] = None,
    metric: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="[default: the first ranking figure that changes]"),
    ] = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Choose an algorithm's parameters on some people, and judge the choice on others."""
    from gaitbench.studies.tuning import study

    axes: dict[str, list[Any]] = {}
    for key, values in map(_parse_axis, over or ()):
        axes[key] = [*(earlier := axes.get(key, [])), *(v for v in values if v not in earlier)]
    with progress_bar("Scoring trials") as progress:
        found = study.tune(
            *what, algorithm=algorithm, over=axes, metric=metric, jobs=jobs, progress=progress
        )
    for warning in found.warnings:
        tell(f"warning: {warning}")
    if not as_json:
        print(found)
        return
    entries = {**vars(found), "candidates": found.candidates.reset_index().to_dict("records")}
    entries["by_study"] = found.by_study.to_dict()
    # JSON has no NaN.
    print(json.dumps(json.loads(json.dumps(entries), parse_constant=lambda _: None), indent=1))


def _parse_axis(text: str) -> tuple[str, list[Any]]:
    from gaitbench.model import InputError

    key, equals, values = text.partition("=")
    if not (equals and values):
        raise InputError(f"--over {text}: write it as KEY=0.4,0.5.")
    return key, [parse_param(f"{key}={value.strip()}")[1] for value in values.split(",")]
