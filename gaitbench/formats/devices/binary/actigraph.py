"""Reads ActiGraph's .gt3x, as github.com/actigraph/GT3X-File-Format describes it.

It is a zip of info.txt and a log. We do not use actfast, which skips the 16-bit records of newer
devices.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.files import File, parsing
from gaitbench.formats.tables.text import read_text
from gaitbench.formats.tables.tolerant_table import with_clock
from gaitbench.formats.tables.zones import valid_zone
from gaitbench.model import GRAVITY_MPS2, Floats, InputError, Stream, Trial
from gaitbench.model.wall_clock import Clock

_HEADER = struct.Struct("<BBIH")  # separator, kind, second, size of the payload
_SEPARATOR = 0x1E
_ACTIVITY, _EVENT, _PARAMETERS, _ACTIVITY2, _ACTIVITY3 = 0x00, 0x03, 0x15, 0x1A, 0x1B
_DAMAGED = -1  # our own kind of record, which stands for a damaged section
_ACCEL_SCALE = (0, 55)  # the address space and the identifier of that parameter
_BITS_PER_SAMPLE = {_ACTIVITY: 36, _ACTIVITY2: 48, _ACTIVITY3: 36}
_FALLS_ASLEEP = b"\x08"
_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
_TICKS_PER_S, _YEAR_1_TO_1970_S = 10**7, 62_135_596_800
_EXPORT = "Export it as raw CSV with ActiLife."


@dataclass(frozen=True, slots=True)
class _Record:
    kind: int
    second: float = 0
    payload: bytes = b""

    @property
    def sample_count(self) -> int:
        bits = _BITS_PER_SAMPLE.get(self.kind)
        return 8 * len(self.payload) // bits if bits else 0


def _is_log(file: File, head: str) -> bool:
    return file.name in ("log.bin", "activity.bin") and "Sample Rate" in _info(file)


def _info(log: File) -> dict[str, str]:
    return dict(re.findall(r"(?m)^(.+?): *(.*)$", _text_beside(log, "info.txt")))


def _text_beside(log: File, name: str) -> str:
    return read_text(file) if (file := log.beside(name)) else ""


def _read(request: Request) -> list[Trial]:
    log, info = request.file, _info(request.file)
    if re.search(r'"isCalibrated"\s*:\s*false', _text_beside(log, "calibration.json")):
        raise InputError(f"{log.path}: its samples are not calibrated. {_EXPORT}")
    with parsing(log, "ActiGraph file"):
        rate_hz = float(info["Sample Rate"].replace(",", "."))
        records, model = _records_in(log, info), info.get("Serial Number", "")[:3]
        counts_per_g = (
            _logged_scale(records)
            or float(info.get("Acceleration Scale", "0").replace(",", "."))
            or _COUNTS_PER_G.get(model, 0)
        )
    if not (rate_hz > 0 and counts_per_g > 0):
        raise InputError(f"{log.path}: does not state its rate and scale. {_EXPORT}")
    if not (sampled := [record for record in records if record.sample_count]):
        raise InputError(f"{log.path}: holds no raw samples. Record again, with raw data on.")
    time_s, acc = _samples(sampled, rate_hz)
    acc *= GRAVITY_MPS2 / counts_per_g
    if (model, info.get("Firmware", "").strip()) == ("MOS", "1.6.0"):
        # This firmware release rotated the axes by 90° about z.
        acc[:, 0], acc[:, 1] = acc[:, 1].copy(), -acc[:, 0]
    stream = Stream(time_s=time_s, acc_mps2=acc).warn(*_warnings(records))
    zone = valid_zone(info.get("TimeZone", ""))
    return request.trial(with_clock(stream, Clock(), zone), "ActiGraph")


def _logged_scale(records: list[_Record]) -> float:
    """Returns the counts in 1 g, or 0. A float is stored as a 24-bit fraction and an exponent."""
    payload = next((record.payload for record in records if record.kind == _PARAMETERS), b"")
    for *key, fraction, power in struct.iter_unpack("<HH3sb", payload[: len(payload) // 8 * 8]):
        if tuple(key) == _ACCEL_SCALE:
            return float(int.from_bytes(fraction, "little", signed=True) * 2.0 ** (power - 23))
    return 0.0


def _records_in(log: File, info: dict[str, str]) -> list[_Record]:
    with log.open() as source:
        content = source.read()
    if log.name == "log.bin":
        return list(_records(content))
    # Firmware up to 2.5 wrote all samples in one run.
    return [_Record(_ACTIVITY, int(info["Start Date"]) / _TICKS_PER_S - _YEAR_1_TO_1970_S, content)]


def _records(log: bytes) -> Iterator[_Record]:
    """Yields the records, and searches for the next valid one after damage. Zeros are padding."""
    parity = np.bitwise_xor.accumulate(np.frombuffer(log, np.uint8)).data
    valid_end, start = 0, log.find(_SEPARATOR)
    while 0 <= start < len(log) - _HEADER.size:
        _, kind, second, size = _HEADER.unpack_from(log, start)
        stop = start + _HEADER.size + size + 1
        is_valid = stop <= len(log) and parity[stop - 1] ^ parity[start] ^ _SEPARATOR == 0xFF
        # One in 256 false starts passes the checksum, but few of those end at another record.
        if is_valid and (start == valid_end or log[stop : stop + 1] in (b"", bytes([_SEPARATOR]))):
            if log[valid_end:start].strip(b"\0"):
                yield _Record(_DAMAGED)
            yield _Record(kind, second, log[start + _HEADER.size : stop - 1])
            valid_end = stop
        start = log.find(_SEPARATOR, max(valid_end, start + 1))
    if log[valid_end:].strip(b"\0"):
        yield _Record(_DAMAGED)


def _samples(records: list[_Record], rate_hz: float) -> tuple[Floats, NDArray[np.float32]]:
    """Returns the times, and the counts along x, y and z. It decodes an hour at a time."""
    total = sum(record.sample_count for record in records)
    time_s, counts, done = np.empty(total), np.empty((total, 3), np.float32), 0
    for (kind, per_record, size, _), run in groupby(
        records, lambda r: (r.kind, r.sample_count, len(r.payload), r.second // 3600)
    ):
        batch = list(run)
        payloads = np.frombuffer(b"".join(r.payload for r in batch), np.uint8).reshape(-1, size)
        rows = slice(done, done := done + per_record * len(batch))
        seconds = [record.second for record in batch]
        time_s[rows] = np.add.outer(seconds, np.arange(per_record) / rate_hz).ravel()
        if kind == _ACTIVITY2:
            values = payloads[:, : 6 * per_record].view("<i2")
        else:
            values = _unpack_12_bit(payloads)
        order = [1, 0, 2] if kind == _ACTIVITY else [0, 1, 2]
        counts[rows] = values[:, : 3 * per_record].reshape(-1, 3)[:, order]
    return time_s, counts


def _unpack_12_bit(payloads: NDArray[np.uint8]) -> NDArray[np.int16]:
    """Unpacks each row's signed 12-bit numbers, which are stored two in three bytes."""
    padded = np.pad(payloads, ((0, 0), (0, -payloads.shape[1] % 3))).astype(np.int16)
    high, middle, low = (padded[:, at::3] for at in range(3))
    left_aligned = np.stack([high << 8 | middle, middle << 12 | low << 4], axis=-1)
    return np.asarray(left_aligned >> 4).reshape(len(payloads), -1)


def _warnings(records: list[_Record]) -> Iterator[str]:
    if damaged := sum(record.kind == _DAMAGED for record in records):
        yield f"damaged file: left out {damaged} of its sections, which fail their checksums"
    if sleeps := sum((r.kind, r.payload) == (_EVENT, _FALLS_ASLEEP) for r in records):
        yield f"idle sleep: the device paused in {sleeps} of its still periods, leaving gaps"


ACTIGRAPH = Reader(
    name="ActiGraph .gt3x",
    accepts=_is_log,
    read=_read,
    default_site="waist",
    sidecars=lambda log: map(log.beside, ("info.txt", "calibration.json")),
)
