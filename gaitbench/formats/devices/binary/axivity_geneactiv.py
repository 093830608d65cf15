"""Reads Axivity's .cwa (AX3 and AX6) and GENEActiv's .bin, both decoded by actfast."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gaitbench.formats.devices.binary.block_clock import (
    Runs,
    block_time_s,
    nominal_period_ns,
    page_time_s,
)
from gaitbench.formats.devices.binary.reader import (
    BinaryReader,
    check_no_table_options,
    first_bytes,
    parsing,
)
from gaitbench.formats.devices.reader import Request, Samples, joined_samples, outline_of
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.log import with_clock
from gaitbench.formats.tables.text import HEAD_BYTES, read_head
from gaitbench.formats.tables.units import DEGREE_RAD
from gaitbench.formats.tables.zones import zone_in_metadata
from gaitbench.model import GRAVITY_MPS2, InputError, Stream, Trial
from gaitbench.model.damage import DamageError
from gaitbench.model.wall_clock import Clock

_CWA_HEADER_BYTES, _CWA_BLOCK_BYTES, _CWA_PART_BYTES = 1024, 512, 2**22
_MAX_WAITING_ROWS = 100_000
_CHANNELS = {"acceleration": ("acc_mps2", GRAVITY_MPS2), "gyroscope": ("gyr_radps", DEGREE_RAD)}
_BIN_HEADER_LINES, _BIN_PAGE = 59, b"Recorded Data"
_BIN_CALIBRATION = re.compile(rb"(?m)^(?:[xyz] (?:gain|offset)|Volts|Lux): *-?\d+")
_BIN_PLAIN_TEXT = bytes(range(128)).replace(b",", b".") + b"?" * 128
_BIN_DIGITS_PER_PAGE, _BIN_TAIL_BYTES = 3600, 2**13
_CUT_OFF = "damaged file: it is cut off {}, so the recording may end early; copy it again"


def _decoded(file: File, parts: Iterator[Path], warnings: list[str]) -> Iterator[Samples]:
    """Yields the samples of each part, with actfast's `stamps_ns` in place of `time_s`."""
    import actfast

    damaged = count = 0
    for path in parts:
        found: Any = actfast.read(path, lenient=True)
        damaged += len(found["warnings"])
        columns = found["timeseries"].get("high_frequency", {})
        if len(columns.get("acceleration", ())) > 1:
            count += 1
            chunk: Samples = {"stamps_ns": columns["datetime"]}
            for column, (field, factor) in _CHANNELS.items():
                if column in columns:
                    chunk[field] = columns[column]
                    chunk[field] *= factor
            yield chunk
    if not count:
        raise DamageError(f"{file}: holds no samples. Download it, or record, again.")
    if damaged:
        warnings.insert(0, f"damaged file: left out {damaged} of its blocks")


def _read_axivity(request: Request) -> list[Trial]:
    check_no_table_options(request)
    warnings: list[str] = []
    chunks = _axivity_chunks(request.file, warnings)
    with parsing(request.file, "Axivity"):
        samples = joined_samples(map(outline_of, chunks) if request.outline else chunks)
        stream = Stream(**samples, warnings=tuple(warnings))
    return request.trial(stream, "Axivity")


def _axivity_chunks(file: File, warnings: list[str]) -> Iterator[Samples]:
    """Holds back the last block of each part, as the next part's first stamp gives its rate."""
    waiting: list[Samples] = []
    period_ns = 0
    for part in _decoded(file, _cwa_parts(file, warnings), warnings):
        samples = joined_samples([*waiting, part])
        period_ns = period_ns or nominal_period_ns(samples["stamps_ns"])
        runs = Runs.of(samples["stamps_ns"], period_ns)
        ready = runs.counts.sum() - min(runs.counts[-1], _MAX_WAITING_ROWS)
        waiting = [{name: values[ready:] for name, values in samples.items()}]
        del samples["stamps_ns"]
        samples["time_s"] = block_time_s(runs)
        if ready:
            yield {name: values[:ready] for name, values in samples.items()}
    yield {name: values[ready:] for name, values in samples.items()}


def _cwa_parts(file: File, warnings: list[str]) -> Iterator[Path]:
    """Yields small files of the header and some blocks, as actfast keeps two copies in memory."""
    with file.open() as source, TemporaryDirectory() as folder:
        header, path = source.read(_CWA_HEADER_BYTES), Path(folder, "part")
        while blocks := source.read(_CWA_PART_BYTES):
            if len(blocks) % _CWA_BLOCK_BYTES:
                warnings.append(_CUT_OFF.format("inside a block"))
            path.write_bytes(header + blocks)
            yield path


def _bin_parts(file: File, warnings: list[str]) -> Iterator[Path]:
    """Yields a copy of the file in the only form that actfast reads correctly.

    actfast reads a rate with a decimal comma as 1 Hz, expects a header of exactly 59 lines, and
    stops at an accented letter in the notes.
    """
    with file.open() as source, TemporaryDirectory() as folder:
        header, mark, pages = source.read(HEAD_BYTES).partition(_BIN_PAGE)
        calibration = _BIN_CALIBRATION.findall(header)
        if sum(line.startswith((b"x", b"y", b"z")) for line in calibration) != 6:
            raise InputError(f"{file}: its header lacks the calibration. Extract it again.")
        lines = [b"Device Identity", b"", b"Calibration Data", *calibration]
        with (path := Path(folder, "part")).open("wb") as copy:
            copy.write(b"\n".join(lines) + b"\n" * (_BIN_HEADER_LINES + 1 - len(lines)) + mark)
            tail = b""
            while pages:
                copy.write(pages.translate(_BIN_PLAIN_TEXT))
                tail = (tail + pages.rstrip(b"\0")[-_BIN_TAIL_BYTES:])[-_BIN_TAIL_BYTES:]
                pages = source.read(2**24)
        if where := _bin_cut(header, tail):
            warnings.append(_CUT_OFF.format(where))
        yield path


def _bin_cut(header: bytes, tail: bytes) -> str:
    """Says where the file is cut off, or ''. Pages count from 0, and end with their samples."""
    if len(tail.rstrip(b"\r\n\x1a ").rpartition(b"\n")[2]) < _BIN_DIGITS_PER_PAGE:
        return "inside a page"
    stated = re.search(rb"Number of Pages: *(\d+)", header)
    numbers = re.findall(rb"Sequence Number: *(\d+)", tail)
    if stated and numbers and (count := int(numbers[-1]) + 1) < int(stated[1]):
        return f"after {count} of its {int(stated[1])} pages"
    return ""


def _read_geneactiv(request: Request) -> list[Trial]:
    check_no_table_options(request)
    file, warnings = request.file, list[str]()
    with parsing(file, "GENEActiv"):
        [samples] = _decoded(file, _bin_parts(file, warnings), warnings)
        runs = Runs.of(samples["stamps_ns"], nominal_period_ns(samples["stamps_ns"]))
        del samples["stamps_ns"]
        time_s, clock_warnings = page_time_s(runs)
        stream = Stream(time_s=time_s, **samples, warnings=(*warnings, *clock_warnings))
    location = re.search(r"(?m)^Device Location Code:(.*)", head := read_head(file))
    stream = with_clock(stream, Clock(), zone_in_metadata((), head))
    return request.worn_at(location[1] if location else "").trial(stream, "GENEActiv")


AXIVITY = BinaryReader(
    name="Axivity",
    has_format=lambda file: first_bytes(file).startswith(b"MD\xfc\x03"),
    read=_read_axivity,
    read_chunks=_axivity_chunks,
    default_site="wrist_right",
)
GENEACTIV = BinaryReader(
    name="GENEActiv .bin",
    has_format=lambda file: first_bytes(file).startswith(b"Device Identity"),
    read=_read_geneactiv,
    default_site="wrist_right",
)
