"""Shows and saves the results of cueing."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gaitbench.bench.results import ALL_CELLS
from gaitbench.formats.atomic import write_together
from gaitbench.model.arguments import as_path, check_type
from gaitbench.report.csv_text import to_csv
from gaitbench.report.figures import data_uri
from gaitbench.report.leaderboard import SIMULATED
from gaitbench.report.pages import render
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.studies.cueing.metrics import CUE_TITLES, EFFECT_TITLES
from gaitbench.studies.cueing.plot import draw_cued_walk
from gaitbench.studies.cueing.study import ASSUMPTION, CueResults

_FREEZING_MEASURES = ("freezes", "time_frozen_s")


def cue_text(results: CueResults) -> str:
    scenario = results.scenario
    heading = f"{scenario.name}: {scenario.description}" if scenario.description else scenario.name
    tables = (table.to_text() for table in _tables(results))
    return "\n\n".join([heading, *tables, *_notes(results)])


def save_cue_results(results: CueResults, folder: str | Path) -> Path:
    """Writes the results of `run_cues` as an HTML report, CSV tables and JSON settings.

    Args:
        results: What `run_cues` returned.
        folder: The folder to write to. The files' names start with cue_ and the scenario's name.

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
            figure=data_uri(draw_cued_walk(results.example, _example_algorithm(results))),
        ),
    }
    stem = f"cue_{results.scenario.name}"
    write_together({Path(folder, stem + ending): text for ending, text in texts.items()})
    return Path(folder, f"{stem}.html")


def _example_algorithm(results: CueResults) -> str:
    """The algorithm of the example walk, which is the first walk that did not fail."""
    name = results.scores.query("metric == 'failed' and value == 0")["algorithm"].iloc[0]
    return str(name) if results.scenario.algorithms else "a metronome"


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
    return [
        *(
            f"{name} {status} on {n} of the walks: {why}"
            for name, status, why, n in counts.to_numpy()
        ),
        f"{SIMULATED}\n{ASSUMPTION}\nAssumed here: {assumed}.",
    ]
