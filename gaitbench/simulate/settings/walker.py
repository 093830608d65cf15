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
    """So that it means the same to another process and in a manifest."""
    return str(Path(path).expanduser().resolve()) if isinstance(path, str | Path) else path


class Walker(Settings):
    """A population. Whatever is left unset varies from person to person, as the preset has it.

    `population` is a file from `gaitbench fit`, which takes the place of a preset.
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
