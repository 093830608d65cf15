"""`analyze`, which runs one algorithm on recordings and scores nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from gaitbench.algorithms.apply import SIGNAL_NOTE
from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.attempt import Status, attempt
from gaitbench.bench.choosing import AnyAlgorithm, name_and_spec
from gaitbench.bench.sources import RecordedSource, flattened, recorded_sources
from gaitbench.formats.devices.apple_health import HealthSummary
from gaitbench.formats.devices.assemble import in_zone
from gaitbench.formats.devices.long_recording import LongRecording, long_recording
from gaitbench.formats.stored.flat_csv import check_free, write_flat_csv
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.model import Estimate, InputError, Stream, Trial, check_site_or_place
from gaitbench.model.arguments import as_path, as_texts, check_type
from gaitbench.model.wall_clock import UTC_DAYS, parse_zone
from gaitbench.signals.checks import checked_trial
from gaitbench.signals.checks.stamps import repair_stamps
from gaitbench.studies.analysis.days import days_of, is_long, joined

_FEWEST_STEPS = 5
_NO_STEPS = "no steps: none were found; check the site, and that the recording holds a walk"


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The result of `analyze` for one trial.

    Attributes:
        trial: The trial's name.
        estimate: What the algorithm found, or None if it was skipped or failed.
        sites: The sites that the algorithm used.
        sensors: A description of all the trial's sensors.
        skipped: Why the algorithm does not apply, or ''.
        failed: Why the algorithm failed, or ''.
        warnings: Warnings from the file, the signal checks and the algorithm.
        days: For a recording of over 24 hours, each day's estimate by date.
    """

    trial: str
    estimate: Estimate | None
    sites: tuple[str, ...]
    sensors: str
    skipped: str
    failed: str
    warnings: tuple[str, ...] = ()
    days: Mapping[str, Estimate] = field(default_factory=dict)


def analyze(
    *trials: str | Path | Trial | Iterable[Trial],
    algorithm: AnyAlgorithm,
    params: Mapping[str, Any] | None = None,
    site: str | Sequence[str] | None = None,
    health: HealthSummary | None = None,
    csv: str | Path | None = None,
    overwrite: bool = False,
    zone: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Analysis]:
    """Runs one algorithm on recordings, which need no truth.

    A recording of over 24 hours is analysed one day at a time.

    Args:
        *trials: Trials, trial folders, device files, or folders of them.
        algorithm: A name from `list_algorithms`, or your own algorithm.
        params: Values for the algorithm's parameters.
        site: The sensor to use, or where a device file's sensor was worn: a site, or a place such
            as 'shank'. Several are matched with the files in order, which then make one trial.
        health: What `read_apple_health` returned, to add to each estimate's details.
        csv: A file for the samples and the estimate of a single trial. See `write_flat_csv`.
        overwrite: Whether to replace an existing `csv`.
        zone: The time zone in which days end, such as 'Australia/Sydney'. By default, the
            recording's own.
        progress: Called with the number of days done and their total, for a long recording.

    Returns:
        For each trial in order, its `estimate`, `warnings` and any `days`. If the estimate is
        None, `skipped` or `failed` says why.

    Examples:
        >>> import gaitbench as gb
        >>> trial = gb.simulate_trial(seed=1)
        >>> [result] = gb.analyze(trial, algorithm="waist-adaptive")
        >>> result.sites, abs(result.estimate.step_count - len(trial.truth.steps)) <= 2
        (('waist',), True)
    """
    name, spec = name_and_spec(algorithm, {})
    algorithm = spec.with_params(params or {}).build(name)
    sites = list(as_texts(site or spec.site, "site"))
    check_type(health, HealthSummary | None, "health", "what read_apple_health returns")
    for word in sites:
        check_site_or_place(word)
    if zone is not None:
        parse_zone(zone)
    loaded = _load(tuple(flattened(trials)), algorithm, sites, whole=csv is not None)
    if csv is not None:
        check_free(as_path(csv, "csv"), overwrite=overwrite)
        only = next(loaded, None)
        if only is None or next(loaded, None) is not None:
            raise InputError(f"{csv}: holds one trial. Analyze them one at a time.")
        loaded = iter([only])
    analyses, only_site = [], sites[0] if len(sites) == 1 else None
    for trial in loaded:
        if isinstance(trial, LongRecording) or is_long(trial):
            analysis = _analyze_by_day(trial, algorithm, only_site, zone, progress)
        else:
            analysis = _analyze(trial, algorithm, only_site)
        if (estimate := analysis.estimate) and health:
            estimate = replace(estimate, details={**estimate.details, **_health_details(health)})
        if csv is not None and estimate is not None and isinstance(trial, Trial):
            used = replace(trial, streams={at: trial.streams[at] for at in analysis.sites})
            write_flat_csv(checked_trial(used), csv, estimate=estimate, overwrite=overwrite)
        analyses.append(replace(analysis, estimate=estimate))
        del trial  # before the next is read, as each may take gigabytes
    return analyses


def _analyze_by_day(
    trial: Trial | LongRecording,
    algorithm: Algorithm,
    site: str | None,
    zone: str | None,
    progress: Callable[[int, int], None],
) -> Analysis:
    """The checks and the algorithm see one day at a time, which limits their memory use."""
    if isinstance(trial, LongRecording):
        trial = replace(trial, outline=(whole := in_zone(trial.outline, zone)))
        days = days_of(whole)
        each_day = trial.cut_at([day.start_s for day in days[1:]])
    else:
        whole = replace(trial, streams={at: _in_order(s) for at, s in trial.streams.items()})
        days = days_of(whole := in_zone(whole, zone))
        each_day = (day.of(whole) for day in days)
    by_day = {}
    for done, day in enumerate(days):
        progress(done, len(days))
        by_day[day.name] = _analyze(next(each_day), algorithm, site)
    progress(len(days), len(days))
    estimates = {name: result.estimate for name, result in by_day.items() if result.estimate}
    if not estimates:
        return max(by_day.values(), key=lambda result: bool(result.failed))
    warnings = _dated_warnings(by_day)
    if whole.clock and whole.clock.is_utc_for_want_of_a_zone:
        warnings += (UTC_DAYS,)
    return replace(
        next(result for result in by_day.values() if result.estimate),
        estimate=replace(joined(list(estimates.values())), warnings=warnings),
        sites=tuple(dict.fromkeys(at for result in by_day.values() for at in result.sites)),
        warnings=warnings,
        days=estimates,
    )


def _in_order(stream: Stream) -> Stream:
    return repair_stamps(stream) if (stream.time_s[1:] < stream.time_s[:-1]).any() else stream


def _dated_warnings(by_day: Mapping[str, Analysis]) -> tuple[str, ...]:
    """Prefixes each warning with its dates, unless it applies to every day."""
    dates = defaultdict(list)
    for date, day in by_day.items():
        problem = f"skipped: {day.skipped}" if day.skipped else f"failed: {day.failed}"
        lost = [] if day.estimate else [problem.partition(SIGNAL_NOTE)[0]]
        for text in (*day.warnings, *lost):
            dates[text].append(date)
    return tuple(
        text if len(days) == len(by_day) else f"{', '.join(days)}: {text}"
        for text, days in dates.items()
    )


def _analyze(trial: Trial, algorithm: Algorithm, site: str | None) -> Analysis:
    trial = checked_trial(trial)
    tried = attempt(algorithm, trial.recording, site=site)
    estimate, sites = None, tried.outcome.sites if tried.outcome else ()
    if tried.outcome:
        estimate = tried.outcome.estimate
        warnings = [text for text in trial.warnings if text.partition(":")[0] in sites]
        warnings += estimate.warnings
        if (count := estimate.step_count) == 0:
            warnings.append(_NO_STEPS)
        elif count is not None and count < _FEWEST_STEPS:
            warnings.append(f"few steps: only {count:g} were found, so any average is rough")
        estimate = replace(estimate, warnings=tuple(dict.fromkeys(warnings)))
    return Analysis(
        trial=trial.name,
        estimate=estimate,
        sites=sites,
        sensors=", ".join(f"{at} ({', '.join(s.channels)})" for at, s in trial.streams.items()),
        skipped=tried.reason_if(Status.SKIPPED),
        failed=tried.reason_if(Status.FAILED),
        warnings=estimate.warnings if estimate else trial.warnings,
    )


def _health_details(health: HealthSummary) -> dict[str, float]:
    figures = {
        "apple_asymmetry_pct": health.asymmetry_pct,
        "apple_asymmetry_records": health.asymmetry_records or None,
        "apple_step_length_m": health.step_length_m,
        "apple_step_length_records": health.step_length_records or None,
    }
    return {name: value for name, value in figures.items() if value is not None}


def _load(
    items: tuple[str | Path | Trial, ...], algorithm: Algorithm, sites: list[str], *, whole: bool
) -> Iterator[Trial | LongRecording]:
    places = [placement.place for placement in algorithm.placements]
    # Another trial's truth is used for calibration only if the algorithm requires it.
    calibration = algorithm.calibration_use == "required"
    for are_trials, run in groupby(items, key=lambda item: isinstance(item, Trial)):
        if are_trials:
            yield from (item for item in run if isinstance(item, Trial))
        else:
            for source in recorded_sources(list(run), site=sites, likely_places=places):
                yield (source.load(calibration=True) if calibration else _read_raw(source, whole))


def _read_raw(source: RecordedSource, whole: bool) -> Trial | LongRecording:
    if isinstance(stored := source.stored, StoredTrial) and not whole:
        long = long_recording(stored.parts, source.name)
        if long and is_long(long.outline):
            return long
    return replace(stored.read(), name=source.name)
