"""The figures of a validation. Each is one plot, as wide as a journal's column."""

import io
import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gaitbench.model import Floats
from gaitbench.model.measures import MEASURES
from gaitbench.report.figures import MARKERS, PALETTE, styled
from gaitbench.report.tables import number, printable, shortened
from gaitbench.studies.validation.observations import ALL_GROUPS
from gaitbench.studies.validation.study import Validation
from gaitbench.studies.validation.tables import decimals_of, title_of

_WIDTH_IN = 88 / 25.4
# The margins are fixed, since fitting them to the text would double the time of each figure.
_LEFT_IN, _BOTTOM_IN, _PLOT_IN, _LEGEND_ROW_IN = 0.84, 0.42, 2.1, 0.16
_RIGHT_IN, _RIGHT_WITH_VALUES_IN = 0.14, 0.5
_MOST_GROUPS, _LETTERS_IN_A_LEGEND_ROW, _LETTER_IN = 14, 48, 0.066
_STYLE: dict[Any, Any] = {"font.size": 8, "svg.fonttype": "none", "axes.linewidth": 0.6}
_PACES = {"true_speed_mps": "speed_mps", "true_cadence_spm": "cadence_spm"}
_GREY = "#444444"


@dataclass(frozen=True, kw_only=True)
class Plot:
    """A scatter plot of trials. Each of `levels` is a horizontal line and the ends of its band."""

    system: str
    quantity: str
    kind: str
    caption: str
    x: Floats
    y: Floats
    group: Sequence[str]
    x_label: str
    y_label: str
    levels: Sequence[tuple[float, float, float]] = ()
    decimals: int = 2


def plots(validation: Validation) -> Iterator[Plot]:
    """For each system, its F1 and timing error against speed, and three plots of each measure."""
    trials = validation.trials
    # Cadence takes the place of speed if the reference has no lengths.
    pace = next((key for key in _PACES if trials[key].nunique() > 1), "")
    paces = dict(zip(trials["trial"], trials[pace], strict=True)) if pace else {}
    groups = dict(zip(trials["trial"], trials["group"], strict=True))
    scores, measures = validation.results.scores, validation.measures
    overall = validation.agreement[validation.agreement["group"] == ALL_GROUPS]

    def against_pace(labels: dict[str, Any], rows: Any, y: Floats, label: str) -> Iterator[Plot]:
        x = rows["trial"].map(paces).to_numpy(dtype=float)
        if np.isfinite(x + y).any():
            word = _PACES[pace].partition("_")[0]
            yield Plot(
                **labels,
                kind=f"error-by-{word}",
                caption=f"Against {word}",
                x=x,
                y=y,
                group=list(rows["trial"].map(groups)),
                x_label=f"Reference {title_of(_PACES[pace]).lower()}",
                y_label=label,
                levels=[(0, math.nan, math.nan)] * (labels["quantity"] in MEASURES),
            )

    for system in trials["system"].unique():
        for metric in ("f1", "heel_strike_mae_ms"):
            rows = scores[(scores["algorithm"] == system) & (scores["metric"] == metric)]
            labels = {"system": system, "quantity": metric}
            yield from against_pace(labels, rows, rows["value"].to_numpy(), title_of(metric))
        compared = measures[(measures["system"] == system) & (measures["reason"] == "")]
        for row in overall[overall["system"] == system].to_dict("records"):
            rows = compared[compared["measure"] == row["measure"]]
            labels = {"system": system, "quantity": row["measure"]}
            bland_altman, identity = _agreement_plots(labels, rows, row)
            yield from (bland_altman, identity)
            yield from against_pace(labels, rows, bland_altman.y, bland_altman.y_label)


def _agreement_plots(
    labels: dict[str, Any], trials: pd.DataFrame, row: Mapping[Any, Any]
) -> list[Plot]:
    """The Bland-Altman plot and the identity plot of one measure."""
    estimated, true = trials["estimated"].to_numpy(), trials["true"].to_numpy()
    title, system = title_of(row["measure"]), shortened(printable(row["system"]), 22)
    names = [name for name in ("bias", "loa_lower", "loa_upper") if math.isfinite(row[name])]
    labels = {**labels, "group": list(trials["group"]), "decimals": decimals_of(row["measure"])}
    return [
        Plot(
            **labels,
            kind="bland-altman",
            caption="Bland-Altman plot",
            x=(estimated + true) / 2,
            y=(estimated - true).round(9),
            x_label=f"{title}, mean of both",
            y_label=f"{title},\n{system} − reference",
            levels=[(row[name], row[f"{name}_low"], row[f"{name}_high"]) for name in names],
        ),
        Plot(
            **labels,
            kind="identity",
            caption="Identity plot",
            x=true,
            y=estimated,
            x_label=f"{title}, reference",
            y_label=f"{title},\n{system}",
        ),
    ]


def draw(batch: Sequence[Plot], groups: Sequence[str], kinds: Collection[str]) -> list[list[bytes]]:
    """Renders each plot in each format. They share one figure, which is slow to create."""
    with styled(), rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's viewer has its own fonts
        figure, panel, styles = _empty_figure(groups)
        files = []
        for plot in batch:
            _fill(panel, plot, styles)
            files.append([_saved(figure, kind) for kind in kinds])
    return files


def _empty_figure(groups: Sequence[str]) -> tuple[Figure, Axes, dict[str, dict[str, Any]]]:
    styles: dict[str, dict[str, Any]] = {
        group: {"color": PALETTE[i % len(PALETTE)], "marker": MARKERS[i % len(MARKERS)]}
        for i, group in enumerate(groups if len(groups) <= _MOST_GROUPS else ())
    }
    labels = [shortened(printable(group), _LETTERS_IN_A_LEGEND_ROW) for group in styles]
    places_in = _legend_places_in(labels)
    top_in = 0.1 + (places_in[-1][1] + _LEGEND_ROW_IN / 2 if labels else 0)
    figure = Figure(figsize=(_WIDTH_IN, _BOTTOM_IN + _PLOT_IN + top_in))
    panel = figure.add_axes((0, 0, 1, 1))
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    panel.ticklabel_format(useOffset=False)
    panel.tick_params(length=2.5, width=0.6)
    # matplotlib's own legend would be laid out again for each plot.
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    for label, style, (x_in, down_in) in zip(labels, styles.values(), places_in, strict=True):
        y_in = figure.get_figheight() - down_in
        figure.add_artist(Line2D([x_in], [y_in], markersize=4, **style, **inches))
        figure.text(x_in + 0.08, y_in, label, va="center_baseline", **inches)
    return figure, panel, styles


def _legend_places_in(labels: Sequence[str]) -> list[tuple[float, float]]:
    """Each marker's distance from the left edge and from the top."""
    widths_in = [0.25 + _LETTER_IN * len(label) for label in labels]
    left_in = max(0.1, min(_LEFT_IN, _WIDTH_IN - sum(widths_in)))
    places_in: list[tuple[float, float]] = []
    x_in, down_in = left_in, 0.7 * _LEGEND_ROW_IN
    for width_in in widths_in:
        if places_in and x_in + width_in > _WIDTH_IN + 0.1:
            x_in, down_in = left_in, down_in + _LEGEND_ROW_IN
        places_in.append((x_in, down_in))
        x_in += width_in
    return places_in


def _fill(panel: Axes, plot: Plot, styles: Mapping[str, dict[str, Any]]) -> None:
    for artist in (*panel.lines, *panel.patches, *panel.texts):
        artist.remove()
    width_in, height_in = _WIDTH_IN, panel.figure.bbox.height / panel.figure.dpi
    has_values = plot.kind == "bland-altman"
    plot_in = width_in - _LEFT_IN - (_RIGHT_WITH_VALUES_IN if has_values else _RIGHT_IN)
    plot_in = _PLOT_IN if plot.kind == "identity" else plot_in
    panel.set_position(
        (_LEFT_IN / width_in, _BOTTOM_IN / height_in, plot_in / width_in, _PLOT_IN / height_in)
    )
    dots: dict[str, Any] = {"linestyle": "", "markersize": 3.2, "markeredgewidth": 0, "alpha": 0.8}
    for group, style in (styles or {"": {"color": PALETTE[0], "marker": "o"}}).items():
        in_group = np.array(plot.group) == group if styles else slice(None)
        panel.plot(plot.x[in_group], plot.y[in_group], zorder=3, **dots, **style)
    x_range, y_range = _range(plot.x), _range(np.append(plot.y, plot.levels))
    if plot.kind == "identity":
        x_range = y_range = _range(np.append(plot.x, plot.y))
        panel.plot(x_range, y_range, color=_GREY, linewidth=0.7)
    for index, (level, low, high) in enumerate(plot.levels):
        panel.axhline(level, color=_GREY, linewidth=0.7, linestyle="--" if index else "-")
        if math.isfinite(low):
            panel.axhspan(low, high, color="#000000", alpha=0.07, linewidth=0)
        if has_values:
            _write_level(panel, plot, index, y_range)
    panel.set(xlim=x_range, ylim=y_range, xlabel=plot.x_label, ylabel=plot.y_label)
    panel.xaxis.set_label_coords(0.5, -0.24 / _PLOT_IN)
    ticks = panel.yaxis.get_major_formatter().format_ticks(list(panel.get_yticks()))
    panel.yaxis.set_label_coords(-(0.1 + _LETTER_IN * max(map(len, ticks))) / plot_in, 0.5)


def _write_level(panel: Axes, plot: Plot, index: int, y_range: tuple[float, float]) -> None:
    """Labels a line with its value. A limit's label is moved if it would overlap the bias's."""
    (bias, *_), (level, *_) = plot.levels[0], plot.levels[index]
    room = 0.06 * (y_range[1] - y_range[0])
    y = (bias, min(level, bias - room), max(level, bias + room))[index]
    text = number(level, plot.decimals).replace("-", "−")
    panel.text(1.015, y, text, transform=panel.get_yaxis_transform(), va="center", size=7)


def _range(values: Floats) -> tuple[float, float]:
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.06 * (most - least) if most - least > 1e-6 else 0.05 * (abs(most) or 1)
    return least - margin, most + margin


def _saved(figure: Figure, kind: str) -> bytes:
    """The content of the file. It has no date, so that the same figure gives the same file."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    figure.savefig(image := io.BytesIO(), format=kind, dpi=600, metadata=undated)
    return image.getvalue()
