"""Scored time, cut into slices wherever a label or a score changes.

Weighting the slices by their length is equivalent to scoring every sample, at any sample rate.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from gaitbench.model import Bools, Episode, Estimate, Truth, inside


class Timeline:
    def __init__(
        self, truth: Truth, episodes: Iterable[Episode] = (), cuts_s: Sequence[float] = ()
    ) -> None:
        """Covers the first to the last time that occurs in any of the arguments."""
        ends_s = [t for e in (*truth.episodes, *episodes) for t in (e.start_s, e.end_s)]
        edges_s = np.array(sorted({*cuts_s, *ends_s}), dtype=float)
        middle_s = (edges_s[:-1] + edges_s[1:]) / 2
        scored = truth.is_scored(middle_s)
        self.start_s, self.end_s = edges_s[:-1][scored], edges_s[1:][scored]
        self.middle_s, self.length_s = middle_s[scored], self.end_s - self.start_s

    def labelled(self, episodes: Iterable[Episode], *labels: str) -> Bools:
        """A mask of the slices that lie in episodes with these labels."""
        return inside(self.middle_s, [episode for episode in episodes if episode.label in labels])

    def seconds(self, chosen: Bools) -> float:
        return float(np.add.reduce(self.length_s[chosen]))

    def runs(self, chosen: Bools) -> list[slice]:
        """Each unbroken run of chosen slices."""
        if not np.count_nonzero(chosen):
            return []
        is_boundary = np.ones(len(chosen) + 1, dtype=bool)
        is_boundary[1:-1] = ~(chosen[1:] & chosen[:-1] & (self.start_s[1:] == self.end_s[:-1]))
        [firsts] = (chosen & is_boundary[:-1]).nonzero()
        [lasts] = (chosen & is_boundary[1:]).nonzero()
        return [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def estimate_timeline(estimate: Estimate, truth: Truth, span_s: tuple[float, ...] = ()) -> Timeline:
    """A timeline that is also cut at the estimate's episodes and where its `fog_score` changes."""
    trace = estimate.fog_score
    changes_s = [] if trace is None else [*trace.start_s.tolist(), *trace.end_s.tolist()]
    return Timeline(truth, estimate.episodes or (), [*span_s, *changes_s])
