"""Compares the measurements of real people with those of their simulated twins."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gaitbench.model import Floats
from gaitbench.studies.realism.classifier import classify_windows
from gaitbench.studies.realism.features import freezing_features
from gaitbench.studies.realism.observe import Observation

# For each kind of error: its metric, and the difference that is too small to matter.
ERROR_KINDS = {
    "count": ("step_count_abs_error_pct", 2.0),
    "timing": ("heel_strike_mae_ms", 10.0),
    "length": ("stride_length_mae_m", 0.03),
}
AGREEMENT_FACTOR = 1.5
_SIDES = {True: "real", False: "simulated"}


@dataclass(frozen=True)
class Cycles:
    """Each person's mean cycle, of shape (people, channels, points)."""

    group: str
    place: str
    real: Floats
    simulated: Floats

    @property
    def correlations(self) -> list[float]:
        """For each channel, the correlation between the real and the simulated mean cycle."""
        pairs = zip(self.real.mean(axis=0), self.simulated.mean(axis=0), strict=True)
        return [float(np.corrcoef(real, simulated)[0, 1]) for real, simulated in pairs]


def compare_features(observations: Sequence[Observation]) -> pd.DataFrame:
    """The mean and SD over people of each feature; freezing has pooled values and no SD."""
    keys = ["group", "place", "feature"]
    measured = [
        (o.group, sensor.place, name, _SIDES[o.real], o.person, value)
        for o in observations
        for sensor in o.sensor_features
        for name, value in sensor.features.items()
    ]
    values = pd.DataFrame(measured, columns=[*keys, "side", "person", "value"]).dropna()
    people = values.groupby([*keys, "side", "person"], sort=False)["value"].mean()
    found: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for (*key, side), own in people.groupby([*keys, "side"], sort=False):
        found[tuple(map(str, key))] |= {str(side): own.mean(), f"{side}_sd": own.std()}
    bands = defaultdict(list)
    for o in observations:
        bands[o.group, _SIDES[o.real]].append(o.bands)
    for (group, side), windows in bands.items():
        for name, value in freezing_features(windows).items():
            found[group, "ankle", name][side] = value
    rows = [dict(zip(keys, key, strict=True)) | row for key, row in found.items() if "real" in row]
    return pd.DataFrame(rows, columns=[*keys, "real", "simulated", "real_sd", "simulated_sd"])


def compare_cycles(observations: Sequence[Observation]) -> list[Cycles]:
    found: dict[tuple[str, str], dict[tuple[bool, str], list[Floats]]] = defaultdict(dict)
    for o in observations:
        for sensor in o.sensor_features:
            found[o.group, sensor.place].setdefault((o.real, o.person), []).append(sensor.cycle)
    compared = []
    for (group, place), people in found.items():
        means: dict[bool, list[Floats]] = {True: [], False: []}
        for (is_real, _), cycles in people.items():
            means[is_real].append(np.mean(cycles, axis=0))
        if all(means.values()):
            compared.append(Cycles(group, place, np.array(means[True]), np.array(means[False])))
    return compared


def compare_errors(observations: Sequence[Observation]) -> pd.DataFrame:
    """Each algorithm's mean error over the people of each group, real and simulated."""
    kinds = {metric: kind for kind, (metric, _) in ERROR_KINDS.items()}
    keys = ["kind", "group", "algorithm"]
    rows = [
        (kinds[metric], o.group, algorithm, _SIDES[o.real], o.person, value)
        for o in observations
        for algorithm, metric, value in o.scores
        if metric in kinds and value is not None
    ]
    errors = pd.DataFrame(rows, columns=[*keys, "side", "person", "value"]).astype({"value": float})
    people = errors.groupby([*keys, "side", "person"])["value"].mean()
    pairs = people.groupby([*keys, "side"]).mean().unstack("side")
    pairs = pairs.reindex(columns=list(_SIDES.values())).dropna().reset_index()
    both = pairs[["real", "simulated"]].to_numpy(dtype=float)
    negligible = np.array([ERROR_KINDS[kind][1] for kind in pairs["kind"]])
    small, large = np.sort(both, axis=1).T
    return pairs.assign(agrees=(large <= AGREEMENT_FACTOR * small) | (large - small <= negligible))


def summarise_errors(errors: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for kind in ERROR_KINDS:
        pairs = errors[errors["kind"] == kind]
        if len(pairs):
            varied = len(pairs) > 2 and pairs["real"].nunique() > 1 < pairs["simulated"].nunique()
            spearman = pairs["real"].corr(pairs["simulated"], "spearman") if varied else np.nan
            rows.append((kind, len(pairs), spearman, pairs["agrees"].mean()))
    return pd.DataFrame(rows, columns=["kind", "pairs", "spearman", "agreeing_share"])


def compare_windows(observations: Sequence[Observation]) -> pd.DataFrame:
    found = defaultdict(list)
    for o in observations:
        for place, windows in o.windows:
            found[o.group, place].append(windows.assign(real=o.real, subject=o.subject))
    rows = [(*key, *classify_windows(pd.concat(frames))) for key, frames in found.items()]
    return pd.DataFrame(rows, columns=["group", "place", "auroc", "telling_feature"]).dropna()
