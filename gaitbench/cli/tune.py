"""gaitbench tune"""

import json
from typing import Annotated, Any

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Algorithm, AsJson, Jobs, NoCache, argument, option, parse_param


def tune(
    what: Annotated[list[str], argument("WHAT...", "A scenario, real trials, or both.")],
    algorithm: Algorithm,
    over: Annotated[
        list[str] | None,
        option(
            "--over KEY=A,B,...",
            "The values to try for a parameter. May be repeated. [default: those in the "
            "scenario's grid]",
        ),
    ] = None,
    metric: Annotated[
        str | None,
        option(
            "--metric NAME",
            "The metric to optimise. [default: the first ranking metric that changes]",
            RARE,
        ),
    ] = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Choose an algorithm's parameters, and test the choice.

    It chooses on some people, and compares the winner with the defaults on the others.

    Examples:
        gaitbench tune quick -a weinberg --over k=0.35,0.42,0.5
    """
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
