"""Device files to trial folders, or to flat CSV files."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from pathlib import Path

from gaitbench.bench.real_trials.reference import without_impossible
from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.formats.events.reading import event_options
from gaitbench.formats.stored.flat_csv import check_free, write_flat_csv
from gaitbench.formats.stored.trial_folder import check_nothing_is_lost, check_writable, write_trial
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import InputError, Subject, Trial, place_of, span_of
from gaitbench.model.arguments import as_path
from gaitbench.model.clock import Offset, parse_offset
from gaitbench.model.damage import damage_in
from gaitbench.model.possible_truth import HEIGHT_RANGE_M
from gaitbench.model.trial import REFERENCE_WARNING, extent_of
from gaitbench.signals.checks import inspect
from gaitbench.signals.checks.units import channels_in_counts
from gaitbench.studies.conversion.reference import Reference, with_reference


@dataclass(frozen=True, kw_only=True)
class Converted:
    """What `convert` wrote for one trial.

    Attributes:
        path: The trial folder or CSV file.
        sensors: A line that describes each sensor.
        warnings: Problems with the signals or the events.
        truth: A line that summarises the truth, or '' if no events were given.
        account: Lines that say how the clock and the files of events were read.
    """

    path: Path
    sensors: tuple[str, ...]
    warnings: tuple[str, ...]
    truth: str = ""
    account: tuple[str, ...] = ()


def read_trials(
    *paths: str | Path, site: str | Sequence[str] = (), layout: Layout | None = None
) -> list[Trial]:
    """Reads trials from device files or trial folders, and checks their signals.

    Args:
        *paths: Device files, trial folders, folders of either, or 'data:NAME'.
        site: Where the sensor was worn, such as 'waist' or 'foot_left'. One site applies to every
            file. Several are matched with the files in order, which then make one trial.
        layout: Columns, units and axes, for files that do not state them.

    Returns:
        The trials. Each lists what the checks found or repaired in its `warnings`.

    Raises:
        InputError: If a file cannot be read.

    Examples:
        >>> import gaitbench as gb
        >>> gb.write_flat_csv(gb.simulate_trial(seed=1), "walk.csv")
        >>> [trial] = gb.read_trials("walk.csv")
        >>> trial.name, list(trial.streams)
        ('walk', ['waist', 'shank_left', 'shank_right'])
    """
    sources = recorded_sources(paths, site=site, layout=layout)
    return [source.load(calibration=False) for source in sources]


def convert(
    *paths: str | Path,
    out: str | Path,
    site: str | Sequence[str] = (),
    layout: Layout | None = None,
    subject: str | None = None,
    height_m: float | None = None,
    flat: bool = False,
    overwrite: bool = False,
    events: str | Path | Sequence[str | Path] = (),
    offset_s: Offset = 0.0,
    events_rate_hz: float | None = None,
    events_columns: Mapping[str, str] | None = None,
    events_labels: Mapping[str, str | Sequence[str]] | None = None,
    events_of: str | Sequence[str] = (),
    complete: bool = False,
) -> list[Converted]:
    r"""Converts device files to trial folders, and adds the truth from any files of events.

    Nothing is written unless every trial can be read.

    Args:
        *paths: What `read_trials` accepts. With `events` and no paths, the trial has no sensor,
            and serves to score stored estimates.
        out: The folder for a single trial, or the parent folder for several.
        site: Where the sensor was worn, such as 'waist' or 'foot_left'. One site applies to every
            file. Several are matched with the files in order, which then make one trial.
            If a recording states its own sites, this selects among them.
        layout: Columns, units and axes, for files that do not state them.
        subject: The person's ID.
        height_m: The person's height in metres.
        flat: Write each trial as one CSV file, as `write_flat_csv` does.
        overwrite: Whether to replace existing trials.
        events: Tables, C3D or ELAN files with the true steps or episodes of one trial.
        offset_s: Seconds to add to the event times, or 'auto' to fit them to the signals.
        events_rate_hz: The frame rate, if the events are given in frames.
        events_columns: Maps gaitbench's column names to the file's, as in `{"start": "T1"}`.
        events_labels: Maps gaitbench's labels to the file's, as in `{"fog": ["block", "stuck"]}`.
        events_of: The subject, rater or walk to read from a file that has several.
        complete: The events cover the whole recording. Otherwise only their span is scored.

    Returns:
        For each trial, its `path`, `warnings`, and descriptions of its `sensors` and `truth`.
        Its `account` says how the clock and the events were read.

    Raises:
        InputError: If a file cannot be read, or `out` is in use.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> gb.write_flat_csv(gb.simulate_trial(seed=1), "walk.csv")
        >>> _ = Path("video.csv").write_text("Start (s),End (s),Label\n4.5,7.0,freeze")
        >>> [done] = gb.convert("walk.csv", site="waist", events="video.csv", out="trial")
        >>> done.truth
        'truth: 1 fog; ... s are scored, in 1 stretch'
    """
    out = as_path(out, "out")
    if height_m is not None and not HEIGHT_RANGE_M[0] <= height_m <= HEIGHT_RANGE_M[1]:
        raise InputError(f"--height {height_m:g}: give it in metres, such as 1.72.")
    sources = recorded_sources(paths, site=site, layout=layout)
    sources = list({source.name: source for source in sources}.values())
    files = [Path(events)] if isinstance(events, str | Path) else list(map(Path, events))
    options = event_options(layout, events_rate_hz, events_columns, events_labels, events_of)
    if not files and (offset_s or complete or options != event_options(layout)):
        raise InputError(
            "--offset, --complete and the --events-… options go with --events. Add it."
        )
    if not (sources or files) or (flat and not sources):
        raise InputError("Give the files of a sensor, or --events alone, or a --table of trials.")
    if files and len(sources) > 1:
        raise InputError(
            f"Events belong to one trial, but there are {len(sources)}. Give one; "
            "for sensors that were worn together, give a --site for each file."
        )
    targets = [Path(out, source.name + ".csv" * flat) for source in sources]
    if len(sources) <= 1 and not (flat and out.is_dir()):
        targets = [out]
    inputs = {path.resolve() for source in sources for path in source.stored.paths}
    inputs |= {path.resolve() for path in files}
    for target in targets:
        (check_free if flat else check_writable)(target, overwrite=overwrite)
        check_keeps_inputs(target, inputs)
    wanted = [site] if isinstance(site, str) else list(site)
    # Check that all can be read before writing any. Reading twice keeps only one in memory.
    for source in sources[1:]:
        _read_checked(source, wanted)
    reference = Reference(files, parse_offset(offset_s), options, complete=complete)
    done, person = [], Subject(id=subject or "", height_m=height_m)
    for source, target in zip_longest(sources, targets):
        trial, converted = build_trial(source, wanted, person, reference, target)
        if flat:
            check_nothing_is_lost(trial, target)
            write_flat_csv(trial, target, overwrite=overwrite)
        else:
            write_trial(trial, target, overwrite=overwrite)
        done.append(converted)
    return done


def check_keeps_inputs(target: Path, resolved_inputs: Iterable[Path]) -> None:
    if any(path.is_relative_to(target.resolve()) for path in resolved_inputs):
        raise InputError(f"{target}: writing there would replace the input. Choose another --out.")


def build_trial(
    source: RecordedSource | None,
    sites: Sequence[str],
    person: Subject,
    reference: Reference,
    target: Path,
) -> tuple[Trial, Converted]:
    """Builds the trial to write to `target`. Empty fields of `person` keep the source's values."""
    name = target.resolve().name
    trial = Trial(name=name, subject=Subject(id=name), streams={})
    if source:
        trial = _read_checked(source, sites)
    given = {key: value for key, value in asdict(person).items() if value}
    trial = replace(trial, subject=replace(trial.subject, **given))
    trial, faults = without_impossible(trial, source.path if source else None)
    warnings = [REFERENCE_WARNING + fault for fault in faults]
    span_s, account = span_of(trial.streams.values()), []
    if trial.clock and span_s:
        account.append(f"clock: it starts at {trial.clock.described(span_s[0])}")
    if reference.files:
        trial, event_warnings, notes = with_reference(trial, reference)
        warnings += event_warnings
        account += notes
    sensors = (f"{at} ({', '.join(s.channels)}): {extent_of(s)}" for at, s in trial.streams.items())
    return trial, Converted(
        path=target,
        sensors=tuple(sensors),
        warnings=(*trial.warnings, *warnings),
        truth=_describe_truth(trial) if reference.files else "",
        account=tuple(account),
    )


def _read_checked(source: RecordedSource, wanted: Sequence[str]) -> Trial:
    trial = source.stored.read()
    streams = {}
    for site, stream in trial.streams.items():
        if not wanted or {site, place_of(site)} & set(wanted):
            # A trial folder is in SI units, so raw counts cannot be stored.
            if warning := next(iter(channels_in_counts(stream).values()), None):
                raise InputError(f"{source.path}: {warning.replace(', and is not used', '')}.")
            streams[site], _ = inspect(stream, site)
    if trial.streams and not streams:
        raise InputError(
            f"{source.path}: has no sensor at {wanted[0]}, only at {', '.join(trial.streams)}. "
            "Choose one of those, or leave --site out."
            + "".join(f" Note the {text}." for text in damage_in(trial.warnings).values())
        )
    return replace(trial, streams=streams)


def _describe_truth(trial: Trial) -> str:
    truth = trial.truth
    labels = Counter(episode.label for episode in truth.episodes if episode.label != "scored")
    parts = [f"{len(truth.steps)} heel strikes"] if truth.steps else []
    parts += [f"{count} {label}" for label, count in labels.items()]
    if not parts:
        totals = {"step_count": truth.step_count, "distance_m": truth.distance_m, **truth.measures}
        parts = [f"{name} {value:g}" for name, value in totals.items() if value is not None]
    parts = parts or ["no freeze"]
    if not (scored_s := [span.end_s - span.start_s for span in truth.labelled("scored")]):
        return f"truth: {', '.join(parts)}"
    stretches = "1 stretch" if len(scored_s) == 1 else f"{len(scored_s)} stretches"
    return f"truth: {', '.join(parts)}; {sum(scored_s):.1f} s are scored, in {stretches}"
