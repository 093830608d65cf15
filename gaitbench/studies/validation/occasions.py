"""Which of a person's trials are the test, and which the retest."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gaitbench.model.possible_steps import listed
from gaitbench.studies.validation.observations import EVERYBODY, Observations, natural_order

_EARLY = r"pre(test|op)?|before|base(line)?|bl|first|initial|morning|am"
_LATE = r"post(test|op)?|after|retest|repeat|follow(up)?|fu|final|evening|pm"


def _in_time(name: str) -> tuple[list[int], int, list[Any]]:
    """By its numbers; and then 'pre' comes before 'post', and 'test' before 'retest'."""
    words = re.findall("[a-z]+", name.lower().replace("re-test", "retest"))
    early, late = (any(re.fullmatch(kind, word) for word in words) for kind in (_EARLY, _LATE))
    return natural_order(name)[1::2], late - early, natural_order(name)


def _occasion_of(seen: Observations, trial: str) -> str:
    """Without named occasions, each trial is one."""
    return seen.attributes[trial].get(seen.retest, "") if seen.retest else trial


def occasions_in_order(seen: Observations) -> list[str]:
    return sorted({_occasion_of(seen, trial) for trial in seen.attributes} - {""}, key=_in_time)


def numbered(seen: Observations) -> pd.DataFrame:
    """Each trial, with the `number` of its occasion among those of its `subject` and `group`.

    Groups that are themselves occasions would part each test from its retest, and are not used.
    """
    trials = seen.trials.drop_duplicates("trial")[["trial", "subject", "group"]]
    if seen.retest in seen.by:
        trials = trials.assign(group=EVERYBODY)
    ranks = {name: at for at, name in enumerate(occasions_in_order(seen))}
    rank = trials["trial"].map(lambda trial: ranks.get(_occasion_of(seen, trial))).astype(float)
    return trials.assign(number=rank.groupby([trials["subject"], trials["group"]]).rank("dense"))


def retest_doubts(seen: Observations) -> Iterator[str]:
    """Names may not tell the order of occasions, and without names two trials may be two tasks."""
    if seen.retest:
        order = occasions_in_order(seen)
        forms = {re.sub(r"\d{4}-\d\d-\d\d|\d+", "", name, count=1) for name in order}
        if len(forms) > 1 and len({_in_time(name)[1] for name in order}) < len(order):
            yield (
                f"retest: took the order of '{seen.retest}' to be {listed(order[:6], len(order))}. "
                "If that is wrong, number the occasions 1, 2 and so on"
            )
        return
    trials = numbered(seen)
    pairs = trials.query("number == 1").merge(trials.query("number == 2"), on=["subject", "group"])
    both = [
        [seen.attributes[name] for name in pair] for pair in pairs[["trial_x", "trial_y"]].values
    ]
    for key in dict.fromkeys(key for first, _ in both for key in first):
        if 2 * sum(first.get(key) != second.get(key) for first, second in both) > len(both):
            yield (
                f"retest: the trials that it compares differ in '{key}'. If that is a condition, "
                "name it in --by, and if it tells the occasions apart, in --retest"
            )
