"""gaitbench train"""

from pathlib import Path
from typing import Annotated, Any

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Params, argument, option, parse_params


def train(
    what: Annotated[
        list[str], argument("WHAT...", "Labelled trials, folders of them, or scenarios.")
    ],
    algorithm: Annotated[
        str, option("-a --algorithm NAME", "fog-adaptive, fog-adaboost or activity-xgboost.")
    ],
    out: Annotated[
        Path | None, option("--out FILE", "Save the model. Use it later with -p model=FILE.")
    ] = None,
    site: Annotated[str | None, option("--site SITE", "Use only this sensor or place.")] = None,
    param: Params = None,
    split: Annotated[
        str | None,
        option(
            "--split subject|time|window|none",
            "What each fold leaves out. 'window' overestimates accuracy. [default: subject]",
            RARE,
        ),
    ] = None,
    folds: Annotated[
        int | None,
        option(
            "--folds N", "The number of folds. [default: one for each subject, or else 5]", RARE
        ),
    ] = None,
    personalise: Annotated[
        bool, option("--personalise", "Add to the current model instead of replacing it.", RARE)
    ] = False,
    ask: Annotated[
        int | None,
        option("--ask N", "Do not train, but list the N spans that most need labels.", RARE),
    ] = None,
) -> None:
    """Train and cross-validate a freezing or activity model.

    Examples:
        gaitbench train data:oday -a fog-adaptive --out model.json
    """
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
