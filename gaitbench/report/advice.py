"""The sentences of the verdict: which method is best at each place, and how far to trust that."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaitbench.bench.grid import value_label
from gaitbench.report.categories import FALSE_STEPS, LENGTH, STEPS
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import is_fitted_to_study, is_trained_on_simulation, real_figures
from gaitbench.report.study_agreement import listed
from gaitbench.report.tables import UNDEFINED, fill_phrases, number, printable
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.intervals import MIN_PEOPLE
from gaitbench.score.score import FALLBACK_VALUES

TRAINED_MARK, FITTED_MARK = "†", "‡"
FITTED_KEY = f"{FITTED_MARK} = fitted to people of this study, so expect less on others."
# An entry of the key is shown if its pattern is found in the verdict.
_KEY = {
    r"F1 chance|\(chance\)": "chance = the F1 of a metronome that ignores the sensor.",
    "timing bias ms": "timing bias = late (+) or early (-).",
    "timing error ms": "timing error = mean absolute error; it sets the order if F1 is close.",
    r"\d pp\b": "pp = percentage points.",
    "side accuracy": "side accuracy = share of steps assigned to the correct foot.",
    r"[\d†‡] -( |$)| - [\d*]": "A dash = not measured.",
    r"\*\d": "* = without its constant lag, as the method does not aim at the heel strike.",
    TRAINED_MARK: f"{TRAINED_MARK} = trained on simulated people, so expect less on real ones.",
    FITTED_MARK: FITTED_KEY,
    r"\w@\w": "@ = the place where it is worn.",
    r"On \d+ real": "On real people = our stored, held-out result on its worst data set.",
    "Simulated only": "Simulated only = no real result yet. 'gaitbench data' lists real data sets.",
}
_UNITS = {"%": "%", "pp": " pp"}
_LOW_COVERAGE = 0.9
_STEP_HEADINGS = {
    "chance_f1": "chance",
    "heel_strike_bias_ms": "timing bias ms",
    "heel_strike_mae_ms": "timing error ms",
    "side_accuracy": "side accuracy",
}


class Advice(NamedTuple):
    """One method's row in the verdict.

    `figures` are keyed by column heading. `flaws` are reasons not to use the method, and `notes`
    are the other sentences under its row.
    """

    place: str
    algorithm: str
    adequate: bool
    mark: str
    figures: Mapping[str, str]
    flaws: Sequence[str]
    notes: Sequence[str]

    @property
    def method(self) -> str:
        """The name and its mark, with a space between them so that the name can be pasted."""
        return printable(self.algorithm) + f" {self.mark}".rstrip()


def advise(ranking: Ranking) -> Iterator[Advice]:
    """The best method at each place, starting with the best place."""
    if not ranking.has_all_parts:
        return
    for best, *_ in ranking.by_place.values():
        if not math.isnan(ranking.figure(best)):
            yield advice_on(ranking, best)


def advice_on(ranking: Ranking, algorithm: str) -> Advice:
    place, adequate = ranking.places[algorithm], ranking.is_adequate(algorithm)
    titles = {metric: METRICS[metric].title for metric in (ranking.main_metric, *ranking.parts)}
    if ranking.category is STEPS:
        titles |= _STEP_HEADINGS
    figures = {heading: ranking.show(algorithm, metric) for metric, heading in titles.items()}
    flaws, notes = list(_flaws(ranking, algorithm)), list(_notes(ranking, algorithm))
    if algorithm == ranking.by_place[place][0]:
        if adequate:
            notes += _ties(ranking, place)
        else:
            flaws.insert(0, "No method is adequate here.")
    return Advice(place, algorithm, adequate, mark_of(ranking, algorithm), figures, flaws, notes)


def rows_at(
    ranking: Ranking, leader: Advice, always_shown: Collection[str] = ()
) -> Iterator[Advice]:
    """One place's rows: the best method, the second without notes, and those `always_shown`."""
    yield leader
    for rank, name in enumerate(ranking.by_place[leader.place][1:], start=2):
        if name in always_shown:
            yield advice_on(ranking, name)
        elif rank == 2 and leader.adequate:
            yield advice_on(ranking, name)._replace(notes=())


def mark_of(ranking: Ranking, algorithm: str) -> str:
    """The mark for a built-in method that was trained on people like those it is scored on."""
    if is_trained_on_simulation(ranking, algorithm):
        return TRAINED_MARK
    return FITTED_MARK if is_fitted_to_study(ranking, algorithm) else ""


def key_entries(text: str) -> list[str]:
    """Explains the marks, headings and abbreviations that occur in the text."""
    words = " ".join(text.split())
    return [entry for pattern, entry in _KEY.items() if re.search(pattern, words)]


def key_lines(lines: Sequence[str]) -> list[str]:
    """The key that goes under these lines in a terminal."""
    key = key_entries(" ".join(lines))
    return fill_phrases([f"Key: {key[0]}", *key[1:]], indent=0, hanging=5) if key else []


def headings(rows: Sequence[Advice]) -> list[str]:
    """The headings of the columns in which at least one row has a figure."""
    return [key for key in rows[0].figures if any(row.figures[key] != UNDEFINED for row in rows)]


def in_brief(ranking: Ranking, leaders: Sequence[Advice], *, every_place: bool = True) -> list[str]:
    """Names the best methods in a sentence or two, as phrases between which a line may break."""
    adequate = [leader for leader in leaders if leader.adequate]
    named = (adequate if every_place else adequate[:1]) or leaders[:1]
    title, unit = _title_and_unit(ranking.main_metric)
    opening = "the best is" if len(named) == 1 else "the best by place are"
    phrases = [f"{ranking.title}:", opening]
    for leader in named:
        place = "" if leader.place in leader.algorithm else f" at the {leader.place}"
        figure = leader.figures[METRICS[ranking.main_metric].title] + unit
        figure = f"{title} {figure}" if leader is named[0] else figure
        phrases.append(f"{leader.method}{place} ({figure}){'.' if leader is named[-1] else ','}")
    if not adequate:
        phrases.append("No method is adequate.")
    elif every_place and (places := [leader.place for leader in leaders if not leader.adequate]):
        phrases.append(f"No method is adequate at the {listed(places, 'or')}.")
    return phrases


def adequacy(ranking: Ranking) -> str:
    """What a method must score to be recommended, and what that score means."""
    bound = "at least" if METRICS[ranking.main_metric].better == "higher" else "at most"
    title, unit = _title_and_unit(ranking.main_metric)
    rule = f"adequate if {title} is {bound} {ranking.category.adequate:g}{unit}."
    return f"{rule} {ranking.category.definition}".rstrip()


def _title_and_unit(metric: str) -> tuple[str, str]:
    title, _, last = METRICS[metric].title.rpartition(" ")
    return (title, _UNITS[last]) if last in _UNITS else (METRICS[metric].title, "")


def _with_unit(value: float, metric: str) -> str:
    return number(value, METRICS[metric].decimals) + _title_and_unit(metric)[1]


def _flaws(ranking: Ranking, algorithm: str) -> Iterator[str]:
    if ranking.is_at_chance(algorithm):
        yield "Its F1 is not clearly better than chance."
    elif ranking.uses_chance_level_steps(algorithm):
        yield "This figure comes from steps that are not clearly better than chance."
    lost, trials = ranking.lost_trials(algorithm)
    if ranked := ranking.ranked_as(algorithm):
        ranked += _title_and_unit(ranking.main_metric)[1]
    reasons = ranking.by_trial(algorithm, ranking.parts[0])["reason"]
    if lost:
        effect = f", which counts as the worst score, so it ranks as {ranked}" if ranked else ""
        yield f"No answer on {lost} of {trials} trials{effect}."
    elif ranked and reasons.isin(FALLBACK_VALUES).any():
        yield f"The ranking also counts the trials without true steps, so it ranks as {ranked}."
    elif ranked:
        yield f"The ranking caps each trial's error at 100, so it ranks as {ranked}."


def _notes(ranking: Ranking, algorithm: str) -> Iterator[str]:
    if ranking.counts_false_steps and ranking.mean(algorithm, FALSE_STEPS) > 0:
        worst = _worst_case(ranking, algorithm, FALSE_STEPS)
        at_worst = f", and {number(worst[1], 1)} at worst ({worst[0]})" if worst else ""
        yield f"False steps a minute: {ranking.show(algorithm, FALSE_STEPS)}{at_worst}."
    part = max(ranking.parts, key=lambda name: float(loss(ranking.mean(algorithm, name), name)))
    if worst := _worst_case(ranking, algorithm, part):
        where, shown = worst[0], _with_unit(worst[1], part)
        if shown != _with_unit(ranking.mean(algorithm, part), part):
            shown = f"{METRICS[part].title} {shown}" if len(ranking.parts) > 1 else shown
            yield f"Worst {'in simulation' if ranking.is_simulated else 'case'}: {shown} ({where})."
    coverage = ranking.mean(algorithm, "stride_length_coverage")
    if ranking.category is LENGTH and coverage < _LOW_COVERAGE:
        yield f"It gives a length for only {coverage:.0%} of the strides."
    if ranking.is_simulated:
        if real := real_figures(ranking, algorithm):
            yield f"On {real[0].who}: {_with_unit(real[0].value, ranking.main_metric)}."
        else:
            yield "Simulated only."


def _worst_case(ranking: Ranking, algorithm: str, part: str) -> tuple[str, float] | None:
    """The label and score of the worst grid cell, or of the worst trial if there is no grid."""
    means = ranking.by_cell(algorithm, part) if ranking.cells else {}
    if len(means) < 2:
        worst = worst_trial(ranking, algorithm, part)
        return worst and (f"trial {worst[0]}", worst[1])
    cell = max(means, key=lambda label: float(loss(means[label], part)))
    # A word such as 'shuffling' explains itself, but a number needs its key: 'rate_hz=25'.
    settings = (
        value if isinstance(value, str) else f"{key.rpartition('.')[2]}={value_label(value)}"
        for key, value in ranking.cells[cell].items()
    )
    return ", ".join(settings), means[cell]


def worst_trial(ranking: Ranking, algorithm: str, part: str) -> tuple[str, float] | None:
    """The name and measured score of the worst trial. None if fewer than two have a score."""
    trials = ranking.by_trial(algorithm, part)
    values = ranking.rows["value"][trials.index].to_numpy()
    if np.isfinite(values).sum() < 2:
        return None
    worst = int(np.nanargmax(loss(values, part)))
    return str(trials["trial"].iloc[worst]), float(values[worst])


def _ties(ranking: Ranking, place: str) -> Iterator[str]:
    """Names the adequate methods that the best one does not clearly beat."""
    best, *others = ranking.by_place[place]
    rivals = [
        n for n in others if ranking.is_adequate(n) and not ranking.uses_chance_level_steps(n)
    ]
    if not rivals:
        return
    if (people := ranking.people(best)) < MIN_PEOPLE:
        yield f"Too few people ({people}) to show that it beats {listed(rivals)}."
        return
    tests = ranking.differences(place)
    unclear = [name for name in rivals if name in tests and not tests[name].is_clear]
    if order := ranking.step_order:
        if tied := [name for name in rivals if not order.is_clearly_better(best, name)]:
            yield f"Tied on F1 with {listed(tied)}, so timing and sides decide."
        unclear = [name for name in unclear if name not in tied]
    if unclear:
        yield f"Its lead over {listed(unclear)} may be luck."
