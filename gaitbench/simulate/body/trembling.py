"""Trembling in a freeze, with the spectrum of a measured person."""

import numpy as np

from gaitbench.model import Floats
from gaitbench.simulate.arrays import zero_padded
from gaitbench.simulate.body.context import WalkContext
from gaitbench.simulate.body.curves import Knots
from gaitbench.simulate.body.noise import noise
from gaitbench.simulate.traits import FREEZE_AT_HZ

_FADE_S, _CHANGE_S = 0.6, 0.4
_BURST_S = 1.2
_BURST_LOG_SD, _EPISODE_LOG_SD = 0.3, 0.2
_SLOW_BAND_LIMIT_HZ = 3
# Gains on the slow band, the fast band and the excess spectrum. In forms with steps, the steps
# supply the rest of the movement.
_SHARES = {"stepping": (0, 0, 1.0), "akinetic": (0.06, 0.04, 0)}
_WAIST_SHARES = _SHARES | {"shuffling": (0.3, 1.1, 0)}
_LEG_SHARES = _SHARES | {"shuffling": (0.24, 0.5, 0)}
_WAIST_TREMBLING_SHARES, _LEG_TREMBLING_SHARES = (0.75, 1.1, 0), (0.64, 0.86, 0)


class Trembling:
    """Trembling of the waist, or of the leg on one side. It builds up, and comes in bursts."""

    def __init__(self, context: WalkContext, name: str) -> None:
        walk, random, at_waist = context.walk, context.random, name == "waist"
        traits = context.traits.templates.traits("waist_freeze" if at_waist else "leg_freeze")
        at_hz = np.array([0.7, *FREEZE_AT_HZ])
        total, excess = (
            zero_padded(np.exp(traits[name]), before=1)
            for name in ("log_density", "log_excess_density")
        )
        fast_share = np.clip(at_hz - _SLOW_BAND_LIMIT_HZ + 0.5, 0, 1)
        shares = np.sqrt([1 - fast_share, fast_share, fast_share])
        density = np.stack([total, total, excess], axis=1) * shares
        self._noise = noise(
            random.rng(f"trembling {name}"),
            walk.duration_s,
            at_hz=tuple(at_hz.tolist()),
            density=density.reshape(9, -1),
            derivative=2,
        )
        travel = np.trapezoid((density[2] / (2 * np.pi * at_hz) ** 2) ** 2, at_hz)
        self._floor_clearance_m = 2 * np.sqrt(travel)[:, None]

        # Bursts are drawn for the whole trial, so a cue that ends a freeze does not change them.
        count = int(walk.duration_s / _BURST_S) + 2
        scores = random.rng("bursts").standard_normal((4, count))
        bursts = np.exp(_BURST_LOG_SD * (0.6 * scores[:3] + 0.8 * scores[3]))
        self._bursts = Knots(_BURST_S * np.arange(count)).eased_through(bursts)

        by_form = _WAIST_SHARES if at_waist else _LEG_SHARES
        usual = _WAIST_TREMBLING_SHARES if at_waist else _LEG_TREMBLING_SHARES
        times_s, sizes = [-1.0], [np.zeros(3)]
        for number, span in enumerate(walk.freezes):
            gains = random.rng(f"freeze {number}").lognormal(0, _EPISODE_LOG_SD, 3)
            size = gains * (span.strength * np.array(by_form.get(span.form, usual)))
            onset_s = max(span.onset_s, times_s[-1])
            fade_s = min(_FADE_S, (span.end_s - onset_s) / 2.2)
            full_s = max((span.onset_s + span.start_s) / 2, onset_s + fade_s)
            times_s += [onset_s + 0.001, min(full_s, span.end_s - 1.1 * fade_s)]
            sizes += [0 * size, size]
            for time_s, form, strength in span.changes:
                if times_s[-1] < time_s < span.end_s - fade_s - _CHANGE_S:
                    times_s += [time_s, time_s + _CHANGE_S]
                    sizes += [sizes[-1], gains * strength * np.array(by_form.get(form, usual))]
            times_s += [span.end_s - fade_s, span.end_s]
            sizes += [sizes[-1], 0 * size]
        self._sizes = Knots(times_s).eased_through(np.transpose(sizes))

    def __call__(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The x, y and z displacement in metres, and the lift that clears the floor."""
        sizes = self._sizes(time_s) * self._bursts(time_s)
        shaking_m = (sizes * self._noise(time_s).reshape(3, 3, -1)).sum(axis=1)
        return shaking_m, (sizes * self._floor_clearance_m).sum(axis=0)
