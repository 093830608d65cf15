"""Decides which of a person's trials are the test, and which are the retest."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from gaitbench.model.possible_steps import listed
from gaitbench.studies.validation.observations import ALL_GROUPS, Observations, natural_order

_EARLY = r"pre(test|op)?|before|base(line)?|bl|first|initial|morning|am"
_LATE = r"post(test|op)?|after|retest|repeat|follow(up)?|fu|final|evening|pm"


def _chronological(name: str) -> tuple[list[int], int, list[Any]]:
    """A sort key: first by the numbers in the name, and then by words such as 'pre' and 'post'."""
    words = re.findall("[a-z]+", name.lower().replace("re-test", "retest"))
    early, late = (any(re.fullmatch(kind, word) for word in words) for kind in (_EARLY, _LATE))
    return natural_order(name)[1::2], late - early, natural_order(name)


def _occasion_of(observed: Observations, trial: str) -> str:
    """The name of the trial's occasion. If no attribute names occasions, each trial is one."""
    return observed.attributes[trial].get(observed.retest, "") if observed.retest else trial


def occasions_in_order(observed: Observations) -> list[str]:
    names = {_occasion_of(observed, trial) for trial in observed.attributes}
    return sorted(names - {""}, key=_chronological)


def numbered(observed: Observations) -> pd.DataFrame:
    """Each trial, with the `number` of its occasion among those of its `subject` and `group`.

    Groups are ignored if they are the occasions, as they would separate each test from its retest.
    """
    trials = observed.trials.drop_duplicates("trial")[["trial", "subject", "group"]]
    if observed.retest in observed.by:
        trials = trials.assign(group=ALL_GROUPS)
    ranks = {name: index for index, name in enumerate(occasions_in_order(observed))}
    rank = trials["trial"].map(lambda trial: ranks.get(_occasion_of(observed, trial))).astype(float)
    return trials.assign(number=rank.groupby([trials["subject"], trials["group"]]).rank("dense"))


def retest_warnings(observed: Observations) -> Iterator[str]:
    """Warns if the order of occasions is a guess, or if test and retest may be different tasks."""
    if observed.retest:
        order = occasions_in_order(observed)
        forms = {re.sub(r"\d{4}-\d\d-\d\d|\d+", "", name, count=1) for name in order}
        if len(forms) > 1 and len({_chronological(name)[1] for name in order}) < len(order):
            yield (
                f"retest: took the order of '{observed.retest}' to be "
                f"{listed(order[:6], len(order))}. If that is wrong, number the occasions 1, 2 "
                "and so on"
            )
        return
    trials = numbered(observed)
    pairs = trials.query("number == 1").merge(trials.query("number == 2"), on=["subject", "group"])
    names = pairs[["trial_x", "trial_y"]].to_numpy()
    both = [(observed.attributes[test], observed.attributes[retest]) for test, retest in names]
    for key in dict.fromkeys(key for first, _ in both for key in first):
        if 2 * sum(first.get(key) != second.get(key) for first, second in both) > len(both):
            yield (
                f"retest: the trials that it compares differ in '{key}'. If that is a condition, "
                "name it in --by, and if it tells the occasions apart, in --retest"
            )
