"""Resamples a finished stream to an even rate, one stretch between gaps at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from gaitbench.model import LONGEST_BRIDGED_GAP_S, Floats, NotApplicable, Stream
from gaitbench.signals.filters import lowpass

_MAX_SAMPLES_AT_ONCE = 1_000_000


def even_pieces(
    stream: Stream,
    channels: Sequence[str],
    *,
    rate_hz: float,
    anti_alias: bool = True,
    shortest_s: float = 1.0,
    grid_s: float | None = None,
) -> Iterator[tuple[Floats, Floats]]:
    """Yields (time_s, values) at an even rate, one pair per stretch between gaps.

    `values` has three columns for each whole channel ("acc") and one for each axis ("gyr_y").
    Without `anti_alias` a faster stream is just sampled, as by an app that polls its sensor. With
    `grid_s`, each stretch starts a multiple of `grid_s` after the first. A method that works in
    blocks then gets the same blocks as it would without the gap.
    """
    origin_s = None
    for piece_s, piece in unbroken_pieces(stream, channels):
        if len(piece_s) < 2 or (span_s := piece_s[-1] - piece_s[0]) < shortest_s:
            continue
        oversampling = (len(piece_s) - 1) / span_s / rate_hz
        factor = int(np.ceil(oversampling - 0.1)) if anti_alias and oversampling > 1.1 else 1
        fine_hz = rate_hz * factor
        origin_s = piece_s[0] if origin_s is None else origin_s
        wait_s = round(origin_s - piece_s[0], 6) % grid_s if grid_s else 0.0
        wait_s = wait_s if wait_s <= span_s - shortest_s else 0.0
        count = int((span_s - wait_s) * fine_hz + 1e-6) + 1
        even_s = piece_s[0] + wait_s + np.arange(count) / fine_hz
        even = piece
        if len(even_s) != len(piece_s) or np.abs(even_s - piece_s).max() > 1e-9:
            even = np.array([np.interp(even_s, piece_s, column) for column in piece.T]).T
        if factor > 1:
            even = lowpass(even, cutoff_hz=0.4 * rate_hz, rate_hz=fine_hz)
        yield even_s[::factor], even[::factor]


def unbroken_pieces(stream: Stream, channels: Sequence[str]) -> Iterator[tuple[Floats, Floats]]:
    """Splits at gaps, and every million samples to limit memory, which may lose a step or two."""
    for part in parts_of(stream):
        time_s, values = complete_rows(part, channels)
        (before_gaps,) = (time_s[1:] - time_s[:-1] > LONGEST_BRIDGED_GAP_S).nonzero()
        for start, stop in pairwise([0, *before_gaps + 1, len(time_s)]):
            yield time_s[start:stop], values[start:stop]


def parts_of(stream: Stream) -> Iterator[Stream]:
    """Consecutive parts of at most a million samples."""
    for first in range(0, len(stream), _MAX_SAMPLES_AT_ONCE):
        rows = slice(first, first + _MAX_SAMPLES_AT_ONCE)
        yield stream if len(stream) <= _MAX_SAMPLES_AT_ONCE else stream.take(rows)


def usable_pieces(
    stream: Stream, channels: Sequence[str], *, rate_hz: float, anti_alias: bool = True
) -> list[tuple[Floats, Floats]]:
    """As `even_pieces`, but raises `NotApplicable` if there is no usable signal."""
    pieces = list(even_pieces(stream, channels, rate_hz=rate_hz, anti_alias=anti_alias))
    if not pieces:
        raise NotApplicable(
            f"needs at least 1 s of signal with no gap over {LONGEST_BRIDGED_GAP_S} s"
        )
    return pieces


def complete_rows(stream: Stream, channels: Sequence[str]) -> tuple[Floats, Floats]:
    """The complete rows of the wanted columns, in time order."""
    values, time_s = columns_of(stream, channels), stream.time_s
    finite = np.isfinite(values)
    if finite.all() and (time_s[1:] >= time_s[:-1]).all():
        return time_s, values
    rows = np.flatnonzero(finite.all(axis=1))
    rows = rows[np.argsort(stream.time_s[rows], kind="stable")]
    return stream.time_s[rows], values[rows]


def columns_of(stream: Stream, channels: Sequence[str]) -> Floats:
    """A copy of these channels or axes, with each column contiguous in memory."""
    present, columns = stream.channels, []
    for channel in channels:
        name, _, axis = channel.partition("_")
        columns += [present[name][:, "xyz".index(letter)] for letter in axis or "xyz"]
    return np.array(columns).T
