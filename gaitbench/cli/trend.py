"""gaitbench trend"""

import json
from pathlib import Path
from typing import Annotated

from gaitbench.cli.feedback import progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import AsJson, Jobs, Zone, argument, option


def trend(
    what: Annotated[
        list[Path],
        argument(
            "WHAT...",
            "One person's dated trials; a table with date, step_length_m and step_frequency_hz; "
            "or a scenario on which to score the method.",
        ),
    ],
    algorithm: Annotated[
        str, option("-a --algorithm NAME", "The algorithm that measures the steps.")
    ] = "waist-adaptive",
    plot: Annotated[
        Path | None, option("--plot FILE", "Draw the (first) person, as PNG, SVG or PDF.")
    ] = None,
    site: Annotated[str | None, option("--site SITE", "The sensor to use.", RARE)] = None,
    subject: Annotated[
        str | None, option("--subject ID", "The person to follow, if there are several.", RARE)
    ] = None,
    zone: Zone = None,
    as_json: AsJson = False,
    jobs: Jobs = None,
) -> None:
    """Find whether and when gait changed over months.

    Examples:
        gaitbench trend walks --plot trend.png
    """
    from gaitbench.bench.planning import names_a_scenario
    from gaitbench.studies.trend import report, study

    if plot is not None:
        from gaitbench.report.figures import check_figure_path

        check_figure_path(plot)
    first, true_onset_day = what[0], None
    if len(what) == 1 and names_a_scenario(first):
        with progress_bar("Simulating walks") as progress:
            scored = study.score_trend(
                first, algorithm=algorithm, site=site, jobs=jobs, progress=progress
            )
        text, content = report.progression_text(scored), report.progression_json(scored)
        drawn, true_onset_day = scored.courses[0].changing, scored.courses[0].onset_day
    else:
        finding = study.trend(*what, algorithm=algorithm, site=site, subject=subject, zone=zone)
        for warning in finding.history.warnings:
            tell(f"warning: {warning}")
        text, content = report.finding_text(finding), report.finding_json(finding)
        drawn = finding.trend
    print(json.dumps(content) if as_json else text)
    if plot is not None:
        from gaitbench.report.figures import save_figure

        save_figure(report.draw_trend(drawn, true_onset_day=true_onset_day), plot)
