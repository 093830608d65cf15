"""Finds the trial that most needs looking at."""

from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.plan import What, make_plan
from gaitbench.bench.runner import run
from gaitbench.model import InputError
from gaitbench.report.penalties import counted
from gaitbench.report.ranking import rankings
from gaitbench.report.rows import all_rows
from gaitbench.score.catalogue import loss

WORST = "worst"


def chosen_trial(what: What, trial: str | None, algorithms: Algorithms) -> str | None:
    """For 'worst': the first algorithm's, by its first limit, or else by its ranking figure."""
    if trial != WORST:
        return trial
    if not algorithms:
        raise InputError("A trial is worst for some algorithm. Name one with -a.")
    plan = make_plan([what], algorithms, calibrate=True)
    name, spec = next(iter((plan.specs or plan.scenarios[0].algorithms).items()))
    results = run(what, algorithms=algorithms, every_placement=False)
    rows = all_rows(results).query("algorithm == @name")
    if plan.recorded:
        rows = rows[rows["group"].isin([source.group for source in plan.recorded])]
    metrics = [Criterion.parse(limit).metric for limit in spec.limits]
    metrics += [ranking.parts[0] for ranking in rankings(results, rows)]
    for metric in metrics:
        if len(own := counted(rows, [metric])):
            return str(own["trial"].iloc[int(loss(own["value"], metric).argmax())])
    raise InputError(f"{name} has a score on no trial, so none is the worst. Name a trial.")
