"""A run on several sources: each job as a table, with a column for each study and simulation."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.model import InputError
from gaitbench.report.advice import adequacy, key_to
from gaitbench.report.contest import Column, Contest, Result
from gaitbench.report.jobs import HEEL_STRIKE_TIMING, JOBS, STEPS
from gaitbench.report.leaderboard import Leaderboard
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import places_of
from gaitbench.report.tables import UNDEFINED, Table
from gaitbench.score.catalogue import loss

_ANY_PLACE = "any"
_ABOUT_TIMING = "mean absolute error in ms. Missed steps also count in deciding who leads."
_JOB_ORDER = (STEPS, HEEL_STRIKE_TIMING, *JOBS[1:])


@dataclass(frozen=True)
class Comparison:
    """One job. `about` names its metric, and `headings` the columns that have it."""

    job: str
    about: str
    contests: Sequence[Contest]
    headings: Sequence[str]


@dataclass(frozen=True)
class SideBySide:
    columns: Sequence[Column]
    comparisons: Sequence[Comparison]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def table(self, comparison: Comparison) -> Table:
        rows = [
            [contest.place, name, *(cells.get(heading, UNDEFINED) for heading in self.headings)]
            for contest in comparison.contests
            for name, cells in contest.rows(contest.methods)
        ]
        title = f"{comparison.job}: {comparison.about}"
        table = Table(title, ["worn at", "method", *self.headings], rows, text_columns=2)
        return table.without_empty_columns() or table

    def table_with_notes(self, comparison: Comparison) -> Table:
        """For an export, which stands on its own."""
        table = self.table(comparison)
        keys = key_to(" ".join(cell for row in table.rows for cell in row))
        lacking = [own.heading for own in self.columns if own.board.incomplete]
        notes = [f"Incomplete: {', '.join(lacking)}."] * bool(lacking)
        return table.titled(" ".join([table.title, *keys, *notes]))


def side_by_side(boards: Sequence[Leaderboard]) -> SideBySide | None:
    """None unless there are several sources, of which one is real."""
    if len(boards) < 2 or all(board.simulated_share != 0 for board in boards):
        return None
    columns = list(_columns(boards))
    by_job: dict[tuple[int, str], list[tuple[str, Ranking]]] = {}
    for heading, board, _ in columns:
        for ranking in _with_timing(board.rankings):
            if ranking.has_all_parts:
                key = _JOB_ORDER.index(ranking.job), ranking.title.partition(", ")[0]
                by_job.setdefault(key, []).append((heading, ranking))
    comparisons = [_comparison(key[1], by_job[key], columns) for key in sorted(by_job)]
    return SideBySide(columns, [own for own in comparisons if own.contests])


def _columns(boards: Sequence[Leaderboard]) -> Iterator[Column]:
    """Each goes by its kind or its study, unless another would then have the same heading."""
    brief = [
        "simulation" if own.simulated_share == 1 else own.study.name if own.study else own.group
        for own in boards
    ]
    uses = Counter(
        name for own, short in zip(boards, brief, strict=True) for name in {own.group, short}
    )
    for board, short in zip(boards, brief, strict=True):
        study = board.recorded_by if board.simulated_share == 0 else None
        yield Column(short if uses[short] == 1 else board.group, board, study)


def _with_timing(rankings: Sequence[Ranking]) -> Iterator[Ranking]:
    for ranking in rankings:
        yield ranking
        if ranking.job is STEPS and ranking.defined(HEEL_STRIKE_TIMING.parts):
            title = ranking.title.replace(STEPS.name, HEEL_STRIKE_TIMING.name)
            yield Ranking(ranking.results, HEEL_STRIKE_TIMING, title, ranking.rows)


def _comparison(
    job: str, rankings: Sequence[tuple[str, Ranking]], columns: Sequence[Column]
) -> Comparison:
    found = [own for heading, ranking in rankings for own in _results(heading, ranking)]
    by_place: dict[str, dict[str, dict[str, Result]]] = {}
    for own in _where_they_meet(found):
        methods = by_place.setdefault(own.place, {})
        methods.setdefault(own.name.partition("@")[0], {}).setdefault(own.heading, own)
    contests = []
    for place, methods in by_place.items():
        answered = {
            method: own
            for method, own in methods.items()
            if any(r.has_answers for r in own.values())
        }
        contests += [Contest(place, columns, answered)] if answered else []
    first = rankings[0][1]
    about = _ABOUT_TIMING if first.job is HEEL_STRIKE_TIMING else adequacy(first)
    return Comparison(job, about, contests, list(dict(rankings)))


def _results(heading: str, ranking: Ranking) -> Iterator[Result]:
    """Also of a method that lost every trial, so that crashing on a study does not excuse it."""
    leg = "".join(ranking.title.partition(", ")[1:])
    rows = ranking.counted[ranking.counted["metric"].isin(ranking.parts)]
    for name, sites in rows.groupby("algorithm", sort=False)["sites"].unique().items():
        # Scatter about a method's own lag is no match for an error that includes the lag.
        is_comparable = ranking.job is not HEEL_STRIKE_TIMING or name not in ranking.without_lag
        if is_comparable and not math.isnan(figure := ranking.figure(str(name))):
            place = places_of(" ".join(sites)) + leg
            yield Result(ranking, str(name), float(loss(figure, ranking.lead)), heading, place)


def _where_they_meet(results: Sequence[Result]) -> Iterator[Result]:
    """Code that names no site gets every sensor. It counts as worn where all studies have one."""
    names = Counter((own.heading, own.name.partition("@")[0]) for own in results)
    # If a study's trials have their one sensor at different places, those places stay apart.
    alone = (own for own in results if names[own.heading, own.name.partition("@")[0]] == 1)
    unplaced = [own for own in alone if _gets_every_sensor(own)]
    worn = [own.place.split(", ") for own in unplaced if own.has_answers] or [[]]
    common = [place for place in worn[0] if all(place in own for own in worn)]
    for own in results:
        if own not in unplaced:
            yield own
        elif set(common) <= set(own.place.split(", ")):
            yield own._replace(place=", ".join(common) or _ANY_PLACE)


def _gets_every_sensor(result: Result) -> bool:
    ranking = result.ranking
    spec = ranking.results.plan.spec_of(ranking.group, result.name)
    if spec is None or spec.site or ranking.title.partition(", ")[1]:
        return False
    with suppress(InputError):  # its file may have changed since it ran
        algorithm = spec.build(result.name.partition("@")[0])
        return isinstance(algorithm, ExternalAlgorithm) and not algorithm.sites
    return False
