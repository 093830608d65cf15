"""Which algorithm to use where, when it fails, and which others cannot be told from it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gaitbench.bench.grid import value_label
from gaitbench.report.jobs import FALSE_STEPS, STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import is_fitted_here, is_flattered, real_figures
from gaitbench.report.tables import UNDEFINED, Table, number, p_label, printable
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.intervals import FEWEST_PEOPLE
from gaitbench.score.score import STAND_INS

FLATTERED, FITTED, SIMULATED_ONLY = "†", "‡", "Simulated only."
FITTED_KEY = f"{FITTED} was fitted to people of this study, so expect less on others."
# Each with the pattern by which it is known to be needed.
_KEYS = {
    FLATTERED: f"{FLATTERED} learnt from simulated people, which flatters it.",
    FITTED: FITTED_KEY,
    r"\*\d": "* scatter about its own lag.",
    r"On \d+ real": "A real figure is from the method's worst data set.",
    SIMULATED_ONLY: "Confirm a simulated result on real recordings: gaitbench run data:SET -a NAME",
}
_UNITS = {"%": "%", "pp": " pp"}
_LEAST_COVERAGE = 0.9  # to go without comment
_BESIDE_F1 = {
    "chance_f1": "chance",
    "heel_strike_bias_ms": "timing bias ms",
    "heel_strike_mae_ms": "timing error ms",
    "side_accuracy": "side accuracy",
}


class Advice(NamedTuple):
    """`figures` are by their headings. `flaws` rule it out, and `notes` are what else to know."""

    place: str
    algorithm: str
    adequate: bool
    mark: str
    figures: Mapping[str, str]
    flaws: Sequence[str]
    notes: Sequence[str]

    @property
    def method(self) -> str:
        """The mark stands apart, so that the name can be pasted."""
        return printable(self.algorithm) + f" {self.mark}".rstrip()


def advise(ranking: Ranking) -> Iterator[Advice]:
    """The leader at each place, the best place first."""
    if ranking.parts != list(ranking.job.parts):  # nobody froze: one that never fires would win
        return
    for best, *_ in ranking.by_place.values():
        if not math.isnan(ranking.figure(best)):
            yield advice_on(ranking, best)


def advice_on(ranking: Ranking, algorithm: str) -> Advice:
    place, adequate = ranking.places[algorithm], ranking.is_adequate(algorithm)
    titles = {metric: METRICS[metric].title for metric in (ranking.lead, *ranking.parts)}
    titles |= _BESIDE_F1 if ranking.job is STEPS else {}
    notes = [*_weaknesses(ranking, algorithm), *_on_real_people(ranking, algorithm)]
    leads = algorithm == ranking.by_place[place][0]
    if adequate and leads:
        notes += _ties(ranking, place)
    return Advice(
        *(place, algorithm, adequate, mark_of(ranking, algorithm)),
        figures={heading: ranking.show(algorithm, metric) for metric, heading in titles.items()},
        flaws=["None is adequate."] * (leads and not adequate) + list(_flaws(ranking, algorithm)),
        notes=notes,
    )


def mark_of(ranking: Ranking, algorithm: str) -> str:
    """For a built-in method that has learnt from people like these."""
    return (
        FLATTERED
        if is_flattered(ranking, algorithm)
        else FITTED * is_fitted_here(ranking, algorithm)
    )


def runner_up(ranking: Ranking, leader: Advice) -> list[Advice]:
    """None if even the leader is not adequate."""
    others = ranking.by_place[leader.place][1:2] if leader.adequate else []
    return [advice_on(ranking, name) for name in others]


def keys_to(text: str) -> list[str]:
    """What the marks and brief notes in this text mean."""
    words = " ".join(text.split())
    return [key for pattern, key in _KEYS.items() if re.search(pattern, words)]


def headings(shown: Sequence[Advice]) -> list[str]:
    """Of the figures that any of these has."""
    return [key for key in shown[0].figures if any(own.figures[key] != UNDEFINED for own in shown)]


def in_brief(ranking: Ranking, leaders: Sequence[Advice]) -> list[str]:
    """The phrases of one sentence that names the leaders."""
    heading = METRICS[ranking.lead].title
    parts = [f"{ranking.title} ({heading}):"]
    poor = [leader for leader in leaders if not leader.adequate]
    for leader in [own for own in leaders if own.adequate] or poor[:1]:
        place = f" ({leader.place})" * (leader.place not in leader.algorithm)
        parts.append(f"{leader.method} {leader.figures[heading]}{place};")
    if poor:
        places = f" at the {', '.join(own.place for own in poor)}" * (len(poor) < len(leaders))
        parts.append(f"none is adequate{places};")
    return [*parts[:-1], parts[-1][:-1] + "."]


def adequacy(ranking: Ranking) -> str:
    bound = "at least" if METRICS[ranking.lead].better == "higher" else "at most"
    title, unit = _title_and_unit(ranking.lead)
    return f"adequate if {title} is {bound} {ranking.job.adequate:g}{unit}"


def _title_and_unit(metric: str) -> tuple[str, str]:
    title, _, last = METRICS[metric].title.rpartition(" ")
    return (title, _UNITS[last]) if last in _UNITS else (METRICS[metric].title, "")


def _with_unit(value: float, metric: str) -> str:
    return number(value, METRICS[metric].decimals) + _title_and_unit(metric)[1]


def _flaws(ranking: Ranking, algorithm: str) -> Iterator[str]:
    if ranking.is_at_chance(algorithm):
        yield "Its F1 is no better than chance."
    elif ranking.rests_on_chance(algorithm):
        yield "Its steps are no better than chance."
    lost, trials = ranking.lost_trials(algorithm)
    ranked = ranking.ranked_as(algorithm) and _with_unit(ranking.figure(algorithm), ranking.lead)
    if lost:
        effect = f", so it ranks as {ranked}" * bool(ranked)
        yield f"No answer on {lost} of {trials} trials{effect}."
    elif ranked and ranking.by_trial(algorithm, ranking.parts[0])["reason"].isin(STAND_INS).any():
        yield f"With the trials that have no steps, it ranks as {ranked}."
    elif ranked:
        yield f"With each error capped at 100, it ranks as {ranked}."


def _weaknesses(ranking: Ranking, algorithm: str) -> Iterator[str]:
    if ranking.counts_false_steps and ranking.mean(algorithm, FALSE_STEPS) > 0:
        worst = _weakest(ranking, algorithm, FALSE_STEPS)
        most = f", and {number(worst[1], 1)} at worst ({worst[0]})" if worst else ""
        yield f"False steps a minute: {ranking.show(algorithm, FALSE_STEPS)}{most}."
    part = max(ranking.parts, key=lambda own: float(loss(ranking.mean(algorithm, own), own)))
    if weakest := _weakest(ranking, algorithm, part):
        where, shown = weakest[0], _with_unit(weakest[1], part)
        if shown != _with_unit(ranking.mean(algorithm, part), part):
            shown = f"{METRICS[part].title} {shown}" if len(ranking.parts) > 1 else shown
            yield f"Worst{' in simulation' * ranking.is_simulated}: {shown} ({where})."
    for metric in ranking.job.beside:
        if metric.endswith("length_coverage") and ranking.mean(algorithm, metric) < _LEAST_COVERAGE:
            yield f"Its {METRICS[metric].title} is only {ranking.show(algorithm, metric)}."


def _weakest(ranking: Ranking, algorithm: str, part: str) -> tuple[str, float] | None:
    """Its worst cell, or else its worst trial."""
    cells = ranking.by_cell(algorithm, part) if ranking.cells else {}
    if len(cells) < 2:
        return worst_trial(ranking, algorithm, part)
    cell = max(cells, key=lambda own: float(loss(cells[own], part)))
    return ", ".join(map(_in_brief, ranking.cells[cell].items())), cells[cell]


def _in_brief(setting: tuple[str, Any]) -> str:
    """A word needs no key: 'shuffling', but 'rate_hz=25'."""
    key, value = setting
    return value if isinstance(value, str) else f"{key.rpartition('.')[2]}={value_label(value)}"


def worst_trial(ranking: Ranking, algorithm: str, part: str) -> tuple[str, float] | None:
    """Its name and its measured value, unless there is only one trial."""
    counted = ranking.by_trial(algorithm, part)
    values = ranking.rows["value"][counted.index].to_numpy()
    if np.isfinite(values).sum() < 2:
        return None
    worst = int(np.nanargmax(loss(values, part)))
    return str(counted["trial"].iloc[worst]), float(values[worst])


def _on_real_people(ranking: Ranking, algorithm: str) -> Iterator[str]:
    if not ranking.is_simulated:
        return
    if found := real_figures(ranking, algorithm):
        yield f"On {found[0].who}: {_with_unit(found[0].value, ranking.lead)}."
    else:
        yield SIMULATED_ONLY


def _ties(ranking: Ranking, place: str) -> Iterator[str]:
    best, *others = ranking.by_place[place]
    rivals = [n for n in others if ranking.is_adequate(n) and not ranking.rests_on_chance(n)]
    if not rivals:
        return
    if ranking.people(best) < FEWEST_PEOPLE:
        yield f"Too few people to tell it from {', '.join(rivals)}."
        return
    compared = ranking.differences(place)
    unsure = [name for name in rivals if name in compared and not compared[name].is_clear]
    tied = unsure
    if order := ranking.step_order:  # those between whom timing decided
        tied = [name for name in rivals if not order.is_clearly_better(best, name)]
    if tied:
        yield f"Tied{' on F1' * (ranking.job is STEPS)} with {', '.join(tied)}."
    if ahead_of := [name for name in unsure if name not in tied]:
        yield f"Its lead over {', '.join(ahead_of)} may be luck."


def differences_table(ranking: Ranking) -> Table:
    """Each algorithm against the leader at its own place, on the same trials."""
    metric, rows = METRICS[ranking.lead], []
    for place, (best, *rivals) in ranking.by_place.items():
        compared = ranking.differences(place)
        for name in (rival for rival in rivals if rival in compared):
            found = compared[name]
            behind = (found.mean < 0) == (metric.better == "higher")
            verdict = (
                "cannot be told apart" if not found.is_clear else "worse" if behind else "better"
            )
            shown = number(found.mean, metric.decimals, signed=True), p_label(found.p_value)
            rows.append([name, best, verdict, *shown, str(found.people)])
    headers = ["algorithm", "against", "verdict", "difference", "corrected p", "people"]
    title = f"{ranking.title}: paired differences in {metric.title}, as it ranks"
    return Table(title, headers, rows, text_columns=3)
