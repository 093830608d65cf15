"""Draws one trial: its signals, its truth and the algorithms' estimates."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitbench.algorithms.apply import Outcome
from gaitbench.bench.choosing import Algorithms
from gaitbench.bench.criteria import Criterion
from gaitbench.bench.planning import RunInput, make_plan
from gaitbench.bench.replay import Replay, replay_one
from gaitbench.bench.runner import run
from gaitbench.formats.events.marks import Events
from gaitbench.model import (
    SIDES,
    SITES,
    Estimate,
    Floats,
    InputError,
    Ints,
    Steps,
    Stream,
    Truth,
    place_of,
    span_of,
)
from gaitbench.report.figures import PALETTE, NotebookFigure, styled
from gaitbench.report.ranking import rankings
from gaitbench.report.rows import all_rows, with_penalties
from gaitbench.score.catalogue import loss
from gaitbench.score.matching import constant_lag_s, match_steps
from gaitbench.score.metrics import score_estimate

_WRONG, _TRUE, _FAINT = PALETTE[1], "#222222", "#BBBBBB"
_COLOURS = (PALETTE[0], *PALETTE[2:6])
_SIDE_MARKERS = {"left": "^", "right": "v", "": "o"}
_CAPTIONED = {
    "f1": "F1 {:.3f}",
    "heel_strike_mae_ms": "timing MAE {:.0f} ms",
    "distance_error_pct": "distance {:+.1f}%",
}
_EPISODE_DEPTHS = {"turning": 0.27, "fog": 0.38, "scored": -0.2}  # these overlap other episodes
_MOST_POINTS = 20_000
_MOST_GUIDES = 300
_GAP_S = 0.5


def plot_trial(
    what: RunInput,
    *,
    trial: str | None = None,
    algorithms: Algorithms = (),
    start_s: float | None = None,
    end_s: float | None = None,
) -> Figure:
    """Draws one trial: its signals, its true events, and what each algorithm found.

    Args:
        what: A trial, a list of trials, a folder or a scenario, as for `run`.
        trial: The name of the trial to draw; by default the first. 'worst' is the trial on which
            the first algorithm does worst.
        algorithms: The algorithms to run on it, as for `run`.
        start_s: Where the time axis starts, in seconds; by default the start of the recording.
        end_s: Where it ends, in seconds; by default the end of the recording.

    Returns:
        A matplotlib figure. It has a panel for each sensor, one for the events, and one each for
        timing errors and lengths where these are known.

    Raises:
        InputError: If there is no such trial, or nothing was recorded between those times.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=15))
        >>> figure = gb.plot_trial(trial, algorithms=["shank-gyro"], start_s=4, end_s=10)
        >>> figure.axes[-1].get_xlabel()
        'time (s)'
        >>> figure.savefig("trial.png")
    """
    trial = chosen_trial(what, trial, algorithms)
    replayed = replay_one(what, trial=trial, algorithms=algorithms)
    return draw_replay(replayed, start_s=start_s, end_s=end_s)


def draw_replay(
    replayed: Replay, *, start_s: float | None = None, end_s: float | None = None
) -> Figure:
    """Draws the signals, events, timing errors and lengths in panels that share a time axis."""
    trial = replayed.trial
    span_s = _span_s(replayed, start_s, end_s)
    outcomes = {name: a.outcome for name, a in replayed.attempts.items() if a.outcome is not None}
    used = trial.streams.keys() & {site for outcome in outcomes.values() for site in outcome.sites}
    sites = [site for site in trial.streams if site in used or not used]
    tables = [outcome.estimate.steps or Steps() for outcome in outcomes.values()]
    true = trial.truth.steps or Steps()
    timed = bool(len(true) and any(map(len, tables)))
    length = _length_column(true, tables)
    heights = [1.3] * len(sites) + [0.3 + 0.7 * (1 + len(replayed.attempts))]
    heights += [1.3] * (timed + bool(length))
    with styled():
        figure = NotebookFigure(figsize=(12, sum(heights) + 0.9), layout="constrained")
        grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
        panels = grid[:, 0]
        figure.suptitle(trial.name, fontweight="bold")
        for panel, site in zip(panels, sites, strict=False):
            _draw_signal(panel, site, trial.streams[site].between(*span_s), true, span_s)
        _draw_events(panels[len(sites)], replayed, span_s)
        if timed:
            _draw_timing(panels[len(sites) + 1], replayed)
        if length:
            _draw_lengths(panels[-1], replayed, length)
        panels[-1].set(xlim=span_s, xlabel="time (s)")
        figure.align_ylabels()
    return figure


def _span_s(replayed: Replay, start_s: float | None, end_s: float | None) -> tuple[float, float]:
    first_s, last_s = span_of(replayed.trial.streams.values()) or _span_of_events_s(replayed)
    start_s, end_s = first_s if start_s is None else start_s, last_s if end_s is None else end_s
    if not max(start_s, first_s) < min(end_s, last_s) or not np.isfinite([start_s, end_s]).all():
        raise InputError(
            f"{replayed.trial.name}: nothing lies between {start_s:g} s and {end_s:g} s. "
            f"The recording runs from {first_s:g} s to {last_s:g} s."
        )
    return start_s, end_s


def _span_of_events_s(replayed: Replay) -> tuple[float, float]:
    outcomes = filter(None, (attempt.outcome for attempt in replayed.attempts.values()))
    events: list[Truth | Estimate] = [replayed.trial.truth, *(o.estimate for o in outcomes)]
    times_s = [t for e in events for t in Events(e.steps, e.episodes or ()).times_s]
    return min(times_s, default=0) - 1, max(times_s, default=0) + 1


def _draw_signal(
    panel: Axes, site: str, stream: Stream, true: Steps, span_s: tuple[float, float]
) -> None:
    """Draws the signal in which steps show best at this site."""
    label, values = "no data", np.full(len(stream), np.nan)
    if place_of(site) in ("shank", "ankle", "thigh", "foot") and stream.has("gyr_y"):
        label, values = "gyr y (rad/s)", stream.channels["gyr"][:, 1]
    elif channel := next((name for name in ("acc", "lin", "gyr") if stream.has(name)), None):
        label = f"|{channel}| ({'rad/s' if channel == 'gyr' else 'm/s²'})"
        values = np.linalg.norm(stream.channels[channel], axis=1)
    panel.plot(*_drawable(stream.time_s, values), color="#555555", linewidth=0.7)
    panel.set_ylabel(f"{site}\n{label}")
    strikes_s = true.heel_strike_s
    guides_s = strikes_s[(strikes_s >= span_s[0]) & (strikes_s <= span_s[1])]
    if len(guides_s) <= _MOST_GUIDES:
        across = panel.get_xaxis_transform()
        panel.vlines(guides_s, 0, 1, transform=across, color=_FAINT, linewidth=0.5, zorder=0)


def _drawable(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Breaks the line at gaps, and thins a long signal to the extremes of each short window."""
    window = max(1, 2 * len(values) // _MOST_POINTS)
    if window > 2:
        starts = np.arange(0, len(values), window)
        ends = [pick.reduceat(values, starts) for pick in (np.fmin, np.fmax)]
        time_s, values = time_s[starts].repeat(2), np.column_stack(ends).ravel()
    gaps = np.flatnonzero(np.diff(time_s) > _GAP_S * window) + 1
    return np.insert(time_s, gaps, np.nan), np.insert(values, gaps, np.nan)


def _draw_events(panel: Axes, replayed: Replay, span_s: tuple[float, float]) -> None:
    truth = replayed.trial.truth
    _mark_steps(panel, truth.steps or Steps(), 0, _TRUE)
    _mark_episodes(panel, truth, 0, span_s)
    if truth.steps is None and not truth.episodes:
        _caption(panel, 0, "no true events")
    for row, (name, attempt) in enumerate(replayed.attempts.items(), start=1):
        if attempt.outcome is None:
            _caption(panel, row, textwrap.shorten(attempt.why_no_outcome, 170))
            continue
        found = attempt.outcome.estimate.steps or Steps()
        _mark_steps(panel, found, row, _colour(replayed, name))
        _mark_episodes(panel, attempt.outcome.estimate, row, span_s)
        _caption(panel, row, _summarise(attempt.outcome, truth, replayed.tolerance_s))
        if truth.steps is not None and attempt.outcome.estimate.steps is not None:
            _mark_mistakes(panel, replayed, attempt.outcome, row)
    for side in SIDES if truth.steps is not None else ():
        panel.plot([], [], _SIDE_MARKERS[side], color=_TRUE, markersize=4, label=side)
    names = ["truth", *(textwrap.fill(name, 18) for name in replayed.attempts)]
    panel.set(ylim=(len(names) - 0.4, -0.5), yticks=range(len(names)), yticklabels=names)
    _legend(panel)


def _mark_steps(panel: Axes, steps: Steps, row: int, colour: str) -> None:
    for side, marker in _SIDE_MARKERS.items():
        times_s = steps.heel_strike_s[steps.side == side]
        panel.plot(times_s, np.full(len(times_s), row), marker, color=colour, markersize=4)


def _mark_mistakes(panel: Axes, replayed: Replay, outcome: Outcome, row: int) -> None:
    def mark(times_s: Floats, label: str, marker: str, size: int) -> None:
        hollow: dict[str, Any] = {"color": _WRONG, "fillstyle": "none", "markersize": size}
        panel.plot(times_s, np.full(len(times_s), row), marker, label=label, **hollow)

    true, found, rows, columns = paired_steps(replayed, outcome)
    missed_s, false_s = np.delete(true.heel_strike_s, rows), np.delete(found.heel_strike_s, columns)
    mark(missed_s[replayed.trial.truth.is_scored(missed_s)], "missed", "x", 7)
    mark(false_s[replayed.trial.truth.is_scored(false_s)], "false", "s", 7)
    true_sides, sides = true.side[rows], found.side[columns]
    if (is_wrong := (true_sides != sides) & (true_sides != "") & (sides != "")).any():
        mark(found.heel_strike_s[columns][is_wrong], "wrong side", "o", 9)


def _mark_episodes(
    panel: Axes, events: Truth | Estimate, row: int, span_s: tuple[float, float]
) -> None:
    """Draws bars beside the row of steps, or on the row if they would hide nothing there."""
    episodes = events.episodes or ()
    labels = {episode.label for episode in episodes}
    alone = not events.steps and (len(labels) == 1 or labels.isdisjoint(_EPISODE_DEPTHS))
    for episode in episodes:
        start_s, end_s = max(episode.start_s, span_s[0]), min(episode.end_s, span_s[1])
        if start_s >= end_s:
            continue
        depth = row + (0 if alone else _EPISODE_DEPTHS.get(episode.label, 0.15))
        is_freeze = episode.label == "fog"  # too short for a label, so it goes in the legend
        colour, label = (_WRONG, "freeze") if is_freeze else (_FAINT, None)
        panel.plot([start_s, end_s], [depth] * 2, "|-", color=colour, label=label, lw=2, ms=4)
        if not is_freeze and end_s - start_s > 0.006 * len(episode.label) * (span_s[1] - span_s[0]):
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
            middle_s = (start_s + end_s) / 2
            panel.text(middle_s, depth, episode.label, size=6.5, ha="center", va="center", bbox=box)


def _draw_timing(panel: Axes, replayed: Replay) -> None:
    panel.axhline(0, color=_FAINT, linewidth=0.8)
    for name, attempt in replayed.attempts.items():
        if attempt.outcome is not None and attempt.outcome.estimate.steps is not None:
            true, found, rows, columns = paired_steps(replayed, attempt.outcome)
            true_s = true.heel_strike_s[rows]
            errors_ms = 1000 * (found.heel_strike_s[columns] - true_s)
            panel.plot(true_s, errors_ms, ".", color=_colour(replayed, name), label=name)
    panel.set_ylabel("heel strike\nlate by (ms)")
    _legend(panel)


def _length_column(true: Steps, found: Sequence[Steps]) -> str | None:
    """Step length if every table with lengths has it, or else stride length. None for no panel."""
    tables = (true, *found)
    measured = [t for t in tables if np.isfinite(np.fmax(t.step_length_m, t.stride_length_m)).any()]
    if not measured or (found and measured == [true]):
        return None
    by_step = all(np.isfinite(table.step_length_m).any() for table in measured)
    return "step_length_m" if by_step else "stride_length_m"


def _draw_lengths(panel: Axes, replayed: Replay, column: str) -> None:
    tables = [("truth", replayed.trial.truth.steps, _TRUE, "_")] + [
        (name, attempt.outcome.estimate.steps, _colour(replayed, name), ".")
        for name, attempt in replayed.attempts.items()
        if attempt.outcome is not None
    ]
    for name, steps, colour, marker in tables:
        if steps and np.isfinite(lengths_m := steps.with_strides().columns[column]).any():
            panel.plot(steps.heel_strike_s, lengths_m, marker, color=colour, label=name)
    panel.set_ylabel(f"{column.partition('_')[0]}\nlength (m)")
    _legend(panel)


def paired_steps(replayed: Replay, outcome: Outcome) -> tuple[Steps, Steps, Ints, Ints]:
    """The true steps of the legs it covers, the detected ones, and the pairs' indices."""
    true = replayed.trial.truth.steps or Steps()
    true = true.take(np.isin(true.side, ("", *outcome.sides)))
    found = outcome.estimate.steps or Steps()
    options: dict[str, Any] = {"by_leg": outcome.by_leg, "tolerance_s": replayed.tolerance_s}
    lag_s = 0 if outcome.marks_heel_strike else constant_lag_s(true, found, **options)
    pairs = match_steps(true, found.replace(heel_strike_s=found.heel_strike_s - lag_s), **options)
    return true, found, *pairs


def _summarise(outcome: Outcome, truth: Truth, tolerance_s: float) -> str:
    estimate = outcome.estimate
    scores = score_estimate(
        estimate,
        truth,
        sides=outcome.sides,
        by_leg=outcome.by_leg,
        tolerance_s=tolerance_s,
        marks_heel_strike=outcome.marks_heel_strike,
        sites=[site for site in outcome.sites if site in SITES],
    )
    figures = [("{:g} steps", estimate.step_count), ("asymmetry {:.1f}%", estimate.asymmetry_pct)]
    figures += [(form, scores[metric].value) for metric, form in _CAPTIONED.items()]
    return ", ".join(form.format(value) for form, value in figures if value is not None)


def _caption(panel: Axes, row: int, text: str) -> None:
    panel.text(0.005, row - 0.12, text, transform=panel.get_yaxis_transform(), size=8, va="bottom")


def _colour(replayed: Replay, name: str) -> str:
    return _COLOURS[list(replayed.attempts).index(name) % len(_COLOURS)]


def _legend(panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    if unique := dict(zip(labels, handles, strict=True)):
        names = [textwrap.fill(label, 18) for label in unique]
        panel.legend(unique.values(), names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def chosen_trial(what: RunInput, trial: str | None, algorithms: Algorithms) -> str | None:
    """Returns `trial`, or for 'worst' the name of the first algorithm's worst trial.

    Worst is judged by the metric of its first limit or, if it has no limits, by its ranking figure.
    """
    if trial != "worst":
        return trial
    if not algorithms:
        raise InputError("To find the worst trial, name an algorithm with -a.")
    plan = make_plan([what], algorithms, calibrate=True)
    name, spec = next(iter((plan.specs or plan.scenarios[0].algorithms).items()))
    results = run(what, algorithms=algorithms, every_placement=False)
    rows = all_rows(results).query("algorithm == @name")
    if plan.recorded:
        rows = rows[rows["group"].isin([source.group for source in plan.recorded])]
    metrics = [Criterion.parse(limit).metric for limit in spec.limits]
    metrics += [ranking.parts[0] for ranking in rankings(results, rows)]
    for metric in metrics:
        if len(scores := with_penalties(rows, [metric])):
            return str(scores["trial"].iloc[int(loss(scores["value"], metric).argmax())])
    raise InputError(f"{name} has no score on any trial, so there is no worst. Name a trial.")
