"""Encodes a trial or plain data as a checksum, JSON and raw arrays. Decoding runs no code."""

import json
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64

from gaitbench.model import Episode, Steps, Stream, Subject, Trial, Truth
from gaitbench.model.wall_clock import Clock

_TYPES = {kind.__name__: kind for kind in (Trial, Subject, Stream, Truth, Steps, Episode, Clock)}
_HEADER = struct.Struct("<QQ")  # the checksum of all that follows, and the length of the JSON
_ALIGNMENT_BYTES = 16
_ARRAY, _TYPE = "$array", "$type"  # chosen not to clash with the names of a trial's attributes


class Encoded(NamedTuple):
    """`text` is the value as JSON, in which each array is replaced by its index and shape."""

    text: bytes
    arrays: Sequence[NDArray[np.uint8]]


def encode(whole: object) -> Encoded:
    """Arrays are not copied, unless they are strided views."""
    arrays: list[NDArray[np.uint8]] = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            order: Any = "F" if value.ndim > 1 and value.strides[0] < value.strides[1] else "C"
            arrays.append(value.ravel(order).view(np.uint8))
            return {_ARRAY: [len(arrays) - 1, value.dtype.str, value.shape, order]}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Mapping):
            return dict(value)
        return {_TYPE: type(value).__name__, **vars(value)}

    return Encoded(json.dumps(whole, default=plain, separators=(",", ":")).encode(), arrays)


def decode(encoded: Encoded) -> Any:
    def restored(fields: dict[str, Any]) -> Any:
        if _ARRAY in fields:
            index, dtype, shape, order = fields[_ARRAY]
            array = encoded.arrays[index].view(dtype).reshape(shape, order=order)
            array.flags.writeable = False
            return array
        if _TYPE not in fields:
            return fields
        # Skips validation, which was done before it was cached.
        instance = object.__new__(_TYPES[fields.pop(_TYPE)])
        vars(instance).update({name: _with_tuples(value) for name, value in fields.items()})
        return instance

    return json.loads(encoded.text, object_hook=restored)


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if type(value) is list else value


def to_chunks(encoded: Encoded, key: str) -> list[bytes | memoryview]:
    """The checksum covers the key, so that an entry is valid under its own name only."""
    json_part = json.dumps([array.size for array in encoded.arrays]).encode() + b"\n" + encoded.text
    chunks: list[bytes | memoryview] = [json_part, _padding(_HEADER.size + len(json_part))]
    for array in encoded.arrays:
        chunks += [array.data, _padding(array.size)]
    return [_HEADER.pack(_checksum(key, *chunks), len(json_part)), *chunks]


def from_bytes(content: bytearray, key: str) -> Any:
    """Returns None if the bytes are truncated or corrupt. Arrays are views of `content`."""
    try:
        checksum, json_bytes = _HEADER.unpack_from(content)
        if _checksum(key, memoryview(content)[_HEADER.size :]) != checksum:
            return None
        offset = _HEADER.size + json_bytes
        sizes, _, text = bytes(content[_HEADER.size : offset]).partition(b"\n")
        whole, arrays = np.frombuffer(content, np.uint8), []
        for size in json.loads(sizes):
            offset += len(_padding(offset))
            arrays.append(whole[offset : offset + size])
            offset += size
        return decode(Encoded(text, arrays))
    except (struct.error, ValueError, LookupError, TypeError):
        return None


def _checksum(key: str, *chunks: bytes | memoryview) -> int:
    digest = xxh3_64(key.encode())
    for chunk in chunks:
        digest.update(chunk)
    return digest.intdigest()


def _padding(after_bytes: int) -> bytes:
    return bytes(-after_bytes % _ALIGNMENT_BYTES)
