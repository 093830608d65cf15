"""Ranks the algorithms of a run, job by job."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gaitbench.bench.results import ALL_CELLS, Results
from gaitbench.model import place_of
from gaitbench.report.confusion import confusion_tables
from gaitbench.report.tables import Table, number
from gaitbench.score.catalogue import ACTIVITIES, METRICS

# The first metric of a job that is defined ranks it. Coverage stands beside the error it qualifies.
JOBS = {
    "Steps": (
        *("f1", "step_count_abs_error_pct", "heel_strike_mae_ms", "heel_strike_coverage"),
        *("toe_off_mae_ms", "toe_off_coverage"),
    ),
    "Length": (
        *("distance_abs_error_pct", "distance_error_pct", "step_length_mae_m"),
        *("step_length_coverage", "stride_length_mae_m", "stride_length_coverage"),
    ),
    "Asymmetry": ("asymmetry_abs_error_pp", "asymmetry_error_pp"),
    "Freezing": (
        *("fog_balanced_accuracy", "fog_sensitivity", "fog_specificity"),
        *("fog_f1", "fog_mcc", "fog_auroc"),
    ),
    "Freezing episodes": (
        *("fog_episode_recall", "fog_false_alarms_per_h", "fog_onset_delay_s"),
        "fog_time_error_pp",
    ),
    "Activity": ("activity_f1", *(f"{name}_f1" for name in ACTIVITIES)),
}
_MOST_CELLS_ACROSS = 8


@dataclass(frozen=True)
class Board:
    """One scenario's, or one folder's, rankings and what kept algorithms out of them."""

    group: str
    extent: str
    tables: Sequence[Table]
    notes: Sequence[str]


def leaderboards(results: Results) -> list[Board]:
    boards = []
    for group, scores in results.scores.groupby("group", sort=False):
        summary = results.summary[results.summary["group"] == group]
        trials, people = scores["trial"].nunique(), scores["subject"].nunique()
        extent = f"{_count(trials, 'trial', 'trials')}, {_count(people, 'person', 'people')}"
        tables = [table for job in JOBS for table in _Job(job, summary, scores).tables()]
        tables += confusion_tables(scores)
        notes = list(_notes(scores))
        if not tables:
            notes.insert(0, "Nothing could be scored; the reason column of scores.csv says why.")
        boards.append(Board(str(group), extent, tables, notes))
    return boards


def leaderboard_text(results: Results) -> str:
    blocks = []
    for board in leaderboards(results):
        blocks += [f"== {board.group}: {board.extent} ==", *(t.to_text() for t in board.tables)]
        blocks += ["\n".join(board.notes)] * bool(board.notes)
    return "\n\n".join(blocks)


class _Job:
    def __init__(self, title: str, summary: pd.DataFrame, scores: pd.DataFrame) -> None:
        self._title, self._scores = title, scores
        defined = summary[summary["metric"].isin(JOBS[title]) & (summary["trials"] > 0)]
        self._entries: dict[tuple[Any, ...], Any] = {
            (row.cell, row.algorithm, row.metric): row for row in defined.itertuples()
        }
        self._cells = [cell for cell in summary["cell"].unique() if cell != ALL_CELLS]
        self._metrics = [metric for metric in JOBS[title] if metric in set(defined["metric"])]
        self._algorithms = sorted(defined["algorithm"].unique(), key=self._rank)

    def tables(self) -> Iterator[Table]:
        if self._metrics:
            yield self._ranking()
        if self._metrics and len(self._cells) > 1:
            yield self._by_cell()

    def _mean(self, algorithm: str, metric: str, cell: str = ALL_CELLS) -> float:
        entry = self._entries.get((cell, algorithm, metric))
        return math.nan if entry is None else float(entry.mean)

    def _rank(self, algorithm: str) -> list[float]:
        means = [(self._mean(algorithm, m), METRICS[m].better) for m in self._metrics]
        losses = [-mean if better == "higher" else abs(mean) for mean, better in means]
        return [math.inf if math.isnan(loss) else loss for loss in losses]

    def _show(self, algorithm: str, metric: str, cell: str = ALL_CELLS) -> str:
        kind = METRICS[metric]
        return number(
            self._mean(algorithm, metric, cell), kind.decimals, signed=kind.better == "zero"
        )

    def _ranking(self) -> Table:
        lead, *others = self._metrics
        rows = []
        for algorithm in self._algorithms:
            own = self._scores[self._scores["algorithm"] == algorithm]
            places = dict.fromkeys(map(place_of, " ".join(own["sites"].unique()).split()))
            entry, interval = self._entries.get((ALL_CELLS, algorithm, lead)), ""
            if entry is not None and entry.people > 1:
                ends = (
                    number(end, METRICS[lead].decimals) for end in (entry.ci_low, entry.ci_high)
                )
                interval = "–".join(ends)
            scored = next(
                e for m in self._metrics if (e := self._entries.get((ALL_CELLS, algorithm, m)))
            )
            rows.append(
                [
                    *(algorithm, ", ".join(places), self._show(algorithm, lead), interval),
                    *(self._show(algorithm, metric) for metric in others),
                    f"{scored.trials}/{own['trial'].nunique()}",
                ]
            )
        titles = [METRICS[metric].title for metric in self._metrics]
        headers = ["algorithm", "worn at", titles[0], "95% interval", *titles[1:], "trials"]
        return Table(self._title, headers, rows, text_columns=2)

    def _by_cell(self) -> Table:
        lead, cells = self._metrics[0], self._cells
        keys = ", ".join(part.partition("=")[0] for part in cells[0].split(", ") if "=" in part)
        labels = [", ".join(part.split("=")[-1] for part in cell.split(", ")) for cell in cells]
        algorithms = [a for a in self._algorithms if (ALL_CELLS, a, lead) in self._entries]
        title = f"{self._title}: {METRICS[lead].title} by {keys}"
        if len(cells) <= max(_MOST_CELLS_ACROSS, len(algorithms)):
            rows = [[a, *(self._show(a, lead, cell) for cell in cells)] for a in algorithms]
            return Table(title, ["algorithm", *labels], rows)
        rows = [
            [label, *(self._show(a, lead, cell) for a in algorithms)]
            for label, cell in zip(labels, cells, strict=True)
        ]
        return Table(title, ["cell", *algorithms], rows)


def _notes(scores: pd.DataFrame) -> Iterator[str]:
    setbacks = scores[scores["metric"].isin(("failed", "skipped")) & (scores["value"] == 1)]
    failures = setbacks[setbacks["metric"] == "failed"]
    for algorithm, rows in failures.groupby("algorithm", sort=False):
        first = rows.iloc[0]
        trials = _count(len(rows), "trial", "trials")
        yield f"FAILED: {algorithm} on {trials}, first on {first['trial']}: {first['reason']}"
    for reason, rows in setbacks[setbacks["metric"] == "skipped"].groupby("reason", sort=False):
        trials = _count(rows["trial"].nunique(), "trial", "trials")
        yield f"Skipped on {trials}: {', '.join(rows['algorithm'].unique())}: {reason}"


def _count(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
