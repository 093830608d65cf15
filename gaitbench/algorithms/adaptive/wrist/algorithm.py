"""Our step counter for a watch. See docs/explanation/methods.md."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from gaitbench.algorithms.adaptive.step_model import Events, StepModel, in_bouts, read_step_model
from gaitbench.algorithms.adaptive.summary import cadence_spm, short_signal_warnings
from gaitbench.algorithms.adaptive.wrist.cycles import find_cycles
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, NotApplicable, Recording, Steps
from gaitbench.model.bouts import walking_bouts

STEP_MODEL = Path(__file__).with_name("step_model.json")
_SLOWEST_RATE_HZ = 9.0
_MIN_BOUT_PROBABILITY = 0.9


class WristAdaptive(Algorithm):
    """Step count, cadence and walking bouts from the accelerometer of a watch, in any axes.

    A wrist rises once per step and swings once per stride. The method finds the step rate that fits
    both, and tracks the vertical cycles. Boosted trees then separate walking from manual work,
    cycling and vehicles. Step times are approximate.
    """

    placements = (Placement("wrist", ("acc",)),)
    outputs = ("step_count", "heel_strike", "cadence", "bouts")

    threshold: float = Field(default=0.5, gt=0, lt=1)
    fewest_bout_steps: int = Field(default=4, ge=2, le=100)
    rate_weights: tuple[Annotated[float, Field(ge=-30, le=30)], ...] = Field(
        default=(2.163, 4.025, -1.148, 3.325, -0.535, -6.011, 2.608), min_length=7, max_length=7
    )

    @property
    def step_model(self) -> StepModel:
        return read_step_model(STEP_MODEL)

    def trained_models(self) -> list[StepModel]:
        return [self.step_model]

    def estimate(self, recording: Recording) -> Estimate:
        if (rate_hz := recording.stream.rate_hz) < _SLOWEST_RATE_HZ:
            raise NotApplicable(f"needs a sample rate of about 10 Hz or more, not {rate_hz:.1f} Hz")
        steps = Steps.join(map(self._steps, find_cycles(recording.stream, self.rate_weights)))
        return Estimate(
            steps=steps,
            cadence_spm=cadence_spm(steps.heel_strike_s),
            episodes=walking_bouts(steps),
            warnings=short_signal_warnings(recording, steps),
        )

    def _steps(self, cycles: Events) -> Steps:
        probabilities = self.step_model.probabilities(cycles)
        likely = probabilities > self.threshold
        times_s, probabilities = cycles.time_s[likely], probabilities[likely]
        min_steps = self.fewest_bout_steps
        kept = in_bouts(times_s, probabilities, min_steps=min_steps, min_mean=_MIN_BOUT_PROBABILITY)
        return Steps(times_s[kept])
