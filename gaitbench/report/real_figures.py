"""The scores of built-in methods on real people, to quote beside their simulated results.

scripts/real_figures.py updates the table. A fitted method is scored on each study with that study
left out of the fit.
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
from gaitbench.report.rows import base_name
from gaitbench.report.tables import Table, number
from gaitbench.score.catalogue import METRICS, loss

REAL_FIGURES = Path(__file__).with_name("real_figures.csv")


class RealFigure(NamedTuple):
    """A method's score on one data set. `whom` is 'patients' or 'people'."""

    study: str
    whom: str
    people: int
    value: float

    @property
    def who(self) -> str:
        one = {"patients": "patient", "people": "person"}[self.whom]
        return f"{self.people} real {one if self.people == 1 else self.whom}"


def real_figures(ranking: Ranking, algorithm: str) -> list[RealFigure]:
    """Its real scores, worst first. Empty unless it was measured at this place and settings."""
    name, spec = _built_in(ranking.results.plan, ranking.group, algorithm)
    figures = _table().get((name, ranking.places[algorithm], ranking.main_metric), [])
    if not figures or ranking.title != ranking.category.name or _is_varied(ranking, algorithm):
        return []
    if spec.resolved(name).params != AlgorithmSpec().resolved(name).params:
        return []
    return sorted(figures, key=lambda figure: -float(loss(figure.value, ranking.main_metric)))


def real_figures_table(ranking: Ranking) -> Table | None:
    metric = METRICS[ranking.main_metric]
    rows = [
        [name, real.study, real.who, number(real.value, metric.decimals)]
        for name in (ranking.distinct if ranking.is_simulated else ())
        for real in real_figures(ranking, name)
    ]
    headers = ["algorithm", "data set", "measured on", metric.title]
    title = f"{ranking.title}: the built-in methods on real people"
    return Table(title, headers, rows, text_columns=3) if rows else None


def is_trained_on_simulation(ranking: Ranking, algorithm: str) -> bool:
    """Whether a built-in that was trained on simulated people is being scored on such people."""
    name, spec = _built_in(ranking.results.plan, ranking.group, algorithm)
    if not (name and ranking.is_simulated):
        return False
    models: Any = getattr(spec.build(name), "trained_models", list)()
    return any(model.generator is not None for model in models)


def is_fitted_to_study(ranking: Ranking, algorithm: str) -> bool:
    return is_fitted_to(ranking.results.plan, ranking.group, algorithm)


def is_fitted_to(plan: Plan, group: str, algorithm: str) -> bool:
    """Whether a built-in is being scored on a public study that it was fitted to."""
    if not (study := plan.study_of(group)):
        return False
    name, spec = _built_in(plan, group, algorithm)
    return study in FITTED_TO.get(name, ()) and not spec.params.get("model")


def _built_in(plan: Plan, group: str, algorithm: str) -> tuple[str, AlgorithmSpec]:
    """The name and settings of the built-in behind a user's name for it. The name is '' if none."""
    name, spec = base_name(algorithm), plan.spec_of(group, algorithm)
    if not spec or not spec.is_python or spec.is_object or spec.target(name) not in BUILT_IN:
        return "", AlgorithmSpec()
    return spec.target(name), spec


def _is_varied(ranking: Ranking, algorithm: str) -> bool:
    """Whether a grid varies any of its parameters."""
    keys = (key for s in ranking.results.plan.scenarios for key in s.cells[0].values)
    varied = {parameter[0] for parameter in map(parameter_of, keys) if parameter}
    return not varied.isdisjoint((algorithm, base_name(algorithm)))


@cache
def _table() -> dict[Any, list[RealFigure]]:
    return {
        key: [RealFigure(*row) for row in rows[list(RealFigure._fields)].to_numpy()]
        for key, rows in pd.read_csv(REAL_FIGURES).groupby(["algorithm", "place", "metric"])
    }
