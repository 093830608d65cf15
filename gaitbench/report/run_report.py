"""Builds report.html for a run."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gaitbench.bench.choosing import choose_algorithms
from gaitbench.bench.replay import Replay, replay
from gaitbench.bench.results import Results
from gaitbench.bench.workers.parallel import in_parallel
from gaitbench.report.advice import (
    Advice,
    adequacy,
    advice_on,
    advise,
    headings,
    in_brief,
    key_to,
    worst_trial,
)
from gaitbench.report.by_kind import kinds_table
from gaitbench.report.categories import FREEZING, STEPS
from gaitbench.report.charts import charts, overview
from gaitbench.report.credits import credits_table
from gaitbench.report.figures import data_uri, styled
from gaitbench.report.leaderboard import (
    Leaderboard,
    cells_tables,
    differences_table,
    nonempty_tables,
    ranking_tables,
)
from gaitbench.report.pages import TEMPLATES, render
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import real_figures_table
from gaitbench.report.side_by_side import SideBySide
from gaitbench.report.tables import Table
from gaitbench.report.trial_plot import draw_replay, matched_strikes
from gaitbench.report.warnings import warning_lines
from gaitbench.score.catalogue import loss

_DRAWN_JOBS = (STEPS, FREEZING)
_STEPS_SHOWN_S = 30
_FEWEST_FIGURES_FOR_WORKERS = 8


@dataclass(frozen=True)
class Section:
    """The part of the report on one ranking. Each figure comes with its caption."""

    title: str
    adequacy: str
    in_brief: Sequence[str]
    advice: Sequence[Advice]  # the best method at each place, followed by its runner-up
    tables: Sequence[Table]
    details: Sequence[Table]
    figures: Sequence[tuple[str, Figure]]

    @property
    def headings(self) -> list[str]:
        return headings(self.advice)

    @property
    def key(self) -> list[str]:
        """Explains the terms and marks in the verdict's table."""
        cells = [
            text
            for row in self.advice
            for text in (row.method, *map(row.figures.__getitem__, self.headings), *row.notes)
        ]
        return key_to(" ".join([self.adequacy, *self.headings, *cells]))


@dataclass(frozen=True)
class Chapter:
    """The part of the report on one scenario or folder."""

    board: Leaderboard
    overview: tuple[str, Figure] | None
    sections: Sequence[Section]

    @property
    def tables(self) -> list[Table]:
        tables = [table for s in self.sections for table in (*s.tables, *s.details)]
        return [*tables, *self.board.confusions]

    @property
    def figures(self) -> list[Figure]:
        captioned = [self.overview, *(each for s in self.sections for each in s.figures)]
        return [figure for _, figure in filter(None, captioned)]


def compose(boards: Sequence[Leaderboard]) -> list[Chapter]:
    with styled():
        return [
            Chapter(
                board,
                overview=next(filter(None, map(overview, board.rankings)), None),
                sections=list(map(_section, board.rankings)),
            )
            for board in boards
        ]


def overall_tables(chapters: Sequence[Chapter], compared: SideBySide | None) -> list[Table]:
    """The tables that span all chapters: the comparison of sources, and the credits."""
    tables = (
        [compared.table_with_notes(comparison) for comparison in compared.comparisons]
        if compared
        else []
    )
    return [*tables, *filter(None, [_credits(chapters)])]


def _credits(chapters: Sequence[Chapter]) -> Table | None:
    return credits_table(chapter.board.study.name for chapter in chapters if chapter.board.study)


def report_html(
    results: Results,
    chapters: Sequence[Chapter],
    compared: SideBySide | None = None,
    *,
    jobs: int | None = 1,
) -> str:
    figures = [figure for chapter in chapters for figure in chapter.figures]
    jobs = jobs if len(figures) >= _FEWEST_FIGURES_FOR_WORKERS else 1
    drawn = in_parallel(data_uri, figures, total=len(figures), jobs=jobs, progress=None)
    return render(
        TEMPLATES / "report.html",
        chapters=chapters,
        compared=compared,
        credits=_credits(chapters),
        manifest=results.manifest,
        warnings=warning_lines(results),
        data_uri=dict(zip(figures, drawn, strict=True)).__getitem__,
        as_text=partial(json.dumps, indent=1, ensure_ascii=False),
    )


def _section(ranking: Ranking) -> Section:
    details = [differences_table(ranking), *cells_tables(ranking), real_figures_table(ranking)]
    leaders, rows = list(advise(ranking)), []
    for leader in leaders:
        runner_up = ranking.by_place[leader.place][1:2] if leader.adequate else []
        rows += [leader, *(advice_on(ranking, name)._replace(notes=()) for name in runner_up)]
    return Section(
        ranking.title,
        adequacy(ranking),
        in_brief(ranking, leaders) if leaders else [ranking.title],
        rows,
        nonempty_tables([*ranking_tables(ranking, with_cost=True), kinds_table(ranking)]),
        details=nonempty_tables(details),
        figures=[*charts(ranking), *_worst_trial(ranking)],
    )


def _worst_trial(ranking: Ranking) -> Iterator[tuple[str, Figure]]:
    """Draws the worst trial of any place's best method. Estimates are not kept, so it is rerun."""
    if ranking.category not in _DRAWN_JOBS:
        return
    part = ranking.parts[0]
    # A method that lost a trial may have crashed, and rerunning it could end this process.
    leaders = [
        names[0] for names in ranking.by_place.values() if not ranking.lost_trials(names[0])[0]
    ]
    worst = {name: found for name in leaders if (found := worst_trial(ranking, name, part))}
    if not worst:
        return
    leader = max(worst, key=lambda name: float(loss(worst[name][1], part)))
    for task in ranking.results.plan.tasks():
        if (task.source.group, task.source.name) == (ranking.group, worst[leader][0]):
            replayed = replay(replace(task, specs=choose_algorithms(task.specs, [leader])))
            start_s, end_s = _worst_window_s(replayed, leader)
            yield (
                f"The worst trial of {leader}",
                draw_replay(replayed, start_s=start_s, end_s=end_s),
            )


def _worst_window_s(replayed: Replay, algorithm: str) -> tuple[float | None, float | None]:
    """The window with the most missed and false steps, if the whole trial is too long to show."""
    outcome, truth = replayed.attempts[algorithm].outcome, replayed.trial.truth
    if outcome is None or not outcome.estimate.steps:
        return None, None
    true_s, found_s, rows, columns = matched_strikes(replayed, outcome)
    if np.ptp(np.append(true_s, found_s)) < 2 * _STEPS_SHOWN_S:
        return None, None
    wrong_s = np.sort(np.append(np.delete(true_s, rows), np.delete(found_s, columns)))
    wrong_s = wrong_s[truth.is_scored(wrong_s)] if truth.is_scored(wrong_s).any() else found_s
    following = np.searchsorted(wrong_s, wrong_s + _STEPS_SHOWN_S - 4) - np.arange(len(wrong_s))
    start_s = float(wrong_s[following.argmax()]) - 2
    return start_s, start_s + _STEPS_SHOWN_S
