"""The events of a C3D file: its EVENT group, or else the up to 18 in its header.

`c3d.Reader` refuses a file for a fault in any parameter, so we look for the EVENT group ourselves
and leave only its decoding to the library.
"""

import io
import struct
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np

from gaitbench.formats.events.annotations import Annotation, AnnotationFile
from gaitbench.formats.events.reading import Reading
from gaitbench.formats.tables.files import File
from gaitbench.model import InputError

_MAGIC_BYTE = 0x50  # the second byte of every C3D file
_BLOCK_BYTES, _MOST_BLOCKS = 512, 510  # up to the end of the parameters
_PARAMETERS = ("TIMES", "LABELS", "CONTEXTS", "SUBJECTS", "USED")


def read_c3d(file: File, _head: Sequence[str]) -> AnnotationFile | None:
    with file.open() as source:
        opening = source.read(_BLOCK_BYTES)
        if opening[1:2] != bytes([_MAGIC_BYTE]) or b"\0" not in opening:
            return None
        opening += source.read(_BLOCK_BYTES * _MOST_BLOCKS)
    try:
        annotations = list(_events(opening))
    except Exception as error:  # the library has no error type for damage
        raise InputError(f"{file}: not a valid C3D file ({error}). Export it again.") from error
    return AnnotationFile(Reading(file, "C3D"), annotations)


def _events(content: bytes) -> Iterator[Annotation]:
    from c3d import c3d

    first = (content[0] - 1) * _BLOCK_BYTES
    types = c3d.DataTypes(content[first + 3])
    records = _event_records(content[first:], ">" if types.is_mips else "<")
    group = {n: c3d.Param(n, types, handle=records[n]) for n in _PARAMETERS if n in records}
    if not (group.keys() >= {"TIMES", "LABELS"} and group["TIMES"].num_elements):
        header = c3d.Header(source := io.BytesIO(content))
        header._processor_convert(types, source)
        for time_s, label in zip(header.event_timings, header.event_labels, strict=True):
            yield Annotation(time_s := round(float(time_s), 6), time_s, label.strip("\0 "))
        return
    times_s = np.reshape(group["TIMES"].float_array, (-1, 2)).astype(float) @ [60, 1]
    count = group["USED"].int16_value if "USED" in group else len(times_s)
    texts = (_texts(group.get(name), count) for name in ("LABELS", "CONTEXTS", "SUBJECTS"))
    for time_s, label, side, subject in zip(times_s.round(6).tolist(), *texts, strict=False):
        yield Annotation(time_s, time_s, label, side=side, of={"subject": subject})


def _texts(parameter: Any, count: int) -> list[str]:
    given = np.ravel(parameter.string_array) if parameter and parameter.num_elements else ()
    return [*(text.strip("\0 ") for text in given), *[""] * count][:count]


def _event_records(section: bytes, order: str) -> dict[str, IO[bytes]]:
    """The EVENT group's parameters by name. Each record holds the offset of the next one."""
    parameters: dict[int, dict[str, IO[bytes]]] = {}
    group, at, end = 0, 4, section[2] * _BLOCK_BYTES
    while at < end:
        try:
            length, number = struct.unpack_from("bb", section, at)
            body = at + 2 + abs(length)
            [next_offset] = struct.unpack_from(f"{order}H", section, body) if length else [0]
        except struct.error:
            if parameters.get(group, {}).keys() >= set(_PARAMETERS):
                break
            raise ValueError("it ends among its parameters") from None
        name = section[at + 2 : body].decode("latin-1").upper()
        if number < 0 and name == "EVENT":
            group = group or -number
        at = body + next_offset if next_offset else end
        if number > 0:
            parameters.setdefault(number, {}).setdefault(name, io.BytesIO(section[body + 2 : at]))
    return parameters.get(group, {})
