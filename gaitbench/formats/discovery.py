"""Finds the trials in files and folders, to be read later and perhaps by another process."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench.formats.devices.assemble import read_part
from gaitbench.formats.devices.binary.parquet import PARQUET
from gaitbench.formats.devices.binary.unsupported import refuse_if_known
from gaitbench.formats.devices.naming import rate_named, site_of, split_name
from gaitbench.formats.devices.phyphox import PHYPHOX
from gaitbench.formats.devices.plain_table import PLAIN_TABLE
from gaitbench.formats.devices.reader import (
    EXTENSIONS,
    Part,
    Reader,
    Request,
    bare_name,
    sensor_of,
    sensor_of_path,
)
from gaitbench.formats.devices.registry import BINARY_READERS, READERS, reader_for
from gaitbench.formats.public.data_folder import resolve_path
from gaitbench.formats.stored.trial_folder import is_trial_folder, read_person_and_study
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.files import File, first_bytes, members, reading
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.text import read_head
from gaitbench.model import (
    CHANNEL_FIELDS,
    SITES,
    InputError,
    check_site_or_place,
    place_of,
    side_of,
)
from gaitbench.model.damage import damage_warning

_DATA_FILE = rf".*\.({EXTENSIONS}|dat|log)"


@dataclass(frozen=True)
class _Found:
    """One device's recording. `path` is its file, or the folder or archive of its files."""

    path: Path
    reader: Reader
    files: tuple[File, ...]
    recognised: bool = True


_Entry = StoredTrial | _Found


def find_trials(
    paths: Iterable[str | Path],
    *,
    sites: Sequence[str] = (),
    likely_places: Sequence[str] = (),
    layout: Layout | None = None,
) -> list[StoredTrial]:
    """Returns the trials at or below these paths, in order.

    A single entry in `sites`, which may be a place such as 'shank', applies to every device file.
    Several entries go with the files in order, and make one trial. Without `sites`, a file's name
    decides, and then the format's default site, if that is among any `likely_places`. Files whose
    names differ only in the site also make one trial.
    """
    layout = layout or Layout()
    for site in sites:
        check_site_or_place(site)
    roots = [resolve_path(Path(path)) for path in paths]
    found = [entry for root in roots for entry in _search(root, layout)]
    found = _by_sensor(_with_companions(found))
    if len(sites) > 1:
        return [_one_trial(found, sites, layout)]
    trials: list[StoredTrial] = []
    for entry in found:
        if isinstance(entry, StoredTrial):
            trials.append(entry)
        else:
            trials += _trials_of(entry, _part(entry, "".join(sites), likely_places, layout))
    if found and not trials:
        [path, *_] = (entry.path for entry in found if isinstance(entry, _Found))
        raise InputError(f"{path}: only describes a recording. Give the file with the data.")
    return _with_unique_names(_joined_by_name(trials))


def _part(found: _Found, given: str, likely_places: Sequence[str], layout: Layout) -> Part:
    name, default = bare_name(found.path), found.reader.default_site
    named = split_name(name)
    place, side = place_of(given) or named.place, side_of(given) or named.side
    guess: str = "shank" if side and default == "waist" else place_of(default or "waist")
    if likely_places and guess not in likely_places:
        guess = likely_places[0]
    site = site_of(place or guess, side or "right")
    warning = ""
    if default is not None and not (place and (side or place in SITES)):
        warning = (
            f"unknown site: taken to be {site}; give --site if it is not, to 'convert' or 'analyze'"
        )
    return Part(found.reader.name, Request(found.files, name, site, layout, warning))


def _trials_of(found: _Found, part: Part) -> list[StoredTrial]:
    folder, name = found.path.parent, part.request.name
    if not found.reader.has_several_trials:
        return [StoredTrial(folder, name, name, (part,))]
    return [
        StoredTrial(folder, trial.name, trial.subject.id, (replace(part, index=index),))
        for index, trial in enumerate(read_part(part))
    ]


def _one_trial(found: list[_Entry], sites: Sequence[str], layout: Layout) -> StoredTrial:
    devices = [entry for entry in found if isinstance(entry, _Found) and entry.reader.default_site]
    if not len(found) == len(devices) == len(sites):
        raise InputError(
            f"{len(sites)} sites were given for {len(devices)} recordings of one sensor each. "
            "Give --site once for all, or once for each file, in order."
        )
    parts = tuple(_part(d, site, (), layout) for d, site in zip(devices, sites, strict=True))
    if len({part.request.site for part in parts}) < len(parts):
        raise InputError(f"--site {', '.join(sites)}: a trial has one sensor at each site.")
    name = split_name(parts[0].request.name).rest or parts[0].request.name
    return StoredTrial(devices[0].path.parent, name, name, parts)


def _joined_by_name(trials: list[StoredTrial]) -> list[StoredTrial]:
    """Joins trials whose names differ only in the site."""
    groups = defaultdict(list)
    for index, trial in enumerate(trials):
        named = split_name(trial.name)
        one_sensor = trial.parts and READERS[trial.parts[0].format].default_site
        joinable = one_sensor and (named.place or named.side)
        groups[(trial.folder, named.rest) if joinable else index].append(index)
    joined = dict(enumerate(trials))
    for first, *others in groups.values():
        parts = tuple(part for index in (first, *others) for part in trials[index].parts)
        if others and len({part.request.site for part in parts}) == len(parts):
            folder = trials[first].folder
            name = split_name(trials[first].name).rest or bare_name(folder)
            joined[first] = StoredTrial(folder, name, name, parts)
            for index in others:
                del joined[index]
    return list(joined.values())


def _with_unique_names(trials: list[StoredTrial]) -> list[StoredTrial]:
    """Numbers trials that would share a name, such as those of walk.csv and walk.xlsx."""
    taken: dict[Path, StoredTrial] = {t.folder / t.name: t for t in trials if not t.parts}
    named = []
    for trial in trials:
        name, count = trial.name, 1
        while taken.setdefault(trial.folder / name, trial) != trial:
            count += 1
            name = f"{trial.name}_{count}"
        named.append(replace(trial, name=name))
    return named


def _search(path: Path, layout: Layout) -> list[_Entry]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    path = path.resolve().parent if path.name == "trial.json" else path
    # A link to a file keeps its own name, which may hold the site or the sensor.
    full = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    with reading(path):
        found = list(_walk(full, layout, set()))
    if found:
        return found
    refuse_if_known(path)
    if path.is_dir() or len(files := members(full)) != 1:
        raise InputError(
            f"{path}: holds no trials. A trial is a folder with a trial.json, or a device file "
            "with motion data; give such a file itself to learn why it is not recognised, or name "
            "its columns with 'gaitbench convert --columns'."
        )
    # Reading it as a table gives an error that says what it lacks.
    return [_Found(full, _table_reader(files[0]), tuple(files), recognised=False)]


def _walk(path: Path, layout: Layout, seen: set[Path]) -> Iterator[_Entry]:
    if is_trial_folder(path):
        path = path.resolve()
        person, study = read_person_and_study(path)
        yield StoredTrial(path.parent, path.name, person, layout=layout, study=study)
    elif not path.is_dir():
        known = [(file, reader) for file in members(path) if (reader := _reader(file, layout))]
        for file, reader in known:
            yield _Found(path if len(known) == 1 else file.virtual_path, reader, (file,))
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        for entry in sorted(path.iterdir()):
            is_data = entry.is_file() and re.fullmatch(_DATA_FILE, entry.name.lower())
            if entry.name.startswith((".", "~$")):
                continue
            if is_data and sensor_of(File(entry)) in CHANNEL_FIELDS:
                yield from _unless_damaged(entry, layout)
            elif is_data or entry.is_dir():
                yield from _walk(entry, layout, seen)


def _unless_damaged(path: Path, layout: Layout) -> list[_Entry]:
    """Skips a damaged file such as walk_gyro.csv, so that the other sensors are still read."""
    try:
        if path.stat().st_size:
            return list(_walk(path, layout, set()))
        cause = "it is empty"
    except InputError as error:
        cause = str(error)
    logging.getLogger("gaitbench").warning("warning: %s", damage_warning(str(path), cause))
    return []


def _reader(file: File, layout: Layout) -> Reader | None:
    """Returns the file's own reader, or a table reader if the user's layout has to be followed."""
    reader = reader_for(file)
    if reader in BINARY_READERS or not layout.describes_table:
        return reader
    if reader:
        return reader if reader.takes_layout else _table_reader(file)
    headers = [normalise_name(name) for name in layout.columns.values() if not name.isdecimal()]
    has_headers = headers and all(header in normalise_name(read_head(file)) for header in headers)
    return _table_reader(file) if has_headers else None


def _table_reader(file: File) -> Reader:
    return PARQUET if first_bytes(file).startswith(PARQUET.magic) else PLAIN_TABLE


def _with_companions(found: list[_Entry]) -> list[_Entry]:
    """Gathers the files that an app writes for the sensors of one recording."""
    entries: dict[object, _Entry] = {}
    for index, entry in enumerate(found):
        if isinstance(entry, _Found) and entry.reader.companions:
            [file] = entry.files
            if re.fullmatch(entry.reader.companions, normalise_name(bare_name(file.virtual_path))):
                key = (file.virtual_path.parent, entry.reader.name)
                earlier = entries.get(key)
                files = (*earlier.files, file) if isinstance(earlier, _Found) else (file,)
                entries[key] = _Found(file.virtual_path.parent, entry.reader, files)
                continue
        entries[index] = entry
    # A wildcard over an export also matches its metadata files, which are dropped.
    exports = {key[0] for key in entries if isinstance(key, tuple)}
    return [
        entry
        for entry in entries.values()
        if isinstance(entry, StoredTrial) or entry.recognised or entry.path.parent not in exports
    ]


def _by_sensor(found: list[_Entry]) -> list[_Entry]:
    """Gathers tables whose names differ only in the sensor, as walk_acc.csv and walk_gyro.csv."""
    entries = dict(enumerate(found))
    for folder, rest, group in _sensor_groups(found):
        # A wildcard also matches files such as the magnetometer's, which are dropped.
        used = [e for e in group.values() if e.recognised or sensor_of_path(e.path)[0] != "other"]
        files = tuple(file for entry in used for file in entry.files)
        names = [bare_name(file.virtual_path) for file in files]
        readers = {entry.reader for entry in used}
        # A phyphox experiment may use custom column names for only some of its sensors.
        readers = {PLAIN_TABLE} if readers == {PLAIN_TABLE, PHYPHOX} else readers
        distinct = {(f.virtual_path.parent, bare_name(f.virtual_path).lower()) for f in files}
        if len(group) > 1 and len(readers) == 1 and len(distinct) == len(files):
            for index in group:
                del entries[index]
            entries[min(group)] = _Found(folder / _shared_name(names, rest), readers.pop(), files)
    return [entries[index] for index in sorted(entries)]


def _sensor_groups(found: list[_Entry]) -> Iterator[tuple[Path, str, dict[int, _Found]]]:
    """Yields each folder and name that sensors' files share, and those files by index."""
    groups: dict[tuple[Path, str], dict[int, _Found]] = defaultdict(dict)
    for index, entry in enumerate(found):
        if isinstance(entry, _Found):
            sensor, folder, rest = sensor_of_path(path := entry.files[0].virtual_path)
            # An app's export is one folder, whatever that is called.
            is_export = entry.reader.companions and folder == path.parent
            if sensor and (is_export or entry.reader in (PLAIN_TABLE, PARQUET)):
                groups[folder, rest][index] = entry
    for (folder, rest), group in groups.items():
        rates = {index: rate_named(entry.files[0].name) for index, entry in group.items()}
        sensor_rates = {(sensor_of(group[index].files[0]), rate) for index, rate in rates.items()}
        if len(sensor_rates) == len({sensor for sensor, _ in sensor_rates}):
            yield folder, rest, group
            continue
        # Files of one sensor at two rates are two recordings.
        for rate in dict.fromkeys(rates.values()):
            at_rate = {index: entry for index, entry in group.items() if rates[index] == rate}
            yield folder, f"{rest}_{rate}".strip("_"), at_rate


def _shared_name(names: list[str], rest: str) -> str:
    """Returns `rest`, the part that the names share, in their own spelling if possible."""
    first, *others = (re.split(r"[_ ]+", name) for name in names)
    shared = "_".join(word for word in first if all(word in other for other in others))
    return shared if normalise_name(shared) == normalise_name(rest) else rest
