"""The result of a parameter search, and its report."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from gaitbench.bench.grid import value_label
from gaitbench.report.study_agreement import listed
from gaitbench.report.tables import Table, number, p_label
from gaitbench.score.catalogue import METRICS, loss
from gaitbench.score.paired import SIGNIFICANCE

DEFAULTS = "defaults"
_MAX_ROWS = 12


def label_of(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_label(value)}" for key, value in params.items())


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuning:
    """The result of `tune`. Print it for a table of the candidates and the verdict.

    Except in the `measured` column, a trial that a candidate did not answer counts as the worst
    score.

    Attributes:
        algorithm: The algorithm's name.
        metric: The metric that was optimised.
        params: The winning parameters. Empty if the defaults won.
        score: The winner's score on the held-out people.
        default_score: The defaults' score on the held-out people.
        p_value: The p-value of a paired test between those two scores.
        chosen_on: The people that the winner was chosen on, such as "5 real people".
        judged_on: The held-out people, in the same form.
        candidates: A row for each candidate. `choosing` and `judging` are its scores on the two
            groups of people, `measured` is its plain mean on the held-out people, and `lost` is
            the number of trials that it did not answer. If the metric is F1, the held-out
            timing error and side accuracy are included.
        warnings: Any warnings, such as that the winner is at the edge of the values tried.
        by_study: Each candidate's score in each study, if the held-out people are from several.
            The verdict then uses these, and not `score` or `p_value`, which pool the studies.
        agreement: A sentence on whether those studies agree on the winner.
    """

    algorithm: str
    metric: str
    params: Mapping[str, Any]
    score: float
    default_score: float
    p_value: float
    chosen_on: str
    judged_on: str
    candidates: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = ()
    by_study: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    agreement: str = ""

    @property
    def verdict(self) -> str:
        """A few sentences that say which candidate won, and whether the gain is clear."""
        if not self.params:
            return f"No candidate beats the defaults on {self.chosen_on}. Keep them."
        metric = METRICS[self.metric]
        winner = label_of(self.params)
        score, default = (number(s, metric.decimals) for s in (self.score, self.default_score))
        better = loss(self.score, self.metric) < loss(self.default_score, self.metric)
        verb = "ranks as" if self._has_penalties else "is"
        if len(self.by_study.columns):
            return f"{winner} wins on {self.chosen_on}. {self._by_study_sentence(winner, verb)}"
        if math.isnan(self.p_value):
            meaning = "There are too few people to rule out chance."
        elif self.p_value > SIGNIFICANCE:
            meaning = f"That may be chance (p {p_label(self.p_value)})."
        else:
            advice = "a clear gain" if better else "clearly worse, so keep the defaults"
            meaning = f"That is {advice} (p {p_label(self.p_value)})."
        return (
            f"{winner} wins on {self.chosen_on}. On {self.judged_on} held out for testing, its "
            f"{metric.title} {verb} {score}, against {default} for the defaults. {meaning}"
            + "".join(self._secondary_sentence(winner, name) for name in self._secondary_metrics)
        )

    def _by_study_sentence(self, winner: str, verb: str) -> str:
        metric = METRICS[self.metric]
        score, default = self.by_study.loc[[winner, DEFAULTS]].to_numpy().tolist()
        figures = [
            f"{number(a, metric.decimals)} against {number(b, metric.decimals)} in {study}"
            for study, a, b in zip(self.by_study.columns, score, default, strict=True)
        ]
        return (
            f"On {self.judged_on} held out for testing, and compared with the defaults, its "
            f"{metric.title} {verb} {listed(figures)}. {self.agreement}"
        )

    @property
    def _secondary_metrics(self) -> list[str]:
        known = self.candidates.dropna(axis=1, how="all")
        return [name for name in known.columns if name in METRICS]

    def _secondary_sentence(self, winner: str, name: str) -> str:
        metric, values = METRICS[name], self.candidates[name]
        score, default = (number(values[label], metric.decimals) for label in (winner, DEFAULTS))
        return f" Its {metric.title} is {score}, against {default}." if score != default else ""

    @property
    def _has_penalties(self) -> bool:
        figures = self.candidates[["judging", "measured"]].round(METRICS[self.metric].decimals)
        is_as_measured = figures["judging"].equals(figures["measured"])
        return bool(self.candidates["lost"].any()) or not is_as_measured

    def _table(self) -> Table:
        metric, figures = METRICS[self.metric], self.candidates
        order = loss(figures["choosing"].to_numpy(), self.metric).argsort(kind="stable")
        headers = {
            "choosing": f"chosen on {self.chosen_on}",
            "judging": f"judged on {self.judged_on}",
        }
        title = f"{self.algorithm}: {metric.title}"
        if self._has_penalties:
            headers |= {"measured": "as measured", "lost": "trials lost"}
            title += ", with whatever was missed counted as the worst"
        headers |= {name: METRICS[name].title for name in self._secondary_metrics}
        if len(self.by_study.columns):  # show each study instead of means across studies
            figures = figures[["choosing", "lost"]].join(self.by_study.add_prefix("judged on "))
            kept = {column: text for column, text in headers.items() if column in figures}
            headers = kept | {column: column for column in figures.columns[2:]}
        decimals = {c: METRICS.get(c, metric).decimals * (c != "lost") for c in headers}
        winner = label_of(self.params) or DEFAULTS
        rows = [
            [label, *(number(figures[c][label], decimals[c]) for c in headers)]
            for label in dict.fromkeys([winner, *figures.index[order][:_MAX_ROWS], DEFAULTS])
        ]
        return Table(title, ["candidate", *headers.values()], rows)

    def __str__(self) -> str:
        return f"{self._table().to_text()}\n\n{textwrap.fill(self.verdict, 100)}"

    def _repr_html_(self) -> str:
        table = self._table()
        texts = (self.verdict, *self.warnings, table.title)
        shown = pd.DataFrame(list(table.rows), columns=list(table.headers)).to_html(index=False)
        return "".join(f"<p>{escape(text)}</p>" for text in texts) + shown
