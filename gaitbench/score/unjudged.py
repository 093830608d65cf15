"""Finds the metrics for which a truth declares itself too rough, in its `cannot_judge`."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from gaitbench.model import AsymmetryKind, Truth, place_of
from gaitbench.score.catalogue import METRICS

# Counts, F1 and cadence tolerate rough times, so they are still scored.
_METRICS_OF = {
    "timing": r"(heel_strike|toe_off)_\w+_ms|(stride_time_cv|stance|double_support)_\w+",
    "length": r"(step_length|stride_length|distance|speed)_\w+",
}
_TIMING_BIASES = ("heel_strike_bias_ms", "toe_off_bias_ms")


def without_timing_bias(offset_s: float) -> Mapping[str, str]:
    """Timing bias cannot be scored with a fitted clock offset, which absorbs any constant error."""
    return dict.fromkeys(_TIMING_BIASES, f"the clock's offset was estimated, at {offset_s:+.3f} s")


def unjudged_metrics(
    truth: Truth, sites: Sequence[str], asymmetry_kind: AsymmetryKind | None
) -> Mapping[str, str]:
    """Those metrics, each with the reason, for an algorithm that used these sites."""
    if not truth.cannot_judge:
        return {}
    return _unjudged(truth.cannot_judge, tuple(sites), asymmetry_kind)


@cache
def _unjudged(
    cannot_judge: tuple[str, ...], sites: tuple[str, ...], asymmetry_kind: str | None
) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for what, _, place in (word.partition("@") for word in cannot_judge):
        if not place or any(place_of(site) == place for site in sites):
            pattern = _METRICS_OF[what]
            if ("length" in (asymmetry_kind or "")) == (what == "length"):
                pattern += r"|asymmetry_\w+"
            reason = f"the truth cannot judge {what}" + f" at the {place}" * bool(place)
            reasons |= {metric: reason for metric in METRICS if re.fullmatch(pattern, metric)}
    return reasons
