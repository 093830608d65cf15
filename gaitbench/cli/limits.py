"""gaitbench limits"""

import json
import re
import shlex
import textwrap
from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import tell
from gaitbench.cli.options import Algorithm, AsJson, Jobs, NoCache, argument, option


def limits(
    algorithm: Algorithm,
    scenario: Annotated[
        list[str] | None,
        argument(
            "[WHAT]...", "Scenarios, or folders of real trials. [default: ten healthy people, 30 s]"
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        option(
            "--vary WHAT",
            "speed, step-length, rate, noise, gyro-noise, tilt, or KEY=EASY:HARD for any scenario "
            "key. May be repeated. [default: all that apply]",
        ),
    ] = None,
    require: Annotated[
        list[str] | None,
        option(
            "--require LIMIT",
            "The limit that must hold. May be repeated. [default: the algorithm's limits, or 'f1 "
            ">= 0.9']",
        ),
    ] = None,
    out: Annotated[
        Path, option("--out DIR", "The folder for the mildest failing cases, as scenarios.")
    ] = Path("results/limits"),
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Find the speed, rate or noise at which an algorithm fails.

    Examples:
        gaitbench limits -a weinberg --vary speed --require "f1 >= 0.8"
    """
    from gaitbench.formats.atomic import check_can_write_in
    from gaitbench.report.tables import UNDEFINED, Table
    from gaitbench.studies.limits.study import Axis, find_limit, is_case_file, usual_axes

    check_can_write_in(out)
    keys = {text: Axis.parse(text).key for text in vary or usual_axes(scenario)}
    inputs = {Path(name).resolve() for name in scenario or ()}
    entries, stems = [], []
    for text, key in keys.items():
        tell(f"Varying {key}")
        limit = find_limit(algorithm, text, scenario=scenario, require=require or (), jobs=jobs)
        stem = re.sub(r"[^\w.-]+", "-", f"{algorithm}-{text.partition('=')[0]}").lstrip(".-")
        stems.append(stem)  # one key may be varied over two ranges
        path = out / (f"{stem}-{n}.toml" if (n := stems.count(stem)) > 1 else f"{stem}.toml")
        if limit.case is not None:
            limit.save_case(path)
        elif is_case_file(path) and path.resolve() not in inputs:
            path.unlink()  # an earlier run failed here, but this one passes
        entries.append({**vars(limit), "case": str(path) if limit.case else None})
    if as_json:
        print(json.dumps(entries, indent=1))
        return
    rows = [
        [
            entry["key"],
            *(
                UNDEFINED if entry[end] is None else f"{entry[end]:g}"
                for end in ("holds_at", "fails_at")
            ),
            "\n".join([*textwrap.wrap(entry["reason"], 60), entry["case"] or "holds throughout"]),
        ]
        for entry in entries
    ]
    title = f"{algorithm}: {' and '.join(limit.criteria)}"
    headers = ["condition", "holds at", "fails at", "failing case"]
    print(Table(title, headers, rows, text_columns=len(headers)).to_text())
    if case := next((entry["case"] for entry in entries if entry["case"]), None):
        print(
            "\nTo see one:",
            shlex.join(["gaitbench", "plot", case, "--trial", "worst", "-a", algorithm]),
        )
