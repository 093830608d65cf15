"""One leg's strides as functions of time: their phase, amplitude and heel strike impacts."""

from functools import cached_property

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.arrays import RunLengthIndex, changes_to_next, table
from gaitbench.simulate.body import proportions as shape
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Knots, LastValueCache, ease
from gaitbench.simulate.body.noise import Trembling
from gaitbench.simulate.footfalls import StepType
from gaitbench.simulate.traits import Part, Traits

# The ringing of the leg after a heel strike.
_RISE_S, _LASTS_S = 0.028, 0.16
_STEP_TO_STEP_LOG_SD = 0.2
_PEAK_GAIN = 1.3  # corrects the fitted peak, which averaging and filtering both flatten

_QUICKEST_FULL_STEP_S = 0.48  # a short step that is quicker has a smaller amplitude
_INITIATION_STEPS, _SETTLING_STEPS = 1.2, 0.7


class Impacts:
    """A damped oscillation of a millimetre or two, whose peak acceleration is the impact's."""

    def __init__(
        self,
        heel_strike_s: Floats,
        strength: Floats,
        traits: Traits,
        rng: np.random.Generator,
        *,
        outward: int,
    ) -> None:
        scatter = rng.standard_normal((len(heel_strike_s), 5)).T
        peak_s = heel_strike_s + np.clip(traits["impact_delay_s"], 0.008, 0.05) + 0.004 * scatter[3]
        self._start_s = peak_s - _RISE_S
        self._end_s = self._start_s + _LASTS_S
        self._radps = 2 * np.pi * np.clip(traits["impact_hz"], 14, 26) * np.exp(0.08 * scatter[4])
        peak_mps2 = np.exp(traits["log_impact_mps2"][:, None] + _STEP_TO_STEP_LOG_SD * scatter[:3])
        peak_mps2[1] *= outward
        # Peak acceleration per metre of the oscillation.
        sharpness = self._radps**2 + 3 / _RISE_S**2
        self._size_m = _PEAK_GAIN * peak_mps2 * strength / sharpness

    def __call__(self, time_s: Floats) -> Floats:
        near = slice(*np.searchsorted(self._start_s, (time_s[0] - _LASTS_S, time_s[-1])))
        firsts = np.searchsorted(time_s, self._start_s[near])
        counts = np.searchsorted(time_s, self._end_s[near]) - firsts
        latest = np.repeat(np.arange(near.start, near.stop), counts)
        ringing = np.arange(len(latest)) + np.repeat(firsts + counts - counts.cumsum(), counts)
        since_s = time_s[ringing] - self._start_s[latest]
        risen = since_s / _RISE_S
        envelope = risen * risen * risen * np.exp(3 - 3 * risen) * ease(2 - 2 * since_s / _LASTS_S)
        shift_m = np.zeros((3, len(time_s)))
        wave = np.cos(self._radps[latest] * (since_s - _RISE_S))
        shift_m[:, ringing] = -self._size_m[:, latest] * envelope * wave
        return shift_m


class LegPhase:
    """`push_scale` and `land_scale` are each stride's amplitude at toe-off and at heel strike.

    `outward` is 1 for the left leg and -1 for the right, because fitted traits describe a left leg.
    """

    def __init__(self, context: WalkContext, side: str) -> None:
        person, walk = context.person, context.walk
        self.side, self.outward = side, 1 if side == "left" else -1
        self.affected = side == person.affected_side
        self._context = context
        first = int(side != walk.first_side)  # the feet alternate
        self._rows = slice(first, None, 2)
        self.footfalls = walk.footfalls[self._rows]
        self.placements = walk.placements[:, self._rows].copy()
        # A final displacement of zero covers the time after the last heel strike.
        self.displacements = changes_to_next(self.placements)
        self.push_scale, self.land_scale = self._amplitudes(context)

        times_s, phases, *sizes = self._knots(context)
        knots = Knots(times_s)
        self.phase = LastValueCache(knots.rising_through(phases))
        self.scale_and_lean_rad = LastValueCache(knots.eased_through(sizes))
        self.progress = LastValueCache(self._progress)
        self.trembling = LastValueCache(Trembling(context, side)) if walk.freezes else None

    @cached_property
    def impacts(self) -> LastValueCache[Floats]:
        return LastValueCache(self.impacts_of("shank"))

    def impacts_of(self, part: Part) -> Impacts:
        context = self._context
        gain = context.traits.scaling(part).impact * context.person.heel_impact
        return Impacts(
            np.array([footfall.heel_strike_s for footfall in self.footfalls]),
            (self.push_scale + self.land_scale) / 2 * gain * self.per_stride("impact"),
            context.traits.leg(part, self.side),
            context.random.rng(f"impacts {self.side}"),
            outward=self.outward,
        )

    def per_stride(self, field: str) -> Floats:
        """The value of a `StepType` field in each of this leg's strides."""
        column = StepType._fields.index(field)
        return np.array([footfall.step_type[column] for footfall in self.footfalls], dtype=float)

    def _progress(self, time_s: Floats) -> tuple[RunLengthIndex, Floats, Floats, Floats]:
        """Each time's stride (from foot-flat), phase, share of the swing, and that share eased."""
        phase = self.phase(time_s)
        stride = (phase - shape.FOOT_FLAT_PHASE + 1e-9).astype(np.intp)
        stride_phase = phase - stride
        swung = shape.swing_share(stride_phase)
        return RunLengthIndex(stride), stride_phase, swung, ease(swung)

    def _amplitudes(self, context: WalkContext) -> Floats:
        lengths_m = np.array([0, *(footfall.step_length_m for footfall in context.walk.footfalls)])
        steps = lengths_m / context.person.leg_length_m
        step, half_stride = steps[1:][self._rows], (steps[1:] + steps[:-1])[self._rows] / 2
        times_s = np.array([footfall.step_time_s for footfall in self.footfalls])
        share = np.minimum(1, times_s / _QUICKEST_FULL_STEP_S + half_stride**2 / 2) ** 1.5
        share *= context.traits.scaling("shank").affected_leg_swing if self.affected else 1
        share *= self.per_stride("swing")
        fixed = self.per_stride("leg_equivalent_step")
        lengths = np.where(np.isnan(fixed), [half_stride, (step + half_stride) / 2], fixed)
        return np.asarray(share * shape.leg_scale(lengths))

    def _knots(self, context: WalkContext) -> Floats:
        """Rows of time, phase, scale and extra lean. At rest the phase waits at foot-flat."""
        knots = [(-10.0, shape.FOOT_FLAT_PHASE, 0.0, 0.0)]
        settling_s = 1.0
        footfalls = context.walk.footfalls
        rows = range(len(footfalls))[self._rows]
        strides = zip(rows, self.push_scale.tolist(), self.land_scale.tolist(), strict=True)
        for stride, (row, push_scale, land_scale) in enumerate(strides):
            footfall = footfalls[row]
            off_s, on_s, step_type = footfall.toe_off_s, footfall.heel_strike_s, footfall.step_type
            if footfall.from_rest or footfalls[row - 1].from_rest:
                initiation_s = _INITIATION_STEPS * footfall.step_time_s
                still_s = rest_between(knots[-1][0], settling_s, initiation_s, off_s)
                knots += [(time_s, stride + shape.FOOT_FLAT_PHASE, 0, 0) for time_s in still_s]
            off_phase = stride + shape.TOE_OFF_PHASE
            knots.append((off_s, off_phase, push_scale, step_type.lean_at_toe_off_rad))
            knots.append((on_s, stride + 1, land_scale, step_type.lean_at_heel_strike_rad))
            settling_s = _SETTLING_STEPS * footfall.step_time_s
        knots.append((knots[-1][0] + settling_s, len(rows) + shape.FOOT_FLAT_PHASE, 0, 0))
        return table(knots)


def rest_between(
    landed_s: float, settling_s: float, initiation_s: float, next_s: float
) -> tuple[float, float]:
    """When stillness begins and ends in a pause. A short pause shortens the transitions."""
    squeeze = min(1, 0.95 * (next_s - landed_s) / (settling_s + initiation_s))
    return landed_s + squeeze * settling_s, next_s - squeeze * initiation_s
