"""gaitbench reproduce"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from gaitbench.cli.help import RARE
from gaitbench.cli.options import AsJson, argument, option


def reproduce(
    recordings: Annotated[
        Path | None, argument("[FOLDER]", "Real recordings, for the claims that need them.")
    ] = None,
    people: Annotated[
        int, option("--people N", "The number of simulated people for each claim.", RARE)
    ] = 12,
    as_json: AsJson = False,
) -> None:
    """Compare the published methods with their papers' claims.

    It also uses the public data sets ipol and oday, if you have downloaded them.

    Examples:
        gaitbench reproduce
    """
    from gaitbench.studies.reproduce import study
    from gaitbench.studies.reproduce.report import claims_text

    claims = study.reproduce(recordings, people=people)
    print(json.dumps(list(map(asdict, claims)), indent=1) if as_json else claims_text(claims))
