"""gaitbench convert"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gaitbench.cli.feedback import COULD_NOT_RUN, progress_bar, tell
from gaitbench.cli.help import RARE
from gaitbench.cli.options import REFERENCE, EventsRate, Offset, Zone, argument, each_once, option

if TYPE_CHECKING:
    from gaitbench.studies.conversion.table import ConvertedTable

_MOST_NAMED = 3
_SHARED_NOTES = ("layout:", "columns:")  # the other notes differ between trials
_SENSOR = "Options for a sensor's table"


def convert(
    files: Annotated[
        list[Path] | None, argument("[FILE]...", "Device files, zips or folders of them.")
    ] = None,
    *,
    out: Annotated[
        Path, option("--out DIR", "The trial folder to write, or the folder for several.")
    ],
    site: Annotated[
        list[str] | None,
        option(
            "--site SITE",
            "Where the sensor was worn, such as shank_left. Give one for each file to join them "
            "into one trial.",
        ),
    ] = None,
    events: Annotated[
        list[Path] | None,
        option(
            "--events FILE",
            "The reference: true steps or labelled episodes in a table, C3D or ELAN file. May be "
            "repeated.",
        ),
    ] = None,
    subject: Annotated[str | None, option("--subject ID", "Who was recorded.")] = None,
    height: Annotated[float | None, option("--height M", "The person's height in metres.")] = None,
    table: Annotated[
        Path | None,
        option(
            "--table FILE",
            "Convert a whole study. The table has a row for each trial, with its files, "
            "reference, subject and group.",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        option(
            "--columns OURS=THEIRS,...",
            "Name the columns by header or position, as in time=t,acc_x=2.",
            _SENSOR,
        ),
    ] = None,
    time_unit: Annotated[
        str | None, option("--time-unit UNIT", "s, ms, us, ns, or the counts in 1 s.", _SENSOR)
    ] = None,
    acc_unit: Annotated[
        str | None, option("--acc-unit UNIT", "m/s^2, g, mg, or the counts in 1 g.", _SENSOR)
    ] = None,
    gyr_unit: Annotated[
        str | None, option("--gyr-unit UNIT", "rad/s, deg/s, or the counts in 1 deg/s.", _SENSOR)
    ] = None,
    axes: Annotated[
        str | None,
        option(
            "--axes F,L,U",
            "The file's axes that point forward, left and up, as in z,-y,x.",
            _SENSOR,
        ),
    ] = None,
    rate: Annotated[
        float | None, option("--rate HZ", "The sample rate. It replaces the time stamps.", _SENSOR)
    ] = None,
    date_order: Annotated[
        str | None,
        option("--date-order dmy|mdy", "How to read a date such as 01/02/2024.", _SENSOR),
    ] = None,
    zone: Zone = None,
    complete: Annotated[
        bool,
        option(
            "--complete", "The reference has every step, so score the whole recording.", REFERENCE
        ),
    ] = False,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    events_columns: Annotated[
        str | None,
        option(
            "--events-columns OURS=THEIRS,...",
            "Name the columns by header or position, as in start=T1,end=T2,label=4.",
            REFERENCE,
        ),
    ] = None,
    events_labels: Annotated[
        str | None,
        option(
            "--events-labels OURS=THEIRS,...",
            "Say what the labels mean, as in fog=shuffling,heel_strike=A.",
            REFERENCE,
        ),
    ] = None,
    events_of: Annotated[
        list[str] | None,
        option(
            "--events-of NAME",
            "The subject, rater or walk to read, if the file has several. May be repeated.",
            REFERENCE,
        ),
    ] = None,
    flat: Annotated[
        bool, option("--flat", "Write a trial as one CSV file, with a row for each sample.", RARE)
    ] = False,
    overwrite: Annotated[
        bool, option("--overwrite", "Replace trials that already exist.", RARE)
    ] = False,
) -> None:
    """Turn device files and references into trial folders.

    It recognises each file's format from its content, and prints how it read the file.

    Examples:
        gaitbench convert walk.csv --site waist --events walkway.csv --out lab/p1
        gaitbench convert --table study.csv --out study
    """
    from gaitbench.formats.tables.layout import Layout
    from gaitbench.model import InputError
    from gaitbench.model.clock import parse_offset
    from gaitbench.report.tables import printable
    from gaitbench.studies.conversion import device_files as conversion

    layout = Layout(
        columns=each_once(
            ((ours.removesuffix("_s"), theirs) for ours, theirs in _pairs(columns, "--columns")),
            "--columns",
        ),
        time_unit=time_unit,
        acc_unit=acc_unit,
        gyr_unit=gyr_unit,
        axes=axes,
        rate_hz=rate,
        date_order=date_order,
        zone=zone,
    )
    labels = _pairs(events_labels, "--events-labels")
    common: dict[str, Any] = {
        "out": out,
        "site": site or (),
        "layout": layout,
        "offset_s": parse_offset(offset),
        "events_rate_hz": events_rate,
        "events_columns": each_once(_pairs(events_columns, "--events-columns"), "--events-columns"),
        "events_labels": {label: [t for ours, t in labels if ours == label] for label, _ in labels},
        "events_of": events_of or (),
        "complete": complete,
        "overwrite": overwrite,
    }
    files = files or []
    if table is not None:
        from gaitbench.studies.conversion.table import convert_table

        if files or events or subject or height or flat:
            raise InputError(
                "--table takes no files, --events, --subject, --height or --flat. Leave them out."
            )
        with progress_bar("Converting trials") as progress:
            done = convert_table(table, progress=progress, **common)
        _print_table(done, out)
        return
    written = conversion.convert(
        *files, subject=subject, height_m=height, flat=flat, events=events or (), **common
    )
    for trial in written:
        origin = (
            _named(files or events or [])
            if len(written) == 1
            else _origin(trial.path, out, files, flat=flat)
        )
        for warning in trial.warnings:
            tell(f"warning: {origin}: {warning.removeprefix(f'{origin}: ')}")
        lines = (*trial.sensors, *trial.account, *filter(None, [trial.truth]))
        print(trial.path, *map(printable, lines), sep="\n  ")


def _print_table(done: "ConvertedTable", out: Path) -> None:
    """Print each warning or note once, with the trials to which it applies."""
    from gaitbench.report.tables import printable

    for text, names in _trials_by_text(done.warnings).items():
        tell(printable(f"warning: {_named(names)}: {text}"))
    ways = ((name, t.strip()) for name, t in done.accounts if t.lstrip().startswith(_SHARED_NOTES))
    for text, names in _trials_by_text(ways).items():
        tell(printable(f"note: {_named(names)}: {text}"))
    for text in done.bad_rows:
        tell(printable(f"error: {text}"))
    counts = f"{len(done.converted)} converted, {len(done.unchanged)} unchanged"
    print(f"{out}: {counts}" + (f", {len(done.bad_rows)} not converted" if done.bad_rows else ""))
    if done.bad_rows:
        raise typer.Exit(COULD_NOT_RUN)


def _trials_by_text(texts: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    trials: dict[str, list[str]] = {}
    for name, text in texts:
        trials.setdefault(text, []).append(name)
    return trials


def _named(things: Sequence[object]) -> str:
    from gaitbench.model.possible_steps import listed

    return listed(list(map(str, things[:_MOST_NAMED])), len(things))


def _origin(target: Path, out: Path, files: list[Path], *, flat: bool) -> str:
    """The input from which one of several trials came. It may be inside a folder or a zip."""
    from gaitbench.formats.devices.reader import bare_name

    name = target.relative_to(out).as_posix().removesuffix(".csv" * flat)
    alike = [file for file in files if bare_name(file) == name]
    return str(alike[0]) if len(alike) == 1 else name


def _pairs(text: str | None, option: str) -> list[tuple[str, str]]:
    from gaitbench.model import InputError

    parts = [part.partition("=") for part in text.split(",")] if text else []
    if bare := [ours for ours, equals, _ in parts if not equals]:
        raise InputError(f"{option}: '{bare[0]}' has no '='. Write it as OURS=THEIRS,OURS=THEIRS.")
    return [(ours.strip().lower(), theirs.strip()) for ours, _, theirs in parts]
