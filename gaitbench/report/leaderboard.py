"""The rankings of a run as tables."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.algorithms.apply import SIGNAL_NOTE
from gaitbench.bench.results import Results
from gaitbench.bench.sources import incomplete_sets_of
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.report.advice import FITTED_KEY, FITTED_MARK
from gaitbench.report.categories import EPISODE_METRICS, FALSE_STEPS, FREEZING
from gaitbench.report.ranking import Ranking, rankings
from gaitbench.report.real_figures import is_fitted_to_study
from gaitbench.report.rows import all_rows
from gaitbench.report.tables import UNDEFINED, WIDTH, Table, number, p_label
from gaitbench.score.catalogue import ACTIVITIES, METRICS
from gaitbench.score.intervals import MIN_PEOPLE, interval_method
from gaitbench.score.score import WITHOUT_LAG

SIMULATED = "These people are simulated, not recordings of patients or volunteers."

_MOST_CELLS_ACROSS = 8
_MOST_SKIPS_SPELLED_OUT = 3
NOTHING_SCORED = (
    "Nothing could be scored; the reason column of scores.csv says why.\n"
    "If the trials have no truth, use 'gaitbench analyze'."
)


class Leaderboard:
    """The rankings of one scenario or folder, and what kept algorithms out of them.

    Attributes:
        extent: The numbers of trials and people, as text.
        failures: A sentence for each algorithm that crashed.
        skips: A sentence for each reason for skipping algorithms. `skipped` has their names.
        incomplete: A sentence for each public data set that is only partly downloaded.
        recorded_by: Equal for the groups of one study or, if they name none, of one folder.
    """

    def __init__(self, results: Results, group: str, rows: pd.DataFrame) -> None:
        study, sources = results.plan.study_of(group), results.plan.recordings.get(group, [])
        people = rows["subject"].nunique()
        self.group, self.simulated_share = group, results.simulated_share.get(group)
        self.extent = f"{_trials(rows)}, {people} {'person' if people == 1 else 'people'}"
        self.rankings = rankings(results, rows)
        self.confusions = _confusion_tables(rows)
        self.failures, self.skips = list(_failures(rows)), list(_skips(rows))
        self.skipped = list(rows[rows["metric"] == "skipped"]["algorithm"].unique())
        self.study = STUDIES.get(study or "")
        incomplete = incomplete_sets_of(sources)
        self.incomplete = [f"The set is incomplete: {data.extent}." for data in incomplete]
        self.recorded_by = study or frozenset(source.path.parent for source in sources)

    @property
    def origin(self) -> str:
        """A sentence that says whether the people are simulated or real."""
        if self.simulated_share is None:
            return ""
        if self.simulated_share == 1:
            return SIMULATED
        if self.simulated_share:
            return f"{self.simulated_share:.0%} of these trials are simulated, and the rest real."
        return "These are recordings of real people."

    @property
    def caveats(self) -> list[str]:
        """For a public study, sentences on where its truth comes from and what the set lacks."""
        if self.study is None:
            return []
        left_out = [f"Not scored: {self.study.left_out}."] * bool(self.study.left_out)
        return [f"Ground truth: {self.study.kind_of_truth}.", *left_out, *self.incomplete]


def leaderboards(results: Results) -> list[Leaderboard]:
    groups = all_rows(results).groupby("group", sort=False)
    return [Leaderboard(results, str(group), rows) for group, rows in groups]


def leaderboard_text(results: Results) -> str:
    """Every table of every group, as `gaitbench run --tables` prints them."""
    blocks = []
    for board in leaderboards(results):
        heading = [f"== {board.group}: {board.extent} ==", board.origin, *board.caveats]
        blocks.append("\n".join(filter(None, heading)))
        for ranking in board.rankings:
            tables = ranking_tables(ranking)
            if len(ranking.cells) <= _MOST_CELLS_ACROSS:
                tables += cells_tables(ranking)
            blocks += [table.to_text() for table in nonempty_tables(tables)]
        blocks += [table.to_text() for table in board.confusions]
        if not board.rankings:
            blocks.append(NOTHING_SCORED)
        blocks.append("\n".join([*board.failures, *_skips_in_brief(board)]))
    return "\n\n".join(filter(None, blocks))


def nonempty_tables(tables: Iterable[Table | None]) -> list[Table]:
    return [kept for table in tables if table and (kept := table.without_empty_columns())]


def ranking_tables(ranking: Ranking, *, with_cost: bool = False) -> list[Table]:
    """The full ranking. For freezing, a second table has the metrics of episodes."""
    main = ranking.main_metric
    other_parts = [part for part in ranking.parts if part != main]
    others = ranking.defined((*other_parts, *ranking.category.also_shown))
    costs_s_per_h = ranking.rows.groupby("algorithm")["cost_s_per_h"].median()
    rows, has_penalties = [], any(map(ranking.ranked_as, ranking.distinct))
    for name in ranking.distinct:
        ends = [number(end, METRICS[main].decimals) for end in ranking.interval(name)]
        lost, trials = ranking.lost_trials(name)
        row = [_marked_label(ranking, name), ranking.places[name], ranking.show(name, main)]
        row += ["" if UNDEFINED in ends else "–".join(ends), f"{trials - lost}/{trials}"]
        row += [ranking.ranked_as(name)] * has_penalties
        row += [_other_cell(ranking, name, metric) for metric in others]
        rows.append(row + [number(costs_s_per_h[name], 1)] * with_cost)
    interval = f"95% interval ({interval_method(main)})"
    headers = ["algorithm", "worn at", METRICS[main].title, interval, "trials answered"]
    headers += ["ranks as"] * has_penalties + [METRICS[metric].title for metric in others]
    note = ""
    if any(cell.startswith("*") for row in rows for cell in row[2:]):
        note += f" (* {WITHOUT_LAG})"
    if any(FITTED_MARK in row[0] for row in rows):
        note += f" ({FITTED_KEY[:-1]})"
    tables = [Table(ranking.title + note, headers + ["cost s/h"] * with_cost, rows, text_columns=2)]
    if ranking.category is FREEZING and (metrics := ranking.defined(EPISODE_METRICS)):
        headers = ["algorithm", "worn at", *(METRICS[metric].title for metric in metrics)]
        rows = [
            [*row[:2], *(ranking.show(name, metric) for metric in metrics)]
            for name, row in zip(ranking.distinct, rows, strict=True)
        ]
        tables.append(Table("Freezing episodes", headers, rows, text_columns=2))
    return tables


def _marked_label(ranking: Ranking, algorithm: str) -> str:
    names = (algorithm, *ranking.distinct[algorithm])
    is_fitted = any(is_fitted_to_study(ranking, name) for name in names)
    return ranking.label(algorithm) + (f" {FITTED_MARK}" if is_fitted else "")


def _other_cell(ranking: Ranking, algorithm: str, metric: str) -> str:
    not_beaten = metric == "chance_f1" and ranking.is_at_chance(algorithm)
    return ("not beaten: " if not_beaten else "") + ranking.show(algorithm, metric)


def cells_tables(ranking: Ranking) -> list[Table]:
    """A table for each part of the ranking figure, with its mean in each grid cell."""
    parts = [*ranking.parts, *[FALSE_STEPS] * ranking.counts_false_steps]
    return [_cells_table(ranking, part) for part in parts if ranking.cells]


def _cells_table(ranking: Ranking, part: str) -> Table:
    names, metric = list(map(ranking.label, ranking.distinct)), METRICS[part]
    tried = set(ranking.penalised["cell"][ranking.penalised["metric"] == part])
    cells = [cell for cell in ranking.cells if cell in tried]
    title = f"{ranking.title}: {metric.title} by {', '.join(ranking.grid_keys)}"
    labels, shown = list(map(ranking.cell_label, cells)), []
    for name in ranking.distinct:
        trials, means = ranking.by_trial(name, part), ranking.by_cell(name, part)
        lost = {cell: f" ({n} lost)" for cell, n in Counter(trials["cell"][trials["lost"]]).items()}
        shown.append([number(means.get(c), metric.decimals) + lost.get(c, "") for c in cells])
    if len(cells) <= max(_MOST_CELLS_ACROSS, len(names)):
        rows = [[name, *row] for name, row in zip(names, shown, strict=True)]
        return Table(title, ["algorithm", *labels], rows)
    return Table(title, ["cell", *names], list(zip(labels, *shown, strict=True)))


def differences_table(ranking: Ranking) -> Table:
    """Compares each algorithm with the best one at its place, on the same trials."""
    metric, rows = METRICS[ranking.main_metric], []
    for place, (best, *rivals) in ranking.by_place.items():
        tests = ranking.differences(place)
        for name in (rival for rival in rivals if rival in tests):
            test = tests[name]
            direction = "worse" if (test.mean < 0) == (metric.better == "higher") else "better"
            unclear = "too few people" if test.people < MIN_PEOPLE else "no clear difference"
            verdict = direction if test.is_clear else unclear
            figures = number(test.mean, metric.decimals, signed=True), p_label(test.p_value)
            rows.append([name, best, verdict, *figures, str(test.people)])
    headers = ["algorithm", "against", "verdict", "difference", "corrected p", "people"]
    title = f"{ranking.title}: paired differences in {metric.title}, with the ranking's penalties"
    return Table(title, headers, rows, text_columns=3)


def _confusion_tables(scores: pd.DataFrame) -> list[Table]:
    """Confusion matrices pooled over trials: for freezing, if anyone froze, and for activities."""
    shares: dict[Any, float] = {}
    seconds: dict[Any, int] = {}
    wanted = scores["metric"].str.contains("_as_|fog_sensitivity|fog_specificity")
    for key, rows in scores[wanted & scores["value"].notna()].groupby(["algorithm", "metric"]):
        shares[key] = float(np.average(rows["value"], weights=rows["weight"]))
        seconds[key] = round(rows["weight"].sum())

    def row(key: tuple[str, str], true: str, values: Sequence[float]) -> list[str]:
        return [key[0], true, str(seconds[key]), *(number(100 * value, 1) for value in values)]

    freezing, activity = [], []
    for name in scores["algorithm"].unique():
        frozen, free = (name, "fog_sensitivity"), (name, "fog_specificity")
        if frozen in shares and free in shares:
            freezing.append(row(frozen, "frozen", [shares[frozen], 1 - shares[frozen]]))
            freezing.append(row(free, "not frozen", [1 - shares[free], shares[free]]))
        for true in ACTIVITIES:
            keys = [(name, f"{true}_as_{detected}") for detected in ACTIVITIES]
            if (name, f"{true}_as_{true}") in shares:
                activity.append(row(keys[0], true, [shares[key] for key in keys]))
    tables = []
    for title, labels, lines in (
        ("Freezing", ("frozen", "not frozen"), freezing),
        ("Activity", ACTIVITIES, activity),
    ):
        headers = ["algorithm", "truly", "seconds", *(f"as {label}" for label in labels)]
        tables.append(Table(f"{title}: confusion, % of true time", headers, lines, text_columns=2))
    return [table for table in tables if table.rows]


def _failures(scores: pd.DataFrame) -> Iterator[str]:
    failed = scores[(scores["metric"] == "failed") & (scores["value"] == 1)]
    for algorithm, rows in failed.groupby("algorithm", sort=False):
        first = rows.iloc[0]
        where = f"{_trials(rows)}, first on {first['trial']}"
        yield f"FAILED: {algorithm} on {where}: {first['reason']}"


def _skips(scores: pd.DataFrame) -> Iterator[str]:
    skipped = scores[scores["metric"] == "skipped"]
    reasons = skipped["reason"].map(lambda reason: reason.partition(SIGNAL_NOTE)[0])
    for reason, rows in skipped.groupby(reasons, sort=False):
        yield f"Skipped on {_trials(rows)}: {', '.join(rows['algorithm'].unique())}: {reason}"


def _skips_in_brief(board: Leaderboard) -> Sequence[str]:
    if len(board.skips) <= _MOST_SKIPS_SPELLED_OUT:
        return board.skips
    listed = ", ".join(board.skipped)
    text = f"Skipped because a sensor or calibration is missing (the report says which): {listed}"
    return textwrap.wrap(text, WIDTH, break_on_hyphens=False)


def _trials(rows: pd.DataFrame) -> str:
    count = rows["trial"].nunique()
    return "1 trial" if count == 1 else f"{count} trials"
