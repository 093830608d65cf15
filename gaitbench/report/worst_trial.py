"""Finds the trial on which an algorithm does worst."""

from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.plan import RunInput, make_plan
from gaitbench.bench.runner import run
from gaitbench.model import InputError
from gaitbench.report.penalties import with_penalties
from gaitbench.report.ranking import rankings
from gaitbench.report.rows import all_rows
from gaitbench.score.catalogue import loss


def chosen_trial(what: RunInput, trial: str | None, algorithms: Algorithms) -> str | None:
    """Returns `trial`, or for 'worst' the name of the first algorithm's worst trial.

    Worst is judged by the metric of its first limit or, if it has no limits, by its ranking figure.
    """
    if trial != "worst":
        return trial
    if not algorithms:
        raise InputError("To find the worst trial, name an algorithm with -a.")
    plan = make_plan([what], algorithms, calibrate=True)
    name, spec = next(iter((plan.specs or plan.scenarios[0].algorithms).items()))
    results = run(what, algorithms=algorithms, every_placement=False)
    rows = all_rows(results).query("algorithm == @name")
    if plan.recorded:
        rows = rows[rows["group"].isin([source.group for source in plan.recorded])]
    metrics = [Criterion.parse(limit).metric for limit in spec.limits]
    metrics += [ranking.parts[0] for ranking in rankings(results, rows)]
    for metric in metrics:
        if len(scores := with_penalties(rows, [metric])):
            return str(scores["trial"].iloc[int(loss(scores["value"], metric).argmax())])
    raise InputError(f"{name} has no score on any trial, so there is no worst. Name a trial.")
