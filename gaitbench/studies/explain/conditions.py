"""The conditions under which mistakes may gather, and the words for them."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gaitbench.bench.steps.context import Columns
from gaitbench.model import Bools, Ints
from gaitbench.studies.explain.evidence import Evidence, Level

_THRESHOLDS = 30
_EDGE_STEPS = 5  # more than these are no longer a start or a stop
# For a number, the words for its low and its high values. Steps are searched only where it has any.
_OF_STEPS = {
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
_OF_SETTINGS = {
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
    "walker.step_time_asymmetry_pct": (None, "in a limp with a step-time asymmetry of over {}%"),
    "walker.step_length_asymmetry_pct": (None, "with a step-length asymmetry of over {}%"),
    "walker.heel_impact": ("with weak heel impacts of up to {} of the usual", None),
    "walker.arm_swing": ("with a still arm that swings up to {} as far as usual", None),
    "walker.tremor_mps2": (None, "with a tremor of over {} m/s²"),
    "walker.festination": (None, "with festination of over {}"),
    "sensors.rate_hz": ("at low sample rates of up to {} Hz", "at high sample rates of over {} Hz"),
    "sensors.tilt_deg": (None, "with the sensor tilted by over {}°"),
    "sensors.twist_deg": (None, "with the sensor twisted by over {}°"),
    "sensors.slip_deg": (None, "with the sensor slipping by over {}°"),
    "sensors.wobble": (None, "with a loose sensor whose wobble is over {}"),
}
# For a word, what it is and what it is not.
_OF_WORDS = {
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
    "cell": ("in the cell {}", "outside the cell {}"),
    "study": ("in {}", "outside {}"),
}
_SAID_OTHERWISE = {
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
OF_BOUTS = ("steps_from_rest", "step_in_bout", "steps_to_stop", "steps_in_bout")
_STEP_FACTORS = ("turning", "activity", "side", "leg", "contact", "freeze_form", *_OF_STEPS)
_SAID_BY_STEPS = ("walker.freeze_form",)  # it is set even for people who never freeze


class Condition(NamedTuple):
    """An unknown value meets none but 'is not'."""

    key: str
    relation: Literal["<=", ">", "is", "is not"]
    value: Any

    @property
    def narrows(self) -> bool:
        """Whether it adds to another. The time would only tell which part of the route is meant."""
        return self.key != "time_s" and self.relation != "is not" and self.value != "walking"

    def holds(self, evidence: Evidence, level: Level) -> Bools:
        return self.met_by(column_of(self.key, evidence, level))

    def met_by(self, values: NDArray[Any]) -> Bools:
        if self.relation in ("is", "is not"):
            return np.asarray((values == self.value) == (self.relation == "is"))
        return np.asarray(values <= self.value if self.relation == "<=" else values > self.value)

    def __str__(self) -> str:
        forms = {**_OF_STEPS, **_OF_SETTINGS, **_OF_WORDS}.get(self.key, (None, None))
        form = forms[self.relation in (">", "is not")]
        value = self.value if isinstance(self.value, str) else f"{self.value:g}"
        if form is None:
            relation = {"<=": "is at most", ">": "is over"}.get(self.relation, self.relation)
            return f"where {self.key} {relation} {value}"
        if self.key in (*OF_BOUTS, "steps_since_turn"):
            form = form.partition(", ")[2] if ", " in form and self.value > _EDGE_STEPS else form
            value = "step" if self.value == 1 else f"{value} steps"
        return _SAID_OTHERWISE.get(said := form.format(value), said)


Rule = tuple[Condition, ...]


def rule_holds(rule: Rule, evidence: Evidence, level: Level) -> Bools:
    everywhere = np.ones(len(evidence.table(level).get("trial", ())), dtype=bool)
    if not len(everywhere):
        return everywhere
    return np.asarray(np.all([everywhere, *(own.holds(evidence, level) for own in rule)], axis=0))


def column_of(key: str, evidence: Evidence, level: Level) -> NDArray[Any]:
    table = evidence.table(level)
    return table[key] if key in table else evidence.settings[key][table["trial"]]


class Factor(NamedTuple):
    """Each row is in one of a few `bins`. `meets` tells, by bin, which conditions it meets."""

    conditions: list[Condition]
    bins: Ints
    meets: Bools
    of_trials: bool = False  # its rows are trials

    @property
    def has_thresholds(self) -> bool:
        """Then its last bin holds the unknown values."""
        return self.conditions[0].relation in ("<=", ">")


def step_factors(table: Columns) -> Iterator[Factor]:
    """Whatever varies. Of two that tell the same, the first is the plainer."""
    return filter(None, (_factor(key, table[key]) for key in _STEP_FACTORS if key in table))


def trial_factors(evidence: Evidence) -> Iterator[Factor]:
    settings = sorted(evidence.settings, key=lambda key: key not in _OF_SETTINGS)
    for key in (key for key in settings if key not in _SAID_BY_STEPS):
        if factor := _factor(key, evidence.settings[key]):
            yield factor._replace(of_trials=True)


def _factor(key: str, values: NDArray[Any]) -> Factor | None:
    if (values == values[0]).all():
        return None
    if values.dtype.kind == "U" or key == "turning":
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # words sort slowly
        typical, bins = np.unique(values[starts], return_inverse=True)
        bins = bins.repeat(np.diff(starts, append=len(values)))
        named = [word for word in typical.tolist() if word]
        relations: Any = ("is", "is not")
    else:
        named, relations = _thresholds(values[np.isfinite(values)]), ("<=", ">")
        typical = np.array([*named, np.inf, np.nan])
        bins = np.where(np.isnan(values), len(typical) - 1, typical[:-2].searchsorted(values))
    forms = _OF_STEPS.get(key) or _OF_WORDS.get(key) or relations
    conditions = [
        Condition(key, relation, value)
        for relation, form in zip(relations, forms, strict=True)
        for value in named
        if form
    ]
    if not conditions or bins.min() == bins.max():
        return None
    return Factor(conditions, bins, np.transpose([own.met_by(typical) for own in conditions]))


def _thresholds(known: NDArray[Any]) -> list[float]:
    """Round numbers, as dense among the rare values as among the common ones."""
    distinct = np.unique(known)
    if len(distinct) > _THRESHOLDS:
        shares = np.linspace(0, 1, _THRESHOLDS + 1)[:-1]
        distinct = np.quantile(distinct, shares[::2], method="lower")
        distinct = np.append(distinct, np.quantile(known, shares, method="lower"))
    digits = 3 if len(known) and np.ptp(known) < np.median(np.abs(known)) else 2
    return sorted({float(f"{value:.{digits if value < 100 else 3}g}") for value in distinct})
