"""Scored time, cut wherever a label or a score changes.

Weighing these slices by their length is scoring every sample, at any sample rate.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from gaitbench.model import Bools, Episode, Estimate, Truth, inside


class Timeline:
    def __init__(
        self, truth: Truth, episodes: Iterable[Episode] = (), cuts_s: Sequence[float] = ()
    ) -> None:
        """From the first time that any of the arguments mentions to the last."""
        ends_s = [t for e in (*truth.episodes, *episodes) for t in (e.start_s, e.end_s)]
        edges_s = np.array(sorted({*cuts_s, *ends_s}), dtype=float)
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        scored = truth.is_scored(middle_s)
        self.start_s, self.end_s = edges_s[:-1][scored], edges_s[1:][scored]
        self.middle_s, self.length_s = middle_s[scored], self.end_s - self.start_s

    def labelled(self, episodes: Iterable[Episode], *labels: str) -> Bools:
        return inside(self.middle_s, [episode for episode in episodes if episode.label in labels])

    def seconds(self, chosen: Bools) -> float:
        return float(np.add.reduce(self.length_s[chosen]))

    def runs(self, chosen: Bools) -> list[slice]:
        """Each unbroken stretch of chosen slices."""
        if not np.count_nonzero(chosen):
            return []
        opens = np.ones(len(chosen) + 1, dtype=bool)
        opens[1:-1] = ~(chosen[1:] & chosen[:-1] & (self.start_s[1:] == self.end_s[:-1]))
        [firsts], [lasts] = (chosen & opens[:-1]).nonzero(), (chosen & opens[1:]).nonzero()
        return [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def estimate_timeline(estimate: Estimate, truth: Truth, span_s: tuple[float, ...] = ()) -> Timeline:
    """Cut at the estimate's episodes, and wherever its score of freezing changes."""
    trace = estimate.fog_score
    steps_s = [] if trace is None else [*trace.start_s.tolist(), *trace.end_s.tolist()]
    return Timeline(truth, estimate.episodes or (), [*span_s, *steps_s])
