"""Writes the methods paragraph for a paper. It states only what this validation did."""

from collections import Counter
from collections.abc import Iterable, Iterator

from gaitbench import __version__
from gaitbench.bench.results import Results
from gaitbench.model.possible_steps import listed
from gaitbench.report import study_agreement
from gaitbench.report.tables import printable
from gaitbench.score.intervals import MIN_PEOPLE
from gaitbench.score.matched import OFFSET_ESTIMATED
from gaitbench.score.metrics import VERSION
from gaitbench.studies.validation.observations import SCORED, Observations
from gaitbench.studies.validation.occasions import occasions_in_order

_MOST_NAMED = 6
_MATCHING = (
    "Detected heel strikes were matched one to one with those of the reference, within a tolerance "
    "of {tolerance} s on either side, so as to give the most pairs and, among those, the least "
    "total timing error. For a sensor on one leg, only that leg's steps were matched. Unmatched "
    "reference steps counted as missed, and unmatched detections as false where the reference "
    "covered that time. Sensitivity, precision and F1 were computed for each trial, and timing "
    "errors over its matched steps."
)
_MEASURES_FROM_EVENTS = (
    "From the events of a trial, cadence was two steps for each median stride time. Step, stride, "
    "stance and swing times were means over the strides within a third of that median, lengths "
    "were means over the matched steps, and speed was the mean over walking bouts. A system's own "
    "values were used for any cadence or speed that it stated, and for measures that did not "
    "follow from its events. A stated speed was compared with the mean over the reference's "
    "strides."
)
_MEASURES_AS_STATED = "The reference gave one value of each gait measure for a trial."
_FREEZING = (
    "Freezing was scored by time, and not by episode: sensitivity was the share of frozen time "
    "that was detected, and specificity the share of other time without a detection."
)
_TIME_FROZEN = "Time frozen was a percentage of the time that the reference covered."
_ASYMMETRIES = {
    "step_time": "the difference between the legs' step times as a percentage of their mean",
    "step_length": "the difference between the legs' step lengths as a percentage of their mean",
    "swing_stance": "the percentage by which one leg's swing-to-stance ratio exceeded the other's",
}
_STATISTICS = (
    "Trials were averaged within each person, and people counted equally. Errors are system minus "
    "reference, and the relative error is the absolute error as a percentage of the reference. "
    "Limits of agreement are the bias ± 1.96 SD, with the variance split into that between and "
    "within people to allow for repeated trials (Bland and Altman 2007), and their 95% confidence "
    "intervals are Zou's (2013). ICC(2,1) is the two-way, absolute-agreement, single-measurement "
    "form (Shrout and Fleiss 1979), from variances that are split in the same way, with McGraw and "
    "Wong's (1996) interval for the number of people. Intervals of means are Student's, with "
    "Hall's (1992) correction for skew for the absolute and relative errors of measures, and Korn "
    "and Graubard's (1998) for shares such as "
    f"F1. Intervals, limits and ICCs were given only for {MIN_PEOPLE} people or more."
)
_RETEST = (
    "Test-retest reliability compared {occasions}: by ICC(2,1), the standard error of measurement "
    "for agreement (SEM; de Vet et al. 2006), with a chi-squared interval, and the minimal "
    "detectable change (MDC, 1.96 × √2 × SEM)."
)
_OUTLIERS = (
    "People whose mean error lay beyond Tukey's outer fences (three interquartile ranges) were "
    "named as outliers, and were not excluded."
)


def methods_paragraph(observed: Observations, results: Results, *, has_retest: bool) -> str:
    return printable(" ".join(_sentences(observed, results, has_retest)))


def _sentences(observed: Observations, results: Results, has_retest: bool) -> Iterator[str]:
    trials, [scenario] = observed.trials, results.plan.scenarios
    simulated = " simulated" if any(results.simulated_share.values()) else ""
    by = f", by {_listed(observed.by)}" if list(observed.by) != ["cohort"] else ""
    groups = f" in {len(observed.groups)} groups{by}" if observed.groups else ""
    yield (
        f"We compared {_listed(trials['system'])} with the reference on "
        f"{trials['trial'].nunique()} trials of {trials['subject'].nunique()}{simulated} "
        f"people{groups}, using gaitbench {__version__} (scorer version {VERSION})."
    )
    unscored = Counter(trials["system"][trials["status"] != SCORED])
    for system, count in unscored.items():
        yield f"For {system}, we left out {count} of the trials, which could not be scored."
    tolerances_s = (f"{cell.conditions.tolerance_s:g}" for cell in scenario.checked_cells)
    scored = set(observed.events["metric"][observed.events["value"].notna()])
    if scored & {"recall", "f1"}:
        yield _MATCHING.format(tolerance=" or ".join(dict.fromkeys(tolerances_s)))
    for name, spec in scenario.algorithms.items():
        if spec.offset_s == "auto":
            yield (
                f"The clock of {name} was aligned with the reference in each trial by the shift "
                "at which their heel strikes fitted best, so its timing bias is not reported, and "
                "its timing errors, those of toe-offs too, are measured after that shift."
            )
        elif spec.offset_s:
            yield f"An offset of {spec.offset_s:+g} s was added to the times of {name}."
    fitted = observed.events[observed.events["reason"] == OFFSET_ESTIMATED]
    stated = trials[trials["estimated_offset_s"].isna()]
    if count := fitted.merge(stated[["trial", "system"]])["trial"].nunique():
        yield (
            f"In {count} trials the reference's clock was fitted to the sensor's, and timing bias "
            "is not reported for those."
        )
    compared = set(observed.measures["measure"][observed.measures["reason"] == ""])
    if compared - {"frozen_pct"}:
        yield _MEASURES_FROM_EVENTS if observed.has_timed_steps else _MEASURES_AS_STATED
    if any(metric.startswith("fog_") for metric in scored):
        yield _FREEZING
    if "frozen_pct" in compared:
        yield _TIME_FROZEN
    if "asymmetry_pct" in compared:
        kinds = {name: kind for (_, name), kind in results.asymmetry_kinds.items()}
        differ = len(set(kinds.values())) > 1
        named = (
            _ASYMMETRIES[kind] + (f" for {name}" if differ else "") for name, kind in kinds.items()
        )
        yield f"Asymmetry was unsigned, and was {_listed(named) or _ASYMMETRIES['step_time']}."
    yield _STATISTICS
    if has_retest:
        by_name = "each person's first two trials, in the order of their names"
        order = occasions_in_order(observed)
        by_column = (
            f"each person's mean at their first and at their second {observed.retest}, "
            f"in the order {listed(order[:_MOST_NAMED], len(order))}"
        )
        yield _RETEST.format(occasions=by_column if observed.retest else by_name)
    if len(scenario.algorithms) > 1:
        yield (
            "Systems were compared on the trials that they shared, by the paired difference over "
            "people, with no correction for multiple comparisons."
        )
    yield _OUTLIERS


def _listed(names: Iterable[str]) -> str:
    return study_agreement.listed(list(dict.fromkeys(names)))
