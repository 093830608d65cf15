"""Reads days of samples one span at a time, so that they are never all in memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from gaitbench.formats.devices.assemble import assemble
from gaitbench.formats.devices.reader import Part, Samples, joined_samples
from gaitbench.formats.devices.registry import READERS
from gaitbench.model import Stream, Trial

_SMALLEST_FILE_BYTES = 2**25  # a smaller file needs little memory, and is not worth reading twice


@dataclass(frozen=True)
class LongRecording:
    """`outline` is the trial with its clock and warnings, but only a few of its samples."""

    parts: Sequence[Part]
    outline: Trial

    def cut_at(self, cuts_s: Sequence[float]) -> Iterator[Trial]:
        """Yields the trial up to each of these times in turn, and then the rest."""
        sensors = {part.request.site: _ChunkReader(self._chunks(part)) for part in self.parts}
        return (self._before(cut_s, sensors) for cut_s in (*cuts_s, math.inf))

    def _before(self, cut_s: float, sensors: Mapping[str, "_ChunkReader"]) -> Trial:
        streams = {
            site: Stream(**joined_samples(sensors[site].before(cut_s)), warnings=outline.warnings)
            for site, outline in self.outline.streams.items()
        }
        sampled = {site: stream for site, stream in streams.items() if len(stream)}
        return replace(self.outline, streams=sampled)

    def _chunks(self, part: Part) -> Iterator[Samples]:
        """Yields a part's samples, shifted to the time origin that `assemble` gave the outline."""
        read, origin_s = READERS[part.format].read_chunks, None
        assert read is not None
        for chunk in read(part.request.file, []):
            if origin_s is None:
                origin_s = chunk["time_s"][0] - self.outline.streams[part.request.site].time_s[0]
                origin_s = round(origin_s) if len(self.parts) > 1 else origin_s
            yield chunk | {"time_s": np.round(chunk["time_s"] - origin_s, 6)}


class _ChunkReader:
    def __init__(self, chunks: Iterator[Samples]) -> None:
        self._chunks, self._rest = chunks, next(chunks)

    def before(self, cut_s: float) -> Iterator[Samples]:
        """Yields the samples from the previous cut up to this one."""
        for chunk in chain([self._rest], self._chunks):
            row = np.searchsorted(chunk["time_s"], cut_s)
            self._rest = {name: values[row:] for name, values in chunk.items()}
            yield {name: values[:row] for name, values in chunk.items()}
            if len(self._rest["time_s"]):
                return


def long_recording(parts: Sequence[Part], name: str) -> LongRecording | None:
    """Returns None if the files are small or must be read whole, for example to sort them."""
    if not all(READERS[part.format].read_chunks for part in parts):
        return None
    if sum(part.request.file.path.stat().st_size for part in parts) <= _SMALLEST_FILE_BYTES:
        return None
    outline = assemble([replace(p, request=replace(p.request, outline=True)) for p in parts], name)
    in_order = all((np.diff(stream.time_s) >= 0).all() for stream in outline.streams.values())
    is_complete = len(outline.streams) == len(parts)
    return LongRecording(parts, outline) if in_order and is_complete else None
