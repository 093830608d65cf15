"""Lan and Shih (MobiSPC 2014): distance accuracy of six methods, and a change of gait."""

from collections.abc import Iterator, Sequence

import numpy as np

from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.base import Algorithm
from gaitbench.algorithms.lan_shih import Pedometer, WaistShm, Weinberg
from gaitbench.bench.conditions import Conditions
from gaitbench.bench.real_trials.calibration import with_calibration
from gaitbench.model import Trial
from gaitbench.score.metrics import score_estimate
from gaitbench.simulate import Route, Sensors, Walker
from gaitbench.studies.reproduce.claim import Claim, verdict, verdict_if
from gaitbench.studies.reproduce.trials import Cohort
from gaitbench.studies.trend.change import MIN_ACCURACY, separability
from gaitbench.studies.trend.progression import measured_walks

# The paper's column, our method, a note on its setup, and the published mean and SD in percent.
_TABLE_1: tuple[tuple[str, Algorithm, str, float, float], ...] = (
    ("pedometer", Pedometer(), "; length from another walk", 90.09, 1.83),
    ("Weinberg", Weinberg(), "; k from another walk", 96.78, 3.18),
    ("low-pass and ZUPT", WaistShm(), "", 98.25, 1.29),
    ("low-pass only", WaistShm(zupt=False), "", 84.1, 7.41),
    ("ZUPT only", WaistShm(lowpass=False), "", 95.29, 2.22),
    ("neither low-pass nor ZUPT", WaistShm(lowpass=False, zupt=False), "", 75.53, 16.3),
)
_GRAVITY_NOTE = "; without ZUPT, drift depends on their unpublished way of removing gravity"


def claims(cohort: Cohort, real: Sequence[Trial] = ()) -> Iterator[Claim]:
    """Tests Table 1 on the authors' waist model, and on `real` walks or our realistic model."""
    for model in ("shm", "realistic"):
        waist, conditions = f"{model} waist", cohort.describe()
        if model == "realistic" and real:
            waist, trials = "real people", [with_calibration(trial, real) for trial in real]
            conditions = f"{len(real)} real walks of 20 m with a turn (Voisard et al. 2023)"
        else:
            trials = cohort.walks(Walker(waist_model=model), "waist", calibration=True)
        for column, method, setup, mean_pct, sd_pct in _TABLE_1:
            ours_pct = np.array([_accuracy_pct(method, trial) for trial in trials])
            comparable = getattr(method, "zupt", True)
            yield Claim(
                source="Lan and Shih 2014",
                claim=f"distance accuracy, {column} ({waist})",
                published=f"{mean_pct:g} ± {sd_pct:g}%",
                ours=f"{ours_pct.mean():.2f} ± {ours_pct.std(ddof=1):.2f}%",
                conditions=conditions + setup + _GRAVITY_NOTE * (not comparable),
                rule="a margin of one published SD",
                verdict=verdict(
                    ours_pct.mean(), mean_pct, margin=sd_pct, better="higher", comparable=comparable
                ),
            )


def change_claim(cohort: Cohort) -> Claim:
    stages = [
        Conditions(
            seed=cohort.seed,
            walker=Walker(preset="parkinson", severity=severity),
            route=Route(duration_s=20),
            sensors=Sensors(sites=("waist",)),
        )
        for severity in (0, 0.5)
    ]
    accuracies = []
    for person in range(cohort.people):
        before, after = (
            measured_walks(stage, person, first_day + np.arange(0.0, 70, 7), "waist-shm")[:, 1:]
            for stage, first_day in zip(stages, (0, 365), strict=True)
        )
        accuracies.append(separability(before, after))
    return Claim(
        source="Lan and Shih 2014",
        claim="an SVM tells changed gait from earlier",
        published='"high accuracy", one person',
        ours=f"{np.mean(accuracies):.2f}, worst {min(accuracies):.2f}",
        conditions=f"{cohort.people} simulated people, 10 weekly walks before and after losing a "
        "fifth of their speed, measured by waist-shm",
        rule=f"mean balanced accuracy on held-out walks is at least {MIN_ACCURACY}",
        verdict=verdict_if(bool(np.mean(accuracies) >= MIN_ACCURACY)),
    )


def _accuracy_pct(method: Algorithm, trial: Trial) -> float:
    """100 minus the absolute error, so that overestimates and underestimates cannot cancel."""
    scores = score_estimate(apply(method, trial.recording).estimate, trial.truth)
    error_pct = scores["distance_abs_error_pct"].value
    return 0.0 if error_pct is None else 100 - error_pct
