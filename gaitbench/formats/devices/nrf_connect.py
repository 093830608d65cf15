"""Reads nRF Connect macros with packets of the shank device of Breitman, Yona and Fischer."""

import re

import numpy as np

from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.units import DEGREE_RAD
from gaitbench.formats.tables.xml_stream import elements
from gaitbench.model import InputError, Stream, Trial

_PACKET = np.dtype([("micro_dps", ">i4"), ("ms", ">u4")])
_DATA_CHARACTERISTIC = "19120001"


def _read(request: Request) -> list[Trial]:
    packets = np.frombuffer(_payload(request), _PACKET)
    # When a poll finds no fresh reading, the firmware stores the last packet with its bytes
    # reversed. A second such poll reverses them back, which repeats the packet.
    stale = np.r_[False, packets[1:] == packets[:-1].byteswap()]
    kept = packets[~stale]
    gyr_radps = np.full((len(kept), 3), np.nan)
    # The device counts a forward swing as positive.
    gyr_radps[:, 1] = -1e-6 * DEGREE_RAD * kept["micro_dps"]
    stream = Stream(time_s=(kept["ms"].astype(float) - kept["ms"][0]) / 1000, gyr_radps=gyr_radps)
    if stale.any():
        stream = stream.warn(
            f"byte-swapped packets: dropped {stale.sum()}, the first being sample "
            f"{stale.argmax()} (from 0); the firmware writes one when it has no fresh reading"
        )
    return request.trial(stream, "nRF Connect, from the shank device")


def _payload(request: Request) -> bytes:
    packets: list[str] = []
    for wait in elements(request.file, root="macro", tag="wait-for-notification"):
        characteristic = wait.get("characteristic-uuid", _DATA_CHARACTERISTIC)
        if not characteristic.startswith(_DATA_CHARACTERISTIC):
            continue
        for value in wait.iter("assert-value"):
            digits = value.get("value", "").strip()
            if not re.fullmatch(r"[0-9a-fA-F]{16}", digits):
                raise InputError(
                    f"{request.file}, sample {len(packets)}: '{digits[:40]}' is not 16 hex digits. "
                    "Remove that element, or record again."
                )
            packets.append(digits)
    if not packets:
        raise InputError(
            f"{request.file}: no packets from the shank device. Record the macro while it replays."
        )
    return bytes.fromhex("".join(packets))


NRF_CONNECT = Reader(
    name="nRF Connect", signature=r".*<macro[\s>]", read=_read, default_site="shank_right"
)
