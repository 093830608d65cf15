"""Validates algorithms and stored estimates against the reference of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gaitbench.bench.choosing import Algorithms, Estimates
from gaitbench.bench.plan import Plan
from gaitbench.bench.planning import RunInput, make_plan, names_a_scenario
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario, as_scenario
from gaitbench.bench.sources import IN_MEMORY_GROUP, flattened, incomplete_sets_of
from gaitbench.bench.workers.parallel import Progress
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.formats.public.data_folder import resolve_path
from gaitbench.formats.stored.conversion_record import read_problems
from gaitbench.model import InputError, Trial
from gaitbench.model.arguments import as_texts
from gaitbench.report.real_figures import is_fitted_to
from gaitbench.report.warnings import warning_lines
from gaitbench.studies.validation import people, statistics
from gaitbench.studies.validation.measuring import measure_all
from gaitbench.studies.validation.methods import methods_paragraph
from gaitbench.studies.validation.observations import observe
from gaitbench.studies.validation.occasions import retest_warnings


@dataclass(frozen=True, eq=False, kw_only=True)
class Validation:
    """The tables of a validation paper, as data frames. `validate` returns it.

    A system is an algorithm or a set of stored estimates. The first six tables, except `left_out`,
    have rows for each group and for the group 'all'. docs/reference/results.md lists the columns.

    Attributes:
        sample: The numbers of people, trials and steps.
        left_out: Each trial that is missing from some result, and why.
        events: Sensitivity, precision, F1 and timing errors, with 95% intervals.
        agreement: For each gait measure, the bias, limits of agreement, errors and ICC(2,1).
        retest: Test-retest reliability: ICC(2,1), SEM and minimal detectable change.
        comparisons: Paired differences between the systems.
        people: Each person's means, and whether they are outliers.
        trials: The status and attributes of each trial, for each system.
        measures: The estimated and true values that were compared on each trial.
        methods: A paragraph for the paper's methods section.
        warnings: What a reader of these results should know.
        results: The run from which all this was computed.

    Examples:
        >>> import gaitbench as gb
        >>> walks = {"repeats": 2, "route": {"duration_s": 15}}
        >>> validation = gb.validate(walks, algorithms=["shank-gyro"], jobs=1)
        >>> validation.sample[["system", "group", "people", "trials"]]
               system group  people  trials
        0  shank-gyro   all       2       2
    """

    sample: pd.DataFrame
    left_out: pd.DataFrame
    events: pd.DataFrame
    agreement: pd.DataFrame
    retest: pd.DataFrame
    comparisons: pd.DataFrame
    people: pd.DataFrame
    trials: pd.DataFrame
    measures: pd.DataFrame
    methods: str
    warnings: Sequence[str]
    results: Results = field(repr=False)


def validate(
    *what: RunInput,
    algorithms: Algorithms = (),
    estimates: Estimates = (),
    offset_s: float | Literal["auto"] = 0.0,
    events_rate_hz: float | None = None,
    by: str | Sequence[str] = (),
    retest: str | None = None,
    tolerance_s: float | None = None,
    calibrate: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Compares algorithms and stored estimates with the reference of one study's trials.

    Args:
        *what: Folders of trials, trials, or one scenario. If real trials are given too, a scenario
            only declares algorithms and `tolerance_s`.
        algorithms: The algorithms to run, as for `run`.
        estimates: Stored estimates, such as a vendor's exports, as for `run`.
        offset_s: Seconds to add to the times of stored estimates, or 'auto' to fit that offset on
            each trial.
        events_rate_hz: The sample rate of stored estimates whose times are sample numbers.
        by: The trial attributes that define the groups; by default a scenario's grid cell, or
            else the attribute 'group' or the cohort.
        retest: The attribute that tells a person's occasions apart; by default one named like
            'session' or 'visit'.
        tolerance_s: The most by which two heel strikes may differ and still match; by default 0.25.
        calibrate: Whether to give a calibration walk to the algorithms that ask for one.
        jobs: The number of processes, as for `run`.
        progress: Called with the number of trials done and the total.

    Returns:
        The tables of a validation paper. `save_validation` writes them to a folder.

    Raises:
        InputError: If there is nothing to validate, or the trials come from several studies.

    Examples:
        >>> import gaitbench as gb
        >>> walks = {"repeats": 5, "route": {"duration_s": 15}}
        >>> validation = gb.validate(walks, algorithms=["shank-gyro"], jobs=1)
        >>> cadence = validation.agreement.set_index("measure").loc["cadence_spm"]
        >>> int(cadence["people"]), bool(cadence["icc"] > 0.9)
        (5, True)
    """
    scenario, folders = _one_scenario(list(flattened(what)), tolerance_s)
    if not (algorithms or estimates or scenario.algorithms):
        raise InputError("Say what to validate: give -a NAME, or --estimates PATH.")
    clock: dict[str, Any] = {"offset_s": offset_s, "events_rate_hz": events_rate_hz}
    plan = make_plan([scenario], algorithms, calibrate=calibrate, estimates=estimates, **clock)
    if len(plan.scenarios) > 1:
        studies = ", ".join(str(plan.study_of(s.name)) for s in plan.scenarios)
        raise InputError(
            f"These trials are of several studies ({studies}). Validate one at a time."
        )
    results, records = measure_all(plan, jobs, progress)
    observed = observe(results, records, as_texts(by, "by"), retest)
    problems = [problem for folder in folders for problem in read_problems(folder)]
    present = set(observed.trials["trial"])
    outdated = [p for p in problems if p.trial in present]
    warnings = [f"{p.trial}: scored as it was converted earlier; {p.reason}" for p in outdated]
    unconverted = [p for p in problems if p.has_row and p.trial not in present]
    kinds = {system: kind for (_, system), kind in results.asymmetry_kinds.items()}
    retested = statistics.retest_statistics(observed)
    return Validation(
        sample=people.sample(observed),
        left_out=people.left_out(observed, unconverted),
        events=statistics.event_statistics(observed),
        agreement=statistics.agreement_statistics(observed),
        retest=retested,
        comparisons=statistics.comparison_statistics(observed, kinds),
        people=people.people(observed),
        trials=observed.trials,
        measures=observed.measures,
        methods=methods_paragraph(observed, results, has_retest=len(retested) > 0),
        warnings=[*_caveats(plan), *warnings, *retest_warnings(observed), *warning_lines(results)],
        results=results,
    )


def _caveats(plan: Plan) -> Iterator[str]:
    """The warnings that apply to a public study."""
    [scenario] = plan.scenarios
    for name in (name for name in scenario.algorithms if is_fitted_to(plan, scenario.name, name)):
        yield f"{name}: was fitted to people of this study, so expect less on others"
    if study := STUDIES.get(plan.study_of(scenario.name) or ""):
        yield f"{study.name}: its ground truth is {study.kind_of_truth}"
    yield from (source.warning for source in incomplete_sets_of(scenario.recordings))


def _one_scenario(items: Sequence[Any], tolerance_s: float | None) -> tuple[Scenario, list[Path]]:
    """Makes one scenario of the arguments, and also returns the paths of its recordings.

    The tolerance goes into the scenario, so that the manifest reproduces the scores.
    """
    scenarios = [as_scenario(item) for item in items if names_a_scenario(item)]
    real = [item for item in items if not names_a_scenario(item)]
    if not real and len(scenarios) != 1:
        raise InputError("Give a folder of trials, or one scenario.")
    tables = [r for r in real if isinstance(r, str | Path) and Path(r).suffix in (".csv", ".xlsx")]
    if tables:
        raise InputError(
            f"{tables[0]} is a table, and validate needs a folder of trials with a reference. "
            "Make that with 'gaitbench convert --table', or with 'gaitbench convert --events'."
        )
    if real:
        declared = {name: spec.table() for s in scenarios for name, spec in s.algorithms.items()}
        entries: dict[str, Any] = {"recordings": real, "algorithms": declared}
        name, folder = IN_MEMORY_GROUP, Path()
        if not isinstance(real[0], Trial):
            name = resolve_path(Path(real[0])).resolve().name
        stated = (s.entries["tolerance_s"] for s in scenarios if "tolerance_s" in s.entries)
        tolerance_s = next(stated, None) if tolerance_s is None else tolerance_s
    else:
        entries, name, folder = dict(scenarios[0].entries), scenarios[0].name, scenarios[0].folder
    if tolerance_s is not None:
        entries["tolerance_s"] = tolerance_s
    paths = [folder / r for r in entries.get("recordings", ()) if isinstance(r, str | Path)]
    return Scenario.from_dict(entries, name=name, folder=folder), paths
