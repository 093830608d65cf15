"""Dee and Dang's asymmetry from a phone in each pocket (2022)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from gaitbench.algorithms.base import Algorithm, Placement
from gaitbench.model import SIDES, Estimate, Floats, NotApplicable, Recording, Stream
from gaitbench.signals.phone import level_pieces
from gaitbench.signals.resampling import complete_rows
from gaitbench.signals.series import norm

_DERIVED_RATE_HZ = 100.0
_LONGEST_UNREPORTED_S = 1.0


class PocketAsymmetry(Algorithm):
    """Left/right difference in acceleration magnitude between phones in the two front pockets.

    Dee and Dang, "Design and Implementation for Measuring Walking Asymmetry using Phones", 2022
    (github.com/claredang/walking-behavior-analyze, commit c063c5e).

    The time that both phones cover is trimmed, and cut into bins on the clock's half seconds. Each
    bin that both logged gives (L - R) / (L + R) of their mean gravity-free magnitudes. The result
    is the mean over bins, in percent, positive if the left is larger. The report compares it with
    Apple's swing/stance ratio, so it is scored against that.

    The published figures are signed means, so that is the default. `mean="absolute"` is the
    report's formula, which mostly reflects the alternation of the legs.

    Departures: the magnitude is computed from the axes and truncated to `resolution_mps2`, as the
    authors' logging app does for the column they read. Gravity is removed by tracking the
    orientation if the phone did not. A resting phone or dropped bins give a warning.

    Limits: it compares how hard the phones are shaken, so a loose pocket or a phone that is still
    in the hand reads as asymmetry.

    Attributes:
        trim_start_s: The time to leave out at the start.
        trim_end_s: The time to leave out at the end.
        bin_s: The length of a bin.
        mean: Whether to average the bins' "signed" or "absolute" differences.
        resolution_mps2: The resolution to which magnitudes are truncated.
        rest_mps2: A phone whose mean magnitude is below this is at rest, for the warning.
    """

    placements = (
        Placement("pocket", ("lin",), both_legs=True),
        Placement("pocket", ("acc", "gyr"), both_legs=True),
    )
    outputs = ("asymmetry",)
    asymmetry_kind = "swing_stance"

    trim_start_s: float = Field(default=20.0, ge=0, le=3600)
    trim_end_s: float = Field(default=10.0, ge=0, le=3600)
    bin_s: float = Field(default=0.5, ge=0.01, le=600)
    mean: Literal["signed", "absolute"] = "signed"
    resolution_mps2: float = Field(default=0.01, ge=1e-6, le=1)
    rest_mps2: float = Field(default=0.6, ge=0, le=20)

    def estimate(self, recording: Recording) -> Estimate:
        phones = [self._magnitudes(recording.streams[f"pocket_{side}"]) for side in SIDES]
        start_s = max(time_s[0] for time_s, _ in phones) + self.trim_start_s
        end_s = min(time_s[-1] for time_s, _ in phones) - self.trim_end_s
        if end_s <= start_s:
            trims_s = self.trim_start_s + self.trim_end_s
            raise NotApplicable(
                f"the phones overlap by {max(end_s - start_s + trims_s, 0):.1f} s, and trims take "
                f"{trims_s:g} s; lower trim_start_s and trim_end_s, or check the phones' clocks"
            )
        (left_bins, left_mps2), (right_bins, right_mps2) = (
            self._bin_means(*phone, start_s, end_s) for phone in phones
        )
        _, in_left, in_right = np.intersect1d(left_bins, right_bins, return_indices=True)
        left_mps2, right_mps2 = left_mps2[in_left], right_mps2[in_right]
        moving = left_mps2 + right_mps2 > 0
        if not moving.any():
            raise NotApplicable("after trimming, no bin has data from both phones and any movement")
        shares = (left_mps2 - right_mps2)[moving] / (left_mps2 + right_mps2)[moving]
        dropped = int(end_s // self.bin_s - start_s // self.bin_s) + 1 - len(in_left)
        return Estimate(
            asymmetry_pct=float(100 * np.mean(shares if self.mean == "signed" else np.abs(shares))),
            details={"bins_used": len(shares), "bins_dropped": dropped},
            warnings=self._warnings(left_mps2, right_mps2, dropped),
        )

    def _magnitudes(self, stream: Stream) -> tuple[Floats, Floats]:
        if stream.has("lin"):
            time_s, free_mps2 = complete_rows(stream, ["lin"])
        else:
            pieces = level_pieces(stream, rate_hz=_DERIVED_RATE_HZ)
            time_s, free_mps2 = (np.concatenate(part) for part in zip(*pieces, strict=True))
        if not len(time_s):
            raise NotApplicable("one phone has no sample with all three axes")
        counts = np.floor(norm(free_mps2.T) / self.resolution_mps2 + 1e-9)
        return time_s, counts * self.resolution_mps2

    def _bin_means(
        self, time_s: Floats, magnitude_mps2: Floats, start_s: float, end_s: float
    ) -> tuple[NDArray[np.int64], Floats]:
        kept = (time_s >= start_s) & (time_s <= end_s)
        numbers = np.floor(time_s[kept] / self.bin_s).astype(np.int64)
        bins, member, counts = np.unique(numbers, return_inverse=True, return_counts=True)
        return bins, np.bincount(member, weights=magnitude_mps2[kept]) / counts

    def _warnings(self, left_mps2: Floats, right_mps2: Floats, dropped: int) -> tuple[str, ...]:
        left_rests, right_rests = left_mps2 < self.rest_mps2, right_mps2 < self.rest_mps2
        bins_by_fault = {
            "the left phone is at rest while the right moves": (left_rests & ~right_rests).sum(),
            "the right phone is at rest while the left moves": (right_rests & ~left_rests).sum(),
            "both phones are at rest": (left_rests & right_rests).sum(),
            "a phone logged nothing": dropped,
        }
        return tuple(
            f"{fault} for {bins * self.bin_s:g} s: the result may not reflect the gait"
            for fault, bins in bins_by_fault.items()
            if bins * self.bin_s > _LONGEST_UNREPORTED_S
        )
