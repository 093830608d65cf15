"""The report's charts: an overview, error against speed or a grid's axes, and Bland-Altman."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, cycle, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from gaitbench.bench.grid import value_label
from gaitbench.report.categories import ASYMMETRY, DISTANCE, LENGTH, STEP_COUNT, STEPS
from gaitbench.report.figures import MARKERS, PALETTE
from gaitbench.report.ranking import Ranking
from gaitbench.report.tables import number, shortened
from gaitbench.score.agreement import agreement
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.intervals import mean_interval

# For each category with a Bland-Altman plot: the metric that holds the values, and their label.
_AGREEMENTS = {
    STEPS: ("step_count_error", "steps"),
    STEP_COUNT: ("step_count_error", "steps"),
    DISTANCE: ("distance_error_pct", "distance, m"),
    LENGTH: ("stride_length_bias_m", "mean stride, m"),
    ASYMMETRY: ("asymmetry_error_pp", "asymmetry, %"),
}
_WIDTH_IN, _PANELS_ACROSS = 10, 4
_MOST_LABELS = 12
_PACES = {"speed_mps": "speed (m/s)", "cadence_spm": "cadence (steps a minute)"}
_MOST_BINS, _TRIALS_PER_BIN, _MOST_LINES = 8, 4, 3
_OVERVIEW_ROWS, _OVERVIEW_COLUMNS = 14, 10
_RED_TO_BLUE = LinearSegmentedColormap.from_list("adequacy", ["#e8806a", "white", "#6fb1e0"])


def charts(ranking: Ranking) -> Iterator[tuple[str, Figure]]:
    """The charts of one ranking, each with its caption."""
    for part in ranking.parts:
        title, grid = METRICS[part].title, _grid_scores(ranking, part)
        axes = [key for key in ranking.grid_keys if grid[key].nunique() > 1]
        for key in (key for key in axes if _are_numbers(_grid_values(ranking, key))):
            figure = _against_grid_key(ranking, part, grid, key)
            yield f"{title} by {key}, with 95% intervals", figure
        for across, down in combinations(axes, 2):
            yield f"{title} by {across} and {down}", _heat_maps(ranking, part, grid, across, down)
    if ranking.category in (STEPS, STEP_COUNT):
        yield from _against_pace(ranking)
    if ranking.category in _AGREEMENTS:
        metric, quantity = _AGREEMENTS[ranking.category]
        rows = _measured(ranking, metric)
        trials = rows["algorithm"].value_counts()
        names = [name for name in _top_methods(ranking, _PANELS_ACROSS) if trials.get(name, 0) > 2]
        if names:
            caption = f"Bland-Altman plots of {quantity}, with bias and 95% limits of agreement"
            yield caption, _bland_altman(rows, names, quantity)


def _measured(ranking: Ranking, part: str) -> pd.DataFrame:
    rows = ranking.rows_of(part).dropna(subset="value")
    return rows[rows["algorithm"].isin(ranking.algorithms)]


def _label_of(ranking: Ranking, algorithm: str, between: str = " ") -> str:
    """Its label in a chart, which says so if its means leave out lost trials."""
    lost, trials = ranking.lost_trials(algorithm)
    return algorithm + (f"{between}(no answer on {lost} of {trials})" if lost else "")


def _top_methods(ranking: Ranking, count: int) -> list[str]:
    """The best method at each place, then the runners-up, and so on, up to `count` in all."""
    by_rank = zip_longest(*ranking.by_place.values())
    chosen = list(filter(None, chain.from_iterable(by_rank)))[:count]
    return [name for names in ranking.by_place.values() for name in names if name in chosen]


def overview(ranking: Ranking) -> tuple[str, Figure] | None:
    """A heat map of the methods by grid cell, or by person if there is no grid."""
    part, names = ranking.parts[0], _top_methods(ranking, _OVERVIEW_ROWS)
    metric, across = METRICS[part], "cell" if ranking.cells else "subject"
    rows = _measured(ranking, part)
    means = rows.pivot_table("value", "algorithm", across, sort=False).reindex(names)
    means = means[[cell for cell in ranking.cells if cell in means] or means.columns]
    if means.shape[1] < 2:
        return None
    caption = f"{ranking.title}: {metric.title} of the leading methods, by "
    caption += ", ".join(ranking.grid_keys) or "person"
    if means.shape[1] > _OVERVIEW_COLUMNS:
        hardest = np.argsort(-loss(means.mean().to_numpy(), part), kind="stable")
        caption += f" (the hardest {_OVERVIEW_COLUMNS} of {means.shape[1]})"
        means = means.iloc[:, np.sort(hardest[:_OVERVIEW_COLUMNS])]
    columns = [ranking.cell_label(name) if ranking.cells else name for name in means.columns]
    labels = [shortened(f"{ranking.places[n]}: {_label_of(ranking, n)}", 90) for n in names]
    width_in = 0.3 + 0.065 * max(map(len, labels)) + 0.46 * max(len(columns), 4)
    figure = Figure(figsize=(width_in, 1.1 + 0.26 * len(names)), layout="constrained")
    panel, adequate = figure.subplots(), ranking.category.adequate
    # The colours are centred on the bound, so that blue is adequate and red is not.
    best, worst = (1, adequate / 2) if metric.better == "higher" else (0, 3 * adequate)
    norm = TwoSlopeNorm(adequate, *sorted((best, worst)))
    scale = _RED_TO_BLUE if best else _RED_TO_BLUE.reversed()
    image = panel.imshow(means, scale, norm=norm, aspect="auto")
    _write_values(panel, image, means, min(metric.decimals, 2))
    panel.set_yticks(range(len(names)), labels)
    columns = [shortened(text, 24) for text in columns]
    panel.set_xticks(range(len(columns)), columns, rotation=40, ha="right")
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    return f"{caption}. Blue is adequate and red is not; white is the bound, {adequate:g}.", figure


def _write_values(panel: Axes, image: AxesImage, means: pd.DataFrame, decimals: int) -> None:
    for (row, column), mean in np.ndenumerate(means.to_numpy()):
        dark = not np.isnan(mean) and sum(image.to_rgba(mean)[:3]) < 1.5
        style: dict[str, Any] = {"color": "white" if dark else "black", "size": 8}
        text = number(mean, decimals)
        panel.text(column, row, text, ha="center", va="center", in_layout=False, **style)


def _grid_scores(ranking: Ranking, part: str) -> pd.DataFrame:
    """The rows of one metric, with a column for each grid key that holds its value's index."""
    rows = _measured(ranking, part)
    positions = {}
    for key in ranking.grid_keys:
        labels = list(map(value_label, _grid_values(ranking, key)))
        indices = {
            cell: labels.index(value_label(values[key])) for cell, values in ranking.cells.items()
        }
        positions[key] = rows["cell"].map(indices)
    return rows.assign(**positions)


def _grid_values(ranking: Ranking, key: str) -> list[Any]:
    values = list({value_label(cell[key]): cell[key] for cell in ranking.cells.values()}.values())
    return sorted(values) if _are_numbers(values) else values


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _panels(count: int, height_in: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    rows, columns = math.ceil(count / _PANELS_ACROSS), min(count, _PANELS_ACROSS)
    size_in = (min(_WIDTH_IN, 1.5 + 3.5 * columns), rows * height_in + 0.5)
    figure = Figure(figsize=size_in, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _against_grid_key(ranking: Ranking, part: str, grid: pd.DataFrame, key: str) -> Figure:
    """Plots the mean and its interval against one numeric grid key, with a panel for each place."""
    values = _grid_values(ranking, key)
    positions = np.array(values, dtype=float)
    figure, panels = _panels(len(ranking.by_place), 3.6)
    for panel, (place, names) in zip(panels, ranking.by_place.items(), strict=True):
        for name, colour, marker in zip(names, cycle(PALETTE), cycle(MARKERS)):
            rows = grid[grid["algorithm"] == name]
            people = rows.groupby([key, "subject"])["value"].mean()
            events = rows.groupby(key)["weight"].sum().to_dict()
            cells = {index: scores.to_numpy() for index, scores in people.groupby(level=0)}
            means = np.array([scores.mean() for scores in cells.values()])
            ends = [mean_interval(scores, part, events[index]) for index, scores in cells.items()]
            x = positions[np.array(list(cells), dtype=int)]
            bars = np.abs(np.reshape(ends, (-1, 2)).T - means)
            style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
            panel.errorbar(x, means, bars, label=name, linewidth=1, **style)
        if positions[0] > 0 and positions[-1] / positions[0] > 15:
            panel.set_xscale("log")
            panel.minorticks_off()
        _set_ticks(panel.xaxis, positions, values)
        panel.set(title=place, xlabel=key)
        handles, _ = panel.get_legend_handles_labels()
        panel.legend(
            handles,
            [_label_of(ranking, name) for name in names],
            loc="lower center",
            bbox_to_anchor=(0.5, 1.08),
            ncols=2,
            frameon=False,
            fontsize=8,
            columnspacing=0.8,
            handletextpad=0.2,
        )
    panels[0].set_ylabel(METRICS[part].title)
    return figure


def _against_pace(ranking: Ranking) -> Iterator[tuple[str, Figure]]:
    """Plots scores against true speed, or against cadence if the truth has no lengths.

    A grid of speeds has its own chart instead.
    """
    part, rows = ranking.parts[0], _measured(ranking, ranking.parts[0])
    key = next((key for key in _PACES if rows[key].nunique() >= 2 * _TRIALS_PER_BIN), None)
    if key is None or "walker.speed_mps" in ranking.grid_keys:
        return
    figure, panels = _panels(len(ranking.by_place), 2.2, sharey=True)
    for panel, (place, names) in zip(panels, ranking.by_place.items(), strict=True):
        for colour, name in zip(PALETTE, names[:_MOST_LINES], strict=False):
            trials = rows[rows["algorithm"] == name].dropna(subset=key).sort_values(key)
            points = trials[[key, "value"]].to_numpy()
            bins = np.array_split(points, np.clip(len(trials) // _TRIALS_PER_BIN, 1, _MOST_BINS))
            means = np.reshape([chunk.mean(axis=0) for chunk in bins if len(chunk)], (-1, 2))
            panel.plot(*points.T, ".", color=colour, markersize=2, alpha=0.4)
            panel.plot(*means.T, color=colour, linewidth=1.4, label=_label_of(ranking, name))
        panel.set_title(place)
        panel.locator_params(nbins=4)
        corner: Any = "lower right" if part == "f1" else "upper right"
        panel.legend(loc=corner, fontsize=7, framealpha=0.7)
    figure.supxlabel(f"true {_PACES[key]}", size="medium")
    figure.supylabel(METRICS[part].title, size="medium")
    caption = f"{METRICS[part].title} against {key.partition('_')[0]}"
    yield f"{caption}, with a dot for each trial and a line through the binned means", figure


def _set_ticks(axis: Any, places: Any, values: Sequence[Any]) -> None:
    every = slice(None, None, math.ceil(len(values) / _MOST_LABELS))
    labels = [value_label(value) for value in values[every]]
    slanted = axis.axis_name == "x" and sum(map(len, labels)) > 24
    axis.set_ticks(places[every], labels, **({"rotation": 35, "ha": "right"} if slanted else {}))


def _heat_maps(ranking: Ranking, part: str, grid: pd.DataFrame, across: str, down: str) -> Figure:
    metric = METRICS[part]
    names = [name for name in _top_methods(ranking, 8) if name in set(grid["algorithm"])]
    columns, rows = _grid_values(ranking, across), _grid_values(ranking, down)
    means = grid.groupby(["algorithm", down, across])["value"].mean()
    low, high = means.min(), means.max()
    colours = "cividis" if metric.better == "higher" else "cividis_r"  # dark is bad
    figure, panels = _panels(len(names), 1.2 + 0.25 * min(len(rows), 8))
    for panel, name in zip(panels, names, strict=True):
        table = means[name].unstack().reindex(index=range(len(rows)), columns=range(len(columns)))
        image = panel.imshow(table, colours, vmin=low, vmax=high, aspect="auto", origin="lower")
        if len(columns) <= 5 and len(rows) <= 8:
            _write_values(panel, image, table, metric.decimals)
        _set_ticks(panel.xaxis, range(len(columns)), columns)
        _set_ticks(panel.yaxis, range(len(rows)), rows)
        panel.set_title(_label_of(ranking, name, "\n"))
    figure.colorbar(image, ax=panels, label=metric.title, aspect=30)
    figure.supxlabel(across, size="medium")
    figure.supylabel(down, size="medium")
    return figure


def _bland_altman(rows: pd.DataFrame, names: Sequence[str], quantity: str) -> Figure:
    figure, panels = _panels(len(names), 1.7)
    for panel, name in zip(panels, names, strict=True):
        trials = rows[rows["algorithm"] == name]
        estimated, true = trials[["estimated", "true"]].to_numpy().T.round(9)
        stats = agreement(estimated, true, pd.factorize(trials["subject"])[0])
        panel.plot((estimated + true) / 2, estimated - true, ".", color=PALETTE[0], ms=4, alpha=0.6)
        panel.axhline(stats.bias, color=PALETTE[1], linewidth=1)
        for limit in (stats.low, stats.high):
            panel.axhline(limit, color=PALETTE[1], linewidth=1, linestyle="--")
        if np.array_equal(estimated, true):  # otherwise the axis would be scaled to about 1e-17
            panel.set_ylim(-1, 1)
        panel.locator_params(nbins=4)
        panel.set_title(name if np.isnan(stats.icc) else f"{name}, ICC {stats.icc:.2f}", size=9)
    figure.supxlabel(f"mean of estimate and truth ({quantity})", size="medium")
    figure.supylabel("estimate minus truth", size="medium")
    return figure
