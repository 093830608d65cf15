"""A run's warnings, with those of one kind on one line."""

import re
from collections import Counter, defaultdict

from gaitbench.algorithms.apply import SIGNAL_NOTE
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.formats.public.set_record import is_incompleteness
from gaitbench.model import SITES
from gaitbench.model.trial import DOUBT
from gaitbench.simulate.behaviour.routes import stays_put

_FIRST_OF_A_KIND = 3  # the other trials' come last, so that they hide no other kind
_NAMED = re.compile(rf"{DOUBT}(.+?): (.+)", re.DOTALL)


def warning_lines(results: Results) -> list[str]:
    """A sensor's warning is given once, not again for each algorithm that used the sensor."""
    # That a set is incomplete is said beside its figures.
    counted = Counter(
        {text: n for text, n in results.warnings.items() if not is_incompleteness(text)}
    )
    skips = results.scores[results.scores["metric"] == "skipped"]
    for algorithm, reason in zip(skips["algorithm"], skips["reason"], strict=True):
        counted.update(f"{algorithm}: {text}" for text in str(reason).split(SIGNAL_NOTE)[1:])
    examples: dict[str, str] = {}
    of_references: dict[str, dict[str, None]] = defaultdict(dict)
    trials: dict[str, Counter[str]] = defaultdict(Counter)
    for warning, count in counted.items():
        algorithm, _, text = warning.partition(": ")
        site, _, about = text.partition(": ")
        if site in SITES:
            text = about if about.startswith(DOUBT) else text
        elif not text.startswith(DOUBT):
            text = warning
        if named := _NAMED.fullmatch(text):
            of_references[_kind(named[2].partition(" is ")[0])][text] = None
            continue
        kind = _kind(text)
        examples.setdefault(kind, text)
        trials[kind][algorithm] += count
    counts = {kind: max(by_algorithm.values()) for kind, by_algorithm in trials.items()}
    lines = [
        text + (f" (this or similar in {counts[kind]} trials)" if counts[kind] > 1 else "")
        for kind, text in examples.items()
    ]
    doubts = [list(texts) for texts in of_references.values()]
    # Those that cast doubt on every figure come first.
    return [
        *_stepless(results),
        *(text for texts in doubts for text in texts[:_FIRST_OF_A_KIND]),
        *sorted(lines, key=_is_of_one_algorithm_or_sensor),
        *(text for texts in doubts for text in texts[_FIRST_OF_A_KIND:]),
    ]


def _kind(text: str) -> str:
    return re.sub(r"once|[-+\d.]*\d( times)?", "", text)


def _is_of_one_algorithm_or_sensor(line: str) -> bool:
    return not (line.startswith(DOUBT) or "scores may" in line or "trained on" in line)


def _stepless(results: Results) -> list[str]:
    scores = results.scores
    simulated = scores["group"].isin([s.name for s in results.plan.scenarios if _means_to_walk(s)])
    idle = scores[simulated & (scores["metric"] == "step_count_error") & (scores["true"] == 0)]
    return [
        f"{group}: nobody takes a step in {rows['trial'].nunique()} of the trials. If they should, "
        "lengthen route.duration_s or shorten route.standing_s."
        for group, rows in idle.groupby("group", sort=False)
    ]


def _means_to_walk(scenario: Scenario) -> bool:
    stays = (stays_put(cell.conditions.route) for cell in scenario.checked_cells)
    return not scenario.recordings and not any(stays)
