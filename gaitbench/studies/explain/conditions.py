"""The conditions in which mistakes may be concentrated, and the phrases that describe them."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitbench.bench.steps.context import Columns
from gaitbench.model import Bools, Ints
from gaitbench.studies.explain.evidence import Evidence

_MAX_THRESHOLDS = 30
_EDGE_STEPS = 5  # only this many steps count as the start or the stop of a bout
# Phrases for the low and the high values of a number. For steps, None means 'do not search this'.
_STEP_PHRASES = {
    "steps_from_rest": ("at starts and stops, in the first and last {} of a bout", None),
    "step_in_bout": ("at starts, in the first {} of a bout", "after the first {} of a bout"),
    "steps_to_stop": ("at stops, in the last {} of a bout", None),
    "steps_since_turn": ("in the first {} after a turn", None),
    "steps_in_bout": ("in short bouts of up to {}", "in long bouts of over {}"),
    "step_time_s": (
        "when steps are quick, lasting up to {} s",
        "when steps are slow, lasting over {} s",
    ),
    "stride_length_m": (
        "when steps are short, with a stride length of up to {} m",
        "when steps are long, with a stride length of over {} m",
    ),
    "stride_speed_mps": ("at slow speeds of up to {} m/s", "at fast speeds of over {} m/s"),
    "freeze_s": ("in short freezes of up to {} s", "in long freezes of over {} s"),
    "frozen_for_s": ("in the first {} s of a freeze", "after the first {} s of a freeze"),
    "time_s": ("in the first {} s of a recording", "after the first {} s of a recording"),
}
_SETTING_PHRASES = {
    "walker.speed_mps": (
        "in slow walkers with a speed of up to {} m/s",
        "in fast walkers with a speed of over {} m/s",
    ),
    "walker.cadence_spm": (
        "at a slow cadence of up to {} steps a minute",
        "at a fast cadence of over {} steps a minute",
    ),
    "walker.step_length_m": (
        "in people with short steps of up to {} m",
        "in people with long steps of over {} m",
    ),
    "walker.height_m": (
        "in short people with a height of up to {} m",
        "in tall people with a height of over {} m",
    ),
    "walker.step_time_asymmetry_pct": (
        None,
        "in people who limp, with a step-time asymmetry of over {}%",
    ),
    "walker.step_length_asymmetry_pct": (None, "with a step-length asymmetry of over {}%"),
    "walker.heel_impact": ("with weak heel impacts, up to {} times the usual", None),
    "walker.arm_swing": ("with little arm swing, up to {} times the usual", None),
    "walker.tremor_mps2": (None, "with a tremor of over {} m/s²"),
    "walker.festination": (None, "with festination of over {}"),
    "sensors.rate_hz": ("at low sample rates of up to {} Hz", "at high sample rates of over {} Hz"),
    "sensors.tilt_deg": (None, "with the sensor tilted by over {}°"),
    "sensors.twist_deg": (None, "with the sensor twisted by over {}°"),
    "sensors.slip_deg": (None, "with the sensor slipping by over {}°"),
    "sensors.wobble": (None, "with a loose sensor whose wobble is over {}"),
}
# Phrases for being in a category, and for not being in it. None means 'do not search this'.
_CATEGORY_PHRASES = {
    "turning": ("in turns", "outside turns"),
    "activity": ("while {}", "when not {}"),
    "side": ("on the {} side", None),
    "leg": ("on the {} leg", None),
    "contact": ("with a {} contact", "without a {} contact"),
    "freeze_form": ("in {} freezes", "outside {} freezes"),
    "walker.preset": ("in the {} preset", "outside the {} preset"),
    "walker.contact": ("in people with a {} contact", "in people without a {} contact"),
    "walker.arms": ("with the arms {}", "when the arms are not {}"),
    "cohort": ("in the cohort {}", "outside the cohort {}"),
    "cell": ("in the grid cell {}", "outside the grid cell {}"),
    "study": ("in {}", "outside {}"),
}
_PHRASES = {**_STEP_PHRASES, **_SETTING_PHRASES, **_CATEGORY_PHRASES}
# Better wording for some of the phrases that the templates give.
_IDIOMS = {
    "while fog": "in freezes",
    "when not fog": "outside freezes",
    "while other": "in other movements",
    "while upstairs": "going upstairs",
    "while downstairs": "going downstairs",
    "while stairs": "on stairs",
    "in hesitating freezes": "in hesitations",
    "outside hesitating freezes": "outside hesitations",
    "with the arms on-cane": "with a cane",
    "with the arms on-aid": "with a walking frame",
    "with the arms in-pocket": "with the hands in the pockets",
    "with the arms carrying": "when carrying something",
}
BOUT_KEYS = ("steps_from_rest", "step_in_bout", "steps_to_stop", "steps_in_bout")
_STEP_FACTORS = ("turning", "activity", "side", "leg", "contact", "freeze_form", *_STEP_PHRASES)
# This is set even for people who never freeze, so the steps' own 'freeze_form' is used instead.
_IGNORED_SETTINGS = ("walker.freeze_form",)


class Condition(NamedTuple):
    """A test on one column, such as `speed <= 0.5`. An unknown value passes only 'is not'."""

    key: str
    relation: Literal["<=", ">", "is", "is not"]
    value: Any

    @property
    def narrows(self) -> bool:
        """Whether it is useful as a rule's second condition.

        A time is not, as it would only identify a part of the route.
        """
        return self.key != "time_s" and self.relation != "is not" and self.value != "walking"

    def met_by(self, values: NDArray[Any]) -> Bools:
        if self.relation in ("is", "is not"):
            return np.asarray((values == self.value) == (self.relation == "is"))
        return np.asarray(values <= self.value if self.relation == "<=" else values > self.value)

    def __str__(self) -> str:
        template = _PHRASES.get(self.key, (None, None))[self.relation in (">", "is not")]
        value = self.value if isinstance(self.value, str) else f"{self.value:g}"
        if template is None:
            relation = {"<=": "is at most", ">": "is over"}.get(self.relation, self.relation)
            return f"where {self.key} {relation} {value}"
        if self.key in (*BOUT_KEYS, "steps_since_turn"):
            if self.value > _EDGE_STEPS:  # drops an opening such as 'at starts, '
                template = template.split(", ", 1)[-1]
            value = "step" if self.value == 1 else f"{value} steps"
        return _IDIOMS.get(phrase := template.format(value), phrase)


Rule = tuple[Condition, ...]


class Factor(NamedTuple):
    """A column of a table, reduced to a few bins so that all its conditions are tested at once.

    `bins` gives the bin of each row. `meets` has a row for each bin and a column for each
    condition.
    """

    conditions: list[Condition]
    bins: Ints
    meets: Bools
    of_trials: bool = False  # whether it has a row for each trial, not for each step or tick

    @property
    def has_thresholds(self) -> bool:
        """Whether the column is numeric, in which case the last bin holds the unknown values."""
        return self.conditions[0].relation in ("<=", ">")


def step_factors(table: Columns) -> Iterator[Factor]:
    """The columns that vary, with the simplest first, since the first wins a tie."""
    return filter(None, (_factor(key, table[key]) for key in _STEP_FACTORS if key in table))


def trial_factors(evidence: Evidence) -> Iterator[Factor]:
    for key in sorted(evidence.settings, key=lambda key: key not in _SETTING_PHRASES):
        if key not in _IGNORED_SETTINGS and (factor := _factor(key, evidence.settings[key])):
            yield factor._replace(of_trials=True)


def _factor(key: str, values: NDArray[Any]) -> Factor | None:
    if (values == values[0]).all():
        return None
    if values.dtype.kind == "U" or key == "turning":
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # text sorts slowly
        typical, bins = np.unique(values[starts], return_inverse=True)
        bins = bins.repeat(np.diff(starts, append=len(values)))
        levels = [word for word in typical.tolist() if word]
        relations: Any = ("is", "is not")
    else:
        levels, relations = _thresholds(values[np.isfinite(values)]), ("<=", ">")
        typical = np.array([*levels, np.inf, np.nan])
        bins = np.where(np.isnan(values), len(typical) - 1, typical[:-2].searchsorted(values))
    templates = _STEP_PHRASES.get(key) or _CATEGORY_PHRASES.get(key) or relations
    conditions = [
        Condition(key, relation, value)
        for relation, template in zip(relations, templates, strict=True)
        for value in levels
        if template
    ]
    if not conditions or bins.min() == bins.max():
        return None
    meets = np.transpose([condition.met_by(typical) for condition in conditions])
    return Factor(conditions, bins, meets)


def _thresholds(known: NDArray[Any]) -> list[float]:
    """Rounded thresholds that cover the rare values as well as the common ones."""
    distinct = np.unique(known)
    if len(distinct) > _MAX_THRESHOLDS:
        shares = np.linspace(0, 1, _MAX_THRESHOLDS + 1)[:-1]
        distinct = np.quantile(distinct, shares[::2], method="lower")
        distinct = np.append(distinct, np.quantile(known, shares, method="lower"))
    digits = 3 if len(known) and np.ptp(known) < np.median(np.abs(known)) else 2
    return sorted({float(f"{value:.{digits if value < 100 else 3}g}") for value in distinct})
