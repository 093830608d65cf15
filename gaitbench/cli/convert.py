"""gaitbench convert"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gaitbench.cli.common import each_once, tell


def convert(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Device files, zips or folders of them.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The trial folder to write, or the folder for several."),
    ],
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
    offset: Annotated[
        str, typer.Option(metavar="S|auto", help="Add this to the events' times, or estimate it.")
    ] = "0",
    events_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The rate of events given in frames.")
    ] = None,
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
        offset_s=_parse_offset(offset),
        events_rate_hz=events_rate,
        complete=complete,
    )
    for trial in written:
        origin = _named(files) if len(written) == 1 else _origin(trial.path, out, files, flat=flat)
        for warning in trial.warnings:
            tell(f"warning: {origin}: {warning}")
        print(trial.path, *trial.sensors, *filter(None, [trial.truth]), sep="\n  ")


def _named(files: list[Path]) -> str:
    return ", ".join(map(str, files[:3])) + ", …" * (len(files) > 3)


def _origin(target: Path, out: Path, files: list[Path], *, flat: bool) -> str:
    """One of several trials is called after its input, which may lie in a folder or a zip."""
    from gaitbench.formats.devices.reader import bare_name

    name = target.relative_to(out).as_posix().removesuffix(".csv" * flat)
    alike = [file for file in files if bare_name(file) == name]
    return str(alike[0]) if len(alike) == 1 else name


def _parse_offset(text: str) -> float | Literal["auto"]:
    from gaitbench.model import InputError

    try:
        return "auto" if text.lower() == "auto" else float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"--offset {text}: give seconds, such as -0.5, or auto.") from None


def _parse_column(text: str) -> tuple[str, str]:
    from gaitbench.model import InputError

    ours, equals, theirs = text.partition("=")
    if not equals:
        raise InputError(f"--columns: '{text}' has no '='. Write it as time=t,acc_x=NAME.")
    return ours.strip().lower().removesuffix("_s"), theirs.strip()
