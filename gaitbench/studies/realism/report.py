"""Tables, overlay plots and a page for the realism study."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from gaitbench.formats.atomic import write_text
from gaitbench.model.arguments import as_path, check_type
from gaitbench.report.credits import credits_table
from gaitbench.report.csv_text import to_csv
from gaitbench.report.figures import MARKERS, PALETTE, data_uri, styled
from gaitbench.report.pages import render
from gaitbench.report.tables import Table, number
from gaitbench.score.catalogue import METRICS
from gaitbench.studies.realism.compare import AGREEMENT_FACTOR, ERROR_KINDS, Cycles
from gaitbench.studies.realism.false_steps import COUNTERS
from gaitbench.studies.realism.features import CYCLE_CHANNELS
from gaitbench.studies.realism.panel import JOBS
from gaitbench.studies.realism.study import Realism


def realism_tables(study: Realism) -> dict[str, Table]:
    """Those that have rows, the headline first."""
    tables = {
        **_decision_tables(study),
        "false_steps": _false_steps_table(study),
        "features": Table(
            "Signal features: mean ± SD over people",
            ["group", "place", "feature", "real", "simulated", "difference"],
            list(_feature_rows(study)),
            text_columns=3,
        ),
        "cycles": Table(
            "Correlation of the mean cycles",
            ["group", "place", *CYCLE_CHANNELS],
            [[c.group, c.place, *(number(r, 3) for r in c.correlations)] for c in study.cycles],
            text_columns=2,
        ),
        "errors": Table(
            "Each algorithm's error",
            ["group", "algorithm", "error", "real", "simulated", "agree"],
            list(_error_rows(study)),
            text_columns=3,
        ),
        "prediction": Table(
            "How well simulated errors predict real ones",
            ["error", "pairs", "Spearman", "agreeing %"],
            [
                [kind, str(pairs), number(spearman, 2), number(100 * share, 0)]
                for kind, pairs, spearman, share in study.prediction.to_numpy()
            ],
        ),
        "classifier": Table(
            "Telling real windows from simulated ones (an AUROC of 0.5 is ideal)",
            ["group", "place", "most telling feature", "AUROC"],
            [
                [g, p, feature, number(auroc, 2)]
                for g, p, auroc, feature in study.classifier.to_numpy()
            ],
            text_columns=3,
        ),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _decision_tables(study: Realism) -> dict[str, Table]:
    titles = {
        "ordered_share": "Real differences between close variants that were ordered rightly, %",
        "cost": "The real cost of taking the winner, over the real winner's error",
        "error_ratio": "Real errors over predicted ones (for real people, the factor either way)",
    }
    if study.decisions.empty:
        return {}
    keys = ["gait", "place", "job", "people", "variants"]
    conditions = list(study.decisions.groupby(keys, sort=False))
    tables = {}
    for figure, title in titles.items():
        rows = [
            [*map(str, key), *(_figure(v, figure, str(key[2])) for v in own[figure])]
            for key, own in conditions
        ]
        if figure == "ordered_share":
            steps = study.decisions[study.decisions["job"].isin(["steps found", "timing"])]
            if len(means := steps.groupby("predictor", sort=False)[figure].mean()):
                rows.append(
                    ["all", "", "found, timing", "", "", *(_figure(v, figure, "") for v in means)]
                )
        headers = [*keys, "presets", "twins", "other real people"]
        tables[figure] = Table(title, headers, rows, text_columns=3)
    return tables


def _false_steps_table(study: Realism) -> Table:
    rows = []
    keys = ["place", "group", "people"]
    for key, own in study.false_steps.groupby(keys, sort=False) if len(study.false_steps) else ():
        pairs = own[["real", "simulated"]].to_numpy()
        rows.append([*map(str, key), *(f"{number(a, 1)} / {number(b, 1)}" for a, b in pairs)])
    headers = [*keys, *(f"{cutoff_hz} Hz, {least:g} m/s²" for cutoff_hz, least in COUNTERS)]
    title = "Plain peak counters' false steps a minute: real trials without steps / simulated home"
    return Table(title, headers, rows, text_columns=2)


def _figure(value: float, figure: str, job: str) -> str:
    if figure == "cost":
        unit = JOBS[job][0]
        return f"{number(value, 1 if unit == 'ms' else 3)} {unit}"
    return number(100 * value, 0) if figure == "ordered_share" else number(value, 2)


def _feature_rows(study: Realism) -> Iterator[list[str]]:
    for group, place, feature, real, simulated, real_sd, simulated_sd in study.features.to_numpy():
        decimals = 0 if feature.endswith(("ms", "°/s")) else 2
        shown = [
            number(mean, decimals) + ("" if np.isnan(sd) else f" ± {number(sd, decimals)}")
            for mean, sd in ((real, real_sd), (simulated, simulated_sd))
        ]
        if feature.endswith("ms") or real <= 0:
            difference = number(simulated - real, decimals, signed=True)
        else:
            difference = number(100 * (simulated / real - 1), 0, signed=True) + "%"
        yield [group, place, feature, *shown, difference]


def _error_rows(study: Realism) -> Iterator[list[str]]:
    for kind, group, algorithm, real, simulated, agrees in study.errors.to_numpy():
        metric = METRICS[ERROR_KINDS[kind][0]]
        errors = (number(error, metric.decimals) for error in (real, simulated))
        yield [group, algorithm, metric.title, *errors, "yes" if agrees else "no"]


@styled()
def cycles_figure(cycles: Cycles) -> Figure:
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    figure.suptitle(f"{cycles.group}, {cycles.place}: mean ± SD over people")
    for channel, axes in enumerate(figure.subplots(2, 3, sharex=True).flat):
        for label, people, colour, line in (
            ("real", cycles.real, "black", "-"),
            ("simulated", cycles.simulated, PALETTE[1], "--"),
        ):
            mean, sd = people[:, channel].mean(axis=0), people[:, channel].std(axis=0)
            axes.plot(mean, line, color=colour, label=label)
            axes.fill_between(
                range(len(mean)), mean - sd, mean + sd, color=colour, alpha=0.15, lw=0
            )
        axes.set_ylabel(f"{CYCLE_CHANNELS[channel]} {'m/s²' if channel < 3 else 'rad/s'}")
    figure.supxlabel("% of the stride, from the left heel strike", fontsize="medium")
    figure.axes[0].legend(frameon=False)
    return figure


@styled()
def errors_figure(study: Realism) -> Figure:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    groups = list(study.errors["group"].unique())
    kinds = list(study.prediction["kind"])
    handles = {}
    for kind, axes in zip(kinds, figure.subplots(1, len(kinds), squeeze=False).flat, strict=True):
        metric, negligible = ERROR_KINDS[kind]
        pairs = study.errors[study.errors["kind"] == kind]
        reach = np.geomspace(
            negligible / 20, 1.5 * max(negligible, pairs[["real", "simulated"]].max().max())
        )
        low = np.maximum(np.minimum(reach / AGREEMENT_FACTOR, reach - negligible), reach[0] / 2)
        high = np.maximum(reach * AGREEMENT_FACTOR, reach + negligible)
        axes.fill_between(reach, low, high, color="0.92")
        axes.plot(reach, reach, color="0.6", lw=0.8)
        for group, own in pairs.groupby("group"):
            index = groups.index(group)
            points = own[["real", "simulated"]].clip(lower=reach[0]).to_numpy().T
            style = {
                "color": PALETTE[index % len(PALETTE)],
                "marker": MARKERS[index % len(MARKERS)],
            }
            handles[str(group)] = axes.plot(*points, ls="", ms=4, clip_on=False, **style)[0]
        limits = (max(reach[0], 0.7 * pairs[["real", "simulated"]].min().min()), reach[-1])
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, title=METRICS[metric].title)
        for axis in (axes.xaxis, axes.yaxis):  # the default labels are formulas, which are off
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set(xlabel="on real people", ylabel="on their simulated twins")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=6, frameon=False)
    return figure


def save_realism(study: Realism, folder: str | Path) -> None:
    """Writes realism.html, and the tables behind it as realism_*.csv."""
    check_type(study, Realism, "study", "what realism returns")
    folder = as_path(folder, "folder")
    page = render(
        Path(__file__).with_name("realism.html"),
        tables=realism_tables(study),
        leave_one_out=study.leave_one_out,
        credits=credits_table(study.studies),
        warnings=study.warnings,
        cycles=[(f"{c.group}, {c.place}", data_uri(cycles_figure(c))) for c in study.cycles],
        errors=data_uri(errors_figure(study)) if len(study.errors) else None,
    )
    for name in ("decisions", "false_steps", "features", "errors", "prediction", "classifier"):
        write_text(Path(folder, f"realism_{name}.csv"), to_csv(getattr(study, name)))
    write_text(Path(folder, "realism.html"), page)
