"""What a search found, and how it is told."""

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
_MOST_ROWS = 12


def label_of(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_label(value)}" for key, value in params.items())


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuning:
    """`params` are the winner's; none if the defaults won.

    `score`, `default_score` and their paired `p_value` are on the people who had no say in the
    choice. `candidates` has each one's figure on those `choosing` and those `judging`. In all
    of these, what a candidate did not answer counts as the worst. `measured` is its plain mean on
    those judging, and `lost` the number of trials that it did not answer. For F1, it also
    has the timing error and the side accuracy on those judging.

    If those judging are from several studies, `by_study` has each candidate's figure in each,
    and `agreement` says whether they agree on the winner. The verdict then goes by those, and not
    by `score` or `p_value`, which are over all those people.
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
        if not self.params:
            return f"No candidate beats the defaults on {self.chosen_on}. Keep them."
        metric = METRICS[self.metric]
        winner = label_of(self.params)
        score, default = (number(s, metric.decimals) for s in (self.score, self.default_score))
        better = loss(self.score, self.metric) < loss(self.default_score, self.metric)
        verb = "ranks as" if self._has_penalties else "is"
        if len(self.by_study.columns):
            return f"{winner} wins on {self.chosen_on}. {self._in_each_study(winner, verb)}"
        if math.isnan(self.p_value):
            meaning = "They are too few to tell that from chance."
        elif self.p_value > SIGNIFICANCE:
            meaning = f"That may be chance (p {p_label(self.p_value)})."
        else:
            advice = "a clear gain" if better else "clearly worse, so keep the defaults"
            meaning = f"That is {advice} (p {p_label(self.p_value)})."
        return (
            f"{winner} wins on {self.chosen_on}. On {self.judged_on} who had no say, its "
            f"{metric.title} {verb} {score}, against {default} for the defaults. {meaning}"
            + "".join(self._beside(winner, name) for name in self._metrics_beside)
        )

    def _in_each_study(self, winner: str, verb: str) -> str:
        metric = METRICS[self.metric]
        own, default = self.by_study.loc[[winner, DEFAULTS]].to_numpy().tolist()
        figures = [
            f"{number(a, metric.decimals)} against {number(b, metric.decimals)} in {study}"
            for study, a, b in zip(self.by_study.columns, own, default, strict=True)
        ]
        return (
            f"On {self.judged_on} who had no say, and beside the defaults, its {metric.title} "
            f"{verb} {listed(figures)}. {self.agreement}"
        )

    @property
    def _metrics_beside(self) -> list[str]:
        known = self.candidates.dropna(axis=1, how="all")
        return [name for name in known.columns if name in METRICS]

    def _beside(self, winner: str, name: str) -> str:
        metric, values = METRICS[name], self.candidates[name]
        own, default = (number(values[label], metric.decimals) for label in (winner, DEFAULTS))
        return f" Its {metric.title} is {own}, against {default}." * (own != default)

    @property
    def _has_penalties(self) -> bool:
        figures = self.candidates[["judging", "measured"]].round(METRICS[self.metric].decimals)
        return bool(self.candidates["lost"].any()) or not figures["judging"].equals(
            figures["measured"]
        )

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
        headers |= {name: METRICS[name].title for name in self._metrics_beside}
        if len(self.by_study.columns):  # in place of every mean over studies
            figures = figures[["choosing", "lost"]].join(self.by_study.add_prefix("judged on "))
            kept = {column: text for column, text in headers.items() if column in figures}
            headers = kept | {column: column for column in figures.columns[2:]}
        decimals = {c: METRICS.get(c, metric).decimals * (c != "lost") for c in headers}
        winner = label_of(self.params) or DEFAULTS
        rows = [
            [own, *(number(figures[c][own], decimals[c]) for c in headers)]
            for own in dict.fromkeys([winner, *figures.index[order][:_MOST_ROWS], DEFAULTS])
        ]
        return Table(title, ["candidate", *headers.values()], rows)

    def __str__(self) -> str:
        return f"{self._table().to_text()}\n\n{textwrap.fill(self.verdict, 100)}"

    def _repr_html_(self) -> str:
        table = self._table()
        texts = (self.verdict, *self.warnings, table.title)
        shown = pd.DataFrame(list(table.rows), columns=list(table.headers)).to_html(index=False)
        return "".join(f"<p>{escape(text)}</p>" for text in texts) + shown
