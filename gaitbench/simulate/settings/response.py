"""How the walker responds to cues."""

from pydantic import Field

from gaitbench.model.settings import Settings


class Response(Settings):
    """An assumed model, not fitted to people. docs/reference/scenario-keys.md explains each value.

    The lower limits of `reaction_s` and `release_s` keep a response from changing a movement that
    the sensors have already recorded.
    """

    heed_share: float = Field(default=0.8, ge=0, le=1)
    reaction_s: float = Field(default=1.0, ge=0.8, le=60)

    step_change_pct: float = Field(default=4, ge=0, le=50)
    vibration_step_change_pct: float = Field(default=0, ge=-50, le=50)
    most_change_pct: float = Field(default=25, ge=0, le=60)
    memory_s: float = Field(default=10, gt=0, le=1e6)

    tempo_pull: float = Field(default=0.8, ge=0, le=1)
    phase_pull: float = Field(default=0.3, ge=0, le=1)
    tempo_range_pct: float = Field(default=25, ge=0, le=40)

    release_s: float = Field(default=2.0, ge=1.5, le=600)
