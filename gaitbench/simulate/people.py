"""Draws one person from a population."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitbench.model import GRAVITY_MPS2, LEG_SHARE_OF_HEIGHT, SIDES, Floats
from gaitbench.model.body_size import USUAL_HEIGHT_M
from gaitbench.simulate.cohorts import COHORTS, BySeverity, Cohort
from gaitbench.simulate.habits import Habits
from gaitbench.simulate.population import Population
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.settings.walker import (
    CADENCE_RANGE_SPM,
    STEP_LENGTH_RANGE_M,
    Arms,
    Contact,
    FreezeForm,
    Walker,
)
from gaitbench.simulate.templates import Templates
from gaitbench.simulate.traits import is_complete

_SHORTEST_SWING_S = 0.34  # it holds even at a high cadence
_LARGEST_SWING_DEFICIT = 0.78
_MOST_OWN_SPEED_LOG_SD = 0.04
_LEFT_HANDED_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class Scaling:
    """Assumed factors that adapt a healthy person's waveform to a patient."""

    foot_roll: float = 1.0
    clearance: float = 1.0
    jolt: float = 1.0
    impact: float = 1.0
    affected_leg_swing: float = 1.0
    circumduction_m: float = 0.0
    stoop_rad: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Person:
    """One simulated person. An asymmetry is (affected - other) / mean, for steps onto each foot."""

    height_m: float
    leg_length_m: float
    speed_mps: float
    cadence_spm: float
    preferred_step_m: float  # at their preferred speed, even if the scenario sets another
    stance_share: float
    step_time_cv: float
    step_length_cv: float
    falter_share: float
    irregular_share: float
    contact: Contact
    heel_impact: float
    affected_side: str
    step_time_asymmetry: float
    step_length_asymmetry: float
    swing_time_asymmetry: float
    turn_per_step_rad: float
    scaling: Scaling
    festination: float
    tremor_mps2: float
    freeze_proneness: float
    hesitations_per_min: float
    freeze_form: FreezeForm | None
    usual_freeze_s: float
    frozen_movement_share: float  # low-frequency leg movement in a freeze, relative to walking
    habits: Habits
    arms: Arms | None
    arm_swing: float
    affected_arm_swing: float
    affected_elbow_rad: float
    working_hand: str

    @property
    def step_m(self) -> float:
        return 60 * self.speed_mps / self.cadence_spm

    def as_settings(self) -> dict[str, float | str]:
        """This person's values, under the keys of `Walker`."""
        return {
            "height_m": self.height_m,
            "speed_mps": self.speed_mps,
            "cadence_spm": self.cadence_spm,
            "step_length_m": self.step_m,
            "affected_side": self.affected_side,
            "step_time_asymmetry_pct": 100 * abs(self.step_time_asymmetry),
            "step_length_asymmetry_pct": 100 * abs(self.step_length_asymmetry),
            "irregular_steps_pct": 100 * self.irregular_share,
            "hesitations_per_min": self.hesitations_per_min,
            "turn_per_step_deg": math.degrees(self.turn_per_step_rad),
            "contact": self.contact,
            "heel_impact": self.heel_impact,
            "festination": self.festination,
            "tremor_mps2": self.tremor_mps2,
            "freeze_proneness": self.freeze_proneness,
            "arms": self.arms or "swinging",
            "arm_swing": self.arm_swing,
        }

    def cadence_at(self, speed_mps: float) -> float:
        """The cadence at another speed. Cadence and step length change by the same factor."""
        cadence_spm = self.cadence_spm * math.sqrt(speed_mps / self.speed_mps)
        return _clip(cadence_spm, *CADENCE_RANGE_SPM)

    def stance_share_at(self, speed_mps: float) -> float:
        now = _stance_share(speed_mps, self.leg_length_m)
        usual = _stance_share(self.speed_mps, self.leg_length_m)
        return _clip(self.stance_share + now - usual, 0.53, 0.85)

    def contact_on(self, side: str) -> Contact:
        """A flat contact applies to both feet, and any other only to the affected foot."""
        return self.contact if self.contact == "flat" or side == self.affected_side else "heel"

    def side_factor(self, asymmetry: float, side: str) -> float:
        """The factor that applies an asymmetry to a step onto this side's foot."""
        return 1 + asymmetry / 2 if side == self.affected_side else 1 - asymmetry / 2


def draw_person(walker: Walker, population: Population, random: RandomStreams) -> Person:
    cohort, templates = COHORTS[population.base], Templates(walker, population, random)
    severity = _fixed_or(walker.severity, random.between("severity", 0, 1))

    def usual(ends: BySeverity) -> float:
        return ends[0] + severity * (ends[1] - ends[0])

    measured = _measured_gait(templates, severity)
    assumed = {} if is_complete("gait", measured) else _assumed_gait(cohort, usual, random)
    gait = assumed | measured
    height_m, leg_m = _draw_size(walker, templates, random)
    size = relative_size(leg_m)
    preferred_mps = _clip(math.exp(gait["log_speed_mps"]) * size**0.5, 0.05, 2.5)
    walk_ratio = math.exp(gait["log_walk_ratio"]) * size**1.5
    speed_mps, cadence_spm = _speed_and_cadence(walker, preferred_mps, walk_ratio)
    drawn_share = usual_stance_share(speed_mps, cadence_spm, leg_m) + gait["stance_offset"]
    stance_share = _fixed_or(walker.stance_share, _clip(drawn_share, 0.53, 0.85))

    # Double support is equal on both sides, so any difference in step time is in the swing.
    time_asymmetry = _fraction(walker.step_time_asymmetry_pct, gait["step_time_skew"], most=0.7)
    swing_asymmetry = time_asymmetry / (2 * (1 - stance_share))
    if walker.swing_stance_asymmetry_pct is not None:
        swing_asymmetry = math.log1p(walker.swing_stance_asymmetry_pct / 100) * stance_share
        if walker.step_time_asymmetry_pct is None:
            time_asymmetry = swing_asymmetry * 2 * (1 - stance_share)
    elif walker.step_time_asymmetry_pct is None and "swing_time_skew" in gait:
        swing_asymmetry = _clip(gait["swing_time_skew"], -1, 1)

    stiffness = cohort.stiffness * random.factor("stiffness", 0.5)
    has_fixed_length_cv = walker.step_length_cv_pct is not None
    irregular_pct = usual(cohort.irregular_steps_pct) * random.factor("irregularity", 0.8)
    # Irregular steps would add to the requested variability.
    if has_fixed_length_cv or walker.step_time_cv_pct is not None:
        irregular_pct = 0
    turn_per_step_deg = usual(cohort.turn_per_step_deg) * random.factor("turn", 0.15)
    time_cv, length_cv = math.exp(gait["log_step_time_cv"]), math.exp(gait["log_step_length_cv"])
    length_asymmetry = _fraction(walker.step_length_asymmetry_pct, gait["step_length_skew"], most=1)
    tremor_mps2 = usual(cohort.tremor_mps2) * random.factor("tremor", 0.6)
    return Person(
        height_m=height_m,
        leg_length_m=leg_m,
        speed_mps=speed_mps,
        cadence_spm=cadence_spm,
        preferred_step_m=math.sqrt(60 * preferred_mps * walk_ratio),
        stance_share=stance_share,
        step_time_cv=_fraction(walker.step_time_cv_pct, time_cv, most=0.2),
        step_length_cv=_fraction(walker.step_length_cv_pct, length_cv, most=0.25),
        falter_share=0.0 if has_fixed_length_cv else gait["falter_share"],
        irregular_share=_fixed_or(walker.irregular_steps_pct, min(irregular_pct, 100)) / 100,
        contact=walker.contact or "heel",
        heel_impact=_fixed_or(walker.heel_impact, 1),
        affected_side=walker.affected_side or SIDES[random.z_score("side") > 0],
        step_time_asymmetry=time_asymmetry,
        step_length_asymmetry=length_asymmetry,
        swing_time_asymmetry=swing_asymmetry,
        turn_per_step_rad=math.radians(_fixed_or(walker.turn_per_step_deg, turn_per_step_deg)),
        scaling=Scaling(
            foot_roll=usual(cohort.foot_roll),
            clearance=usual(cohort.clearance),
            jolt=usual(cohort.jolt),
            impact=usual(cohort.impact),
            affected_leg_swing=1 - min(stiffness * max(swing_asymmetry, 0), _LARGEST_SWING_DEFICIT),
            circumduction_m=usual(cohort.circumduction_m),
            stoop_rad=math.radians(usual(cohort.stoop_deg)),
        ),
        festination=_fixed_or(walker.festination, 0 if measured else usual(cohort.festination)),
        tremor_mps2=_fixed_or(walker.tremor_mps2, tremor_mps2),
        freeze_proneness=_fixed_or(walker.freeze_proneness, _proneness(templates, usual)),
        hesitations_per_min=_fixed_or(walker.hesitations_per_min, 0),
        freeze_form=walker.freeze_form,
        usual_freeze_s=math.exp(templates.traits("waist_freeze")["log_duration_s"]),
        frozen_movement_share=_clip(float(templates.traits("leg_freeze")["slow_share"]), 0.1, 1),
        habits=Habits(random.of("habits"), population.unseen),
        arms=walker.arms,
        arm_swing=_fixed_or(walker.arm_swing, usual(cohort.arm_swing)),
        affected_arm_swing=usual(cohort.affected_arm_swing) * random.factor("arms", 0.15),
        affected_elbow_rad=math.radians(usual(cohort.affected_elbow_deg)),
        working_hand="left" if random.between("hand", 0, 1) < _LEFT_HANDED_SHARE else "right",
    )


def _assumed_gait(
    cohort: Cohort, usual: Callable[[BySeverity], float], random: RandomStreams
) -> dict[str, float]:
    def asymmetry(name: str, ends_pct: BySeverity) -> float:
        typical_pct = usual(ends_pct) * random.factor(f"{name} size", 0.25)
        return (typical_pct + 2.4 * random.z_score(name)) / 100

    speed_mps, walk_ratio = usual(cohort.speed_mps), usual(cohort.walk_ratio_m_per_spm)
    log_cv_offset = 0.3 * random.z_score("variability")
    return {
        "log_speed_mps": math.log(speed_mps) + cohort.speed_log_sd * random.z_score("speed"),
        "log_walk_ratio": math.log(walk_ratio) + 0.08 * random.z_score("walk ratio"),
        "stance_offset": 0.012 * random.z_score("stance"),
        "log_step_time_cv": math.log(usual(cohort.step_time_cv_pct) / 100) + log_cv_offset,
        "log_step_length_cv": math.log(usual(cohort.step_length_cv_pct) / 100) + log_cv_offset,
        "step_time_skew": asymmetry("step time", cohort.step_time_asymmetry_pct),
        "step_length_skew": asymmetry("step length", cohort.step_length_asymmetry_pct),
        "falter_share": usual(cohort.falter_share),
    }


def _measured_gait(templates: Templates, severity: float) -> dict[str, float]:
    """The template's gait. Speed follows severity smoothly, so a person can worsen gradually."""
    source = next(templates.sources("gait"), None)
    if source is None:
        return {}
    gait = {name: float(value) for name, value in templates.traits("gait").items()}
    ranks, log_speeds = _speeds(source)
    spread = min(float(log_speeds.std()), _MOST_OWN_SPEED_LOG_SD)
    log_speed = float(np.interp(severity, ranks, log_speeds))
    return gait | {"log_speed_mps": log_speed + spread * templates.random.z_score("speed")}


@lru_cache(maxsize=16)
def _speeds(source: Population) -> tuple[Floats, Floats]:
    """The members' severity ranks, and their log speeds from fastest to slowest."""
    found = [member.parts["gait"]["log_speed_mps"] for member in source.having("gait")]
    return (np.arange(len(found)) + 0.5) / len(found), np.sort(found)[::-1]


def severity_at(speed_mps: float, population: Population) -> float | None:
    """The severity of people who walk at this speed; None if speed does not depend on it."""
    for source in population.sources("gait"):
        if source.having("gait") and source.share == 1:
            ranks, log_speeds = _speeds(source)
            return float(np.interp(-math.log(speed_mps), -log_speeds, ranks))
    mild_mps, severe_mps = COHORTS[population.base].speed_mps
    if mild_mps == severe_mps:
        return None
    return float(np.interp(speed_mps, (severe_mps, mild_mps), (1, 0)))


def _proneness(templates: Templates, usual: Callable[[BySeverity], float]) -> float:
    """A population with measured freezes has freezes, whatever its base preset is."""
    population = templates.population
    freezers = {m for part in ("waist_freeze", "leg_freeze") for m in population.having(part)}
    if population.base != "freezing" and freezers:
        freezes = templates.random.between("freezer", 0, len(population.members)) < len(freezers)
        return usual(COHORTS["freezing"].freeze_proneness) * freezes
    return usual(COHORTS[population.base].freeze_proneness)


def _fraction(fixed_pct: float | None, drawn: float, *, most: float) -> float:
    """The scenario's percentage as a fraction, or else the drawn fraction within ±`most`."""
    return min(max(drawn, -most), most) if fixed_pct is None else fixed_pct / 100


def _clip(value: float, least: float, most: float) -> float:
    return float(least if value < least else most if value > most else value)


def _fixed_or(fixed: float | None, drawn: float) -> float:
    return drawn if fixed is None else fixed


def _draw_size(walker: Walker, templates: Templates, random: RandomStreams) -> tuple[float, float]:
    leg_share = LEG_SHARE_OF_HEIGHT + 0.012 * random.z_score("leg")
    drawn_m = USUAL_HEIGHT_M + 0.09 * random.z_score("height")
    measured = templates.traits("size")
    leg_share = _clip(float(measured.get("leg_share", leg_share)), 0.4, 0.65)
    drawn_m = _clip(float(measured.get("height_m", drawn_m)), 1.0, 2.3)
    if walker.leg_length_m is not None:
        drawn_m = walker.leg_length_m / leg_share
    height_m = _fixed_or(walker.height_m, round(drawn_m, 3))
    return height_m, _fixed_or(walker.leg_length_m, round(leg_share * height_m, 3))


def _speed_and_cadence(walker: Walker, speed_mps: float, walk_ratio: float) -> tuple[float, float]:
    """Speed and cadence, from whichever of speed, cadence and step length the scenario fixes."""
    cadence_spm, length_m = walker.cadence_spm, walker.step_length_m
    if walker.speed_mps is not None or not (cadence_spm or length_m):
        speed_mps = walker.speed_mps or speed_mps
        length_m = length_m or min(math.sqrt(60 * speed_mps * walk_ratio), STEP_LENGTH_RANGE_M[1])
        return speed_mps, cadence_spm or _clip(60 * speed_mps / length_m, *CADENCE_RANGE_SPM)
    # Patients with short steps keep their cadence, so a fixed step length does not change it.
    cadence_spm = cadence_spm or math.sqrt(60 * speed_mps / walk_ratio)
    length_m = length_m or min(walk_ratio * cadence_spm, STEP_LENGTH_RANGE_M[1])
    return length_m * cadence_spm / 60, cadence_spm


def relative_size(leg_m: float) -> float:
    return leg_m / (LEG_SHARE_OF_HEIGHT * USUAL_HEIGHT_M)


def usual_stance_share(speed_mps: float, cadence_spm: float, leg_m: float) -> float:
    most = 1 - _SHORTEST_SWING_S * cadence_spm / 120
    return max(min(_stance_share(speed_mps, leg_m), most), 0.56)


def _stance_share(speed_mps: float, leg_m: float) -> float:
    """A curve through the figures of Schwartz, Rozumalski and Trost (2008)."""
    relative_speed = speed_mps / math.sqrt(GRAVITY_MPS2 * leg_m)
    return min(0.517 * relative_speed**-0.155, 0.75)
