"""Errors by kind of step: the report's table, and the verdict's line on the worst kind."""

import math
import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.record.journal import JOURNAL_NAME
from gaitbench.bench.scenario import built_in_scenarios
from gaitbench.formats.public.catalogue import PREFIX, STUDIES
from gaitbench.formats.public.data_folder import data_folder, portable
from gaitbench.report.jobs import STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.tables import UNDEFINED, Table
from gaitbench.score.step_kinds import KINDS

_FEWEST_MISSES = 3
_MOST_PATHS = 4  # for more trials, the command names their folders
_LEAST_RATIO = 1.5


def kinds_table(ranking: Ranking) -> Table:
    """Pooled over the steps of the trials that were answered."""
    tallies = {name: own for name in ranking.shared if (own := _tallies(ranking, name))}
    kinds = [kind for kind in KINDS if any(kind in own for own in tallies.values())]
    rows = [
        [ranking.label(name), *(_cell(own[kind]) if kind in own else UNDEFINED for kind in kinds)]
        for name, own in tallies.items()
    ]
    title = "By kind of step: the share missed (missed of true steps), and the timing error"
    return Table(title, ["algorithm", *kinds], rows if len(kinds) > 1 else [])


def worst_kind(ranking: Ranking) -> list[str]:
    """Phrases on the user's own algorithm, or else on the leader, and on how to learn why."""
    names = [name for name in ranking.algorithms if _tallies(ranking, name)]
    if not names:
        return []
    name = next((own for own in names if own.partition("@")[0] not in BUILT_IN), names[0])
    tallies = _tallies(ranking, name)
    said = f"{name} misses no kind of step, such as those in turns, much more than others."
    steps, missed = (sum(getattr(t, key) for t in tallies.values()) for key in ("steps", "missed"))
    enough = [own for own in tallies.values() if own.missed >= _FEWEST_MISSES and own.steps < steps]
    if worst := max(enough, key=lambda own: own.missed / own.steps, default=None):
        rate, other = worst.missed / worst.steps, (missed - worst.missed) / (steps - worst.steps)
        if rate > _LEAST_RATIO * other:
            where = "in plain walking" if worst.kind == KINDS[-1] else worst.kind
            said = f"{name} misses {rate:.0%} of steps {where}, against {other:.1%} elsewhere."
    if len(ranking.results.simulated_share) > 1:
        said = f"On {ranking.group}: {said}"
    plan = ranking.results.plan
    is_stored = any(spec.estimates for own, spec in plan.all_specs() if own == name)
    if is_stored and not any(name in own.entries.get("algorithms", ()) for own in plan.scenarios):
        return [said]  # explain takes stored estimates only from a scenario
    command = shlex.join(["gaitbench", "explain", *_inputs(ranking, name), "-a", name])
    return [said, f"To see its mistakes: {command}"]


def _tallies(ranking: Ranking, name: str) -> dict[str, Any]:
    """By kind. A name such as 'weinberg@pocket' is among the other placements."""
    for results in filter(None, (ranking.results, ranking.results.other_placements)):
        rows: pd.DataFrame = results.by_kind
        own = rows[(rows["group"] == ranking.group) & (rows["algorithm"] == name)]
        if ranking.job is STEPS and len(own):
            return {str(row.kind): row for row in own.itertuples()}
    return {}


def _cell(tally: Any) -> str:
    error_ms = tally.heel_strike_mae_ms
    timing = "" if math.isnan(error_ms) else f", {error_ms:.0f} ms"
    return f"{tally.missed / tally.steps:.1%} ({tally.missed} of {tally.steps}){timing}"


def _inputs(ranking: Ranking, name: str) -> list[str]:
    """The group's scenario; or its recordings, after the scenario that declares the algorithm."""
    plan = ranking.results.plan
    for path in plan.repeats:
        return [str(path.with_name("manifest.json") if path.name == JOURNAL_NAME else path)]
    built_in = {str(path): short for short, path in built_in_scenarios().items()}
    for source in (own.source or own.name for own in plan.scenarios if own.name == ranking.group):
        return [built_in.get(source, source)]
    declaring = (own for own in plan.scenarios if name in own.entries.get("algorithms", ()))
    paths = [path for source in plan.recordings[ranking.group] for path in source.stored.paths]
    if len(paths) > _MOST_PATHS:
        paths = list(dict.fromkeys(path.parent for path in paths))
    return [*[own.source for own in declaring if own.source][:1], *map(_shortest, paths)]


def _shortest(path: Path) -> str:
    if path.name in STUDIES and path.parent == data_folder().resolve():
        return PREFIX + path.name
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else portable(path)
