"""What was observed on each trial, as the long tables from which the statistics are made."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gaitbench.bench.attempt import Status
from gaitbench.bench.results import Results
from gaitbench.bench.sources import unused_name
from gaitbench.formats.tables.table import plain
from gaitbench.model import InputError, suggest
from gaitbench.model.measures import MEASURES
from gaitbench.studies.validation.measuring import Record

EVERYBODY, NO_GROUP = "all", "(none)"
SCORED, MISSING = "scored", "missing"
EVENT_METRICS = {
    "recall": "Sensitivity",
    "precision": "Precision",
    "f1": "F1",
    "heel_strike_bias_ms": "Heel-strike bias (ms)",
    "heel_strike_mae_ms": "Heel-strike absolute error (ms)",
    "toe_off_bias_ms": "Toe-off bias (ms)",
    "toe_off_mae_ms": "Toe-off absolute error (ms)",
    "side_accuracy": "Correct side",
    "fog_sensitivity": "Freezing sensitivity",
    "fog_specificity": "Freezing specificity",
    "fog_f1": "Freezing F1",
}
FITTED = "the clock's offset was estimated"
_GROUPS = ("cell", "group", "cohort")
_OCCASIONS = ("session", "visit", "occasion", "timepoint", "retest")
_WHOSE = ["trial", "subject", "group", "system"]


@dataclass(frozen=True, eq=False)
class Observations:
    """`trials` has a row for each trial and system, `events` one for each metric of that, and
    `measures` one for each measure. `true` holds the reference's measures as if it were a system.

    `attributes` are each trial's. `by` are those that make the groups, and `retest` is the one that
    names an occasion.
    """

    trials: pd.DataFrame
    events: pd.DataFrame
    measures: pd.DataFrame
    true: pd.DataFrame
    attributes: Mapping[str, Mapping[str, str]]
    by: Sequence[str]
    retest: str | None
    has_timed_steps: bool

    @property
    def groups(self) -> list[str]:
        """Empty if there is but one."""
        names = sorted(self.trials["group"].unique(), key=natural_order)
        return names if len(names) > 1 else []


def natural_order(name: str) -> list[Any]:
    """'walk2' comes before 'walk10'."""
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d{1,18})", name.lower()))]


def observe(
    results: Results, records: Sequence[tuple[str, Record]], by: Sequence[str], retest: str | None
) -> Observations:
    known = list(dict.fromkeys(key for _, own in records for key in own.about.attributes))
    usual = [key for key in _GROUPS if key in known][:1]
    by = [_attribute(name, known, "--by") for name in by] or usual
    occasions = (key for word in _OCCASIONS for key in known if plain(key) in (word, f"{word}id"))
    retest = _attribute(retest, known, "--retest") if retest else next(occasions, None)
    trials = pd.DataFrame([_trial_row(trial, own, by) for trial, own in records])
    whose = [tuple(row) for row in trials[_WHOSE].to_numpy()]
    listed = (
        (*key, *m) for key, (_, own) in zip(whose, records, strict=True) for m in own.measures
    )
    measures = _of_measures(listed, "estimated", "true", "reason")
    abouts = {key[:3]: own.about for key, (_, own) in zip(whose, records, strict=True)}
    reference = unused_name("reference", set(trials["system"]))
    listed = ((*key, reference, *m) for key, about in abouts.items() for m in about.true.items())
    has_timed_steps = any(about.has_timed_steps for about in abouts.values())
    # A reference of steps in which nobody freezes may not have looked for freezes.
    frozen = measures["measure"] == "frozen_pct"
    has_freezing = (measures["true"][frozen] > 0).any() or not has_timed_steps
    finders = {r.entry.algorithm for _, r in records if has_freezing and "fog" in r.entry.outputs}
    stated = [(t, r.entry.algorithm) for t, r in records if has_freezing and r.states_time_frozen]
    is_stated = pd.MultiIndex.from_frame(measures[["trial", "system"]]).isin(stated)
    measures = measures[~frozen | measures["system"].isin(finders) | is_stated].reset_index(
        drop=True
    )
    events = _events(
        results, trials, {trial for trial, own in records if own.about.has_fitted_clock}
    )
    events = events[~events["metric"].str.startswith("fog_") | events["system"].isin(finders)]
    return Observations(
        trials=_with_unjudged(trials, events, measures),
        events=events,
        measures=measures,
        true=_of_measures(listed, "estimated"),
        attributes={key[0]: about.attributes for key, about in abouts.items()},
        by=by,
        retest=retest,
        has_timed_steps=has_timed_steps,
    )


def _attribute(name: str, known: Sequence[str], option: str) -> str:
    spelled = {"group": "cohort", "height": "height_m"}.get(plain(name), "")
    for key in (*(key for key in known if plain(key) == plain(name)), spelled):
        if key in known:
            return key
    fix = suggest(name, known) if known else "Add it to the table that 'convert --table' reads."
    raise InputError(f"{option} {name}: no trial has such a column. {fix}")


def _trial_row(trial: str, record: Record, by: Sequence[str]) -> dict[str, Any]:
    entry, about = record.entry, record.about
    group = ", ".join(about.attributes.get(key, NO_GROUP) for key in by) or NO_GROUP
    status = SCORED if entry.status is Status.DONE else entry.status.value
    row = {
        "trial": trial,
        "subject": entry.subject,
        "group": f"'{group}'" if group == EVERYBODY else group,
        "system": entry.algorithm,
        "status": MISSING if entry.reason.startswith(f"{MISSING} from ") else status,
        "reason": entry.reason,
        "steps": about.steps,
        "missed_steps": record.missed,
        "false_steps": record.false,
        "estimated_offset_s": float("nan")
        if record.fitted_offset_s is None
        else record.fitted_offset_s,
        "true_speed_mps": about.true.get("speed_mps", float("nan")),
        "true_cadence_spm": about.true.get("cadence_spm", float("nan")),
    }
    return row | {unused_name(key, row): value for key, value in about.attributes.items()}


def _of_measures(rows: Iterator[tuple[Any, ...]], *columns: str) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*_WHOSE, "measure", *columns])
    frame = frame.astype({name: float for name in columns if name != "reason"})
    order = frame["measure"].map({name: at for at, name in enumerate(MEASURES)})
    return frame.iloc[order.argsort(kind="stable")].reset_index(drop=True)


def _events(results: Results, trials: pd.DataFrame, fitted: set[str]) -> pd.DataFrame:
    """`fitted` are the trials whose reference was fitted to their sensor's clock."""
    scores = results.scores[results.scores["metric"].isin(EVENT_METRICS)]
    scores = scores.rename(columns={"algorithm": "system"})
    events = trials[_WHOSE].merge(
        scores[["trial", "system", "metric", "value", "weight", "reason"]]
    )
    # Where there is an error there would have been a bias, and its absence needs a reason.
    errors = events[events["value"].notna() & events["metric"].str.contains("_mae_")]
    errors = errors.assign(metric=errors["metric"].str.replace("_mae_", "_bias_"))
    keys = ["trial", "system", "metric"]
    has_error = pd.MultiIndex.from_frame(events[keys]).isin(pd.MultiIndex.from_frame(errors[keys]))
    withheld = (events["trial"].isin(fitted) | events["value"].isna()) & has_error
    return events.assign(
        value=events["value"].mask(withheld), reason=events["reason"].mask(withheld, FITTED)
    )


def _with_unjudged(
    trials: pd.DataFrame, events: pd.DataFrame, measures: pd.DataFrame
) -> pd.DataFrame:
    """A trial on which nothing could be compared has not been scored."""
    compared = (events[events["value"].notna()], measures[measures["reason"] == ""])
    judged = {key for rows in compared for key in zip(rows["trial"], rows["system"], strict=True)}
    is_judged = pd.MultiIndex.from_frame(trials[["trial", "system"]]).isin(judged)
    idle = (trials["status"] == SCORED) & ~is_judged
    return trials.assign(
        status=trials["status"].mask(idle, Status.SKIPPED.value),
        reason=trials["reason"].mask(idle, "the reference has nothing to compare it with"),
    )
