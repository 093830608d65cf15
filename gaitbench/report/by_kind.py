"""Errors by kind of step: the table in the report, and the last lines of the verdict."""

import math
import shlex
from pathlib import Path
from typing import Any

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.plan import JOURNAL_NAME
from gaitbench.bench.scenario import built_in_scenarios
from gaitbench.formats.public.catalogue import PREFIX, STUDIES
from gaitbench.formats.public.data_folder import data_folder, portable_path
from gaitbench.report.categories import STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import base_name
from gaitbench.report.tables import UNDEFINED, Table
from gaitbench.score.step_kinds import KINDS

_FEWEST_MISSES = 3
_MOST_PATHS = 4  # for more trials, the command names their folders
_LEAST_RATIO = 1.5


def kinds_table(ranking: Ranking) -> Table:
    """The missed steps and timing error of each kind, pooled over the answered trials."""
    tallies = {name: by_kind for name in ranking.distinct if (by_kind := _tallies(ranking, name))}
    kinds = [kind for kind in KINDS if any(kind in by_kind for by_kind in tallies.values())]
    rows = [
        [ranking.label(name), *(_cell(by_kind.get(kind)) for kind in kinds)]
        for name, by_kind in tallies.items()
    ]
    title = "By kind of step: the share missed (and how many), and the mean absolute timing error"
    return Table(title, ["algorithm", *kinds], rows if len(kinds) > 1 else [])


def worst_kind(ranking: Ranking) -> list[str]:
    """Says which kind of step is missed most, and gives the command that explains why.

    It describes the user's own algorithm, or the best one if the user has none.
    """
    names = [name for name in ranking.algorithms if _tallies(ranking, name)]
    if not names:
        return []
    name = next((name for name in names if base_name(name) not in BUILT_IN), names[0])
    tallies = _tallies(ranking, name).values()
    text = f"{name} has no clear pattern in its missed steps."
    steps, missed = sum(t.steps for t in tallies), sum(t.missed for t in tallies)
    if not missed:
        text = f"{name} misses no steps."
    candidates = [t for t in tallies if t.missed >= _FEWEST_MISSES and t.steps < steps]
    if worst := max(candidates, key=lambda tally: tally.missed / tally.steps, default=None):
        rate, other = worst.missed / worst.steps, (missed - worst.missed) / (steps - worst.steps)
        if rate > _LEAST_RATIO * other:
            where = "in plain walking" if worst.kind == KINDS[-1] else worst.kind
            text = f"{name} misses {rate:.0%} of steps {where}, against {other:.1%} elsewhere."
    if len(ranking.results.simulated_share) > 1:
        text = f"On {ranking.group}: {text}"
    plan = ranking.results.plan
    is_stored = any(spec.estimates for key, spec in plan.all_specs() if key == name)
    if is_stored and not any(name in s.entries.get("algorithms", ()) for s in plan.scenarios):
        return [text]  # `explain` takes stored estimates only from a scenario
    command = shlex.join(["gaitbench", "explain", *_inputs(ranking, name), "-a", name])
    return [text, f"To see its mistakes: {command}"]


def _tallies(ranking: Ranking, name: str) -> dict[str, Any]:
    """Its counts for each kind. A name such as 'weinberg@pocket' is among the other placements."""
    for results in filter(None, (ranking.results, ranking.results.other_placements)):
        rows = results.by_kind
        tallies = rows[(rows["group"] == ranking.group) & (rows["algorithm"] == name)]
        if ranking.category is STEPS and len(tallies):
            return {str(row.kind): row for row in tallies.itertuples()}
    return {}


def _cell(tally: Any) -> str:
    if tally is None:
        return UNDEFINED
    error_ms = tally.heel_strike_mae_ms
    timing = "" if math.isnan(error_ms) else f", {error_ms:.0f} ms"
    return f"{tally.missed / tally.steps:.1%} ({tally.missed} of {tally.steps}){timing}"


def _inputs(ranking: Ranking, name: str) -> list[str]:
    """The arguments with which `explain` finds this group's trials and this algorithm."""
    plan = ranking.results.plan
    if path := next(iter(plan.repeats), None):
        return [str(path.with_name("manifest.json") if path.name == JOURNAL_NAME else path)]
    if sources := [s.source or s.name for s in plan.scenarios if s.name == ranking.group]:
        built_in = {str(path): short for short, path in built_in_scenarios().items()}
        return [built_in.get(sources[0], sources[0])]
    declaring = (s for s in plan.scenarios if name in s.entries.get("algorithms", ()))
    paths = [path for source in plan.recordings[ranking.group] for path in source.stored.paths]
    if len(paths) > _MOST_PATHS:
        paths = list(dict.fromkeys(path.parent for path in paths))
    return [*[s.source for s in declaring if s.source][:1], *map(_shortest, paths)]


def _shortest(path: Path) -> str:
    if path.name in STUDIES and path.parent == data_folder().resolve():
        return PREFIX + path.name
    here = Path.cwd()
    return str(path.relative_to(here)) if path.is_relative_to(here) else portable_path(path)
