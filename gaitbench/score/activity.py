"""Scores activity recognition by time. docs/reference/metrics.md defines the metrics."""

from collections.abc import Sequence
from statistics import fmean

from gaitbench.model import Bools, Episode, Truth
from gaitbench.score.catalogue import ACTIVITIES, LEVEL_ACTIVITIES, metrics_of
from gaitbench.score.matched import Matched
from gaitbench.score.score import Score, f1_of_time, share, undefined
from gaitbench.score.timeline import Timeline, estimate_timeline

_STAIR_DIRECTIONS = ("upstairs", "downstairs")
_LABELS: dict[str, tuple[str, ...]] = {
    name: (name,) for name in (*LEVEL_ACTIVITIES, *_STAIR_DIRECTIONS)
}
_LABELS["stairs"] = ("stairs", *_STAIR_DIRECTIONS)
_CONFUSIONS = {name: tuple(f"{name}_as_{other}" for other in ACTIVITIES) for name in ACTIVITIES}


def activity_scores(matched: Matched) -> Sequence[Score]:
    estimate, truth = matched.estimate, matched.truth
    if estimate.episodes is None:
        return undefined(metrics_of(["activity"]), "no episodes estimated")
    timeline = estimate_timeline(estimate, truth)
    masks = _scored_masks(timeline, truth)
    true, found = (_by_activity(timeline, e, masks) for e in (truth.episodes, estimate.episodes))
    true_s, found_s = (
        {name: timeline.seconds(slices[name]) if name in slices else 0.0 for name in _LABELS}
        for slices in (true, found)
    )

    def labelled_as_s(name: str, other: str) -> float:
        return timeline.seconds(true[name] & found[other]) if true_s[name] * found_s[other] else 0.0

    scores = [
        f1_of_time(
            f"{name}_f1", labelled_as_s(name, name), true_s[name], found_s[name], f"no true {name}"
        )
        for name in _LABELS
    ]
    level = [s.value for s in scores[: len(LEVEL_ACTIVITIES)] if s.value is not None]
    scores.append(
        Score("activity_f1", fmean(level), weight=sum(true_s.get(n, 0) for n in LEVEL_ACTIVITIES))
        if level
        else Score("activity_f1", reason="no true walking, jogging, sitting or standing")
    )
    for name in ACTIVITIES:
        if not true_s[name]:
            scores += undefined(_CONFUSIONS[name], f"no true {name}")
            continue
        for metric, other in zip(_CONFUSIONS[name], ACTIVITIES, strict=True):
            scores.append(share(metric, labelled_as_s(name, other), true_s[name], ""))
    return scores


def true_activities(truth: Truth) -> list[str]:
    """The activities that take up some of the scored time."""
    timeline = Timeline(truth)
    true = _by_activity(timeline, truth.episodes, _scored_masks(timeline, truth))
    return [name for name, chosen in true.items() if chosen.any()]


def _scored_masks(timeline: Timeline, truth: Truth) -> tuple[Bools, Bools]:
    """Masks of the slices that count: for most activities, and for upstairs and downstairs.

    Only time with a true activity counts, and a freeze has none. Stairs whose direction is not
    labelled do not count for upstairs and downstairs.
    """
    known = timeline.labelled(truth.episodes, *_LABELS) & ~timeline.labelled(truth.episodes, "fog")
    return known, known & ~timeline.labelled(truth.episodes, "stairs")


def _by_activity(
    timeline: Timeline, episodes: Sequence[Episode], masks: tuple[Bools, Bools]
) -> dict[str, Bools]:
    """For each activity that occurs in the episodes, a mask of its slices that count."""
    (known, directed), present = masks, {episode.label for episode in episodes}
    return {
        name: timeline.labelled(episodes, *labels)
        & (directed if name in _STAIR_DIRECTIONS else known)
        for name, labels in _LABELS.items()
        if present.intersection(labels)
    }
