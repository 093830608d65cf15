"""Each preset's assumed values for unmeasured traits. Sources: docs/explanation/walker.md."""

from dataclasses import dataclass, replace

from gaitbench.simulate.settings.walker import Preset

BySeverity = tuple[float, float]  # at severity 0 and at severity 1
_PATIENTS_IRREGULAR_PCT = (2, 8)


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """A preset's typical values. The unitless factors scale waveforms taken from healthy people."""

    speed_mps: BySeverity
    speed_log_sd: float
    walk_ratio_m_per_spm: BySeverity  # step length over cadence, which hardly changes with speed
    step_time_cv_pct: BySeverity = (3.0, 3.0)
    step_length_cv_pct: BySeverity = (3.0, 3.0)
    step_time_asymmetry_pct: BySeverity = (0, 0)
    step_length_asymmetry_pct: BySeverity = (0, 0)
    foot_roll: BySeverity = (1, 1)
    clearance: BySeverity = (1, 1)
    jolt: BySeverity = (1, 1)  # the waist's harmonics above the step frequency
    impact: BySeverity = (1, 1)
    # The share of swing that the affected leg loses, per unit of asymmetry.
    stiffness: float = 0
    circumduction_m: BySeverity = (0, 0)
    stoop_deg: BySeverity = (0, 0)
    turn_per_step_deg: BySeverity = (60, 60)
    falter_share: BySeverity = (0, 0)  # the share of steps that begin a run of short steps
    irregular_steps_pct: BySeverity = (1, 1)
    festination: BySeverity = (0, 0)
    tremor_mps2: BySeverity = (0, 0)
    freeze_proneness: BySeverity = (0, 0)
    arm_swing: BySeverity = (1, 1)  # in addition to the reduction that shorter steps cause
    affected_arm_swing: BySeverity = (1, 1)  # relative to the other arm
    affected_elbow_deg: BySeverity = (0, 0)


_PARKINSON = Cohort(
    speed_mps=(1.2, 0.75),
    speed_log_sd=0.11,
    walk_ratio_m_per_spm=(0.0059, 0.0053),
    step_time_cv_pct=(3.1, 4.5),
    step_length_cv_pct=(3.5, 6),
    step_time_asymmetry_pct=(0, 6),
    step_length_asymmetry_pct=(0, 8),
    foot_roll=(0.95, 0.75),
    clearance=(0.95, 0.8),
    impact=(0.95, 0.75),
    stiffness=0.5,
    jolt=(1, 1.3),
    stoop_deg=(0, 8),
    turn_per_step_deg=(50, 30),
    falter_share=(0, 0.01),
    irregular_steps_pct=_PATIENTS_IRREGULAR_PCT,
    tremor_mps2=(0.2, 1.5),
    arm_swing=(0.85, 0.45),
    affected_arm_swing=(0.65, 0.35),
    affected_elbow_deg=(5, 25),
)

COHORTS: dict[Preset, Cohort] = {
    "healthy": Cohort(
        speed_mps=(1.23, 1.23), speed_log_sd=0.14, walk_ratio_m_per_spm=(0.0061, 0.0061)
    ),
    "elderly": Cohort(
        speed_mps=(1.14, 0.98),
        speed_log_sd=0.1,
        walk_ratio_m_per_spm=(0.0058, 0.0055),
        step_time_cv_pct=(3.1, 3.8),
        step_length_cv_pct=(3.3, 4.5),
        foot_roll=(1, 0.9),
        turn_per_step_deg=(55, 45),
    ),
    "parkinson": _PARKINSON,
    "shuffling": replace(
        _PARKINSON,
        speed_mps=(0.65, 0.25),
        walk_ratio_m_per_spm=(0.0034, 0.001),
        step_time_cv_pct=(4.5, 8),
        step_length_cv_pct=(7, 14),
        foot_roll=(0.6, 0.3),
        clearance=(0.6, 0.3),
        impact=(0.6, 0.35),
        stoop_deg=(5, 12),
        turn_per_step_deg=(30, 15),
        irregular_steps_pct=(8, 20),
        festination=(0.1, 0.6),
    ),
    "freezing": replace(
        _PARKINSON,
        speed_mps=(0.95, 0.55),
        walk_ratio_m_per_spm=(0.0056, 0.0046),
        jolt=(1.3, 1.8),
        impact=(1.1, 1.1),
        foot_roll=(1, 0.9),
        step_time_cv_pct=(4, 6),
        step_length_cv_pct=(5, 9),
        turn_per_step_deg=(40, 25),
        festination=(0, 0.2),
        freeze_proneness=(0.3, 1),
    ),
    "hemiparetic": Cohort(
        speed_mps=(1.45, 0.35),
        speed_log_sd=0.15,
        walk_ratio_m_per_spm=(0.0058, 0.0042),
        step_time_cv_pct=(3.5, 7),
        step_length_cv_pct=(4, 12),
        step_time_asymmetry_pct=(2, 35),
        step_length_asymmetry_pct=(2, 25),
        stiffness=0.9,
        circumduction_m=(0, 0.06),
        turn_per_step_deg=(50, 25),
        irregular_steps_pct=_PATIENTS_IRREGULAR_PCT,
        affected_arm_swing=(0.7, 0.1),
        affected_elbow_deg=(5, 60),
    ),
    "limping": Cohort(
        speed_mps=(1.15, 0.75),
        speed_log_sd=0.12,
        walk_ratio_m_per_spm=(0.006, 0.0055),
        step_time_cv_pct=(3.2, 4.5),
        step_length_cv_pct=(3.5, 5),
        step_time_asymmetry_pct=(5, 25),
        step_length_asymmetry_pct=(4, 20),
        stiffness=0.35,
        turn_per_step_deg=(55, 40),
        irregular_steps_pct=_PATIENTS_IRREGULAR_PCT,
    ),
}
