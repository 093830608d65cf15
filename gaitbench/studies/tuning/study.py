"""Searches an algorithm's parameters on some people, and tests the winner on others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from gaitbench.algorithms.names import FITTED_TO
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.choosing import AnyAlgorithm, name_and_spec
from gaitbench.bench.grid import combinations, dotted, parameter_of
from gaitbench.bench.planning import RunInput, as_scenarios
from gaitbench.bench.runner import run
from gaitbench.bench.scenario import Scenario, with_paths
from gaitbench.bench.workers.parallel import Progress
from gaitbench.model import InputError
from gaitbench.model.arguments import check_type
from gaitbench.model.trial import person_key
from gaitbench.report.categories import CATEGORIES, STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import all_rows, with_penalties
from gaitbench.report.study_agreement import Lead, finding, listed, sign_of
from gaitbench.score.catalogue import METRICS, check_metric, loss, usual_tolerance
from gaitbench.score.paired import Difference, differences
from gaitbench.studies.tuning.outcome import DEFAULTS, Tuning, label_of

_NO_STUDY = "other trials"
_BALANCED = {"fog_balanced_accuracy": ("fog_sensitivity", "fog_specificity")}
_F1_TIE_BREAKS = ("heel_strike_mae_ms", "side_accuracy")
# The default metric is the first of these that the parameters change.
_DEFAULT_METRICS = (
    *("f1", *_F1_TIE_BREAKS),
    *(job.parts[0] if len(job.parts) == 1 else "fog_balanced_accuracy" for job in CATEGORIES[1:]),
    "toe_off_mae_ms",
)


class _Split(NamedTuple):
    """The scores of the people to choose on, and of those held out to judge the choice."""

    choosing: pd.DataFrame
    judging: pd.DataFrame


def tune(
    *what: RunInput,
    algorithm: AnyAlgorithm,
    over: Mapping[str, Iterable[Any]] | None = None,
    metric: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Tries every combination of parameters, and tests the best on held-out people.

    Given both simulated and real trials, it chooses on the simulated people and tests on the real
    ones. Otherwise it chooses on half of the people and tests on the other half.

    Args:
        *what: Scenarios or trials, as for `run`.
        algorithm: A name, a function, a class or an object.
        over: The values to try for each parameter. Parameters in a scenario's grid are tried too.
        metric: The metric to optimise. The default is the first of the ranking's metrics that
            the parameters change.
        jobs: The number of processes. By default, a long run uses every core.
        progress: Called after each trial, with the number done and the total.

    Returns:
        A `Tuning`, with the winning `params`, their held-out `score`, and a `verdict` in words.

    Raises:
        InputError: If there is no parameter to try, or there are fewer than two people.

    Examples:
        >>> import gaitbench as gb
        >>> scenario = {"repeats": 2, "route": {"duration_s": 15}, "walker": {"step_length_m": 0.4}}
        >>> over = {"step_length_m": [0.2, 0.4, 0.6]}
        >>> gb.tune(scenario, algorithm="pedometer", over=over, jobs=1).params
        {'step_length_m': 0.4}
    """
    check_type(over, Mapping | None, "over", "each parameter with its values, as a dict")
    if not (scenarios := as_scenarios(what)):
        raise InputError("There is nothing to tune on. Give a scenario or trials.")
    declared = {name: spec for each in scenarios for name, spec in each.algorithms.items()}
    name, spec = name_and_spec(algorithm, declared)
    axes = _axes(scenarios, name) | with_paths(over or {}, lambda path: path)
    if not axes:
        raise InputError(
            f'{name} has no parameter to try. Add "algorithms.{name}.params.KEY" = [1, 2] to the '
            "scenario's [grid], or give --over KEY=1,2."
        )
    candidates = {label_of(params): params for params in combinations(axes)}
    metrics = [check_metric(metric)] if metric else _DEFAULT_METRICS
    specs = {label: spec.with_params(p) for label, p in {DEFAULTS: {}, **candidates}.items()}
    for candidate in specs.values():
        candidate.resolved(name)  # raises if a parameter is invalid
    ready = [_with_candidates(each, name, specs) for each in scenarios]
    results = run(*ready, jobs=jobs, progress=progress, every_placement=False)

    rows = all_rows(results)
    rows["trial"] = rows["group"] + "/" + rows["trial"]  # the groups are judged together
    names = rows["algorithm"]
    rows["algorithm"] = names.map(lambda each: each if each in specs else each.rpartition("@")[0])
    groups = rows["group"].unique()
    rows["study"] = rows["group"].map({g: results.plan.study_of(g) or _NO_STUDY for g in groups})
    split = _split(rows, real=[each.name for each in scenarios if each.recordings])
    metric = _choose_metric(split, metrics, name)
    choosing, judging = (_penalised_rows(part, metric) for part in split)
    figures = pd.DataFrame({"choosing": _mean_scores(choosing), "judging": _mean_scores(judging)})
    figures["measured"] = _mean_scores(rows.loc[judging.index])
    lost = pd.concat([choosing, judging]).query("lost").drop_duplicates(["algorithm", "trial"])
    figures = figures.reindex(list(specs))
    figures["lost"] = lost["algorithm"].value_counts().reindex(figures.index, fill_value=0)
    winner = str(pd.Series(loss(figures["choosing"].to_numpy(), metric), list(specs)).idxmin())
    if metric == "f1":  # as in the ranking, timing and side accuracy break ties in F1
        winner = next(iter(Ranking(results, STEPS, STEPS.name, split.choosing).algorithms), winner)
        for tie_break in _F1_TIE_BREAKS:
            figures[tie_break] = _mean_scores(split.judging[split.judging["metric"] == tie_break])
    gain = _gain(winner, judging) if winner != DEFAULTS else None
    has_studies = judging["study"].nunique() > 1
    studies = dict(iter(judging.groupby("study", sort=False))) if has_studies else {}
    by_study = {study: _mean_scores(each) for study, each in studies.items()}
    table = pd.DataFrame([{}, *candidates.values()], index=list(specs)).join(figures)
    return Tuning(
        algorithm=name,
        metric=metric,
        params=candidates.get(winner, {}),
        score=float(figures["judging"][winner]),
        default_score=float(figures["judging"][DEFAULTS]),
        p_value=gain.p_value if gain else float("nan"),
        chosen_on=_describe_people(choosing, results.simulated_share),
        judged_on=_describe_people(judging, results.simulated_share),
        candidates=table.rename_axis("candidate"),
        warnings=(
            *_edge_warnings(candidates.get(winner, {}), axes),
            *_failure_warnings(rows),
            *_training_data_warnings(spec.target(name), rows),
        ),
        by_study=pd.DataFrame(by_study, list(specs)),
        agreement=_agreement(winner, metric, studies),
    )


def _axes(scenarios: Sequence[Scenario], name: str) -> dict[str, Any]:
    grids = (item for each in scenarios for item in dotted(each.entries.get("grid", {})))
    varied = ((parameter_of(key), values) for key, values in grids)
    return {key[1]: values for key, values in varied if key and key[0] == name.partition("@")[0]}


def _with_candidates(scenario: Scenario, name: str, specs: Mapping[str, AlgorithmSpec]) -> Scenario:
    """Makes each candidate a separate algorithm, and removes parameters from the grid."""
    cells = (
        replace(cell, values={k: v for k, v in cell.values.items() if not parameter_of(k)})
        for cell in scenario.cells
    )
    named = {
        label: spec.model_copy(update={"use": spec.target(name)}) if spec.is_python else spec
        for label, spec in specs.items()
    }
    return replace(scenario, cells=tuple({c.label: c for c in cells}.values()), algorithms=named)


def _split(rows: pd.DataFrame, real: Sequence[str]) -> _Split:
    judging = rows["group"].isin(real)
    if judging.all() or not judging.any():
        # Sort by a hash, so that the split does not follow the order of recruitment.
        people = sorted(rows["subject"].unique(), key=person_key)
        if len(people) < 2:
            raise InputError(
                "Tuning needs two people or more: some to choose on, and some to test on."
            )
        # Hold out people from every study, even from one that has only one person.
        studies = rows.groupby("study")["subject"].unique()
        by_study = (sorted(each, key=person_key) for each in studies)
        held_out = [person for each in by_study for person in each[1::2] or each]
        judging = rows["subject"].isin(held_out if len(held_out) < len(people) else people[1::2])
    seen = rows["subject"].isin(rows["subject"][judging])
    if seen.all():
        raise InputError(
            "The real trials are of the scenario's own people. Give other people to test on."
        )
    return _Split(rows[~seen], rows[judging])


def _penalised_rows(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Counts unanswered trials as the worst, so that no candidate wins by declining hard ones."""
    return with_penalties(rows, _BALANCED.get(metric, [metric]))


def _mean_scores(rows: pd.DataFrame) -> "pd.Series[float]":
    """Each candidate's mean, taken over trials, then over people, then over metrics."""
    people = rows.groupby(["algorithm", "metric", "subject"])["value"].mean()
    return people.groupby(level=[0, 1]).mean().groupby(level=0).mean()


def _choose_metric(split: _Split, metrics: Sequence[str], name: str) -> str:
    """The first metric whose spread exceeds its tolerance, or else the one that comes closest."""
    spreads = {}
    for metric in metrics:
        choosing, judging = (_penalised_rows(part, metric) for part in split)
        if not (choosing["lost"].all() or judging.empty):
            figures = _mean_scores(choosing)
            spreads[metric] = (figures.max() - figures.min()) / usual_tolerance(metric)
    if not spreads:
        what = METRICS[metrics[0]].title if len(metrics) == 1 else "anything"
        why = next((f" ({text})" for text in split.choosing["reason"] if text), "")
        raise InputError(f"{name} cannot be scored on {what} in both groups of people{why}.")
    return next((m for m in spreads if spreads[m] > 1), max(spreads, key=spreads.__getitem__))


def _gain(winner: str, rows: pd.DataFrame) -> Difference | None:
    pair = rows[rows["algorithm"].isin([winner, DEFAULTS])]
    return differences(pair, DEFAULTS, comparisons=1).get(winner)


def _agreement(winner: str, metric: str, studies: Mapping[Any, pd.DataFrame]) -> str:
    """Says whether the studies agree on the winner, by the same rule as a run's verdict."""
    leads = []
    for study, rows in studies.items() if winner != DEFAULTS else ():
        winning, default = loss(_mean_scores(rows).reindex([winner, DEFAULTS]).to_numpy(), metric)
        sign = sign_of(default - winning, metric)
        gain = _gain(winner, rows) if sign else None
        leads.append(Lead(study, study, sign, bool(gain and gain.is_clear)))
    sentence = "".join(finding("the winner", "the default", leads)) if leads else ""
    return sentence[:1].upper() + sentence[1:]


def _training_data_warnings(method: object, rows: pd.DataFrame) -> Iterable[str]:
    seen = FITTED_TO.get(method, ()) if isinstance(method, str) else ()
    if studies := [study for study in rows["study"].unique() if study in seen]:
        yield f"{method} was fitted to people of {listed(studies)}; expect lower scores on others"


def _describe_people(rows: pd.DataFrame, simulated_share: Mapping[str, float]) -> str:
    count = rows["subject"].nunique()
    kind = "simulated" if all(simulated_share[g] for g in rows["group"].unique()) else "real"
    return f"{count} {kind} {'person' if count == 1 else 'people'}"


def _edge_warnings(params: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> Iterable[str]:
    for key, value in params.items():
        numeric = all(type(each) in (int, float) for each in axes[key])
        if numeric and len(axes[key]) > 2 and value in (min(axes[key]), max(axes[key])):
            yield f"{key}={value:g} is at the edge of those tried; a better one may lie beyond"


def _failure_warnings(rows: pd.DataFrame) -> Iterable[str]:
    failed = rows[(rows["metric"] == "failed") & (rows["value"] == 1)]
    for label, each in failed.groupby("algorithm", sort=False):
        yield f"{label} failed on {len(each)} trials: {each['reason'].iloc[0]}"
