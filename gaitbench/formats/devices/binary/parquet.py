"""Reads a Parquet table by way of CSV, so that headers, units and options mean the same."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gaitbench.formats.devices.phyphox import pause_files
from gaitbench.formats.devices.plain_table import PLAIN_TABLE, names_motion
from gaitbench.formats.devices.reader import Reader, Request, sensor_of
from gaitbench.formats.tables.clock import no_samples_error
from gaitbench.formats.tables.files import File, on_disk, parsing
from gaitbench.formats.tables.size_limits import check_size
from gaitbench.formats.tables.tolerant_table import LoggedStream, with_clock
from gaitbench.formats.tables.zones import valid_zone
from gaitbench.model import InputError, Stream, Trial
from gaitbench.model.damage import DamageError

MAGIC = b"PAR1"
_UNNAMED_INDEX = "__index_level_0__"  # of pandas


def _schema(file: File) -> Any:
    import pyarrow.parquet

    with parsing(file, "Parquet file"), on_disk(file) as path:
        return pyarrow.parquet.read_schema(path)


def _read(request: Request) -> list[Trial]:
    with TemporaryDirectory() as folder:
        # Keep the names of the file and its folder, which may name the sensor.
        copies = {f: Path(folder, f.virtual_path.parent.name, f.name) for f in request.files}
        for file, copy in copies.items():
            copy.parent.mkdir(exist_ok=True)
            _write_csv(file, copy)
        try:
            [trial] = PLAIN_TABLE.read(replace(request, files=tuple(map(File, copies.values()))))
        except InputError as error:
            message = str(error)
            for file, copy in copies.items():
                message = message.replace(str(copy), str(file))
            kind = DamageError if isinstance(error, DamageError) else InputError
            raise kind(message) from error
    zones = [kind.tz for kind in _schema(request.file).types if hasattr(kind, "tz")]
    streams = {site: _in_stated_zone(stream, zones) for site, stream in trial.streams.items()}
    return [replace(trial, streams=streams)]


def _in_stated_zone(stream: Stream, zones: list[str | None]) -> Stream:
    """A column of time stamps is in UTC if it names a zone, and else in local time."""
    if not (zones and isinstance(stream, LoggedStream) and stream.clock.utc_offset_s == 0):
        return stream
    if zones[0] is None:
        return with_clock(stream, replace(stream.clock, utc_offset_s=None))
    return with_clock(stream, stream.clock, None if zones[0] == "UTC" else valid_zone(zones[0]))


def _write_csv(file: File, target: Path) -> None:
    import pyarrow.csv
    import pyarrow.parquet

    with (
        parsing(file, "Parquet file"),
        on_disk(file) as path,
        pyarrow.parquet.ParquetFile(path) as table,
        target.open("wb") as text,
    ):
        if not table.metadata.num_rows:
            raise no_samples_error(file)
        for batch in table.iter_batches():
            options = pyarrow.csv.WriteOptions(include_header=not text.tell())
            pyarrow.csv.write_csv(_flat(batch), text, options)
            check_size(file, text.tell())


def _flat(batch: Any) -> Any:
    """Drops list and byte columns, which CSV cannot hold, and converts times to seconds."""
    import pyarrow as pa

    columns = {}
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if pa.types.is_timestamp(column.type) or pa.types.is_duration(column.type):
            per_s = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
            seconds = column.cast(pa.int64()).to_numpy(zero_copy_only=False) / per_s
            columns["time" if name == _UNNAMED_INDEX else name] = pa.array(seconds)
        elif not (pa.types.is_nested(column.type) or pa.types.is_binary(column.type)):
            columns[name] = column
    return pa.table(columns)


PARQUET = Reader(
    name="Parquet",
    magic=MAGIC,
    accepts=lambda file, head: names_motion(_schema(file).names, sensor_of(file)),
    read=_read,
    default_site="waist",
    sidecars=pause_files,
    takes_layout=True,
)
