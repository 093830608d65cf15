"""Builds the table of a run's steps, one trial at a time."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from operator import itemgetter

import pandas as pd

from gaitbench.bench.dispatch import Workers, dispatch
from gaitbench.bench.plan import Plan
from gaitbench.bench.scoring import PERSON_COLUMNS
from gaitbench.bench.steps.observing import observing

STEP_COLUMNS = [
    *("trial", "algorithm", "group", "cell", "subject", "time_s", "match", "detected_s"),
    *("detected_side", "heel_strike_error_ms", "toe_off_error_ms", "step_length_error_m"),
    *("stride_length_error_m", "wrong_side", "kind", "activity", "side", "leg", "contact"),
    *("turning", "steps_since_turn", "step_in_bout", "steps_to_stop", "steps_in_bout"),
    *("step_time_s", "step_length_m", "stride_length_m", "stride_speed_mps", "freeze_form"),
    *("freeze_s", "frozen_for_s", *PERSON_COLUMNS),
]


def step_tables(
    plan: Plan, by_kind: pd.DataFrame, jobs: int | None = None
) -> Iterator[pd.DataFrame]:
    """Yields a table for each trial and algorithm. Warns if misses differ from `by_kind`."""
    workers = Workers.for_algorithms(plan.all_specs(), jobs)
    plan = replace(plan, every_placement=False)
    missed: Counter[str] = Counter()
    work = observing(ticks=False)
    with closing(dispatch(work, plan.batches(), plan.batch_count(), workers)) as done:
        for task, observations in done:
            for seen in filter(itemgetter("steps"), observations):
                source, name = task.source, seen["algorithm"]
                missed[name] += int((seen["steps"]["match"] == "missed").sum())
                key = {"trial": source.name, "algorithm": name, "group": source.group}
                key |= {"cell": source.cell, "subject": seen["subject"]}
                yield pd.DataFrame(key | seen["steps"] | seen["person"], columns=STEP_COLUMNS)
    for algorithm, before in by_kind.groupby("algorithm")["missed"].sum().items():
        if missed[str(algorithm)] != before:
            logging.getLogger("gaitbench").warning(
                "warning: %s missed %d steps in the run, but %d when run again for its steps. If "
                "it draws random numbers, seed them.",
                *(algorithm, before, missed[str(algorithm)]),
            )
