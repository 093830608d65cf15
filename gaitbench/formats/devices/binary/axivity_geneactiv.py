"""Reads Axivity's .cwa (AX3 and AX6) and GENEActiv's .bin, both decoded by actfast.

These devices stamp only the first sample of each block or page. actfast spaces the others at the
nominal rate, so clock errors appear between blocks, and are corrected here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gaitbench.formats.devices.reader import Reader, Request, Samples, joined_samples
from gaitbench.formats.tables.files import File, parsing
from gaitbench.formats.tables.text import HEAD_BYTES, read_head
from gaitbench.formats.tables.tolerant_table import with_clock
from gaitbench.formats.tables.units import DEGREE_RAD
from gaitbench.formats.tables.zones import zone_in_metadata
from gaitbench.model import GRAVITY_MPS2, Floats, InputError, Ints, Stream, Trial
from gaitbench.model.damage import DamageError
from gaitbench.model.wall_clock import Clock

_Nanoseconds = NDArray[np.int64]

_ROUNDING_NS = 1000
_LARGEST_RATE_ERROR = 0.1
_PAGE_ROWS = 300  # in a GENEActiv page; an Axivity block is shorter
_TICK_NS = 5e8  # GENEActiv stamps its pages in half seconds
_PAGE_JITTER = 0.01  # of a page
_LARGEST_CRYSTAL_ERROR = 2e-4
_CWA_HEADER_BYTES, _CWA_BLOCK_BYTES, _CWA_PART_BYTES = 1024, 512, 2**22
_MAX_WAITING_ROWS = 100_000
_OUTLINE_STEP_ROWS, _OUTLINE_STEP_S = 100, 60
_CHANNELS = {"acceleration": ("acc_mps2", GRAVITY_MPS2), "gyroscope": ("gyr_radps", DEGREE_RAD)}
_BIN_HEADER_LINES, _BIN_PAGE = 59, b"Recorded Data"
_BIN_CALIBRATION = re.compile(rb"(?m)^(?:[xyz] (?:gain|offset)|Volts|Lux): *-?\d+")
_BIN_PLAIN_TEXT = bytes(range(128)).replace(b",", b".") + b"?" * 128
_BIN_DIGITS_PER_PAGE, _BIN_TAIL_BYTES = 3600, 2**13
_CUT_OFF = "damaged file: it is cut off {}, so the recording may end early; copy it again"


@dataclass(frozen=True)
class _Runs:
    """Runs of samples at the nominal period. `late_ns` is how late the next run starts."""

    period_ns: int
    counts: Ints
    starts_ns: _Nanoseconds
    late_ns: _Nanoseconds

    @classmethod
    def of(cls, stamps_ns: _Nanoseconds, period_ns: int = 0) -> Self:
        steps_ns = np.diff(stamps_ns)
        period_ns = period_ns or int(np.median(steps_ns[:_PAGE_ROWS]))
        is_irregular = (steps_ns < period_ns - _ROUNDING_NS) | (steps_ns > period_ns + _ROUNDING_NS)
        firsts = np.r_[0, np.flatnonzero(is_irregular) + 1]
        counts, starts_ns = np.diff(firsts, append=len(stamps_ns)), stamps_ns[firsts]
        late_ns = np.append(np.diff(starts_ns) - counts[:-1] * period_ns, 0)
        return cls(period_ns, counts, starts_ns, late_ns)

    def time_s(self, starts_ns: _Nanoseconds, stretches_ns: _Nanoseconds) -> Floats:
        """Returns the times if each run starts at `starts_ns` and is longer by `stretches_ns`."""
        periods_ns = self.period_ns + stretches_ns // self.counts
        lasts_ns = starts_ns + (self.counts - 1) * periods_ns
        steps_ns = np.repeat(periods_ns, self.counts)
        steps_ns[self.counts.cumsum() - self.counts] = starts_ns - np.r_[0, lasts_ns[:-1]]
        return np.asarray(np.cumsum(steps_ns, out=steps_ns) / 1e9)


def _block_time_s(runs: _Runs) -> Floats:
    """Spreads an Axivity's samples up to the next block's stamp, unless a gap lies between.

    An AX3 misses its nominal rate by several per cent.
    """
    max_late_ns = _LARGEST_RATE_ERROR * runs.period_ns * runs.counts.clip(max=_PAGE_ROWS)
    stretches_ns = np.where(np.abs(runs.late_ns) < max_late_ns, runs.late_ns, 0)
    return runs.time_s(runs.starts_ns, stretches_ns)


def _page_time_s(runs: _Runs) -> tuple[Floats, list[str]]:
    """Times a GENEActiv's samples, which are even although a page's stamp may be a tick off.

    A small or steady delay is drift, and is spread over its page. More than a tick is a gap.
    """
    late_ns, page_ns = runs.late_ns, _PAGE_ROWS * runs.period_ns
    jitter_ns = min(_PAGE_JITTER * page_ns, _TICK_NS / 10)
    small = np.abs(late_ns) < min(_TICK_NS - jitter_ns, _LARGEST_RATE_ERROR * page_ns)
    by_page = np.repeat(late_ns[small], runs.counts[small] <= _PAGE_ROWS)
    steady_ns = np.median(by_page) if 2 * len(by_page) > runs.counts.sum() / _PAGE_ROWS else 0
    drifts = np.abs(late_ns - steady_ns) < jitter_ns
    drifts[-1] = True
    stretches_ns = np.where(drifts, late_ns, int(steady_ns))
    jumps_ns = late_ns - stretches_ns
    gaps = np.abs(jumps_ns) > _TICK_NS + jitter_ns
    # If the next page is on time again, only one page's stamp was wrong, however far off it is.
    outlier = gaps[:-1] & (np.abs(jumps_ns[:-1] + jumps_ns[1:]) < jitter_ns)
    outlier &= runs.counts[1:] <= _PAGE_ROWS
    gaps &= ~(np.r_[outlier, False] | np.r_[False, outlier])
    short = np.r_[runs.counts[:-1] % _PAGE_ROWS != 0, False]
    warnings = [f"damaged file: {short.sum()} of its pages lack samples"] * bool(short.any())
    gaps |= short
    stretches_ns[short] = 0
    jumps_ns[gaps] = 0
    if not jumps_ns.any():
        return runs.time_s(runs.starts_ns, stretches_ns), warnings
    starts_ns = runs.starts_ns.copy()
    for segment in np.split(np.arange(len(gaps)), np.flatnonzero(gaps) + 1):
        # Over hours, the jumps add up to the drift between the samples and the time of day.
        per_sample_ns = jumps_ns[segment].sum() / runs.counts[segment].sum()
        is_drift = abs(per_sample_ns) < _LARGEST_CRYSTAL_ERROR * runs.period_ns
        spread_ns = int(per_sample_ns * is_drift) * runs.counts[segment]
        stretches_ns[segment] += spread_ns
        starts_ns[segment[1:]] += np.cumsum(spread_ns - jumps_ns[segment])[:-1]
    return runs.time_s(starts_ns, stretches_ns), [
        *warnings,
        f"page stamps: removed {np.count_nonzero(jumps_ns)} of the clock's jumps between pages, "
        f"{jumps_ns.sum() / 1e9:.1f} s in all",
    ]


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
    warnings: list[str] = []
    chunks = _axivity_chunks(request.file, warnings)
    with parsing(request.file, "Axivity file"):
        samples = joined_samples(map(_outline_of, chunks) if request.outline else chunks)
        stream = Stream(**samples, warnings=tuple(warnings))
    return request.trial(stream, "Axivity")


def _outline_of(chunk: Samples) -> Samples:
    """Keeps enough samples to show a chunk's ends, its days, and where its clock goes back."""
    time_s = chunk["time_s"]
    minutes = (time_s / _OUTLINE_STEP_S).astype(int)
    changes = (minutes[1:] != minutes[:-1]) | (time_s[1:] < time_s[:-1])
    kept = np.r_[True, changes] | np.r_[changes, True]
    kept[::_OUTLINE_STEP_ROWS] = True
    rows = np.flatnonzero(kept)
    return {name: values[rows] for name, values in chunk.items()}


def _axivity_chunks(file: File, warnings: list[str]) -> Iterator[Samples]:
    """Holds back the last block of each part, as the next part's first stamp gives its rate."""
    waiting: list[Samples] = []
    period_ns = 0
    for part in _decoded(file, _cwa_parts(file, warnings), warnings):
        samples = joined_samples([*waiting, part])
        runs = _Runs.of(samples["stamps_ns"], period_ns)
        period_ns = runs.period_ns
        ready = runs.counts.sum() - min(runs.counts[-1], _MAX_WAITING_ROWS)
        waiting = [{name: values[ready:] for name, values in samples.items()}]
        del samples["stamps_ns"]
        samples["time_s"] = _block_time_s(runs)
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
    file, warnings = request.file, list[str]()
    with parsing(file, "GENEActiv file"):
        [samples] = _decoded(file, _bin_parts(file, warnings), warnings)
        runs = _Runs.of(samples.pop("stamps_ns"))
        time_s, clock_warnings = _page_time_s(runs)
        stream = Stream(time_s=time_s, **samples, warnings=(*warnings, *clock_warnings))
    location = re.search(r"(?m)^Device Location Code:(.*)", head := read_head(file))
    stream = with_clock(stream, Clock(), zone_in_metadata((), head))
    return request.worn_at(location[1] if location else "").trial(stream, "GENEActiv")


AXIVITY = Reader(
    name="Axivity",
    magic=b"MD\xfc\x03",
    read=_read_axivity,
    read_chunks=_axivity_chunks,
    default_site="wrist_right",
)
GENEACTIV = Reader(
    name="GENEActiv .bin",
    magic=b"Device Identity",
    read=_read_geneactiv,
    default_site="wrist_right",
)
