"""One person's own waveforms, on their own left and right."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitbench.model import MIRROR
from gaitbench.simulate.body.proportions import between_people
from gaitbench.simulate.people import Person, Scaling
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.resemblance import Resemblance
from gaitbench.simulate.traits import CHANNELS, HARMONICS, Part, Traits

_WAIST_GAIN_LOG_SD = 0.08
_SHANK_HEIGHTS = (0.12, 0.42)  # of a sensor above the ankle, in leg lengths
_MOVED_SENSOR_SHARE = 0.4
_UNSCALED = Scaling()
_HALF_A_STRIDE = np.resize([-1, -1, 1, 1], 2 * HARMONICS)  # so long a delay flips the odd harmonics


@dataclass(frozen=True, eq=False)
class WaveformTraits:
    """Each part is drawn when it is first needed, and serves all of the person's walks."""

    like: Resemblance
    person: Person

    @property
    def random(self) -> RandomStreams:
        """Draws whatever else belongs to the person and not to one walk."""
        return self.like.random

    @cached_property
    def waist(self) -> Traits:
        traits = dict(self.like.traits("waist"))
        gains = self.random.rng("waist gains").lognormal(0, _WAIST_GAIN_LOG_SD, len(CHANNELS))
        step = self.person.own_step_m / self.person.leg_length_m
        of_waveform, of_noise = between_people(step, float(traits["step"]))
        gains *= of_waveform
        for channel, gain, log_gain in zip(CHANNELS, gains, np.log(of_noise), strict=True):
            traits[channel] = traits[channel] * gain
            traits[f"log_noise_{channel}"] = traits[f"log_noise_{channel}"] + log_gain
        if self.person.affected_side == "right":
            signs = dict(zip(CHANNELS, MIRROR[:, 0], strict=True)) | {"noise_by_phase": 1}
            for name, sign in signs.items():  # mirrored, and half a stride later
                traits[name] = sign * traits[name] * _HALF_A_STRIDE[: len(traits[name])]
            traits["lean_rad"] = traits["lean_rad"] * [-1, 1]
        return traits

    def leg(self, part: Part, side: str) -> Traits:
        """A shank's or a foot's, as if it were on the left."""
        row = int(side != self.person.affected_side)
        return {name: values[row] for name, values in self.like.traits(part).items()}

    @cached_property
    def shank_height(self) -> float | None:
        """Where this person wears a shank sensor, if not where the measured person did."""
        moved, height = self.random.rng("shank height").random(2)
        return (
            float(np.interp(height, (0, 1), _SHANK_HEIGHTS))
            if moved < _MOVED_SENSOR_SHARE
            else None
        )

    def scaling(self, part: Part) -> Scaling:
        """None is needed for a part that was measured on patients."""
        source = self.like.source(part)
        borrowed = source is not None and source.base != self.like.population.base
        return self.person.scaling if borrowed else _UNSCALED
