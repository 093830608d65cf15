"""Describes any moment of a trial: the nearest step, the activity and the person."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitbench.bench.grid import as_column_value
from gaitbench.bench.scoring import PERSON_COLUMNS, person_columns
from gaitbench.bench.sources import SimulatedSource, Source
from gaitbench.bench.steps.turns import kinds_of
from gaitbench.model import SIDES, Floats, Trial, inside
from gaitbench.model.events import EPISODE_LABELS, NO_STEPS
from gaitbench.score.step_kinds import JUST_BEFORE_S, KINDS, bout_places
from gaitbench.score.true_gait import only_leg, true_gait
from gaitbench.simulate.trial import plan_trial

Columns = dict[str, NDArray[Any]]
_NEAR_S = 0.75  # a time further than this from every heel strike belongs to no step
_ACTIVITIES = [label for label in EPISODE_LABELS if label not in ("turning", "scored")]


class Context:
    """Unknown values are NaN or ''. Some, such as the affected leg, need a simulated trial."""

    def __init__(self, source: Source, trial: Trial) -> None:
        self.source, self.trial = source, trial
        self._times_s = (trial.truth.steps or NO_STEPS).heel_strike_s
        self._person = self._walk = None
        if isinstance(source, SimulatedSource):
            conditions = source.conditions
            self._person, self._walk = plan_trial(
                conditions.walker, conditions.route, conditions.seed, source.person
            )
        values = map(as_column_value, person_columns(trial))
        self.person = dict(zip(PERSON_COLUMNS, values, strict=True))
        self._steps = self._step_columns()

    def at(self, time_s: Floats) -> Columns:
        """The columns of the nearest true step, and of the episodes, at each of these times."""
        times_s = self._times_s
        rows = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, time_s)
        rows[np.abs(np.append(times_s, np.inf)[rows] - time_s) > _NEAR_S] = len(times_s)
        found = {
            name: np.append(column, "" if column.dtype.kind == "U" else np.nan)[rows]
            for name, column in self._steps.items()
        }
        found["turning"] = np.nan_to_num(found["turning"])
        return found | self._episode_columns(time_s - JUST_BEFORE_S)

    def _step_columns(self) -> Columns:
        truth, times_s = self.trial.truth, self._times_s
        steps, places = (truth.steps or NO_STEPS).with_strides(), bout_places(truth)
        step_s = np.where(places.follows, np.diff(times_s, prepend=np.nan), np.nan)
        step_s /= 2 if only_leg(steps) else 1
        stride_s = step_s + np.append(np.nan, step_s)[:-1]
        kinds, turning, _ = kinds_of(self.trial)
        rows = np.arange(len(times_s))
        last_turn = np.maximum.accumulate(np.where(turning, rows, -1))
        since_turn = rows - last_turn
        return {
            "kind": np.array(KINDS)[kinds],
            "side": steps.side,
            "turning": turning.astype(float),
            "steps_since_turn": np.where(~turning & (last_turn >= 0), since_turn, np.nan),
            "step_in_bout": places.from_start,
            "steps_to_stop": places.from_end,
            "steps_in_bout": places.from_start + places.from_end - 1,
            "step_time_s": step_s,
            "step_length_m": steps.step_length_m,
            "stride_length_m": steps.stride_length_m,
            "stride_speed_mps": steps.stride_length_m / np.where(stride_s > 0, stride_s, np.nan),
        } | self._footfall_columns()

    def _footfall_columns(self) -> Columns:
        if self._walk is None or self._person is None:
            unknown = np.full(len(self._times_s), "")
            return {"contact": unknown, "leg": unknown}
        footfalls, affected = self._walk.footfalls, self._person.affected_side
        return {
            "contact": np.array([f.step_type.contact for f in footfalls], dtype=str),
            "leg": np.where([f.side == affected for f in footfalls], "affected", "other"),
        }

    def _episode_columns(self, time_s: Floats) -> Columns:
        truth = self.trial.truth
        activity = np.full(len(time_s), "", dtype=np.array(EPISODE_LABELS).dtype)
        for label in _ACTIVITIES:
            activity[inside(time_s, truth.labelled(label))] = label
        freeze_s, frozen_for_s = np.full((2, len(time_s)), np.nan)
        for freeze in truth.labelled("fog"):
            during = inside(time_s, [freeze])
            freeze_s[during] = freeze.end_s - freeze.start_s
            frozen_for_s[during] = time_s[during] - freeze.start_s
        form = np.full(len(time_s), "", dtype="U10")
        for span in self._walk.freezes if self._walk else ():
            during = (time_s >= span.start_s) & (time_s <= span.end_s)
            form[during] = span.form if span.strength == 1 else "hesitating"
        return {
            "activity": activity,
            "freeze_form": form,
            "freeze_s": freeze_s,
            "frozen_for_s": frozen_for_s,
        }

    def of_trial(self, sites: Sequence[str]) -> dict[str, Any]:
        """The trial's settings by scenario key, with this person's values for any left unset."""
        trial, conditions = self.trial, self.source.conditions
        found = {f"walker.{name}": value for name, value in self.person.items()}
        found |= {f"sensors.{key}": value for key, value in conditions.sensors if key != "sites"}
        if (person := self._person) is None:
            rate_hz = next((s.rate_hz for at, s in trial.streams.items() if at in sites), math.nan)
            asymmetry_pct = true_gait(trial.truth, SIDES).asymmetry_pct("step_time")
            found |= {"sensors.rate_hz": round(rate_hz, 0), "cohort": trial.subject.cohort}
            found |= {"study": trial.study or self.source.group}
            found |= {"walker.step_time_asymmetry_pct": asymmetry_pct}
        else:
            walker = dict(conditions.walker) | person.as_settings()
            found |= {f"walker.{key}": value for key, value in walker.items()}
            found |= {"route.preset": conditions.route.preset}
        return {key: as_column_value(value) for key, value in found.items()}
