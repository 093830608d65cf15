"""How far a simulated result has been checked against real people.

checked.csv is the outcome of `gaitbench realism`; scripts/make_results.py renews it.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.conditions import Conditions
from gaitbench.report.jobs import FREEZING, LENGTH, STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.tables import Table, number
from gaitbench.simulate.settings.walker import Preset

CHECKED = Path(__file__).with_name("checked.csv")
OTHER_PATIENTS = "other patients"
# For each kind of real people, the presets that stand for them.
GAITS: dict[str, tuple[Preset, ...]] = {
    "healthy": ("healthy",),
    "elderly": ("elderly",),
    "parkinson": ("parkinson",),
    "shuffling": ("shuffling",),
    "freezing": ("freezing",),
    "hemiparetic": ("hemiparetic",),
    "limping": ("limping",),
    OTHER_PATIENTS: ("parkinson", "limping", "hemiparetic", "shuffling"),
}
NEVER = "never checked"
FLATTERED = "†"
# What the brief forms mean, each with the words by which it is known to be in use.
KEYS = {
    "real ×": "real ×2, 3/7: real people's errors were up to twice these, in 3 of 7 gaits checked.",
    "unchecked": "unchecked: not compared with real people.",
    FLATTERED: f"{FLATTERED} learnt from simulated people, which flatters it here.",
}
_Check = tuple[str, str, str, tuple[int, float, float]]  # gait, job, whom, and the outcome
_CHECKS = {
    STEPS: ("steps found", "timing", "false steps"),
    LENGTH: ("length",),
    FREEZING: ("freezing",),
}


@cache
def _checked() -> dict[tuple[str, str, str], tuple[int, float, float]]:
    table = pd.read_csv(CHECKED)[["gait", "place", "job", "people", "error_ratio", "ordered_share"]]
    return {(row[0], row[1], row[2]): (row[3], row[4], row[5]) for row in table.to_numpy()}


def trust_table(ranking: Ranking) -> Table | None:
    """A row for each check that bears on a simulated ranking, and for what was never checked."""
    rows = []
    for place in ranking.by_place:
        found = list(_checks(ranking, place))
        for gait, job, whom, (people, ratio, share) in found:
            shown = f"{people} {whom}".strip(), f"×{number(ratio, 1)}", number(100 * share, 0)
            rows.append([place, gait, job, *shown])
        if never := [gait for gait in _gaits(ranking) if gait not in {row[0] for row in found}]:
            rows.append([place, ", ".join(never) if found else "any", "", NEVER, "", ""])
    headers = ["worn at", "gait", "job", "real people", "their errors", "choices right %"]
    title = f"{ranking.title}: how far the simulation was checked"
    return Table(title, headers, rows, text_columns=4) if rows else None


def trust_note(ranking: Ranking, place: str) -> str:
    """The same in a sentence or two, for the job that ranks. Empty for real people."""
    if not (gaits := _gaits(ranking)):
        return ""
    if not (found := _lead_checks(ranking, place)):
        return f"Simulated, and {NEVER} on real people."
    by_outcome = defaultdict(list)
    for gait, _, whom, (people, ratio, _) in found:
        by_outcome[f"{people} {whom or 'real people'}, whose errors were ×{ratio:.1f}"].append(gait)
    checks = "; ".join(f"{', '.join(own)} on {outcome}" for outcome, own in by_outcome.items())
    never = ", ".join(gait for gait in gaits if gait not in {row[0] for row in found})
    return f"Checked: {checks}." + f" {NEVER.capitalize()}: {never}." * bool(never)


def brief_trust(ranking: Ranking, place: str) -> str:
    """How much larger real people's errors were, at the worst. Empty for real people."""
    if not (gaits := _gaits(ranking)):
        return ""
    ratios = [ratio for *_, (_, ratio, _) in _lead_checks(ranking, place)]
    if not ratios:
        return "unchecked"
    return f"real ×{max(ratios):.1f}" + f", {len(ratios)}/{len(gaits)}" * (len(ratios) < len(gaits))


def is_flattered(ranking: Ranking, algorithm: str) -> bool:
    """Whether it is one of ours that learnt from simulated people, and is now scored on such."""
    name = algorithm.partition("@")[0]
    for scenario in ranking.results.plan.scenarios:
        spec = scenario.algorithms.get(algorithm) or scenario.algorithms.get(name)
        if spec and scenario.name == ranking.group and not scenario.recordings:
            ours = not (spec.command or spec.is_object) and spec.target(name) in BUILT_IN
            models: Any = getattr(spec.build(name), "trained_models", list)() if ours else ()
            return any(model.generator is not None for model in models)
    return False


def _lead_checks(ranking: Ranking, place: str) -> list[_Check]:
    """Those of the figure that ranks."""
    return [row for row in _checks(ranking, place) if row[1] == _CHECKS[ranking.job][0]]


def _checks(ranking: Ranking, place: str) -> Iterator[_Check]:
    for gait in _gaits(ranking):
        for job in _CHECKS.get(ranking.job, ()):
            if own := _checked().get((gait, place, job)):
                yield gait, job, "", own
            elif gait in GAITS[OTHER_PATIENTS] and (
                mixed := _checked().get((OTHER_PATIENTS, place, job))
            ):
                yield gait, job, "mixed patients", mixed


def _gaits(ranking: Ranking) -> list[str]:
    scenarios = [s for s in ranking.results.plan.scenarios if s.name == ranking.group]
    cells = [cell for own in scenarios if not own.recordings for cell in own.checked_cells]
    return list(dict.fromkeys(_gait(cell.conditions) for cell in cells))


def _gait(conditions: Conditions) -> str:
    """Only the presets were checked, and only on the level."""
    walker, actions = conditions.walker, {action.do for action in conditions.route.script or ()}
    if walker.population:
        return "your population"
    if walker.waist_model == "shm":
        return "the textbook waist"
    return "jogging and stairs" if actions & {"jog", "upstairs", "downstairs"} else walker.preset
