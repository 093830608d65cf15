"""gaitbench fit"""

from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import Jobs, argument, option


def fit(
    folders: Annotated[list[Path], argument("FOLDER...", "Real trials, or folders of them.")],
    out: Annotated[Path, option("--out FILE", "The population file to write.")],
    base: Annotated[
        str, option("--base PRESET", "This preset supplies whatever the trials lack.")
    ] = "healthy",
    cohort: Annotated[
        list[str] | None,
        option("--cohort NAME", "Use only the people of this cohort. May be repeated.", RARE),
    ] = None,
    part: Annotated[
        list[str] | None,
        option(
            "--part NAME",
            "Measure only this part: size, gait, waist, shank, foot, waist_freeze or leg_freeze. "
            "May be repeated.",
            RARE,
        ),
    ] = None,
    share: Annotated[
        float,
        option(
            "--share FRACTION",
            "The share of simulated people who are based on these trials. The others come from "
            "--base.",
            RARE,
        ),
    ] = 1.0,
    credit: Annotated[str, option("--credit TEXT", "Whose recordings these are.", RARE)] = "",
    jobs: Jobs = None,
) -> None:
    """Fit a population of simulated walkers to real trials.

    Examples:
        gaitbench fit lab --base parkinson --out people.json
    """
    from gaitbench.studies.fitting.report import population_text
    from gaitbench.studies.fitting.study import check_population_path, fit_population

    check_population_path(out)
    with progress_bar("Measuring people") as progress:
        found = fit_population(
            *folders,
            base=base,
            cohorts=cohort or (),
            parts=part or (),
            share=share,
            credit=credit,
            jobs=jobs,
            progress=progress,
        )
    found.save(out)
    print(population_text(found.population))
    for warning in found.warnings:
        tell(f"warning: {warning}")
    tell(f'\nWrote {out}. In a scenario, use it with walker.population = "{out.as_posix()}".')
