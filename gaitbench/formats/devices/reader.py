"""What a reader of one device format is given and provides, and helpers that readers share."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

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
    Stream,
    Subject,
    Trial,
    place_of,
)

_LONGEST_PAUSE_IN_EPISODE_S = 1.0


@dataclass(frozen=True)
class Request:
    """One recording's files, and the site to give a sensor that does not state its own.

    `doubt` is the warning that goes with that site, if it is a guess.
    """

    files: tuple[File, ...]
    name: str
    site: str
    layout: Layout = field(default_factory=Layout)
    doubt: str = ""

    @property
    def file(self) -> File:
        return self.files[0]

    def trial(self, stream: Stream, source: str) -> list[Trial]:
        """What a reader of one sensor without truth returns."""
        return self._trial({self.site: stream.warn(self.doubt) if self.doubt else stream}, source)

    def worn_at(self, label: str) -> "Request":
        """With the site that a file states, such as 'left wrist', in place of a guess."""
        named = split_label(label)
        site = site_of(named.place, named.side)
        return replace(self, site=site, doubt="") if self.doubt and site in SITES else self

    def trial_of(self, devices: Mapping[str, Stream], source: str) -> list[Trial]:
        """From streams under the file's own labels: those that tell a site, or else the first."""
        if len(devices) == 1:
            [(label, stream)] = devices.items()
            if label in SITES:
                return self._trial(devices, source)
            return self.worn_at(label).trial(stream, source)
        streams, used = {}, []
        # Sensors called just left and right are on the legs, unless the user says where.
        limb = place_of(self.site) if self.site not in ("waist", "hand") else "shank"
        for label, stream in devices.items():
            named = split_label(label)
            site = site_of(named.place or limb, named.side)
            is_bare = bool(named.place) or not re.sub(
                r"sensor|imu|leg|acc(el)?|[\d_]", "", named.rest
            )
            if site in SITES and site not in streams and is_bare:
                doubt = f"unknown site: '{label}' is taken to be {site}; give --site if it is not"
                streams[site] = stream if named.place else stream.warn(doubt)
                used.append(label)
        if not streams:
            used = [next(iter(devices))]
            streams = dict(self.trial(devices[used[0]], source)[0].streams)
        if others := [label for label in devices if label not in used]:
            site = next(iter(streams))
            streams[site] = streams[site].warn(
                f"several sensors: read {_listed(used)}, and left out {_listed(others)}; "
                "pick another's columns with 'gaitbench convert --columns', or save it on its own"
            )
        return self._trial(streams, source)

    def _trial(self, streams: Mapping[str, Stream], source: str) -> list[Trial]:
        subject = Subject(id=self.name)
        return [Trial(name=self.name, subject=subject, streams=streams, source=source)]


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(f"'{label}'" if label else "the one without a name" for label in labels)


@dataclass(frozen=True)
class Part:
    """One device's share of a trial: the `index`th trial that its reader finds."""

    format: str
    request: Request
    index: int = 0


@dataclass(frozen=True, kw_only=True)
class Reader:
    """One format. `signature` is a regular expression for a line in its files' openings.

    `usual_site` is assumed when the user names none; None means that the files state their
    sites. Files in one folder whose names match `companions` are one recording. A format that can
    hold `several` trials in a file has to be read to list them. One that `takes_layout` follows
    the user's columns and units itself; any other is then read as a plain table.

    `sidecars` finds the other files that reading a file consults, so that the cache notices when
    they change. Those in the same archive need no mention.
    """

    name: str
    signature: str
    read: Callable[[Request], list[Trial]]
    usual_site: str | None
    companions: str | None = None
    several: bool = False
    takes_layout: bool = False
    sidecars: Callable[[File], Iterable[File | None]] = lambda _: ()

    def recognises(self, head: str) -> bool:
        return re.search(f"^(?:{self.signature})", head, re.IGNORECASE | re.MULTILINE) is not None

    def claims(self, file: File, head: str) -> bool:
        """For formats that the opening alone does not tell."""
        return self.recognises(head)


def bare_name(path: Path) -> str:
    """A file's name without its endings, such as '.csv.gz'."""
    endings = "csv|tsv|txt|xml|json|xlsx?|mat|zip|gz|cwa|bin|gt3x|h5|hdf5|parquet"
    bare = re.sub(rf"(\.({endings}))+$", "", path.name, flags=re.IGNORECASE)
    return bare.strip(". ") or "trial"


def sensor_at(place: Path) -> tuple[str, Path, str]:
    """A file's sensor, and the folder and the name that it shares with its fellow files.

    If its name tells no sensor, a folder called just 'gyroscope' or the like does.
    """
    sensor, rest = sensor_named(bare_name(place))
    by_folder, besides = sensor_named(place.parent.name)
    if by_folder and not sensor and not besides:
        return by_folder, place.parent.parent, rest
    return sensor, place.parent, rest


def episodes_where(time_s: Floats, marked: Bools, label: str) -> list[Episode]:
    """An episode for each run of marked samples; a gap in the recording ends one."""
    linked = marked[1:] & marked[:-1] & (np.abs(np.diff(time_s)) <= _LONGEST_PAUSE_IN_EPISODE_S)
    starts_s, ends_s = time_s[marked & np.r_[True, ~linked]], time_s[marked & np.r_[~linked, True]]
    return [Episode(min(span), max(span), label) for span in np.c_[starts_s, ends_s].tolist()]


def merge_channels(streams: Sequence[Stream]) -> Stream:
    """One device's sensors, logged apart, on the stamps of the first. Earlier channels win."""
    merged = streams[0]
    for stream in streams[1:]:
        new = {name: v for name, v in stream.channels.items() if name not in merged.channels}
        if new and not np.array_equal(stream.time_s, merged.time_s):
            new = {name: values_at(merged.time_s, stream.time_s, v) for name, v in new.items()}
            if not any(np.isfinite(values).any() for values in new.values()):
                merged = merged.warn(
                    f"no common clock: left out {', '.join(new)}, which shares no time with "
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
    """Interpolates, but neither across a gap nor past the ends."""
    order = np.argsort(time_s, kind="stable")
    time_s, values = time_s[order], values[order]
    found = np.column_stack([np.interp(wanted_s, time_s, column) for column in values.T])
    edges_s = np.r_[-np.inf, time_s, np.inf]
    after = np.searchsorted(edges_s, wanted_s)
    in_gap = edges_s[after] - edges_s[after - 1] > LONGEST_BRIDGED_GAP_S
    found[in_gap & (edges_s[after] != wanted_s)] = np.nan
    return found
