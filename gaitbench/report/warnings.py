"""Collects a run's warnings, and merges those of the same kind into one line."""

import re
from collections import Counter, defaultdict

from gaitbench.algorithms.apply import SIGNAL_NOTE
from gaitbench.bench.results import Results
from gaitbench.bench.scenario import Scenario
from gaitbench.formats.public.set_record import is_incomplete_set_warning
from gaitbench.model import SITES
from gaitbench.model.trial import REFERENCE_WARNING
from gaitbench.simulate.behaviour.routes import is_stationary

_FIRST_OF_A_KIND = 3  # further warnings of that kind come last, so that they hide no other kind
_ABOUT_A_REFERENCE = re.compile(rf"{REFERENCE_WARNING}(.+?): (.+)", re.DOTALL)


def warning_lines(results: Results) -> list[str]:
    """The warnings, most important first. A sensor's is given once, and not for each algorithm."""
    # An incomplete data set is reported beside its figures instead.
    warnings = Counter(
        {text: n for text, n in results.warnings.items() if not is_incomplete_set_warning(text)}
    )
    skips = results.scores[results.scores["metric"] == "skipped"]
    for algorithm, reason in zip(skips["algorithm"], skips["reason"], strict=True):
        warnings.update(f"{algorithm}: {text}" for text in str(reason).split(SIGNAL_NOTE)[1:])
    examples: dict[str, str] = {}
    of_references: dict[str, dict[str, None]] = defaultdict(dict)
    trials: dict[str, Counter[str]] = defaultdict(Counter)
    for warning, count in warnings.items():
        algorithm, _, text = warning.partition(": ")
        site, _, detail = text.partition(": ")
        if site in SITES:
            text = detail if detail.startswith(REFERENCE_WARNING) else text
        elif not text.startswith(REFERENCE_WARNING):
            text = warning
        if named := _ABOUT_A_REFERENCE.fullmatch(text):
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
    by_kind = [list(texts) for texts in of_references.values()]
    # The warnings that affect every figure come first.
    return [
        *_no_step_warnings(results),
        *(text for texts in by_kind for text in texts[:_FIRST_OF_A_KIND]),
        *sorted(lines, key=_is_of_one_algorithm_or_sensor),
        *(text for texts in by_kind for text in texts[_FIRST_OF_A_KIND:]),
    ]


def _kind(text: str) -> str:
    """The text without its numbers, so that similar warnings compare equal."""
    return re.sub(r"once|[-+\d.]*\d( times)?", "", text)


def _is_of_one_algorithm_or_sensor(line: str) -> bool:
    return not (line.startswith(REFERENCE_WARNING) or "scores may" in line or "trained on" in line)


def _no_step_warnings(results: Results) -> list[str]:
    """Warns of scenarios in which people should walk, but some trials have no step."""
    scores = results.scores
    simulated = scores["group"].isin([s.name for s in results.plan.scenarios if _should_walk(s)])
    idle = scores[simulated & (scores["metric"] == "step_count_error") & (scores["true"] == 0)]
    return [
        f"{group}: nobody takes a step in {rows['trial'].nunique()} of the trials. If they should, "
        "lengthen route.duration_s or shorten route.standing_s."
        for group, rows in idle.groupby("group", sort=False)
    ]


def _should_walk(scenario: Scenario) -> bool:
    stays = (is_stationary(cell.conditions.route) for cell in scenario.checked_cells)
    return not scenario.recordings and not any(stays)
