"""gaitbench analyze"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gaitbench.cli.common import AsJson, tell
from gaitbench.model import Estimate, InputError


def analyze(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Trials or folders of them.")
    ],
    algorithm: Annotated[
        str, typer.Option("--algorithm", "-a", metavar="NAME", help="See 'gaitbench list'.")
    ],
    site: Annotated[str | None, typer.Option(help="The sensor to use, such as shank_left.")] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            "--param", "-p", metavar="KEY=VALUE", help="Set a parameter; may be repeated."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print one algorithm's estimates. No truth is needed."""
    from gaitbench.bench import analysis
    from gaitbench.formats.estimate_json import estimate_to_json
    from gaitbench.report.estimates import estimates_table

    params = dict(map(_parse_param, param or ()))
    found = analysis.analyze(*paths, algorithm=algorithm, params=params, site=site)
    if all(each.skipped for each in found):
        raise InputError(
            f"{found[0].trial}: {algorithm} {found[0].skipped}. "
            "'gaitbench list' shows which algorithm fits which sensor."
        )
    for each in found:
        setback = f"skipped: {each.skipped}" if each.skipped else f"failed: {each.failed}"
        for warning in each.estimate.warnings if each.estimate else (setback,):
            tell(f"warning: {each.trial}: {warning}")
        if as_json:
            about = {
                "trial": each.trial,
                "sites": each.sites,
                "error": None if each.estimate else setback,
            }
            print(json.dumps(about | estimate_to_json(each.estimate or Estimate())))
    if not as_json:
        print(estimates_table(found).to_text())


def _parse_param(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--param {text}: there is no '='. Write it as KEY=VALUE.")
    try:
        return key, json.loads(value)
    except json.JSONDecodeError:
        return key, value
