"""Builds report.html for a run."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gaitbench.bench.choosing import choose_algorithms
from gaitbench.bench.replay import Replay, replay
from gaitbench.bench.results import Results
from gaitbench.bench.workers.parallel import in_parallel
from gaitbench.report.advice import (
    adequacy,
    advise,
    headings,
    in_brief,
    key_entries,
    rows_at,
    worst_trial,
)
from gaitbench.report.by_kind import kinds_table
from gaitbench.report.categories import FREEZING, STEPS
from gaitbench.report.charts import charts, overview
from gaitbench.report.figures import data_uri, styled
from gaitbench.report.leaderboard import (
    Leaderboard,
    cells_tables,
    differences_table,
    nonempty_tables,
    ranking_tables,
)
from gaitbench.report.pages import TEMPLATES, credits_table, render
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import real_figures_table
from gaitbench.report.side_by_side import SideBySide
from gaitbench.report.tables import Table
from gaitbench.report.trial_plot import draw_replay, paired_steps
from gaitbench.report.warnings import warning_lines
from gaitbench.score.catalogue import loss

_STEPS_SHOWN_S = 30
_FEWEST_FIGURES_FOR_WORKERS = 8


class Section:
    """The part of the report on one ranking. Each figure comes with its caption."""

    def __init__(self, ranking: Ranking) -> None:
        leaders = list(advise(ranking))
        self.title, self.adequacy = ranking.title, adequacy(ranking)
        self.in_brief = in_brief(ranking, leaders) if leaders else [ranking.title]
        self.advice = [row for leader in leaders for row in rows_at(ranking, leader)]
        self.headings = headings(self.advice) if leaders else []
        tables = [*ranking_tables(ranking, with_cost=True), kinds_table(ranking)]
        details = [differences_table(ranking), *cells_tables(ranking), real_figures_table(ranking)]
        self.tables, self.details = nonempty_tables(tables), nonempty_tables(details)
        self.figures = [*charts(ranking), *_worst_trial(ranking)]

    @property
    def key(self) -> list[str]:
        """Explains the terms and marks in the verdict's table."""
        texts = [self.adequacy, *self.headings]
        for row in self.advice:
            texts += [row.method, *(row.figures[heading] for heading in self.headings), *row.notes]
        return key_entries(" ".join(texts))


class Chapter:
    """The part of the report on one scenario or folder."""

    def __init__(self, board: Leaderboard) -> None:
        self.board = board
        self.overview = next(filter(None, map(overview, board.rankings)), None)
        self.sections = list(map(Section, board.rankings))

    @property
    def tables(self) -> list[Table]:
        tables = [table for s in self.sections for table in (*s.tables, *s.details)]
        return [*tables, *self.board.confusions]

    @property
    def figures(self) -> list[tuple[str, Figure]]:
        """Each figure, with the words for the name of its file."""
        named = [("overview", self.overview[1])] if self.overview else []
        for section in self.sections:
            for caption, figure in section.figures:
                named.append((f"{section.title} {caption.partition(', with')[0]}", figure))
        return named


def compose(boards: Sequence[Leaderboard]) -> list[Chapter]:
    with styled():
        return list(map(Chapter, boards))


def credits_of(chapters: Sequence[Chapter]) -> Table | None:
    return credits_table(chapter.board.study.name for chapter in chapters if chapter.board.study)


def report_html(
    results: Results,
    chapters: Sequence[Chapter],
    compared: SideBySide | None = None,
    *,
    jobs: int | None = 1,
) -> str:
    figures = [figure for chapter in chapters for _, figure in chapter.figures]
    jobs = jobs if len(figures) >= _FEWEST_FIGURES_FOR_WORKERS else 1
    drawn = in_parallel(data_uri, figures, total=len(figures), jobs=jobs, progress=None)
    return render(
        TEMPLATES / "report.html",
        chapters=chapters,
        compared=compared,
        credits=credits_of(chapters),
        manifest=results.manifest,
        warnings=warning_lines(results),
        data_uri=dict(zip(figures, drawn, strict=True)).__getitem__,
        as_text=partial(json.dumps, indent=1, ensure_ascii=False),
    )


def _worst_trial(ranking: Ranking) -> Iterator[tuple[str, Figure]]:
    """Draws the worst trial of any place's best method. Estimates are not kept, so it is rerun."""
    if ranking.category not in (STEPS, FREEZING):
        return
    part = ranking.parts[0]
    # A method that lost a trial may have crashed, and rerunning it could end this process.
    leaders = [best for best, *_ in ranking.by_place.values() if not ranking.lost_trials(best)[0]]
    worst = {name: found for name in leaders if (found := worst_trial(ranking, name, part))}
    if not worst:
        return
    leader = max(worst, key=lambda name: float(loss(worst[name][1], part)))
    for task in ranking.results.plan.tasks():
        if (task.source.group, task.source.name) == (ranking.group, worst[leader][0]):
            replayed = replay(replace(task, specs=choose_algorithms(task.specs, [leader])))
            start_s, end_s = _worst_window_s(replayed, leader)
            figure = draw_replay(replayed, start_s=start_s, end_s=end_s)
            yield f"The worst trial of {leader}", figure


def _worst_window_s(replayed: Replay, algorithm: str) -> tuple[float | None, float | None]:
    """The window with the most missed and false steps, if the whole trial is too long to show."""
    outcome, truth = replayed.attempts[algorithm].outcome, replayed.trial.truth
    if outcome is None or not outcome.estimate.steps:
        return None, None
    true, found, rows, columns = paired_steps(replayed, outcome)
    true_s, found_s = true.heel_strike_s, found.heel_strike_s
    if np.ptp(np.append(true_s, found_s)) < 2 * _STEPS_SHOWN_S:
        return None, None
    wrong_s = np.sort(np.append(np.delete(true_s, rows), np.delete(found_s, columns)))
    wrong_s = wrong_s[truth.is_scored(wrong_s)] if truth.is_scored(wrong_s).any() else found_s
    following = np.searchsorted(wrong_s, wrong_s + _STEPS_SHOWN_S - 4) - np.arange(len(wrong_s))
    start_s = float(wrong_s[following.argmax()]) - 2
    return start_s, start_s + _STEPS_SHOWN_S
