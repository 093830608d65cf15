"""Asymmetry and pocket side from one phone, which Dee and Dang (2022) left as future work."""

import numpy as np
import scipy

from gaitbench.algorithms.adaptive.pocket import PocketAdaptive
from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import Estimate, Floats, NotApplicable, Recording
from gaitbench.model.statistics import median
from gaitbench.signals.phone import with_gravity
from gaitbench.signals.resampling import even_pieces
from gaitbench.signals.series import TINY, cross, norm, slope, smooth, unit_vectors

_RATE_HZ = 100.0
_POINTS = 200  # per stride
_MIN_STEPS, _LONGEST_STEP_S = 12, 1.5
# Search ranges, in points: for the heel strike of the phone's leg, around its impact, and for the
# other leg's, around half a stride later.
_NEAR, _FAR = np.arange(-28, 16), np.arange(-30, 31)
_USUAL_FAR_SPREAD = 18
_ACCURACY_WARNING = (
    "asymmetry from one phone is typically off by 12 percentage points, and the pocket side is "
    "wrong one time in four"
)


class OnePhoneAsymmetry(Algorithm):
    """Step-time asymmetry from one phone in a front pocket, and a guess at which pocket. Rough.

    This is gaitbench's own method, for a task that Dee and Dang (2022) left as future work. In the
    median stride of the longest walk, the phone's leg lands with the sharpest impact. The other leg
    gives a smaller rise about half a stride later. A phone lies on the outer front of the thigh, so
    the angle between its screen and the direction of swing gives the side. It has no parameters.

    Limits: it was never checked on a real pocket with a known asymmetry.
    """

    placements = (Placement("pocket", ("acc",)), Placement("pocket", ("lin",)))
    outputs = ("asymmetry",)
    asymmetry_kind = "step_time"

    def estimate(self, recording: Recording) -> Estimate:
        strikes_s, time_s, acc_mps2 = _longest_walk(recording)
        at_s = np.linspace(strikes_s[:-2:2], strikes_s[2::2], _POINTS, endpoint=False, axis=1)

        def typical(values: Floats, sigma: float) -> Floats:
            stride = median(np.interp(at_s, time_s, values).T)
            return np.asarray(scipy.ndimage.gaussian_filter1d(stride, sigma, mode="wrap"))

        swing_mps2 = np.array([typical(axis, 8) for axis in acc_mps2])
        up = unit_vectors(swing_mps2.mean(axis=1))
        impact = int(typical(norm(slope(smooth(acc_mps2, 1.5))), 8).argmax())
        rise = typical(slope(smooth(up @ acc_mps2, 2.5)), 3)
        near = impact + _NEAR[rise.take(impact + _NEAR, mode="wrap").argmax()]
        later = rise.take(near + _POINTS // 2 + _FAR, mode="wrap")
        likely = (later - later.min()) * np.exp(-((_FAR / _USUAL_FAR_SPREAD) ** 2) / 2)
        # Which of several rises is highest is a matter of chance, so take the most central.
        peaks = _FAR[likely == scipy.ndimage.maximum_filter1d(likely, 3)]
        far = peaks[np.abs(peaks - np.average(_FAR, weights=likely + TINY)).argmin()]
        return Estimate(
            asymmetry_pct=400 * abs(int(far)) / _POINTS,
            details={"pocket": _side(swing_mps2, up)},
            warnings=(_ACCURACY_WARNING,),
        )


def _longest_walk(recording: Recording) -> tuple[Floats, Floats, Floats]:
    """The longest walk's heel strikes, without the first and last, and its times and samples."""
    steps = PocketAdaptive().estimate(recording).steps
    strikes_s = steps.heel_strike_s if steps else np.empty(0)
    pieces = even_pieces(with_gravity(recording.stream), ["acc"], rate_hz=_RATE_HZ)
    walks = []
    for time_s, acc_mps2 in pieces:
        inside_s = strikes_s[(strikes_s > time_s[0]) & (strikes_s < time_s[-1])]
        for walk_s in np.split(inside_s, np.flatnonzero(np.diff(inside_s) > _LONGEST_STEP_S) + 1):
            if len(walk_s) >= _MIN_STEPS:
                near = slice(*np.searchsorted(time_s, walk_s[[0, -1]]))
                walks.append((walk_s[1:-1], time_s[near], acc_mps2[near].T))
    if not walks:
        raise NotApplicable(f"needs a walk of at least {_MIN_STEPS} steps")
    return max(walks, key=lambda walk: len(walk[0]))


def _side(swing_mps2: Floats, up: Floats) -> str:
    """The screen's normal, z, points forward and outward, or backward and inward."""
    level = swing_mps2 - np.outer(up, up @ swing_mps2)
    along = np.linalg.eigh(np.cov(level)).eigenvectors[:, -1]
    return "left" if along[2] * cross(up, along)[2] > 0 else "right"
