"""What a built-in method scored on real people, to quote beside its simulated result.

scripts/real_figures.py renews the table. A method that was fitted has each study left out.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gaitbench.algorithms.names import BUILT_IN, FITTED_TO
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.grid import parameter_of
from gaitbench.bench.plan import Plan
from gaitbench.report.ranking import Ranking
from gaitbench.report.tables import Table, number
from gaitbench.score.catalogue import METRICS, loss

REAL_FIGURES = Path(__file__).with_name("real_figures.csv")


class RealFigure(NamedTuple):
    """`whom` is 'patients' or 'people'."""

    study: str
    whom: str
    people: int
    value: float

    @property
    def who(self) -> str:
        one = {"patients": "patient", "people": "person"}[self.whom]
        return f"{self.people} real {one if self.people == 1 else self.whom}"


def real_figures(ranking: Ranking, algorithm: str) -> list[RealFigure]:
    """The worst data set first. None unless this very method was measured, at this place."""
    name, spec = _built_in(ranking.results.plan, ranking.group, algorithm)
    found = _table().get((name, ranking.places[algorithm], ranking.lead), [])
    if not found or ranking.title != ranking.job.name or _is_varied(ranking, algorithm):
        return []
    if spec.resolved(name).params != AlgorithmSpec().resolved(name).params:
        return []
    return sorted(found, key=lambda figure: -float(loss(figure.value, ranking.lead)))


def real_figures_table(ranking: Ranking) -> Table | None:
    metric = METRICS[ranking.lead]
    rows = [
        [name, own.study, own.who, number(own.value, metric.decimals)]
        for name in (ranking.shared if ranking.is_simulated else ())
        for own in real_figures(ranking, name)
    ]
    headers = ["algorithm", "data set", "measured on", metric.title]
    title = f"{ranking.title}: the built-in methods on real people"
    return Table(title, headers, rows, text_columns=3) if rows else None


def is_trained_on_simulation(ranking: Ranking, algorithm: str) -> bool:
    """Whether it is one of ours that learnt from simulated people, and is now scored on such."""
    name, spec = _built_in(ranking.results.plan, ranking.group, algorithm)
    if not (name and ranking.is_simulated):
        return False
    models: Any = getattr(spec.build(name), "trained_models", list)()
    return any(model.generator is not None for model in models)


def is_fitted_to_study(ranking: Ranking, algorithm: str) -> bool:
    return is_fitted_to(ranking.results.plan, ranking.group, algorithm)


def is_fitted_to(plan: Plan, group: str, algorithm: str) -> bool:
    """Whether it is one of ours that was fitted to the public study on which it is now scored."""
    if not (study := plan.study_of(group)):
        return False
    name, spec = _built_in(plan, group, algorithm)
    return study in FITTED_TO.get(name, ()) and not spec.params.get("model")


def _built_in(plan: Plan, group: str, algorithm: str) -> tuple[str, AlgorithmSpec]:
    """The built-in behind a name of the user's choosing. The name is empty if there is none."""
    name, spec = algorithm.partition("@")[0], plan.spec_of(group, algorithm)
    if not spec or not spec.is_python or spec.is_object or spec.target(name) not in BUILT_IN:
        return "", AlgorithmSpec()
    return spec.target(name), spec


def _is_varied(ranking: Ranking, algorithm: str) -> bool:
    keys = (key for s in ranking.results.plan.scenarios for key in s.cells[0].values)
    varied = {own[0] for own in map(parameter_of, keys) if own}
    return not varied.isdisjoint((algorithm, algorithm.partition("@")[0]))


@cache
def _table() -> dict[Any, list[RealFigure]]:
    return {
        key: [RealFigure(*row) for row in own[list(RealFigure._fields)].to_numpy()]
        for key, own in pd.read_csv(REAL_FIGURES).groupby(["algorithm", "place", "metric"])
    }
