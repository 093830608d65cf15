"""The interface of a device reader, and helpers that readers share."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.formats.devices.naming import sensor_named, site_of, split_label
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import (
    LONGEST_BRIDGED_GAP_S,
    SITES,
    Bools,
    Episode,
    Floats,
    InputError,
    Stream,
    Subject,
    Trial,
    place_of,
)
from gaitbench.model.damage import read_intact_parts, with_warnings

EXTENSIONS = "csv|tsv|txt|xml|json|xlsx?|mat|zip|gz|cwa|bin|gt3x|h5|hdf5|parquet"
_LONGEST_PAUSE_IN_EPISODE_S = 1.0

Samples = dict[str, Any]  # the arrays of a `Stream` by name, in the device's precision


@dataclass(frozen=True)
class Request:
    """The files of one recording, and the site to give a sensor that does not state its own.

    `site_warning` is set if that site is a guess. With `outline`, a reader that has `read_chunks`
    keeps only a few of the samples.
    """

    files: tuple[File, ...]
    name: str
    site: str
    layout: Layout = field(default_factory=Layout)
    site_warning: str = ""
    outline: bool = False

    @property
    def file(self) -> File:
        return self.files[0]

    def trial(self, stream: Stream, source: str) -> list[Trial]:
        """Returns the result of a reader that found one sensor and no reference."""
        stream = stream.warn(self.site_warning) if self.site_warning else stream
        return self._trial({self.site: stream}, source)

    def worn_at(self, label: str) -> "Request":
        """Replaces a guessed site with the one that a file states, such as 'left wrist'."""
        place, side, _ = split_label(label)
        if self.site_warning and (site := site_of(place, side)) in SITES:
            return replace(self, site=site, site_warning="")
        return self

    def read_devices(
        self, labels: Collection[str], read: Callable[[str], Stream], source: str
    ) -> list[Trial]:
        """Reads those of a file's devices whose labels name a site, or else the first device."""
        if len(labels) == 1:
            [label] = labels
            if label in SITES:
                return self._trial({label: read(label)}, source)
            return self.worn_at(label).trial(read(label), source)
        sites = self._sites_of(labels)
        name = sites.__getitem__ if sites else repr
        found, damage = read_intact_parts(sites or labels, read, name=name, tolerated=InputError)
        if sites:
            used, streams = list(sites), {}
            for label, stream in found.items():
                site = sites[label]
                guess = f"unknown site: '{label}' is taken to be {site}; give --site if it is not"
                streams[site] = stream if split_label(label).place else stream.warn(guess)
        else:
            used = list(found)[:1]
            streams = dict(self.trial(found[used[0]], source)[0].streams)
        if others := [label for label in labels if label not in used]:
            site = next(iter(streams))
            streams[site] = streams[site].warn(
                f"several sensors: read {_listed(used)}, and left out {_listed(others)}; "
                "pick another's columns with 'gaitbench convert --columns', or save it on its own"
            )
        return [with_warnings(trial, damage) for trial in self._trial(streams, source)]

    # A released `Scenario` gives access to these two, so they remain.
    doubt = property(lambda self: self.site_warning)

    def trial_of(self, devices: Mapping[str, Stream], source: str) -> list[Trial]:
        return self.read_devices(devices, devices.__getitem__, source)

    def _sites_of(self, labels: Iterable[str]) -> dict[str, str]:
        sites: dict[str, str] = {}
        # Sensors labelled only 'left' and 'right' are on the shanks, unless the user says where.
        limb = place_of(self.site) if self.site not in ("waist", "hand") else "shank"
        for label in labels:
            place, side, rest = split_label(label)
            site = site_of(place or limb, side)
            has_only_side = not re.sub(r"sensor|imu|leg|acc(el)?|[\d_]", "", rest)
            if site in SITES and site not in sites.values() and (place or has_only_side):
                sites[label] = site
        return sites

    def _trial(self, streams: Mapping[str, Stream], source: str) -> list[Trial]:
        subject = Subject(id=self.name)
        return [Trial(name=self.name, subject=subject, streams=streams, source=source)]


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(f"'{label}'" if label else "the one without a name" for label in labels)


@dataclass(frozen=True)
class Part:
    """One device's part of a trial. `index` picks among the trials that its reader returns."""

    format: str
    request: Request
    index: int = 0


@dataclass(frozen=True, kw_only=True)
class Reader:
    """One device format.

    Attributes:
        signature: A regular expression for the start of a line in the head of its files.
        magic: The first bytes of a binary format.
        accepts: A further test of a file and its head, which is '' for a binary format.
        default_site: The site if the user names none. None means that the files state theirs.
        companions: Files in one folder whose names match this pattern are one recording.
        has_several_trials: Whether a file can hold several, and so must be read to list them.
        takes_layout: Whether it follows the user's columns and units. If it does not and they are
            given, a text file is read as a plain table, and a binary one is refused.
        sidecars: Finds the other files that it consults, so that the cache notices their edits.
            Files in the same archive need not be listed.
        read_chunks: Yields one sensor's samples in chunks, and appends to a list of warnings. It
            lets days of samples be analysed in little memory.
    """

    name: str
    signature: str = ""
    magic: bytes = b""
    accepts: Callable[[File, str], bool] = lambda file, head: True
    read: Callable[[Request], list[Trial]]
    default_site: str | None
    companions: str | None = None
    has_several_trials: bool = False
    takes_layout: bool = False
    sidecars: Callable[[File], Iterable[File | None]] = lambda _: ()
    read_chunks: Callable[[File, list[str]], Iterator[Samples]] | None = None

    def matches(self, head: str) -> bool:
        return re.search(f"^(?:{self.signature})", head, re.IGNORECASE | re.MULTILINE) is not None


def bare_name(path: Path) -> str:
    """Returns a file's name without extensions such as '.csv.gz'."""
    bare = re.sub(rf"(\.({EXTENSIONS}))+$", "", path.name, flags=re.IGNORECASE)
    return bare.strip(". ") or "trial"


def sensor_of_path(path: Path) -> tuple[str, Path, str]:
    """Returns a file's sensor, and the folder and name that it shares with other sensors' files.

    If the file's name has no sensor, a folder called only 'gyroscope' or similar gives it.
    """
    sensor, rest = sensor_named(bare_name(path))
    by_folder, folder_rest = sensor_named(path.parent.name)
    if by_folder and not sensor and not folder_rest:
        return by_folder, path.parent.parent, rest
    return sensor, path.parent, rest


def sensor_of(file: File) -> str:
    return sensor_of_path(file.virtual_path)[0]


def episodes_where(time_s: Floats, marked: Bools, label: str) -> list[Episode]:
    """Returns an episode for each run of marked samples. A gap in the recording ends a run."""
    linked = marked[1:] & marked[:-1] & (np.abs(np.diff(time_s)) <= _LONGEST_PAUSE_IN_EPISODE_S)
    starts_s, ends_s = time_s[marked & np.r_[True, ~linked]], time_s[marked & np.r_[~linked, True]]
    return [Episode(min(span), max(span), label) for span in np.c_[starts_s, ends_s].tolist()]


def joined_samples(chunks: Iterable[Samples]) -> Samples:
    """Joins chunks by growing the arrays in place. Concatenating would need twice the memory."""
    grown, chunk = defaultdict[str, bytearray](bytearray), Samples()
    for chunk in chunks:
        for name, values in chunk.items():
            grown[name] += np.ascontiguousarray(values).data
    return {
        name: np.frombuffer(grown[name], like.dtype).reshape(-1, *like.shape[1:])
        for name, like in chunk.items()
    }


def merge_channels(streams: Sequence[Stream]) -> Stream:
    """Interpolates a device's streams to the first one's stamps. Earlier channels have priority."""
    merged = streams[0]
    for stream in streams[1:]:
        new = {name: v for name, v in stream.channels.items() if name not in merged.channels}
        if new and not np.array_equal(stream.time_s, merged.time_s):
            new = {name: values_at(merged.time_s, stream.time_s, v) for name, v in new.items()}
            if not any(np.isfinite(values).any() for values in new.values()):
                merged = merged.warn(
                    f"no common clock: left out {', '.join(new)}, which does not overlap with "
                    f"{next(iter(merged.channels))}; if they started together, give --rate"
                )
                continue
            merged = merged.warn(
                f"resampled: {', '.join(new)} was logged at other instants than "
                f"{next(iter(streams[0].channels))}, and is interpolated to those"
            )
        merged = merged.with_channels(new).warn(*stream.warnings)
    return merged


def values_at(wanted_s: Floats, time_s: Floats, values: Floats) -> Floats:
    """Interpolates the values at `wanted_s`, with NaN in a gap and beyond the ends."""
    order = np.argsort(time_s, kind="stable")
    time_s, values = time_s[order], values[order]
    found = np.column_stack([np.interp(wanted_s, time_s, column) for column in values.T])
    edges_s = np.r_[-np.inf, time_s, np.inf]
    after = np.searchsorted(edges_s, wanted_s)
    in_gap = edges_s[after] - edges_s[after - 1] > LONGEST_BRIDGED_GAP_S
    found[in_gap & (edges_s[after] != wanted_s)] = np.nan
    return found
