"""`trend` for real walks, and `score_trend` to test it on simulated ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import joblib

from gaitbench.bench.choosing import AnyAlgorithm
from gaitbench.bench.scenario import Scenario, as_scenario
from gaitbench.bench.sources import flattened
from gaitbench.bench.workers.parallel import Progress, in_parallel
from gaitbench.model import InputError, Trial
from gaitbench.model.wall_clock import parse_zone
from gaitbench.studies.trend.change import Trend, detect_change
from gaitbench.studies.trend.history import History, measured_history, read_history, step_algorithm
from gaitbench.studies.trend.progression import Progression, simulate_course

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")


@dataclass(frozen=True)
class Finding:
    """One person's walks, and the verdict on them."""

    history: History
    trend: Trend


def trend(
    *paths: str | Path | Trial | Iterable[str | Path | Trial],
    algorithm: AnyAlgorithm = "waist-adaptive",
    site: str | None = None,
    subject: str | None = None,
    zone: str | None = None,
) -> Finding:
    r"""Detects whether and when one person's gait changed over months.

    A trial is dated by a YYYY-MM-DD in its name, or else by its clock.

    Args:
        *paths: Trials or folders of them; or one table with the columns `date` (or `day`),
            `step_length_m` and `step_frequency_hz`.
        algorithm: The algorithm that measures the steps of trials.
        site: The sensor to use, such as 'waist'.
        subject: Whose walks to use, if there are several people's.
        zone: The time zone in which days end, such as 'Australia/Sydney'.

    Returns:
        The walks as `history`, and the verdict as `trend`, which has `changed`, `onset_day`,
        `detected_day`, `step_length_change_pct` and `step_frequency_change_pct`.

    Raises:
        InputError: If there are walks on fewer than 12 days.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> rows = [f"{day},{0.7 if day < 20 else 0.6},1.8\n" for day in range(40)]
        >>> header = "day,step_length_m,step_frequency_hz\n"
        >>> _ = Path("gait.csv").write_text(header + "".join(rows))
        >>> found = gb.trend("gait.csv").trend
        >>> found.onset_day, round(found.step_length_change_pct)
        (20.0, -14)
    """
    if zone is not None:
        parse_zone(zone)
    if not (walks := list(flattened(paths))):
        raise InputError("There are no walks. Give trials, a folder of them, or a table.")
    first = walks[0].name if isinstance(walks[0], Trial) else str(walks[0])
    if len(walks) == 1 and Path(first).suffix.lower() in _TABLE_SUFFIXES:
        history = read_history(Path(first), subject, zone)
    else:
        history = measured_history(walks, step_algorithm(algorithm), site, subject, zone)
    try:
        return Finding(history, detect_change(*history.walks.T))
    except InputError as error:
        raise InputError(f"{first}: {error} Add more walks.") from error


def score_trend(
    scenario: str | Path | Scenario | Mapping[str, Any] = "progression",
    *,
    algorithm: AnyAlgorithm = "waist-adaptive",
    site: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Progression:
    """Measures how well `trend` detects a change, on simulated people followed for a year.

    Each person is simulated with and without the change, so this takes some seconds per person.

    Args:
        scenario: A scenario whose grid lists the stages of one walker key, such as
            `"walker.severity" = [0, 0.2, 0.4]`.
        algorithm: The algorithm that measures the steps.
        site: The sensor to use, such as 'waist'.
        jobs: The number of processes, or None for one per core.
        progress: Called with the number of people done and their total.

    Returns:
        Each person's result in `courses`, and a summary in `scores`.

    Examples:
        >>> import gaitbench as gb
        >>> stages = {"repeats": 1, "grid": {"walker.speed_mps": [1.3, 0.8]}}
        >>> gb.score_trend(stages, jobs=1).scores["changes_detected"]
        1
    """
    scenario = as_scenario(scenario)
    stages = [cell.conditions for cell in scenario.cells]
    varied = scenario.cells[0].values
    if len(stages) < 2 or len(varied) > 1 or not next(iter(varied)).startswith("walker."):
        raise InputError(
            f"{scenario.name}: a progression's grid lists the stages of one walker key, as in "
            '"walker.severity" = [0, 0.2, 0.4]. See the built-in scenario "progression".'
        )
    people = stages[0].people
    jobs = joblib.cpu_count() if jobs is None else jobs  # a year of walks justifies a process
    work = partial(simulate_course, stages, algorithm, site)
    courses = in_parallel(work, people, total=len(people), jobs=jobs, progress=progress)
    return Progression(list(courses))
