"""Renews the figures on real people that the verdict quotes for the built-in methods.

compare_methods.py gives those of the fitted methods, with each study left out, and make_results.py
those of the others.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gaitbench.formats.atomic import write_text
from gaitbench.model import Subject
from gaitbench.report.csv_text import to_csv
from gaitbench.report.real_figures import REAL_FIGURES

HELD_OUT = ("waist-adaptive", "wrist-adaptive", "shank-adaptive", "foot-adaptive", "fog-adaptive")
_KEYS = ["algorithm", "place", "study", "whom"]
_NOT_PATIENTS = ("healthy", "elderly", "unspecified", "sighted", "blind")


def whom(subject: Subject) -> str:
    return "people" if (subject.cohort or "healthy").startswith(_NOT_PATIENTS) else "patients"


def renew(scores: pd.DataFrame) -> None:
    """`scores` has the keys, and `subject`, `metric`, `value` and `weight`, for each trial."""
    found = [
        (*keys, *figure)
        for keys, own in scores.dropna(subset="value").groupby(_KEYS)
        for figure in _figures(own)
    ]
    table = pd.DataFrame(found, columns=[*_KEYS, "metric", "people", "value"]).round(3)
    if REAL_FIGURES.exists():
        earlier = pd.read_csv(REAL_FIGURES)
        table = pd.concat([earlier[~earlier["algorithm"].isin(scores["algorithm"])], table])
    write_text(REAL_FIGURES, to_csv(table.sort_values(["algorithm", "place", "metric", "study"])))


def _figures(scores: pd.DataFrame) -> Iterator[tuple[str, int, float]]:
    """As in the manual: steps are pooled, and freezing is a mean over people."""
    by_metric = dict(iter(scores.groupby("metric")))
    for metric in ("f1", "stride_length_abs_error_pct"):
        if metric in by_metric:
            yield metric, by_metric[metric]["subject"].nunique(), _pooled(by_metric[metric])
    if "fog_sensitivity" in by_metric:
        shares = [
            [_pooled(own) for _, own in by_metric[metric].groupby("subject")]
            for metric in ("fog_sensitivity", "fog_specificity")
        ]
        yield "fog_balanced_accuracy", len(shares[1]), np.mean(list(map(np.mean, shares)))


def _pooled(scores: pd.DataFrame) -> float:
    return np.average(scores["value"], weights=scores["weight"])
