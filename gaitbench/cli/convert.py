"""gaitbench convert"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaitbench.cli.common import COULD_NOT_RUN, EventsRate, Offset, each_once, progress_bar, tell

if TYPE_CHECKING:
    from gaitbench.studies.conversion.table import ConvertedTable

_MOST_NAMED = 3


def convert(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Device files, zips or folders of them."),
    ] = None,
    *,
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The trial folder to write, or the folder for several."),
    ],
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Convert a whole study: a row for each trial, with its files, reference, subject, "
            "group and other columns.",
        ),
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(
            "--site",
            metavar="SITE",
            help="Where the sensor was worn, such as shank_left. Give one for each file to make "
            "them one trial.",
        ),
    ] = None,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="OURS=THEIRS,...", help="Headers or positions, as in time=t,acc_x=2,acc_y=3."
        ),
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="s, ms, us, ns, or counts in 1 s.")
    ] = None,
    acc_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="m/s^2, g, mg, or counts in 1 g.")
    ] = None,
    gyr_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="rad/s, deg/s, or counts in 1 deg/s.")
    ] = None,
    axes: Annotated[
        str | None,
        typer.Option(metavar="F,L,U", help="The axes that point forward, left and up: z,-y,x."),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sample rate; replaces the time stamps.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="How to read a date such as 01/02/2024.")
    ] = None,
    events: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="True steps or labelled spans, in a table, C3D or ELAN file; may be repeated.",
        ),
    ] = None,
    offset: Offset = "0",
    events_rate: EventsRate = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="The events miss nothing: score the whole recording.")
    ] = False,
    subject: Annotated[str | None, typer.Option(metavar="ID", help="Who was recorded.")] = None,
    height: Annotated[float | None, typer.Option(metavar="M", help="Their height.")] = None,
    flat: Annotated[
        bool, typer.Option("--flat", help="Write a trial as one CSV file, a row for each sample.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace trials that are already there.")
    ] = False,
) -> None:
    """Turn device files into trial folders. The format is recognised from the content."""
    from gaitbench.formats.tables.layout import Layout
    from gaitbench.model import InputError
    from gaitbench.model.clock import parse_offset
    from gaitbench.studies.conversion import device_files as conversion

    layout = Layout(
        columns=each_once(map(_parse_column, columns.split(",") if columns else ()), "--columns"),
        time_unit=time_unit,
        acc_unit=acc_unit,
        gyr_unit=gyr_unit,
        axes=axes,
        rate_hz=rate,
        date_order=date_order,
    )
    files = files or []
    if table is not None:
        from gaitbench.studies.conversion.table import convert_table

        if files or events or subject or height or flat:
            raise InputError(
                "--table takes no files, --events, --subject, --height or --flat. Leave them out."
            )
        with progress_bar("Converting trials") as progress:
            done = convert_table(
                table,
                out=out,
                site=site or (),
                layout=layout,
                offset_s=parse_offset(offset),
                events_rate_hz=events_rate,
                complete=complete,
                overwrite=overwrite,
                progress=progress,
            )
        _print_table(done, out)
        return
    written = conversion.convert(
        *files,
        out=out,
        site=site or (),
        layout=layout,
        subject=subject,
        height_m=height,
        flat=flat,
        overwrite=overwrite,
        events=events or (),
        offset_s=parse_offset(offset),
        events_rate_hz=events_rate,
        complete=complete,
    )
    for trial in written:
        origin = (
            _named(files or events or [])
            if len(written) == 1
            else _origin(trial.path, out, files, flat=flat)
        )
        for warning in trial.warnings:
            tell(f"warning: {origin}: {warning}")
        print(trial.path, *trial.sensors, *filter(None, [trial.truth]), sep="\n  ")


def _print_table(done: "ConvertedTable", out: Path) -> None:
    """The same warning is given once, with its trials."""
    from gaitbench.report.tables import printable

    trials: dict[str, list[str]] = {}
    for name, text in done.warnings:
        trials.setdefault(text, []).append(name)
    for text, names in trials.items():
        tell(printable(f"warning: {_named(names)}: {text}"))
    for text in done.bad_rows:
        tell(printable(f"error: {text}"))
    counts = f"{len(done.converted)} converted, {len(done.unchanged)} unchanged"
    print(f"{out}: {counts}" + f", {len(done.bad_rows)} not converted" * bool(done.bad_rows))
    if done.bad_rows:
        raise typer.Exit(COULD_NOT_RUN)


def _named(things: Sequence[object]) -> str:
    more = f" and {len(things) - _MOST_NAMED} more" * (len(things) > _MOST_NAMED)
    return ", ".join(map(str, things[:_MOST_NAMED])) + more


def _origin(target: Path, out: Path, files: list[Path], *, flat: bool) -> str:
    """One of several trials is called after its input, which may lie in a folder or a zip."""
    from gaitbench.formats.devices.reader import bare_name

    name = target.relative_to(out).as_posix().removesuffix(".csv" * flat)
    alike = [file for file in files if bare_name(file) == name]
    return str(alike[0]) if len(alike) == 1 else name


def _parse_column(text: str) -> tuple[str, str]:
    from gaitbench.model import InputError

    ours, equals, theirs = text.partition("=")
    if not equals:
        raise InputError(f"--columns: '{text}' has no '='. Write it as time=t,acc_x=NAME.")
    return ours.strip().lower().removesuffix("_s"), theirs.strip()
