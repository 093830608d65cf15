"""Collects what was measured on each trial into the long tables that the statistics use."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import pandas as pd

from gaitbench.bench.attempt import Status
from gaitbench.bench.results import Results
from gaitbench.bench.sources import unused_name
from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import Bools, InputError, suggest
from gaitbench.model.measures import MEASURES
from gaitbench.score.matched import OFFSET_ESTIMATED
from gaitbench.studies.validation.measuring import Record

ALL_GROUPS, NO_GROUP = "all", "(none)"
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
_GROUPS = ("cell", "group", "cohort")
_OCCASIONS = ("session", "visit", "occasion", "timepoint", "retest")
_KEYS = ["trial", "subject", "group", "system"]


@dataclass(frozen=True, eq=False)
class Observations:
    """The data behind a validation.

    Attributes:
        trials: A row for each trial and system.
        events: A row for each trial, system and metric of events.
        measures: A row for each trial, system and measure.
        true: The reference's measures, as if it were a system.
        attributes: Each trial's attributes, by its name.
        by: The attributes that define the groups.
        retest: The attribute that names the occasion, such as 'visit'.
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
        """The names of the groups; empty if there is only one."""
        names = sorted(self.trials["group"].unique(), key=natural_order)
        return names if len(names) > 1 else []

    @property
    def paired(self) -> pd.DataFrame:
        """The measures that both the system and the reference have."""
        return self.by_system(self.measures[self.measures["reason"] == ""])

    def by_system(self, rows: pd.DataFrame) -> pd.DataFrame:
        return sorted_by(rows, "system", self.trials["system"].unique())


def natural_order(name: str) -> list[Any]:
    """A sort key by which 'walk2' comes before 'walk10'."""
    return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d{1,18})", name.lower()))]


def sorted_by(rows: pd.DataFrame, column: str, order: Iterable[str]) -> pd.DataFrame:
    """A stable sort of the rows, by the position of this column's value in `order`."""
    positions = {name: index for index, name in enumerate(order)}
    return rows.iloc[rows[column].map(positions).argsort(kind="stable")]


def observe(
    results: Results, records: Sequence[Record], by: Sequence[str], retest: str | None
) -> Observations:
    known = list(dict.fromkeys(key for record in records for key in record.info.attributes))
    default_by = [key for key in _GROUPS if key in known][:1]
    by = [_attribute(name, known, "--by") for name in by] or default_by
    occasions = (
        key for word in _OCCASIONS for key in known if normalise_name(key) in (word, f"{word}id")
    )
    retest = _attribute(retest, known, "--retest") if retest else next(occasions, None)
    trials = pd.DataFrame([_trial_row(record, by) for record in records])
    keyed = list(zip(map(tuple, trials[_KEYS].to_numpy()), records, strict=True))
    rows = ((*key, *m) for key, record in keyed for m in record.measures)
    measures = _measure_table(rows, "estimated", "true", "reason")
    infos = {key[:3]: record.info for key, record in keyed}
    reference = unused_name("reference", set(trials["system"]))
    true_rows = ((*key, reference, *m) for key, info in infos.items() for m in info.true.items())
    has_timed_steps = any(info.has_timed_steps for info in infos.values())
    # If a reference has steps but no freezes, it may be that nobody looked for freezes.
    frozen = measures["measure"] == "frozen_pct"
    has_freezing = (measures["true"][frozen] > 0).any() or not has_timed_steps
    detectors = {r.entry.algorithm for r in records if has_freezing and "fog" in r.entry.outputs}
    stated = trials[[has_freezing and record.states_time_frozen for record in records]]
    is_stated = _is_among(measures, stated, ["trial", "system"])
    measures = measures[~frozen | measures["system"].isin(detectors) | is_stated]
    measures = measures.reset_index(drop=True)
    events = _events(results, trials, {r.info.name for r in records if r.info.has_fitted_clock})
    events = events[~events["metric"].str.startswith("fog_") | events["system"].isin(detectors)]
    return Observations(
        trials=_mark_unscored(trials, events, measures),
        events=events,
        measures=measures,
        true=_measure_table(true_rows, "estimated"),
        attributes={key[0]: info.attributes for key, info in infos.items()},
        by=by,
        retest=retest,
        has_timed_steps=has_timed_steps,
    )


def _attribute(name: str, known: Sequence[str], option: str) -> str:
    spelled = {"group": "cohort", "height": "height_m"}.get(normalise_name(name), "")
    for key in (*(key for key in known if normalise_name(key) == normalise_name(name)), spelled):
        if key in known:
            return key
    headers = ["group" if key == "cohort" else key for key in known]
    fix = suggest(name, headers) if known else "Add it to the table that 'convert --table' reads."
    raise InputError(f"{option} {name}: no trial has such a column. {fix}")


def _trial_row(record: Record, by: Sequence[str]) -> dict[str, Any]:
    entry, info = record.entry, record.info
    group = ", ".join(info.attributes.get(key, NO_GROUP) for key in by) or NO_GROUP
    status = SCORED if entry.status is Status.DONE else entry.status.value
    row = {
        "trial": info.name,
        "subject": entry.subject,
        "group": f"'{group}'" if group == ALL_GROUPS else group,
        "system": entry.algorithm,
        "status": MISSING if entry.reason.startswith(f"{MISSING} from ") else status,
        "reason": entry.reason,
        "steps": info.steps,
        "missed_steps": record.missed,
        "false_steps": record.false,
        "estimated_offset_s": nan if record.fitted_offset_s is None else record.fitted_offset_s,
        "true_speed_mps": info.true.get("speed_mps", nan),
        "true_cadence_spm": info.true.get("cadence_spm", nan),
    }
    return row | {unused_name(key, row): value for key, value in info.attributes.items()}


def _is_among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> Bools:
    return pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys]))


def _measure_table(rows: Iterator[tuple[Any, ...]], *columns: str) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*_KEYS, "measure", *columns])
    frame = frame.astype({name: float for name in columns if name != "reason"})
    return sorted_by(frame, "measure", MEASURES).reset_index(drop=True)


def _events(results: Results, trials: pd.DataFrame, fitted: set[str]) -> pd.DataFrame:
    """The event metrics. Timing bias is withheld in the trials whose clock was `fitted`."""
    scores = results.scores[results.scores["metric"].isin(EVENT_METRICS)]
    scores = scores.rename(columns={"algorithm": "system"})
    events = trials[_KEYS].merge(scores[["trial", "system", "metric", "value", "weight", "reason"]])
    # Wherever there is an absolute error there should be a bias, so a missing one needs a reason.
    errors = events[events["value"].notna() & events["metric"].str.contains("_mae_")]
    errors = errors.assign(metric=errors["metric"].str.replace("_mae_", "_bias_"))
    has_error = _is_among(events, errors, ["trial", "system", "metric"])
    withheld = (events["trial"].isin(fitted) | events["value"].isna()) & has_error
    return events.assign(
        value=events["value"].mask(withheld),
        reason=events["reason"].mask(withheld, OFFSET_ESTIMATED),
    )


def _mark_unscored(
    trials: pd.DataFrame, events: pd.DataFrame, measures: pd.DataFrame
) -> pd.DataFrame:
    """Marks a trial as skipped if nothing in it could be compared."""
    compared = (events[events["value"].notna()], measures[measures["reason"] == ""])
    has_events, has_measures = (_is_among(trials, rows, ["trial", "system"]) for rows in compared)
    has_nothing = (trials["status"] == SCORED) & ~has_events & ~has_measures
    return trials.assign(
        status=trials["status"].mask(has_nothing, Status.SKIPPED.value),
        reason=trials["reason"].mask(has_nothing, "the reference has nothing to compare it with"),
    )
