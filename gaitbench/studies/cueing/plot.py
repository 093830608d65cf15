"""Plots one walk with and without cues."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitbench.model import LONGEST_STEP_S, Steps, side_of
from gaitbench.report.figures import PALETTE
from gaitbench.studies.cueing.loop import CuedWalk

_UNCUED, _CUED = "0.75", PALETTE[0]


def draw_cued_walk(walk: CuedWalk, cued_by: str) -> Figure:
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    lengths, times, lanes, phases = figure.subplots(4, height_ratios=(3, 3, 2, 2.5))
    spans_s = {}
    for name, trial, colour in (("uncued", walk.uncued, _UNCUED), ("cued", walk.cued, _CUED)):
        steps = trial.truth.steps or Steps()
        steps_s = np.diff(steps.heel_strike_s, prepend=-np.inf)
        steps_s[steps_s > LONGEST_STEP_S] = np.nan
        for axes, values in ((lengths, steps.step_length_m), (times, steps_s)):
            # The grey dots are larger, so that they still show where the two walks agree.
            size = 6 if trial is walk.uncued else 2.5
            axes.plot(steps.heel_strike_s, values, "o", ms=size, color=colour, label=name)
        if freezes := trial.truth.labelled("fog"):
            spans_s[f"frozen, {name}"] = colour, [(e.start_s, e.end_s - e.start_s) for e in freezes]
    colours = dict(zip(dict.fromkeys(cue.kind for cue in walk.cues), PALETTE[1:], strict=False))
    for kind, colour in colours.items():
        cues = [cue for cue in walk.cues if cue.kind == kind]
        spans_s[kind.replace("_", " ") + " cue"] = (
            colour,
            [(cue.on_s, cue.off_s - cue.on_s) for cue in cues],
        )
        _draw_phases(phases, walk, [cue.on_s for cue in cues], colour)
    for row, (colour, spans) in enumerate(spans_s.values()):
        lanes.broken_barh(spans, (row - 0.35, 0.7), color=colour, linewidth=0.5)

    lengths.set(ylabel="step length (m)")
    lengths.set_title(f"One person, cued by {cued_by}; the response is assumed", loc="left")
    lengths.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)
    times.set(ylabel="step time (s)")
    lanes.set_yticks(range(len(spans_s)), list(spans_s))
    lanes.set(xlabel="time (s)")
    end_s = max(episode.end_s for episode in walk.cued.truth.episodes)
    for axes in (lengths, times, lanes):
        axes.set(xlim=(0, end_s))
    return figure


def _draw_phases(axes: Axes, walk: CuedWalk, on_s: list[float], colour: str) -> None:
    steps, side = walk.cued.truth.steps or Steps(), side_of(walk.site or "") or "left"
    strikes_s = np.concatenate([[-1e9], steps.heel_strike_s[steps.side == side], [1e9]])
    latest = np.searchsorted(strikes_s, on_s) - 1
    cycles_s = np.diff(strikes_s)[latest]
    phases_pct = (100 * (on_s - strikes_s[latest]) / cycles_s)[cycles_s <= 2 * LONGEST_STEP_S]
    axes.hist(phases_pct, bins=50, range=(0, 100), color=colour)
    axes.set(xlabel=f"% of the true gait cycle, from the {side} heel strike", xlim=(0, 100))
    axes.set(ylabel="cues begun")
    axes.locator_params(axis="y", integer=True)
