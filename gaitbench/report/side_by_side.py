"""Compares methods across the sources of a run, with a column for each study and simulation."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.external.adapter import ExternalAlgorithm
from gaitbench.model import InputError
from gaitbench.report.advice import adequacy, key_entries, mark_of
from gaitbench.report.categories import CATEGORIES, HEEL_STRIKE_TIMING, STEPS
from gaitbench.report.leaderboard import Leaderboard
from gaitbench.report.ranking import Ranking
from gaitbench.report.real_figures import is_fitted_to_study
from gaitbench.report.rows import base_name, places_of
from gaitbench.report.study_agreement import Lead, finding, listed, sentences, sign_of
from gaitbench.report.tables import UNDEFINED, Table, number
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.paired import Difference

_TIMING_SUBTITLE = "mean absolute error in ms. Missed steps also count in deciding who leads."
_ORDER = (STEPS, HEEL_STRIKE_TIMING, *CATEGORIES[1:])


class Column(NamedTuple):
    """One source. `study` identifies who recorded it, and is None if any trial is simulated."""

    heading: str
    board: Leaderboard
    study: object


class Result(NamedTuple):
    """One method's result in one column. `name` is its name there, which may include '@place'."""

    ranking: Ranking
    name: str
    loss: float
    heading: str
    place: str

    @property
    def has_answers(self) -> bool:
        return self.name in self.ranking.places

    @property
    def duplicate_of(self) -> str:
        """The method whose row it shares in this source's own ranking, or ''."""
        firsts = (first for first, rest in self.ranking.distinct.items() if self.name in rest)
        return base_name(next(firsts, ""))

    @property
    def cell(self) -> str:
        figure = self.ranking.show(self.name, self.ranking.main_metric)
        return "no answer" if UNDEFINED in figure else figure + mark_of(self.ranking, self.name)


class PlaceComparison:
    """The methods that were tried at one place. `results` are keyed by method, then by heading."""

    def __init__(
        self, name: str, columns: Sequence[Column], results: Mapping[str, Mapping[str, Result]]
    ) -> None:
        self.name, self._columns, self._results = name, columns, results
        self._differences = cache(self._differences_from)

    @cached_property
    def methods(self) -> list[str]:
        """Ordered by pairwise wins in the real studies, and then by wins in the simulations."""
        names = [name for name in self._results if not self._is_duplicate(name)]
        wins = {name: [0, 0] for name in names}
        for first, second in combinations(names, 2):
            for column, sign in self._signs(first, second):
                wins[first][column.study is None] += sign
                wins[second][column.study is None] -= sign
        return sorted(names, key=lambda name: (*(-n for n in wins[name]), self._mean_rank(name)))

    @property
    def main_methods(self) -> list[str]:
        """The two best methods, and the user's own."""
        return [name for i, name in enumerate(self.methods) if i < 2 or name not in BUILT_IN]

    def rows(self, methods: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
        """Each method's figures by heading. Step detectors are followed by a row for chance."""
        rows = [
            (name, {heading: result.cell for heading, result in self._results[name].items()})
            for name in methods
        ]
        chances = {
            heading: number(chance, METRICS["chance_f1"].decimals)
            for name in reversed(self.methods)
            for heading, result in self._results[name].items()
            if result.ranking.category is STEPS
            and not math.isnan(chance := result.ranking.mean(result.name, "chance_f1"))
        }
        return [*rows, ("(chance)", chances)] if chances else rows

    def findings(self, methods: Sequence[str]) -> list[str]:
        """Compares the first method with each other one, and each of the user's with the next."""
        first, *others = methods
        users = [name for name in others if name not in BUILT_IN]
        pairs = [*((first, name) for name in others), *pairwise(users)]
        compared = sentences(finding(*pair, list(self._leads(*pair))) for pair in pairs)
        return [*compared, *filter(None, map(self._lost_trials, methods))]

    def _signs(self, first: str, second: str) -> Iterator[tuple[Column, int]]:
        for column in self._columns:
            one, other = (self._results[name].get(column.heading) for name in (first, second))
            if one and other:
                yield column, sign_of(other.loss - one.loss, one.ranking.main_metric)

    def _leads(self, first: str, second: str) -> Iterator[Lead]:
        for column, sign in self._signs(first, second):
            one, other = (self._results[name][column.heading] for name in (first, second))
            is_tested = sign and column.study is not None
            test = self._differences(first, column.heading).get(other.name) if is_tested else None
            fitted = [is_fitted_to_study(one.ranking, result.name) for result in (one, other)]
            is_clear = bool(test and test.is_clear)
            yield Lead(column.heading, column.study, sign, is_clear, fitted[0] - fitted[1])

    def _differences_from(self, method: str, heading: str) -> dict[str, Difference]:
        ranking, name, *_ = self._results[method][heading]
        names = [results[heading].name for results in self._results.values() if heading in results]
        return ranking.paired_tests(name, names, math.comb(len(names), 2))

    def _mean_rank(self, method: str) -> float:
        """Its mean position in the sources' own rankings, where timing and sides also count."""
        results = self._results[method].values()
        return fmean([*r.ranking.algorithms, r.name].index(r.name) for r in results)

    def _is_duplicate(self, method: str) -> bool:
        """Whether it is a built-in that shares another's detector, and so has the same scores."""
        originals = {result.duplicate_of for result in self._results[method].values()}
        return len(originals) == 1 and "" not in originals

    def _lost_trials(self, method: str) -> str:
        where = []
        for heading, result in self._results[method].items():
            lost, trials = result.ranking.lost_trials(result.name)
            if lost:
                where.append(f"{lost} of {trials} trials in {heading}")
        return (
            f"{method} gave no answer on {listed(where)}, which counts against it." if where else ""
        )


class Comparison(NamedTuple):
    """The table of one category. `headings` are those of the columns that have a ranking in it."""

    title: str
    subtitle: str
    places: Sequence[PlaceComparison]
    headings: Sequence[str]


class SideBySide(NamedTuple):
    columns: Sequence[Column]
    comparisons: Sequence[Comparison]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def table(self, comparison: Comparison) -> Table:
        rows = [
            [place.name, name, *(cells.get(heading, UNDEFINED) for heading in self.headings)]
            for place in comparison.places
            for name, cells in place.rows(place.methods)
        ]
        title = f"{comparison.title}: {comparison.subtitle}"
        table = Table(title, ["worn at", "method", *self.headings], rows, text_columns=2)
        return table.without_empty_columns() or table

    @staticmethod
    def key(table: Table) -> list[str]:
        return key_entries(" ".join([table.title, *(cell for row in table.rows for cell in row)]))

    def table_with_notes(self, comparison: Comparison) -> Table:
        """The table with its key in its title, because an exported table is read on its own."""
        table = self.table(comparison)
        incomplete = [column.heading for column in self.columns if column.board.incomplete]
        notes = [f"Incomplete: {', '.join(incomplete)}."] if incomplete else []
        return table.titled(" ".join([table.title, *self.key(table), *notes]))


def side_by_side(boards: Sequence[Leaderboard]) -> SideBySide | None:
    """None unless there are several sources, and at least one of them is real."""
    if len(boards) < 2 or all(board.simulated_share != 0 for board in boards):
        return None
    columns = list(_columns(boards))
    by_title: dict[tuple[int, str], list[tuple[str, Ranking]]] = {}
    for heading, board, _ in columns:
        for ranking in _with_timing(board.rankings):
            if ranking.has_all_parts:
                key = _ORDER.index(ranking.category), ranking.title.partition(", ")[0]
                by_title.setdefault(key, []).append((heading, ranking))
    comparisons = [_comparison(key[1], by_title[key], columns) for key in sorted(by_title)]
    return SideBySide(columns, [comparison for comparison in comparisons if comparison.places])


def _columns(boards: Sequence[Leaderboard]) -> Iterator[Column]:
    """Heads a column 'simulation' or with its study's name, or with its group's if that clashes."""
    names = [
        "simulation" if b.simulated_share == 1 else b.study.name if b.study else b.group
        for b in boards
    ]
    named = list(zip(boards, names, strict=True))
    uses = Counter(heading for board, name in named for heading in {board.group, name})
    for board, name in named:
        study = board.recorded_by if board.simulated_share == 0 else None
        yield Column(name if uses[name] == 1 else board.group, board, study)


def _with_timing(rankings: Sequence[Ranking]) -> Iterator[Ranking]:
    """Adds a ranking by heel-strike timing after each ranking of step detectors."""
    for ranking in rankings:
        yield ranking
        if ranking.category is STEPS and ranking.defined(HEEL_STRIKE_TIMING.parts):
            title = ranking.title.replace(STEPS.name, HEEL_STRIKE_TIMING.name)
            yield Ranking(ranking.results, HEEL_STRIKE_TIMING, title, ranking.rows)


def _comparison(
    title: str, rankings: Sequence[tuple[str, Ranking]], columns: Sequence[Column]
) -> Comparison:
    results = [result for heading, ranking in rankings for result in _results(heading, ranking)]
    by_place: dict[str, dict[str, dict[str, Result]]] = {}
    for result in _at_common_places(results):
        methods = by_place.setdefault(result.place, {})
        methods.setdefault(base_name(result.name), {}).setdefault(result.heading, result)
    places = []
    for place, methods in by_place.items():
        answered = {
            method: by_heading
            for method, by_heading in methods.items()
            if any(result.has_answers for result in by_heading.values())
        }
        if answered:
            places.append(PlaceComparison(place, columns, answered))
    first = rankings[0][1]
    subtitle = _TIMING_SUBTITLE if first.category is HEEL_STRIKE_TIMING else adequacy(first)
    return Comparison(title, subtitle, places, list(dict(rankings)))


def _results(heading: str, ranking: Ranking) -> Iterator[Result]:
    """Includes a method that lost every trial, so that crashing on a study counts against it."""
    leg = "".join(ranking.title.partition(", ")[1:])
    for name, sites in ranking.ranked_rows.groupby("algorithm", sort=False)["sites"]:
        # An error with its constant lag removed cannot be compared with one that includes the lag.
        if ranking.category is HEEL_STRIKE_TIMING and name in ranking.without_lag:
            continue
        figure, place = ranking.figure(str(name)), places_of(" ".join(sites.unique())) + leg
        if not math.isnan(figure):
            figure_loss = float(loss(figure, ranking.main_metric))
            yield Result(ranking, str(name), figure_loss, heading, place)


def _at_common_places(results: Sequence[Result]) -> Iterator[Result]:
    """Lists code that is given every sensor under the places that all the sources have."""
    counts = Counter((result.heading, base_name(result.name)) for result in results)
    # If a study's trials have their one sensor at different places, those places stay separate.
    unique = (result for result in results if counts[result.heading, base_name(result.name)] == 1)
    unplaced = list(filter(_gets_every_sensor, unique))
    worn = [result.place.split(", ") for result in unplaced if result.has_answers] or [[]]
    common = [place for place in worn[0] if all(place in places for places in worn)]
    for result in results:
        if result not in unplaced:
            yield result
        elif set(common) <= set(result.place.split(", ")):
            yield result._replace(place=", ".join(common) or "any")


def _gets_every_sensor(result: Result) -> bool:
    ranking = result.ranking
    spec = ranking.results.plan.spec_of(ranking.group, result.name)
    if spec is None or spec.site or ", " in ranking.title:
        return False
    with suppress(InputError):  # its file may have changed since it ran
        algorithm = spec.build(base_name(result.name))
        return isinstance(algorithm, ExternalAlgorithm) and not algorithm.sites
    return False
