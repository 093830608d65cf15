"""The results of cueing as tables, a plot and files."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gaitbench.bench.results import ALL_CELLS
from gaitbench.formats.atomic import write_together
from gaitbench.model import LONGEST_STEP_S, Steps, side_of
from gaitbench.model.arguments import as_path, check_type
from gaitbench.report.csv_text import to_csv
from gaitbench.report.figures import PALETTE, data_uri
from gaitbench.report.leaderboard import SIMULATED
from gaitbench.report.pages import render
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.studies.cueing.loop import CuedWalk
from gaitbench.studies.cueing.metrics import CUE_TITLES, EFFECT_TITLES
from gaitbench.studies.cueing.study import ASSUMPTION, CueResults

_FREEZING_MEASURES = ("freezes", "time_frozen_s")
_UNCUED, _CUED = "0.75", PALETTE[0]  # colours


def cue_text(results: CueResults) -> str:
    scenario = results.scenario
    heading = f"{scenario.name}: {scenario.description}" if scenario.description else scenario.name
    tables = (table.to_text() for table in _tables(results))
    return "\n\n".join([heading, *tables, *_notes(results)])


def save_cue_results(results: CueResults, folder: str | Path) -> Path:
    """Writes the results of `run_cues` as an HTML report, CSV tables and JSON settings.

    Args:
        results: What `run_cues` returned.
        folder: The folder to write to. The files' names start with `cue_` and the scenario's name.

    Returns:
        The path of the HTML report.

    Examples:
        >>> import gaitbench as gb
        >>> scenario = {"cue": {"kind": "metronome"}, "repeats": 1, "route": {"duration_s": 12}}
        >>> gb.save_cue_results(gb.run_cues(scenario, jobs=1), "out").name
        'cue_scenario.html'
    """
    check_type(results, CueResults, "results", "what run_cues returns")
    folder = as_path(folder, "folder")
    texts = {
        ".json": json.dumps(results.manifest, indent=1) + "\n",
        "_scores.csv": to_csv(results.scores),
        "_summary.csv": to_csv(results.summary),
        "_cues.csv": to_csv(results.cues),
        ".html": render(
            Path(__file__).with_name("cueing.html"),
            scenario=results.scenario,
            tables=_tables(results),
            notes=_notes(results),
            figure=data_uri(_draw_example(results)),
        ),
    }
    stem = f"cue_{results.scenario.name}"
    write_together({Path(folder, stem + ending): text for ending, text in texts.items()})
    return Path(folder, f"{stem}.html")


def _tables(results: CueResults) -> list[Table]:
    summary = results.summary
    has_grid = bool(results.scenario.cells[0].label)
    keys = ["algorithm", "cell"] if has_grid else ["algorithm"]
    summary = summary[(summary["cell"] != ALL_CELLS) == has_grid]
    groups = [
        (list(map(str, key)), rows.set_index("metric").to_dict("index"))
        for key, rows in summary.groupby(keys, sort=False)
    ]
    groups = [(key, rows) for key, rows in groups if "cues" in rows]
    metrics = [metric for metric in CUE_TITLES if metric in groups[0][1]]
    cue_rows = [
        [*key, *(number(rows[metric]["mean"], CUE_TITLES[metric][1]) for metric in metrics)]
        for key, rows in groups
    ]
    return [
        Table(
            "Cues compared with the true gait (means over people)",
            [*keys, *(CUE_TITLES[metric][0] for metric in metrics)],
            cue_rows,
            text_columns=len(keys),
        ),
        Table(
            "Effect of the cues on gait, under the assumed response",
            [*keys, "measure", "uncued", "cued", "change", "95% interval"],
            [[*key, *row] for key, rows in groups for row in _effect_rows(rows, summary)],
            text_columns=len(keys) + 1,
        ),
    ]


def _effect_rows(rows: dict[Any, dict[Any, Any]], summary: pd.DataFrame) -> Iterator[list[str]]:
    anyone_froze = summary.loc[summary["metric"].str.endswith("cued_freezes"), "mean"].any()
    for measure, (title, decimals) in EFFECT_TITLES.items():
        if measure in _FREEZING_MEASURES and not anyone_froze:
            continue
        walks = (number(rows[f"{walk}_{measure}"]["mean"], decimals) for walk in ("uncued", "cued"))
        change, low, high = (
            number(rows[f"change_{measure}"][column], decimals, signed=True)
            for column in ("mean", "ci_low", "ci_high")
        )
        yield [title, *walks, change, low if low == UNDEFINED else f"{low} to {high}"]


def _notes(results: CueResults) -> list[str]:
    scores, cells = results.scores, results.scenario.cells
    lost = scores[scores["metric"].isin(["skipped", "failed"]) & (scores["value"] == 1)]
    counts = lost[["algorithm", "metric", "reason"]].value_counts(sort=False).reset_index()
    varied = {key.removeprefix("response.") for key in cells[0].values}
    loop = cells[0].loop
    assumed = ", ".join(
        f"{key} {'as in the grid' if key in varied else format(getattr(loop.response, key), 'g')}"
        for key in loop.cue.responses
    )
    notes = [f"{name} {how} on {n} of the walks: {why}" for name, how, why, n in counts.to_numpy()]
    return [*notes, f"{SIMULATED}\n{ASSUMPTION}\nAssumed here: {assumed}."]


def _draw_example(results: CueResults) -> Figure:
    """Plots the example, which is the first walk that did not fail, with and without cues."""
    walk, done = results.example, results.scores.query("metric == 'failed' and value == 0")
    cued_by = done["algorithm"].iloc[0] if results.scenario.algorithms else "a metronome"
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
        spans = [(cue.on_s, cue.off_s - cue.on_s) for cue in cues]
        spans_s[kind.replace("_", " ") + " cue"] = colour, spans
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
