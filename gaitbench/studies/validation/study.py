"""Validates algorithms and stored estimates against the reference of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from gaitbench.bench.as_scenarios import as_scenario, names_a_scenario
from gaitbench.bench.choosing import Algorithms, Estimates
from gaitbench.bench.plan import Plan, What, make_plan
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.bench.sources import HELD_GROUP, flattened, incomplete_among
from gaitbench.bench.workers.parallel import Progress
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.formats.public.data_folder import located
from gaitbench.formats.stored.conversion_record import read_problems
from gaitbench.model import InputError, Trial
from gaitbench.model.arguments import as_texts
from gaitbench.report.real_figures import is_fitted_to
from gaitbench.report.warnings import warning_lines
from gaitbench.studies.validation import people, statistics
from gaitbench.studies.validation.measuring import measure_all
from gaitbench.studies.validation.methods import methods_paragraph
from gaitbench.studies.validation.observations import observe
from gaitbench.studies.validation.occasions import retest_doubts


@dataclass(frozen=True, eq=False, kw_only=True)
class Validation:
    """The tables of a validation paper. docs/validation-study.md describes their columns.

    A system is an algorithm or a set of stored estimates. `sample`, `events`, `agreement`, `retest`
    and `comparisons` have rows for each group, and for the group 'all'. `people` has a row for each
    person, `trials` one for each trial, and `measures` the values that were compared on each.
    `methods` is a paragraph for the paper, and `results` the run behind it all.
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
    *what: What,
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
    """Sets algorithms and stored estimates against the reference of one study's trials.

    `what` holds folders, trials or a scenario. Beside real trials, a scenario only declares
    algorithms. `run` explains `algorithms`, `estimates` and their clock.

    `by` names the attributes that make the groups, by default the cohort. `retest` names the one
    that tells a person's occasions apart, by default a 'session' or a 'visit'. Heel strikes match
    within `tolerance_s`, by default 0.25 s.
    """
    scenario, folders = _one_scenario(list(flattened(what)), tolerance_s)
    if not (algorithms or estimates or scenario.algorithms):
        raise InputError("Say what to validate: give -a NAME, or --estimates PATH.")
    clock: dict[str, Any] = {"offset_s": offset_s, "events_rate_hz": events_rate_hz}
    plan = make_plan([scenario], algorithms, calibrate=calibrate, estimates=estimates, **clock)
    if len(plan.scenarios) > 1:
        studies = ", ".join(str(plan.study_of(own.name)) for own in plan.scenarios)
        raise InputError(f"These trials are of several studies ({studies}). Validate each apart.")
    results, records = measure_all(plan, jobs, progress)
    seen = observe(results, records, as_texts(by, "by"), retest)
    problems = [own for folder in folders for own in read_problems(folder)]
    present = set(seen.trials["trial"])
    outdated = [
        f"{own.trial}: scored as it was converted earlier; {own.reason}"
        for own in problems
        if own.trial in present
    ]
    unread = [own for own in problems if own.has_row and own.trial not in present]
    kinds = {system: kind for (_, system), kind in results.asymmetry_kinds.items()}
    retested = statistics.retest_statistics(seen)
    return Validation(
        sample=people.sample(seen),
        left_out=people.left_out(seen, unread),
        events=statistics.event_statistics(seen),
        agreement=statistics.agreement_statistics(seen),
        retest=retested,
        comparisons=statistics.comparison_statistics(seen, kinds),
        people=people.people(seen),
        trials=seen.trials,
        measures=seen.measures,
        methods=methods_paragraph(seen, results, has_retest=len(retested) > 0),
        warnings=[*_caveats(plan), *outdated, *retest_doubts(seen), *warning_lines(results)],
        results=results,
    )


def _caveats(plan: Plan) -> Iterator[str]:
    """Those of a public study."""
    [scenario] = plan.scenarios
    for name in (name for name in scenario.algorithms if is_fitted_to(plan, scenario.name, name)):
        yield f"{name}: was fitted to people of this study, so expect less on others"
    if study := STUDIES.get(plan.study_of(scenario.name) or ""):
        yield f"{study.name}: its truth is {study.kind_of_truth}"
    yield from (own.warning for own in incomplete_among(scenario.recordings))


def _one_scenario(items: Sequence[Any], tolerance_s: float | None) -> tuple[Scenario, list[Path]]:
    """With the tolerance in it, so that the manifest repeats the scores; and its folders."""
    scenarios = [as_scenario(item) for item in items if names_a_scenario(item)]
    real = [item for item in items if not names_a_scenario(item)]
    if not real and len(scenarios) != 1:
        raise InputError("Give a folder of trials, or one scenario.")
    if real:
        declared = {name: s.table() for own in scenarios for name, s in own.algorithms.items()}
        entries: dict[str, Any] = {"recordings": real, "algorithms": declared}
        first, folder = real[0], Path()
        name = HELD_GROUP if isinstance(first, Trial) else located(Path(first)).resolve().name
        stated = (own.entries["tolerance_s"] for own in scenarios if "tolerance_s" in own.entries)
        tolerance_s = next(stated, None) if tolerance_s is None else tolerance_s
    else:
        entries, name, folder = dict(scenarios[0].entries), scenarios[0].name, scenarios[0].folder
    if tolerance_s is not None:
        entries["tolerance_s"] = tolerance_s
    paths = [folder / own for own in entries.get("recordings", ()) if isinstance(own, str | Path)]
    return Scenario.from_dict(entries, name=name, folder=folder), paths
