"""The rankings of a run as tables."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from gaitbench.algorithms.apply import SIGNAL_NOTE
from gaitbench.bench.grid import value_label
from gaitbench.bench.results import Results
from gaitbench.bench.sources import incomplete_among
from gaitbench.formats.public.catalogue import STUDIES, Study
from gaitbench.report.advice import FITTED_MARK, FITTED_KEY
from gaitbench.report.confusion import confusion_tables
from gaitbench.report.jobs import EPISODE_METRICS, FALSE_STEPS, FREEZING
from gaitbench.report.ranking import Ranking, rankings
from gaitbench.report.real_figures import is_fitted_to_study
from gaitbench.report.rows import all_rows
from gaitbench.report.tables import UNDEFINED, Table, number, p_label
from gaitbench.score.catalogue import METRICS
from gaitbench.score.intervals import interval_method
from gaitbench.score.score import WITHOUT_LAG

SIMULATED = "These people are simulated, not recordings of patients or volunteers."

_MOST_CELLS_ACROSS = 8
_MOST_SKIPS_SPELLED_OUT = 3
NOTHING_SCORED = (
    "Nothing could be scored; the reason column of scores.csv says why.\n"
    "For trials without truth, use 'gaitbench analyze'."
)


@dataclass(frozen=True)
class Leaderboard:
    """One scenario's, or one folder's, rankings and what kept algorithms out of them.

    Groups of the same study, or else of the same folder, have the same `recorded_by`.
    """

    group: str
    extent: str
    simulated_share: float | None
    rankings: Sequence[Ranking]
    confusions: Sequence[Table]
    failures: Sequence[str]
    skips: Sequence[str]
    skipped: Sequence[str]
    study: Study | None
    incomplete: Sequence[str]
    recorded_by: object

    @property
    def origin(self) -> str:
        """What the data are."""
        if self.simulated_share is None:
            return ""
        if self.simulated_share == 1:
            return SIMULATED
        if self.simulated_share:
            return f"{self.simulated_share:.0%} of these trials are simulated, and the rest real."
        return "These are recordings of real people."

    @property
    def caveats(self) -> list[str]:
        """For a public study: what its truth is worth, and what the set lacks."""
        if self.study is None:
            return []
        left_out = [f"Not scored: {self.study.left_out}."] * bool(self.study.left_out)
        return [f"Ground truth: {self.study.kind_of_truth}.", *left_out, *self.incomplete]


def leaderboards(results: Results) -> list[Leaderboard]:
    groups = all_rows(results).groupby("group", sort=False)
    return [_leaderboard(results, str(group), rows) for group, rows in groups]


def _leaderboard(results: Results, group: str, rows: pd.DataFrame) -> Leaderboard:
    study, sources = results.plan.study_of(group), results.plan.recordings.get(group, [])
    return Leaderboard(
        group=group,
        extent=f"{_trials(rows)}, {_count(rows['subject'].nunique(), 'person', 'people')}",
        simulated_share=results.simulated_share.get(group),
        rankings=rankings(results, rows),
        confusions=list(confusion_tables(rows)),
        failures=list(_failures(rows)),
        skips=list(_skips(rows)),
        skipped=list(rows[rows["metric"] == "skipped"]["algorithm"].unique()),
        study=STUDIES.get(study or ""),
        incomplete=[f"The set is incomplete: {own.extent}." for own in incomplete_among(sources)],
        recorded_by=study or frozenset(source.path.parent for source in sources),
    )


def leaderboard_text(results: Results) -> str:
    blocks = []
    for board in leaderboards(results):
        heading = [f"== {board.group}: {board.extent} ==", board.origin, *board.caveats]
        blocks.append("\n".join(filter(None, heading)))
        for ranking in board.rankings:
            tables = ranking_tables(ranking)
            if len(ranking.cells) <= _MOST_CELLS_ACROSS:
                tables += cells_tables(ranking)
            blocks += [table.to_text() for table in without_dashes(tables)]
        blocks += [table.to_text() for table in board.confusions]
        if not board.rankings:
            blocks.append(NOTHING_SCORED)
        blocks.append("\n".join([*board.failures, *_skips_in_brief(board)]))
    return "\n\n".join(filter(None, blocks))


def without_dashes(tables: Iterable[Table | None]) -> list[Table]:
    return [kept for table in tables if table and (kept := table.without_empty_columns())]


def ranking_tables(ranking: Ranking, *, with_cost: bool = False) -> list[Table]:
    """The ranking, and for freezing its episodes in the same order."""
    lead = ranking.lead
    beside = ranking.defined((*(p for p in ranking.parts if p != lead), *ranking.job.beside))
    costs_s_per_h = ranking.rows.groupby("algorithm")["cost_s_per_h"].median()
    rows, penalised = [], any(map(ranking.ranked_as, ranking.shared))
    for name in ranking.shared:
        ends = [number(end, METRICS[lead].decimals) for end in ranking.interval(name)]
        lost, trials = ranking.lost_trials(name)
        rows.append(
            [
                *(_marked_label(ranking, name), ranking.places[name], ranking.show(name, lead)),
                "" if UNDEFINED in ends else "–".join(ends),
                f"{trials - lost}/{trials}",
                *[ranking.ranked_as(name)] * penalised,
                *(_beside(ranking, name, metric) for metric in beside),
                *[number(costs_s_per_h[name], 1)] * with_cost,
            ]
        )
    headers = [
        "algorithm",
        "worn at",
        METRICS[lead].title,
        f"95% interval ({interval_method(lead)})",
        "trials answered",
    ]
    headers += ["ranks as"] * penalised + [METRICS[metric].title for metric in beside]
    note = f" (* {WITHOUT_LAG})" * any(cell.startswith("*") for row in rows for cell in row[2:])
    note += f" ({FITTED_KEY[:-1]})" * any(FITTED_MARK in row[0] for row in rows)
    tables = [Table(ranking.title + note, headers + ["cost s/h"] * with_cost, rows, text_columns=2)]
    if ranking.job is FREEZING and (metrics := ranking.defined(EPISODE_METRICS)):
        headers = ["algorithm", "worn at", *(METRICS[metric].title for metric in metrics)]
        rows = [
            [*row[:2], *(ranking.show(name, metric) for metric in metrics)]
            for name, row in zip(ranking.shared, rows, strict=True)
        ]
        tables.append(Table("Freezing episodes", headers, rows, text_columns=2))
    return tables


def _marked_label(ranking: Ranking, algorithm: str) -> str:
    names = (algorithm, *ranking.shared[algorithm])
    is_fitted = any(is_fitted_to_study(ranking, name) for name in names)
    return ranking.label(algorithm) + f" {FITTED_MARK}" * is_fitted


def _beside(ranking: Ranking, algorithm: str, metric: str) -> str:
    not_beaten = metric == "chance_f1" and ranking.is_at_chance(algorithm)
    return "not beaten: " * not_beaten + ranking.show(algorithm, metric)


def cells_tables(ranking: Ranking) -> list[Table]:
    """Each part of the ranking figure, in each cell of the grid that has it."""
    parts = [*ranking.parts, *[FALSE_STEPS] * ranking.counts_false_steps]
    return [_cells_table(ranking, part) for part in parts if ranking.cells]


def _cells_table(ranking: Ranking, part: str) -> Table:
    names, metric = list(map(ranking.label, ranking.shared)), METRICS[part]
    means = [ranking.by_cell(name, part) for name in ranking.shared]
    tried = set(ranking.counted["cell"][ranking.counted["metric"] == part])
    cells = {cell: values for cell, values in ranking.cells.items() if cell in tried}
    title = f"{ranking.title}: {metric.title} by {', '.join(next(iter(ranking.cells.values())))}"
    labels = [", ".join(map(value_label, values.values())) for values in cells.values()]
    shown = []
    for name, own in zip(ranking.shared, means, strict=True):
        trials = ranking.by_trial(name, part)
        lost = {cell: f" ({n} lost)" for cell, n in Counter(trials["cell"][trials["lost"]]).items()}
        shown.append([number(own.get(c), metric.decimals) + lost.get(c, "") for c in cells])
    if len(cells) <= max(_MOST_CELLS_ACROSS, len(names)):
        rows = [[name, *row] for name, row in zip(names, shown, strict=True)]
        return Table(title, ["algorithm", *labels], rows)
    return Table(title, ["cell", *names], list(zip(labels, *shown, strict=True)))


def differences_table(ranking: Ranking) -> Table:
    """Compares each algorithm with the best one at its place, on the same trials."""
    metric, rows = METRICS[ranking.lead], []
    for place, (best, *rivals) in ranking.by_place.items():
        tests = ranking.differences(place)
        for name in (rival for rival in rivals if rival in tests):
            test = tests[name]
            direction = "worse" if (test.mean < 0) == (metric.better == "higher") else "better"
            verdict = direction if test.is_clear else "no clear difference"
            figures = number(test.mean, metric.decimals, signed=True), p_label(test.p_value)
            rows.append([name, best, verdict, *figures, str(test.people)])
    headers = ["algorithm", "against", "verdict", "difference", "corrected p", "people"]
    title = f"{ranking.title}: paired differences in {metric.title}, with the ranking's penalties"
    return Table(title, headers, rows, text_columns=3)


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
    text = f"Skipped for want of a sensor or a calibration (the report says which): {listed}"
    return textwrap.wrap(text, 100, break_on_hyphens=False)


def _trials(rows: pd.DataFrame) -> str:
    return _count(rows["trial"].nunique(), "trial", "trials")


def _count(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
