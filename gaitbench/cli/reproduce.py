"""gaitbench reproduce"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import AsJson


def reproduce(
    recordings: Annotated[
        Path | None,
        typer.Argument(help="A folder of real recordings, for the claims that need them."),
    ] = None,
    people: Annotated[int, typer.Option(help="Simulated people for each claim.")] = 12,
    as_json: AsJson = False,
) -> None:
    """Print each source's published figures beside ours, with a verdict.

    It also uses the public data sets ipol and oday, if they are present.
    """
    from gaitbench.studies.reproduce import study
    from gaitbench.studies.reproduce.report import claims_text

    claims = study.reproduce(recordings, people=people)
    print(json.dumps(list(map(asdict, claims)), indent=1) if as_json else claims_text(claims))
