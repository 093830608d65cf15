"""Active learning: chooses the parts of a recording that are most useful to label."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.choosing import name_and_spec
from gaitbench.bench.sources import recorded_sources
from gaitbench.model import Episode, InputError, NotApplicable, Trial, inside

_SPAN_S, _POINTS = 10.0, 40


def spans_to_label(
    trial: str | Path | Trial,
    *,
    algorithm: str | Algorithm,
    count: int = 10,
    params: Mapping[str, Any] | None = None,
    site: str | None = None,
) -> list[Episode]:
    """Chooses the 10 s spans of a trial on which a freezing detector is least certain.

    Add them to the trial's episodes, with a "fog" episode for each freeze in them, and then call
    `train` with `personalise=True`.

    Args:
        trial: A `Trial`, or the path of one.
        algorithm: A learned freezing detector, such as "fog-adaboost" or "fog-adaptive".
        count: The largest number of spans to return.
        params: The algorithm's parameters, such as its `model`.
        site: The sensor to use. The default is the algorithm's best placement.

    Returns:
        Episodes labelled "scored", in time order. None overlaps time that is already scored.

    Raises:
        InputError: If the algorithm does not apply, or no unlabelled span is left.

    Examples:
        >>> import gaitbench as gb
        >>> sensors = gb.Sensors(sites=["pocket_right"])
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=40), sensors=sensors)
        >>> spans = gb.spans_to_label(trial, algorithm="fog-adaboost", count=2)
        >>> [(span.label, span.end_s - span.start_s) for span in spans]
        [('scored', 10.0), ('scored', 10.0)]
    """
    if count < 1:
        raise InputError(f"Cannot ask about {count} spans. Give 1 or more.")
    if not isinstance(trial, Trial):
        if len(sources := recorded_sources([trial])) != 1:
            raise InputError(f"{trial}: holds {len(sources)} trials. Give one at a time.")
        trial = sources[0].load(calibration=False)
    algorithm, spec = name_and_spec(algorithm, {})
    detector = spec.with_params(params or {}).build(algorithm)
    try:
        score = apply(detector, trial.recording, site=site).estimate.fog_score
    except NotApplicable as reason:
        raise InputError(f"{trial.name}: {algorithm} {reason}.") from reason
    if score is None or not hasattr(detector, "model"):
        raise InputError(
            f"'{algorithm}' is not a learned freezing detector. "
            "Choose fog-adaboost or fog-adaptive."
        )
    starts_s = np.arange(np.ceil(score.start_s[0]), score.end_s[-1] - _SPAN_S, _SPAN_S)
    points_s = starts_s[:, None] + (np.arange(_POINTS) + 0.5) * _SPAN_S / _POINTS
    certainty = np.abs(score.at(points_s) - vars(detector)["threshold"]).mean(axis=1)
    is_labelled = inside(points_s, trial.truth.labelled("scored")).any(axis=1)
    eligible = np.isfinite(certainty) & ~is_labelled
    if not eligible.any():
        raise InputError(f"{trial.name}: has no {_SPAN_S:g} s that are not labelled already.")
    chosen_s = starts_s[eligible][np.argsort(certainty[eligible], kind="stable")[:count]]
    return [Episode(start_s, start_s + _SPAN_S, "scored") for start_s in sorted(chosen_s.tolist())]
