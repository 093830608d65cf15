"""Who walks."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gaitbench.model.settings import Settings

Preset = Literal[
    "healthy", "elderly", "parkinson", "shuffling", "freezing", "hemiparetic", "limping"
]
FreezeForm = Literal["trembling", "shuffling", "akinetic", "stepping"]
Arms = Literal["swinging", "in-pocket", "carrying", "on-aid", "on-cane"]
Contact = Literal["heel", "flat", "toe-first", "dragged"]

STEP_LENGTH_RANGE_M = (0.03, 1.2)
CADENCE_RANGE_SPM = (30, 220)


def _absolute(path: object) -> object:
    """Makes a path absolute, so that it also holds in a worker process and in a manifest."""
    return str(Path(path).expanduser().resolve()) if isinstance(path, str | Path) else path


class Walker(Settings):
    """Who walks. A value that is left unset is drawn for each person from the preset.

    Set at most two of `speed_mps`, `cadence_spm` and `step_length_m`.

    Attributes:
        preset: `healthy`, `elderly`, `parkinson`, `shuffling`, `freezing`, `hemiparetic` or
            `limping`.
        population: The path of a file from `gaitbench fit`, to use instead of a preset.
        severity: From 0 (mildest) to 1, within the preset or population. `healthy` ignores it.
        affected_side: `left` or `right`: the leg that takes the longer, slower step.
        height_m: Body height, 1.0 to 2.3 m.
        leg_length_m: From floor to hip, 0.5 to 1.3 m.
        waveform: The number of a person whose waveforms everybody uses.
        waist_model: `realistic`, or `shm` for simple harmonic motion on a compass gait. Use `shm`
            only to check a method against its paper, since real hips dip about half as far.
        speed_mps: Walking speed, 0.05 to 2.5 m/s.
        cadence_spm: Steps a minute, 30 to 220.
        step_length_m: Step length, 0.03 to 1.2 m.
        stance_share: Stance time as a share of the stride, 0.53 to 0.85.
        step_time_cv_pct: The coefficient of variation of step time, 0 to 20%.
        step_length_cv_pct: The coefficient of variation of step length, 0 to 25%.
        step_time_asymmetry_pct: The difference between the legs' step times, 0 to 70%.
        step_length_asymmetry_pct: The difference between their step lengths, 0 to 100%.
        swing_stance_asymmetry_pct: The difference between their swing-to-stance ratios, 0 to
            200%. docs/reference/metrics.md defines the three asymmetries.
        contact: The initial contact: `heel` (the default), `flat` for both feet, or `toe-first`
            or `dragged` for the affected foot. These are assumed, and do not change the waist.
        heel_impact: A factor on the heel strike's impact, 0 to 2.
        irregular_steps_pct: The share of steps with irregular timing and foot movement. It
            defaults to 0 if either coefficient of variation is set.
        turn_per_step_deg: How far one step turns the body, 10 to 180°.
        hesitations_per_min: Runs of short steps, or pauses, that are not freezes, 0 to 20.
        arms: `swinging` (the default), `in-pocket`, `carrying`, `on-cane`, or `on-aid` for a
            walking frame.
        arm_swing: A factor on healthy arm swing, 0 to 2.
        festination: How much runs of steps shorten and quicken, 0 to 1.
        tremor_mps2: The RMS of rest tremor at the hand and wrist, 0 to 10 m/s².
        freeze_proneness: How often unscripted freezes occur, 0 to 1.
        freeze_form: `trembling`, `shuffling`, `akinetic` or `stepping`. By default it varies.

    Examples:
        >>> import gaitbench as gb
        >>> walker = gb.Walker(preset="hemiparetic", step_length_m=0.4)
        >>> steps = gb.simulate_trial(walker).truth.steps
        >>> round(float(steps.step_length_m.mean()), 1)
        0.4
    """

    preset: Preset = "healthy"
    population: Annotated[str, BeforeValidator(_absolute)] | None = None
    severity: float | None = Field(default=None, ge=0, le=1)
    affected_side: Literal["left", "right"] | None = None
    height_m: float | None = Field(default=None, ge=1.0, le=2.3)
    leg_length_m: float | None = Field(default=None, ge=0.5, le=1.3)
    waveform: int | None = Field(default=None, ge=0)
    waist_model: Literal["realistic", "shm"] = "realistic"

    speed_mps: float | None = Field(default=None, ge=0.05, le=2.5)
    cadence_spm: float | None = Field(
        default=None, ge=CADENCE_RANGE_SPM[0], le=CADENCE_RANGE_SPM[1]
    )
    step_length_m: float | None = Field(
        default=None, ge=STEP_LENGTH_RANGE_M[0], le=STEP_LENGTH_RANGE_M[1]
    )
    stance_share: float | None = Field(default=None, ge=0.53, le=0.85)
    step_time_cv_pct: float | None = Field(default=None, ge=0, le=20)
    step_length_cv_pct: float | None = Field(default=None, ge=0, le=25)
    step_time_asymmetry_pct: float | None = Field(default=None, ge=0, le=70)
    step_length_asymmetry_pct: float | None = Field(default=None, ge=0, le=100)
    swing_stance_asymmetry_pct: float | None = Field(default=None, ge=0, le=200)

    contact: Contact | None = None
    heel_impact: float | None = Field(default=None, ge=0, le=2)
    irregular_steps_pct: float | None = Field(default=None, ge=0, le=100)
    turn_per_step_deg: float | None = Field(default=None, ge=10, le=180)
    hesitations_per_min: float | None = Field(default=None, ge=0, le=20)

    arms: Arms | None = None
    arm_swing: float | None = Field(default=None, ge=0, le=2)

    festination: float | None = Field(default=None, ge=0, le=1)
    tremor_mps2: float | None = Field(default=None, ge=0, le=10)
    freeze_proneness: float | None = Field(default=None, ge=0, le=1)
    freeze_form: FreezeForm | None = None

    @model_validator(mode="after")
    def _check_that_values_agree(self) -> Self:
        if self.population and self.preset != "healthy":
            raise ValueError("preset and population are both set; remove one")
        speed, cadence, length = self.speed_mps, self.cadence_spm, self.step_length_m
        if speed and cadence and length:
            raise ValueError("speed_mps, cadence_spm and step_length_m are all set; remove one")
        if speed and cadence:
            _check_implied("step_length_m", 60 * speed / cadence, STEP_LENGTH_RANGE_M)
        if speed and length:
            _check_implied("cadence_spm", 60 * speed / length, CADENCE_RANGE_SPM)
        if self.height_m and self.leg_length_m and self.leg_length_m > 0.65 * self.height_m:
            raise ValueError("leg_length_m is over 65% of height_m; measure from floor to hip")
        return self


def _check_implied(name: str, value: float, limits: tuple[float, float]) -> None:
    if not limits[0] <= value <= limits[1]:
        raise ValueError(
            f"speed_mps implies a {name} of {value:.3g}, outside {limits[0]} to {limits[1]}; "
            "change the speed, or set it alone"
        )
