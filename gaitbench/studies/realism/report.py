"""Tables, overlay plots and a page for the realism study."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from gaitbench.formats.atomic import write_text
from gaitbench.model.arguments import as_path, check_type
from gaitbench.report.csv_text import to_csv
from gaitbench.report.figures import MARKERS, PALETTE, data_uri, styled
from gaitbench.report.pages import credits_table, render
from gaitbench.report.tables import Table, number
from gaitbench.score.catalogue import METRICS
from gaitbench.studies.realism.compare import AGREEMENT_FACTOR, ERROR_KINDS, Cycles
from gaitbench.studies.realism.false_steps import COUNTERS
from gaitbench.studies.realism.features import CYCLE_CHANNELS
from gaitbench.studies.realism.panel import TASKS
from gaitbench.studies.realism.study import Realism


def realism_tables(study: Realism) -> dict[str, Table]:
    """The tables that have rows, with the most important first."""
    tables = {
        **_decision_tables(study),
        "false_steps": _false_steps_table(study),
        "features": Table(
            "Signal features, as mean ± SD over people",
            ["group", "place", "feature", "real", "simulated", "difference"],
            list(_feature_rows(study)),
            text_columns=3,
        ),
        "cycles": Table(
            "Correlation between the real and the simulated mean gait cycle",
            ["group", "place", *CYCLE_CHANNELS],
            [[c.group, c.place, *(number(r, 3) for r in c.correlations)] for c in study.cycles],
            text_columns=2,
        ),
        "errors": Table(
            "Each algorithm's mean error on real people and on their simulated twins",
            ["group", "algorithm", "error", "real", "simulated", "agree"],
            list(_error_rows(study)),
            text_columns=3,
        ),
        "prediction": Table(
            "How well errors on simulated twins predict errors on real people",
            ["error", "pairs", "Spearman", "pairs that agree, %"],
            [
                [kind, str(pairs), number(spearman, 2), number(100 * share, 0)]
                for kind, pairs, spearman, share in study.prediction.to_numpy()
            ],
        ),
        "classifier": Table(
            "How well a classifier tells real from simulated walking (AUROC 0.5: not at all)",
            ["group", "place", "feature that differs most in simulation", "AUROC"],
            [[*key, name, number(auroc, 2)] for *key, auroc, name in study.classifier.to_numpy()],
            text_columns=3,
        ),
    }
    return {name: table for name, table in tables.items() if table.rows}


def _decision_tables(study: Realism) -> dict[str, Table]:
    titles = {
        "ordered_share": "Pairs of similar detectors ranked as on real people, % (chance is 50)",
        "cost": "Extra error on real people from choosing the detector that was predicted best",
        "error_ratio": "Real error divided by predicted error "
        "(for other real people, the larger divided by the smaller)",
    }
    if study.decisions.empty:
        return {}
    keys = ["gait", "place", "job", "people", "variants"]
    headers = ["gait", "place", "task", "people", "detectors"]
    headers += ["presets", "twins", "other real people"]
    conditions = list(study.decisions.groupby(keys, sort=False))
    tables = {}
    for measure, title in titles.items():
        rows = [
            [*map(str, key), *(_format_measure(v, measure, str(key[2])) for v in results[measure])]
            for key, results in conditions
        ]
        if measure == "ordered_share":
            steps = study.decisions[study.decisions["job"].isin(["steps found", "timing"])]
            if len(means := steps.groupby("predictor", sort=False)[measure].mean()):
                shares = (_format_measure(mean, measure, "") for mean in means)
                rows.append(["all", "", "steps found, timing", "", "", *shares])
        tables[measure] = Table(title, headers, rows, text_columns=3)
    return tables


def _false_steps_table(study: Realism) -> Table:
    rows = []
    keys = ["place", "group", "people"]
    for key, rates in study.false_steps.groupby(keys, sort=False) if len(study.false_steps) else ():
        pairs = rates[["real", "simulated"]].to_numpy()
        rows.append([*map(str, key), *(f"{number(a, 1)} / {number(b, 1)}" for a, b in pairs)])
    headers = [*keys, *(f"{cutoff_hz} Hz, {least:g} m/s²" for cutoff_hz, least in COUNTERS)]
    title = "False steps a minute of simple peak counters (real daily life / simulated daily life)"
    return Table(title, headers, rows, text_columns=2)


def _format_measure(value: float, measure: str, task: str) -> str:
    if measure == "cost":
        unit = TASKS[task][0]
        return f"{number(value, 1 if unit == 'ms' else 3)} {unit}"
    return number(100 * value, 0) if measure == "ordered_share" else number(value, 2)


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
            axes.fill_between(range(len(sd)), mean - sd, mean + sd, color=colour, alpha=0.15, lw=0)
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
        both = pairs[["real", "simulated"]].to_numpy()
        errors = np.geomspace(negligible / 20, 1.5 * max(negligible, both.max()))
        low = np.maximum(np.minimum(errors / AGREEMENT_FACTOR, errors - negligible), errors[0] / 2)
        high = np.maximum(errors * AGREEMENT_FACTOR, errors + negligible)
        axes.fill_between(errors, low, high, color="0.92")
        axes.plot(errors, errors, color="0.6", lw=0.8)
        for group, in_group in pairs.groupby("group"):
            index = groups.index(group)
            points = in_group[["real", "simulated"]].clip(lower=errors[0]).to_numpy().T
            colour, marker = PALETTE[index % len(PALETTE)], MARKERS[index % len(MARKERS)]
            [line] = axes.plot(*points, ls="", ms=4, clip_on=False, color=colour, marker=marker)
            handles[str(group)] = line
        limits = (max(errors[0], 0.7 * both.min()), errors[-1])
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, title=METRICS[metric].title)
        # The default labels need mathtext, which is off.
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set(xlabel="on real people", ylabel="on their simulated twins")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=6, frameon=False)
    return figure


def save_realism(study: Realism, folder: str | Path) -> None:
    """Writes the results of `realism` as a page, realism.html, and as tables, realism_*.csv.

    Args:
        study: What `realism` returned.
        folder: The folder to write to. It is created if needed.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=15))
        >>> study = gb.realism(trial, algorithms=["peak-counter"], twins=1, jobs=1)
        >>> gb.save_realism(study, "out")
        >>> Path("out/realism.html").exists()
        True
    """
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
