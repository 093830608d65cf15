"""Edits a developer's detectors, harmlessly or not, and counts how often the gate is wrong.

    python benchmarks/gate_edits.py

Exits with 1 if 5% or more of the harmless edits fail the gate, or if a regression passes.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import gaitbench as gb
from gaitbench.model import Floats

MOST_FALSE_ALARMS = 0.05
SITES = {"sites": ["waist", "pocket_left", "shank_left", "shank_right"]}
SCENARIOS = {
    "short": {"repeats": 10, "route": {"duration_s": 15}},
    "speeds": {"route": {"duration_s": 30}, "grid": {"walker.speed_mps": [0.6, 1.2]}},
    "patients": {
        "repeats": 8,
        "route": {"duration_s": 25},
        "grid": {"walker.preset": ["elderly", "parkinson", "hemiparetic", "shuffling"]},
    },
}
Detector = Callable[[gb.Recording], gb.Steps]


def low_pass(values: Floats, rate_hz: float, cutoff_hz: float, padding: str | None) -> Floats:
    sections = signal.butter(4, cutoff_hz, fs=rate_hz, output="sos")
    if padding == "causal":
        return signal.sosfilt(sections, values - values[0]) + values[0]
    return signal.sosfiltfilt(sections, values, padtype=padding)


def peak_times_s(time_s: Floats, values: Floats, peaks: np.ndarray, *, between: bool) -> Floats:
    before, at, after = (values[peaks + shift] for shift in (-1, 0, 1))
    offsets = between * (before - after) / (2 * (before - 2 * at + after))
    return np.interp(peaks + offsets, np.arange(len(time_s)), time_s)


def waist(
    recording, *, cutoff_hz=3.0, prominence=0.4, gap_s=0.25, padding="odd", between=False,
    lag_s=0.05, k=0.5, most_s=np.inf, skip=0, tall_lag_s=0, tall_skip=0,
):  # fmt: skip
    """Peaks of the vertical acceleration, with Weinberg's lengths."""
    stream = recording.stream
    if recording.height_m > 1.75:
        lag_s, skip = lag_s - tall_lag_s, skip + tall_skip
    up = low_pass(stream.acc_mps2[:, 2], stream.rate_hz, cutoff_hz, padding)
    peaks = signal.find_peaks(up, prominence=prominence, distance=gap_s * stream.rate_hz)[0][skip:]
    spans = np.array([np.ptp(up[max(peak - 40, 0) : peak + 10]) for peak in peaks])
    times_s = peak_times_s(stream.time_s, up, peaks, between=between) - lag_s
    kept = np.diff(times_s, prepend=times_s[:1]) < most_s
    return gb.Steps(times_s[kept], step_length_m=k * spans[kept] ** 0.25)


def pocket(recording, *, sigma_s=0.07, prominence=0.6, gap_s=0.3, mode="reflect", lag_s=0.04):
    """Peaks of the smoothed magnitude."""
    stream = recording.stream
    size = np.linalg.norm(stream.acc_mps2, axis=1)
    smooth = ndimage.gaussian_filter1d(size, sigma_s * stream.rate_hz, mode=mode)
    peaks = signal.find_peaks(smooth, prominence=prominence, distance=gap_s * stream.rate_hz)[0]
    return gb.Steps(stream.time_s[peaks] - lag_s)


def shank(
    recording, *, cutoff_hz=8.0, swing_radps=1.0, longest_stance_s=1.5, padding="odd",
    between=False, lag_s=0.0,
):  # fmt: skip
    """The troughs of rotation on either side of each swing."""
    stream = recording.stream
    turning = low_pass(-stream.gyr_radps[:, 1], stream.rate_hz, cutoff_hz, padding)
    swings = signal.find_peaks(turning, height=swing_radps, distance=0.5 * stream.rate_hz)[0]
    troughs = signal.find_peaks(-turning, height=0.1)[0]
    after = np.unique(np.searchsorted(troughs, swings))
    after = after[(after > 0) & (after < len(troughs))]
    strikes_s, lifts_s = (
        peak_times_s(stream.time_s, turning, troughs[own], between=between)
        for own in (after, after - 1)
    )
    lifts_s = np.append(lifts_s[1:], np.nan)[: len(strikes_s)]
    stance_s = lifts_s - strikes_s
    known = (stance_s > 0) & (stance_s < longest_stance_s)
    return gb.Steps(strikes_s - lag_s, toe_off_s=np.where(known, lifts_s, np.nan))


SITE_OF = {waist: "waist", pocket: "pocket_left", shank: "shank"}
TUNABLE = {
    waist: ("cutoff_hz", "prominence", "gap_s"),
    pocket: ("sigma_s", "prominence", "gap_s"),
    shank: ("cutoff_hz", "swing_radps", "longest_stance_s"),
}
# Each is the detector, its settings before, and its settings after.
Edit = tuple[Detector, dict, dict]
OTHER_PADDING: list[Edit] = [
    *(
        (own, {}, {"padding": kind})
        for own in (waist, shank)
        for kind in ("even", "constant", None)
    ),
    *((pocket, {}, {"mode": mode}) for mode in ("nearest", "mirror", "wrap")),
]
IMPROVEMENTS: list[Edit] = [
    *((own, {}, {"between": True}) for own in (waist, shank)),
    (waist, {"padding": "causal"}, {}),
    (waist, {"lag_s": 0}, {}),
    (waist, {"prominence": 2.5}, {"prominence": 1.5}),
    (waist, {"gap_s": 0.55}, {}),
    (waist, {"skip": 2}, {}),
    (waist, {"most_s": 0.6}, {}),
    (waist, {"k": 1.0}, {}),
    (pocket, {"lag_s": -0.03}, {}),
    (pocket, {"prominence": 3.0}, {}),
    (pocket, {"gap_s": 0.6}, {}),
    (shank, {"swing_radps": 4.0}, {}),
    (shank, {"longest_stance_s": 0.7}, {}),
]
# Undoing an improvement is a regression, except for the first two, which gain too little.
REGRESSIONS: list[Edit] = [(own, after, before) for own, before, after in IMPROVEMENTS[2:]]
REGRESSIONS += [(waist, {}, {"tall_lag_s": 0.02}), (waist, {}, {"tall_skip": 3})]


def small_changes() -> Iterator[Edit]:
    for detector, names in TUNABLE.items():
        for name in names:
            for factor in (0.97, 0.99, 1.01, 1.03):
                yield detector, {}, {name: round(detector.__kwdefaults__[name] * factor, 4)}


def entered(detector: Detector, settings: dict) -> dict[str, Detector]:
    code = partial(detector, **settings)
    code.sites = [SITE_OF[detector]]
    return {"mine": code}


def failures(scenario: gb.Scenario, edit: Edit, baseline: Path) -> list[str]:
    detector, before, after = edit
    check = partial(gb.check_accuracy, scenario, baseline=baseline, jobs=1)
    check(algorithms=entered(detector, before), update=True)
    return [finding.message for finding in check(algorithms=entered(detector, after)).failures]


def count_mistakes(title: str, edits: list[Edit], baseline: Path, *, should_fail: bool) -> float:
    """Prints each, and returns their share."""
    mistakes = 0
    for name, entries in SCENARIOS.items():
        scenario = gb.Scenario.from_dict(entries | {"sensors": SITES}, name=name)
        for edit in edits:
            if bool(found := failures(scenario, edit, baseline)) != should_fail:
                mistakes += 1
                print(f"  {name}: {edit[0].__name__}, {edit[1]} to {edit[2]}:", *found[:1])
    total = len(edits) * len(SCENARIOS)
    print(f"{title}: {mistakes} of {total} {'passed' if should_fail else 'failed'}.")
    return mistakes / total


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        count = partial(count_mistakes, baseline=Path(scratch, "baseline.json"))
        harmless = [*small_changes(), *OTHER_PADDING, *IMPROVEMENTS]
        false_alarms = count("Harmless edits", harmless, should_fail=False)
        missed = count("Regressions", REGRESSIONS, should_fail=True)
    sys.exit(bool(false_alarms >= MOST_FALSE_ALARMS or missed))
