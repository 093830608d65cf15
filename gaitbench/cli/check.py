"""gaitbench check"""

from pathlib import Path
from typing import Annotated

import typer

from gaitbench.cli.common import AsJson, Jobs, NoCache, progress_bar


def check(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WHAT]...",
            help="Scenario files, built-in names, or folders of real trials. [default: gate]",
        ),
    ] = None,
    baseline: Annotated[
        Path, typer.Option(metavar="FILE", help="The scores to compare with.")
    ] = Path("results/baseline.json"),
    update: Annotated[
        bool, typer.Option("--update", help="Accept the scores, and write them to the baseline.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail if any one trial is worse beyond tolerance.")
    ] = False,
    algorithm: Annotated[
        list[str] | None,
        typer.Option("--algorithm", "-a", metavar="NAME", help="Only this one; may be repeated."),
    ] = None,
    markdown: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write Markdown for a pull request.")
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")
    ] = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
    no_cache: NoCache = False,
) -> None:
    """Fail if accuracy has fallen below a baseline, or breaks a limit."""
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
