"""From decisions on windows to freezing episodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gaitbench.model import Estimate, NotApplicable
from gaitbench.model.estimate import Trace
from gaitbench.signals.series import true_runs
from gaitbench.signals.windows import episodes_of, mean_traces


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The decision for the span from `start_s` to `end_s`. It can be made at `decided_s`."""

    start_s: float
    end_s: float
    decided_s: float
    score: float
    frozen: bool


def freezing_estimate(
    by_sensor: Sequence[Trace], threshold: float, *, min_peak: float = -math.inf
) -> Estimate:
    """A freeze is a run in which the sensors' mean score exceeds `threshold`.

    The run counts only if its highest score also exceeds `min_peak`.
    """
    (score,) = mean_traces([[trace] for trace in by_sensor])
    if not len(score.value):
        raise NotApplicable("needs a stretch of signal as long as its window, with no gap")
    frozen = score.value > threshold
    for first, stop in zip(*true_runs(frozen), strict=True):
        frozen[first:stop] = score.value[first:stop].max() > min_peak
    episodes = episodes_of(score, frozen, "fog")
    return Estimate(
        episodes=tuple(episodes),
        fog_score=score,
        details={
            "freezes": len(episodes),
            "frozen_s": sum(episode.end_s - episode.start_s for episode in episodes),
            "monitored_s": float((score.end_s - score.start_s).sum()),
        },
    )
