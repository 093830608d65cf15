"""A run on several sources: each job as a table, with a column for each study and simulation."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.report.advice import adequacy, mark_of
from gaitbench.report.jobs import HEEL_STRIKE_TIMING, JOBS, STEPS
from gaitbench.report.leaderboard import Leaderboard
from gaitbench.report.ranking import Ranking
from gaitbench.report.rows import places_of
from gaitbench.report.study_agreement import Lead, finding, listed, sentences
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS, loss, usual_tolerance
from gaitbench.score.paired import Difference, differences

CHANCE, NO_ANSWER = "chance", "none"
_JOB_ORDER = (STEPS, HEEL_STRIKE_TIMING, *JOBS[1:])


class Column(NamedTuple):
    """`study` tells whose recordings these are, and is None if any trial is simulated."""

    heading: str
    board: Leaderboard
    study: object


class _Entry(NamedTuple):
    """A method in one column, under the `name` that it has there."""

    ranking: Ranking
    name: str
    loss: float


class Contest:
    """The methods that were tried at one job and place. `entries` are by method and heading."""

    def __init__(
        self, place: str, columns: Sequence[Column], entries: Mapping[str, Mapping[str, _Entry]]
    ) -> None:
        self.place, self._columns, self._entries = place, columns, entries
        self._differences = cache(self._differences_from)

    @cached_property
    def methods(self) -> list[str]:
        """By how often each is ahead of another in a real study, and then in a simulation."""
        names = [name for name in self._entries if not self._repeats_another(name)]
        wins = {name: [0, 0] for name in names}
        for first, second in combinations(names, 2):
            for column, sign in self._signs(first, second):
                wins[first][column.study is None] += sign
                wins[second][column.study is None] -= sign
        return sorted(names, key=lambda name: (*(-n for n in wins[name]), self._position(name)))

    @property
    def main_methods(self) -> list[str]:
        """The two best, and the user's own."""
        return [name for i, name in enumerate(self.methods) if i < 2 or name not in BUILT_IN]

    def rows(self, methods: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
        """Each one's figures by heading. Step detectors are followed by a metronome's F1."""
        rows = [
            (name, {at: _shown(own) for at, own in self._entries[name].items()}) for name in methods
        ]
        chances = {
            heading: number(chance, METRICS["chance_f1"].decimals)
            for name in reversed(self.methods)
            for heading, own in self._entries[name].items()
            if own.ranking.job is STEPS
            and not math.isnan(chance := own.ranking.mean(own.name, "chance_f1"))
        }
        return rows + [(CHANCE, chances)] * bool(chances)

    def findings(self, methods: Sequence[str]) -> list[str]:
        """The first against each other one, and the user's own against each other."""
        first, *others = methods
        users = [name for name in others if name not in BUILT_IN]
        pairs = [*((first, name) for name in others), *pairwise(users)]
        compared = sentences(finding(*pair, list(self._leads(*pair))) for pair in pairs)
        return [*compared, *filter(None, map(self._lost_trials, methods))]

    def _signs(self, first: str, second: str) -> Iterator[tuple[Column, int]]:
        for column in self._columns:
            own, other = (self._entries[name].get(column.heading) for name in (first, second))
            if own and other:
                gap, tolerance = other.loss - own.loss, usual_tolerance(own.ranking.lead)
                yield column, (gap > tolerance) - (gap < -tolerance)

    def _leads(self, first: str, second: str) -> Iterator[Lead]:
        for column, sign in self._signs(first, second):
            rival = self._entries[second][column.heading].name
            is_tested = sign and column.study is not None
            found = self._differences(first, column.heading).get(rival) if is_tested else None
            yield Lead(column.heading, column.study, sign, bool(found and found.is_clear))

    def _differences_from(self, method: str, heading: str) -> dict[str, Difference]:
        ranking, name, _ = self._entries[method][heading]
        names = [own[heading].name for own in self._entries.values() if heading in own]
        rows = ranking.counted
        rows = rows[rows["algorithm"].isin(names) & rows["metric"].isin(ranking.parts)]
        return differences(rows, name, comparisons=math.comb(len(names), 2))

    def _position(self, method: str) -> float:
        """In the columns' own rankings, where timing and sides also count."""
        orders = ((own.ranking.algorithms, own.name) for own in self._entries[method].values())
        return fmean([*order, name].index(name) for order, name in orders)

    def _repeats_another(self, method: str) -> bool:
        """Whether it is a built-in that shares another one's detector, and so all its scores."""
        leaders = {
            next(
                (first for first, rest in own.ranking.shared.items() if own.name in rest), ""
            ).partition("@")[0]
            for own in self._entries[method].values()
        }
        return len(leaders) == 1 and "" not in leaders

    def _lost_trials(self, method: str) -> str:
        counts = {
            at: own.ranking.lost_trials(own.name) for at, own in self._entries[method].items()
        }
        where = [
            f"{lost} of {trials} trials in {at}" for at, (lost, trials) in counts.items() if lost
        ]
        return f"{method} gave no answer on {listed(where)}, which counts against it." * bool(where)


@dataclass(frozen=True)
class Comparison:
    """One job. `about` names its metric."""

    job: str
    about: str
    contests: Sequence[Contest]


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


def side_by_side(boards: Sequence[Leaderboard]) -> SideBySide | None:
    """None unless there are several sources, of which one is real."""
    if len(boards) < 2 or all(board.simulated_share != 0 for board in boards):
        return None
    columns = list(_columns(boards))
    by_job: dict[tuple[int, str], list[tuple[str, Ranking]]] = {}
    for heading, board, _ in columns:
        for ranking in _with_timing(board.rankings):
            # Where nobody froze, a detector that never fires would win.
            if ranking.parts == list(ranking.job.parts):
                key = _JOB_ORDER.index(ranking.job), ranking.title.partition(", ")[0]
                by_job.setdefault(key, []).append((heading, ranking))
    comparisons = [_comparison(key[1], by_job[key], columns) for key in sorted(by_job)]
    return SideBySide(columns, comparisons)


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
    """A method that lost every trial of a study is in that study's column too."""
    entries: dict[str, dict[str, dict[str, _Entry]]] = {}
    for heading, ranking in rankings:
        leg = "".join(ranking.title.partition(", ")[1:])
        rows = ranking.counted[ranking.counted["metric"].isin(ranking.parts)]
        for name, sites in rows.groupby("algorithm", sort=False)["sites"].unique().items():
            if not math.isnan(figure := ranking.figure(str(name))):
                methods = entries.setdefault(places_of(" ".join(sites)) + leg, {})
                entry = _Entry(ranking, str(name), float(loss(figure, ranking.lead)))
                methods.setdefault(entry.name.partition("@")[0], {}).setdefault(heading, entry)
    contests = []
    for place, methods in entries.items():
        answered = {
            method: own
            for method, own in methods.items()
            if any(entry.name in entry.ranking.places for entry in own.values())
        }
        contests += [Contest(place, columns, answered)] if answered else []
    first = rankings[0][1]
    about = "mean absolute error in ms" if first.job is HEEL_STRIKE_TIMING else adequacy(first)
    return Comparison(job, about, contests)


def _shown(entry: _Entry) -> str:
    figure = entry.ranking.show(entry.name, entry.ranking.lead)
    return NO_ANSWER if UNDEFINED in figure else figure + mark_of(entry.ranking, entry.name)
