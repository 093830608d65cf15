"""The inputs that all parts of the body model share: the person, their waveforms and the walk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitbench.model import MIRROR
from gaitbench.simulate.body.curves import Knots
from gaitbench.simulate.body.proportions import template_gains
from gaitbench.simulate.footfalls import Walk
from gaitbench.simulate.people import Person, Scaling
from gaitbench.simulate.random_streams import RandomStreams
from gaitbench.simulate.templates import Templates
from gaitbench.simulate.traits import CHANNELS, HARMONICS, Part, Traits

_WAIST_GAIN_LOG_SD = 0.08
_SHANK_HEIGHTS = (0.12, 0.42)  # of a sensor above the ankle, in leg lengths
_MOVED_SENSOR_SHARE = 0.4
_UNSCALED = Scaling()
# A delay of half a stride negates the odd harmonics.
_HALF_A_STRIDE = np.resize([-1, -1, 1, 1], 2 * HARMONICS)

# No sway at the start, so that a strapdown integrator can align itself.
PERFECTLY_STILL_S = 2.0
_POSTURE_HOLD_S = 1.7


@dataclass(frozen=True, eq=False)
class WaveformTraits:
    """Each part is drawn on first use, and shared by all of the person's walks."""

    templates: Templates
    person: Person

    @cached_property
    def waist(self) -> Traits:
        traits = dict(self.templates.traits("waist"))
        gains = self.templates.random.rng("waist gains").lognormal(0, _WAIST_GAIN_LOG_SD, 6)
        step = self.person.preferred_step_m / self.person.leg_length_m
        of_waveform, of_noise = template_gains(step, float(traits["step"]))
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
        """The traits of a shank or a foot, mirrored to the left side."""
        row = int(side != self.person.affected_side)
        return {name: values[row] for name, values in self.templates.traits(part).items()}

    @cached_property
    def shank_height(self) -> float | None:
        """The height of this person's shank sensor in leg lengths; None to keep the template's."""
        moved, height = self.templates.random.rng("shank height").random(2)
        if moved >= _MOVED_SENSOR_SHARE:
            return None
        return float(np.interp(height, (0, 1), _SHANK_HEIGHTS))

    def scaling(self, part: Part) -> Scaling:
        """A part that was measured on this preset's own patients needs no scaling."""
        return self.person.scaling if self.templates.is_borrowed(part) else _UNSCALED


@dataclass(frozen=True)
class WalkContext:
    """One person on one walk. `random` draws what differs from walk to walk."""

    person: Person
    traits: WaveformTraits
    walk: Walk
    random: RandomStreams
    waist_model: str

    @cached_property
    def sway_knots(self) -> Knots:
        """The times at which the body is at rest between small postural shifts."""
        count = int(self.walk.duration_s / _POSTURE_HOLD_S) + 2
        return Knots(PERFECTLY_STILL_S + _POSTURE_HOLD_S * np.arange(count))
