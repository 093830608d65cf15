"""The methods of one job and place, compared in each of several sources."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.report.advice import mark_of
from gaitbench.report.jobs import STEPS
from gaitbench.report.leaderboard import Leaderboard
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import is_fitted_to_study
from gaitbench.report.study_agreement import Lead, finding, listed, sentences, sign_of
from gaitbench.report.tables import UNDEFINED, number
from gaitbench.score.catalogue import METRICS
from gaitbench.score.paired import Difference, differences

CHANCE, NO_ANSWER = "(chance)", "no answer"


class Column(NamedTuple):
    """`study` tells whose recordings these are, and is None if any trial is simulated."""

    heading: str
    board: Leaderboard
    study: object


class Result(NamedTuple):
    """A method in one column, under the `name` that it has there."""

    ranking: Ranking
    name: str
    loss: float
    heading: str
    place: str

    @property
    def has_answers(self) -> bool:
        return self.name in self.ranking.places

    @property
    def shares_with(self) -> str:
        """The method whose row it shares in this column's own ranking, if there is one."""
        firsts = (first for first, rest in self.ranking.shared.items() if self.name in rest)
        return next(firsts, "").partition("@")[0]


class Contest:
    """The methods that were tried at one job and place. `results` are by method and heading."""

    def __init__(
        self, place: str, columns: Sequence[Column], results: Mapping[str, Mapping[str, Result]]
    ) -> None:
        self.place, self._columns, self._results = place, columns, results
        self._differences = cache(self._differences_from)

    @cached_property
    def methods(self) -> list[str]:
        """By how often each is ahead of another in a real study, and then in a simulation."""
        names = [name for name in self._results if not self._repeats_another(name)]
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
            (name, {at: _shown(own) for at, own in self._results[name].items()}) for name in methods
        ]
        chances = {
            heading: number(chance, METRICS["chance_f1"].decimals)
            for name in reversed(self.methods)
            for heading, own in self._results[name].items()
            if own.ranking.job is STEPS
            and not math.isnan(chance := own.ranking.mean(own.name, "chance_f1"))
        }
        return rows + [(CHANCE, chances)] * bool(chances)

    def findings(self, methods: Sequence[str]) -> list[str]:
        """The first against each other one, and each of the user's own against the next."""
        first, *others = methods
        users = [name for name in others if name not in BUILT_IN]
        pairs = [*((first, name) for name in others), *pairwise(users)]
        compared = sentences(finding(*pair, list(self._leads(*pair))) for pair in pairs)
        return [*compared, *filter(None, map(self._lost_trials, methods))]

    def _signs(self, first: str, second: str) -> Iterator[tuple[Column, int]]:
        for column in self._columns:
            own, other = (self._results[name].get(column.heading) for name in (first, second))
            if own and other:
                yield column, sign_of(other.loss - own.loss, own.ranking.lead)

    def _leads(self, first: str, second: str) -> Iterator[Lead]:
        for column, sign in self._signs(first, second):
            own, rival = (self._results[name][column.heading] for name in (first, second))
            is_tested = sign and column.study is not None
            found = self._differences(first, column.heading).get(rival.name) if is_tested else None
            fitted = is_fitted_to_study(own.ranking, own.name) - is_fitted_to_study(
                own.ranking, rival.name
            )
            yield Lead(column.heading, column.study, sign, bool(found and found.is_clear), fitted)

    def _differences_from(self, method: str, heading: str) -> dict[str, Difference]:
        ranking, name, *_ = self._results[method][heading]
        names = [own[heading].name for own in self._results.values() if heading in own]
        rows = ranking.counted
        rows = rows[rows["algorithm"].isin(names) & rows["metric"].isin(ranking.parts)]
        return differences(rows, name, comparisons=math.comb(len(names), 2))

    def _position(self, method: str) -> float:
        """In the columns' own rankings, where timing and sides also count."""
        orders = ((own.ranking.algorithms, own.name) for own in self._results[method].values())
        return fmean([*order, name].index(name) for order, name in orders)

    def _repeats_another(self, method: str) -> bool:
        """Whether it is a built-in that shares another one's detector, and so all its scores."""
        leaders = {own.shares_with for own in self._results[method].values()}
        return len(leaders) == 1 and "" not in leaders

    def _lost_trials(self, method: str) -> str:
        counts = {
            at: own.ranking.lost_trials(own.name) for at, own in self._results[method].items()
        }
        where = [
            f"{lost} of {trials} trials in {at}" for at, (lost, trials) in counts.items() if lost
        ]
        return f"{method} gave no answer on {listed(where)}, which counts against it." * bool(where)


def _shown(result: Result) -> str:
    figure = result.ranking.show(result.name, result.ranking.lead)
    return NO_ANSWER if UNDEFINED in figure else figure + mark_of(result.ranking, result.name)
