"""gaitbench train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from gaitbench.cli.common import parse_params, progress_bar, tell


def train(
    what: Annotated[
        list[str],
        typer.Argument(metavar="WHAT...", help="Labelled trials, folders of them, or scenarios."),
    ],
    algorithm: Annotated[
        str,
        typer.Option(
            "--algorithm", "-a", metavar="NAME", help="fog-adaptive, fog-adaboost, activity-xgboost"
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the model, to be used with -p model=FILE."),
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(
            metavar="subject|time|window|none",
            help="What a fold holds out. Shuffled windows flatter a model. [default: subject]",
        ),
    ] = None,
    folds: Annotated[
        int | None, typer.Option(metavar="N", help="[default: one for each subject, or else 5]")
    ] = None,
    personalise: Annotated[
        bool, typer.Option("--personalise", help="Adapt the present model; do not replace it.")
    ] = False,
    ask: Annotated[
        int | None,
        typer.Option(metavar="N", help="Do not train: name the N spans that most need labels."),
    ] = None,
    site: Annotated[
        str | None, typer.Option("--site", metavar="SITE", help="Use only this sensor or place.")
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            "--param", "-p", metavar="KEY=VALUE", help="Set a parameter; may be repeated."
        ),
    ] = None,
) -> None:
    """Fit a learned algorithm to labelled trials, and cross-validate it."""
    from gaitbench.model import InputError
    from gaitbench.report.leaderboard import leaderboard_text
    from gaitbench.studies.training import study as training
    from gaitbench.studies.training.asking import spans_to_label

    params = parse_params(param)
    if ask is not None:
        if len(what) > 1 or out or personalise:
            raise InputError("--ask takes one trial, and trains nothing. Leave the rest out.")
        spans = spans_to_label(what[0], algorithm=algorithm, count=ask, params=params, site=site)
        print("start_s,end_s,label", *(f"{s.start_s},{s.end_s},scored" for s in spans), sep="\n")
        tell("\nAdd these rows to episodes.csv, mark their freezes as fog, and use --personalise.")
        return
    if out is not None:
        training.check_model_path(out)
    elif split == "none":
        raise InputError("With --split none and no --out, nothing would be kept. Add --out FILE.")
    chosen_split: Any = split
    with progress_bar("Cross-validating") as progress:
        done = training.train(
            *what,
            algorithm=algorithm,
            params=params,
            site=site,
            split=chosen_split,
            folds=folds,
            personalise=personalise,
            progress=progress,
        )
    if out is not None:
        done.save(out)  # before printing, so that a closed pipe cannot lose the model
    if done.held_out is not None:
        print(leaderboard_text(done.held_out))
    for warning in done.warnings:
        tell(f"warning: {warning}")
    if out is None:
        tell("\nAdd --out FILE to keep the model.")
    else:
        tell(f"\nWrote {out}, for {' and '.join(done.model.places)}. Use it with -p model={out}.")
