"""A text summary of a fitted population."""

import numpy as np

from gaitbench.report.tables import Table, number
from gaitbench.simulate.population import Population
from gaitbench.simulate.traits import PARTS


def population_text(population: Population) -> str:
    rows = []
    for part in PARTS:
        count = len(population.having(part))
        rest = f"the {population.base} preset"
        rows.append([part, "these people" if count else rest, str(count or "")])
    tables = [Table("", ["part", "taken from", "people"], rows, text_columns=2)]
    if gaits := [member.parts["gait"] for member in population.having("gait")]:
        speed_mps, ratio, time_cv, asymmetry = (
            np.array([gait.get(name, np.nan) for gait in gaits])
            for name in ("log_speed_mps", "log_walk_ratio", "log_step_time_cv", "step_time_skew")
        )
        measures = {
            "speed m/s": (np.exp(speed_mps), 2),
            "steps a minute": (np.sqrt(60 * np.exp(speed_mps - ratio)), 0),
            "step time CV %": (100 * np.exp(time_cv), 1),
            "step time asymmetry %": (100 * asymmetry, 1),
        }
        rows = [
            [name, *(number(q, decimals) for q in np.quantile(v[np.isfinite(v)], [0, 0.5, 1]))]
            for name, (v, decimals) in measures.items()
            if np.isfinite(v).any()
        ]
        title = "Their gait, scaled to a height of 1.70 m"
        tables.append(Table(title, ["", "min", "median", "max"], rows))
    return "\n\n".join(table.to_text() for table in tables)
