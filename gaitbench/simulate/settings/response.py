"""How the walker responds to cues."""

from pydantic import Field

from gaitbench.model.settings import Settings


class Response(Settings):
    """An assumed model of how people follow cues. It is not fitted to people.

    The lower limits of `reaction_s` and `release_s` keep a response from changing a movement that
    the sensors have already recorded.

    Attributes:
        heed_share: The chance of following each pulse, beat or tick. At 0 the walk is unchanged.
        reaction_s: The shortest time from a cue to the start of a step that it changes.
        step_change_pct: How much a cue for a short or a long step corrects the step length.
        vibration_step_change_pct: How much each pulse of the motors lengthens the steps.
        most_change_pct: The limit on the sum of these changes.
        memory_s: The time constant with which a change fades.
        tempo_pull: How far the step time moves towards the beat's. A slow beat spans several steps.
        phase_pull: The share of a heel strike's lateness that the next step corrects.
        tempo_range_pct: A beat that differs from the step time by more than this is ignored.
        release_s: A freeze ends this long after a tick, but after at least 2.5 usual steps.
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
