"""gaitbench check"""

from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.feedback import progress_bar
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Algorithms, AsJson, Jobs, NoCache, argument, option


def check(
    scenarios: Annotated[
        list[str] | None,
        argument("[WHAT]...", "Scenarios, or folders of real trials. [default: gate]"),
    ] = None,
    baseline: Annotated[Path, option("--baseline FILE", "The scores to compare with.")] = Path(
        "results/baseline.json"
    ),
    update: Annotated[
        bool, option("--update", "Accept the scores, and write them to the baseline.")
    ] = False,
    algorithm: Algorithms = None,
    strict: Annotated[
        bool,
        option("--strict", "Fail if any single trial is worse by more than the tolerance.", RARE),
    ] = False,
    markdown: Annotated[
        Path | None, option("--markdown FILE", "Also write Markdown for a pull request.", RARE)
    ] = None,
    junit: Annotated[Path | None, option("--junit FILE", "Also write JUnit XML.", RARE)] = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Fail a CI build if accuracy has become worse.

    It compares the scores with a stored baseline and with the scenario's limits. The exit status is
    0 if the gate passes, 1 if it fails, and 2 if it could not run.

    Examples:
        gaitbench check walks.toml --update
        gaitbench check walks.toml
    """
    from gaitbench.formats.atomic import check_can_write, write_text
    from gaitbench.model import InputError
    from gaitbench.studies.gate import report
    from gaitbench.studies.gate.check import check_accuracy

    inputs = {Path(path).resolve() for path in (baseline, *(scenarios or ()))}
    for path in filter(None, (markdown, junit)):
        if path.resolve() in inputs:
            raise InputError(f"{path}: the gate reads this file. Write the report to another.")
        check_can_write(path)
    with progress_bar("Scoring trials") as progress:
        verdict = check_accuracy(
            *scenarios or (),
            baseline=baseline,
            update=update,
            strict=strict,
            algorithms=algorithm or (),
            jobs=jobs,
            progress=progress,
        )
    print(report.verdict_json(verdict) if as_json else report.verdict_text(verdict))
    for file, render in ((markdown, report.verdict_markdown), (junit, report.verdict_junit)):
        if file:
            write_text(file, render(verdict))
    raise typer.Exit(0 if verdict.passed else 1)
