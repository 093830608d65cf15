"""Finds the trials in files and folders, to be read later and perhaps by another process."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench.formats.devices.assemble import read_part
from gaitbench.formats.devices.binary.parquet import PARQUET
from gaitbench.formats.devices.binary.recognition import (
    BINARY_ENDINGS,
    BINARY_READERS,
    refuse_if_known,
    table_reader_for,
)
from gaitbench.formats.devices.naming import rate_named, site_of, split_name
from gaitbench.formats.devices.phyphox import PHYPHOX
from gaitbench.formats.devices.plain_table import PLAIN_TABLE
from gaitbench.formats.devices.reader import Part, Reader, Request, bare_name, sensor_at
from gaitbench.formats.devices.registry import READERS, reader_for
from gaitbench.formats.public.data_folder import located
from gaitbench.formats.stored.trial_folder import is_trial_folder, read_person_and_study
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.files import File, members, reading
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.table import plain
from gaitbench.formats.tables.text import read_head
from gaitbench.model import (
    SITES,
    InputError,
    check_site_or_place,
    place_of,
    side_of,
)

_DATA_ENDINGS = rf".*\.(csv|tsv|txt|dat|log|xml|json|xlsx?|mat|zip|gz|{BINARY_ENDINGS})"


@dataclass(frozen=True)
class _Found:
    """One device's recording. `place` is its file, or the folder or archive of its files."""

    place: Path
    reader: Reader
    files: tuple[File, ...]
    recognised: bool = True


def find_trials(
    paths: Iterable[str | Path],
    *,
    sites: Sequence[str] = (),
    likely_places: Sequence[str] = (),
    layout: Layout | None = None,
) -> list[StoredTrial]:
    """The trials at or below these paths, in order.

    One of `sites` (or a place, such as 'shank') holds for every device file; several go with the
    files in turn and make one trial. Failing that a file's name decides, and then the format's
    usual site, if that is among any `likely_places`.
    Files whose names differ only in the site make one trial too.
    """
    layout = layout or Layout()
    for site in sites:
        check_site_or_place(site)
    places = [located(Path(path)) for path in paths]
    found = _by_sensor(_with_companions([each for at in places for each in _search(at, layout)]))
    if len(sites) > 1:
        return [_one_trial(found, sites, layout)]
    trials: list[StoredTrial] = []
    for each in found:
        if isinstance(each, StoredTrial):
            trials.append(each)
        else:
            trials += _trials_of(each, _part(each, "".join(sites), likely_places, layout))
    if found and not trials:
        files = [str(each.place) for each in found if isinstance(each, _Found)]
        raise InputError(f"{files[0]}: only describes a recording. Give the file with the data.")
    return _told_apart(_joined_by_name(trials))


def _search(path: Path, layout: Layout) -> list[StoredTrial | _Found]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    path = path.resolve().parent if path.name == "trial.json" else path
    # A link to a file keeps its own name, which may tell the site or the sensor.
    full = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
    with reading(path):
        found = list(_below(full, layout, set()))
    if found:
        return found
    refuse_if_known(path)
    if path.is_dir() or len(files := members(full)) != 1:
        raise InputError(
            f"{path}: holds no trials. A trial is a folder with a trial.json, or a device file "
            "with motion data; give such a file itself to learn why it is not recognised, or name "
            "its columns with 'gaitbench convert --columns'."
        )
    # Reading it as a table says what it lacks.
    return [_Found(full, table_reader_for(files[0]), tuple(files), recognised=False)]


def _below(path: Path, layout: Layout, seen: set[Path]) -> Iterator[StoredTrial | _Found]:
    if is_trial_folder(path):
        path = path.resolve()
        person, study = read_person_and_study(path)
        yield StoredTrial(path.parent, path.name, person, layout=layout, study=study)
    elif not path.is_dir():
        known = [(file, reader) for file in members(path) if (reader := _reader(file, layout))]
        for file, reader in known:
            place = path if len(known) == 1 else file.place
            yield _Found(place, reader, (file,))
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        for entry in sorted(path.iterdir()):
            is_data = entry.is_file() and re.fullmatch(_DATA_ENDINGS, entry.name.lower())
            if (is_data or entry.is_dir()) and not entry.name.startswith((".", "~$")):
                yield from _below(entry, layout, seen)


def _reader(file: File, layout: Layout) -> Reader | None:
    reader = reader_for(file)
    if reader in BINARY_READERS or not layout.describes_table:
        return reader
    headers = [plain(name) for name in layout.columns.values() if not name.isdecimal()]
    has_them = headers and all(header in plain(read_head(file)) for header in headers)
    if reader and reader.takes_layout:
        return reader
    return table_reader_for(file) if reader or has_them else None


def _with_companions(found: list[StoredTrial | _Found]) -> list[StoredTrial | _Found]:
    """Gathers the files that an app writes for the sensors of one recording."""
    gathered: dict[object, StoredTrial | _Found] = {}
    for index, each in enumerate(found):
        if isinstance(each, _Found) and each.reader.companions:
            [file] = each.files
            if re.fullmatch(each.reader.companions, plain(bare_name(file.place))):
                key = (file.place.parent, each.reader.name)
                earlier = gathered.get(key)
                files = (*earlier.files, file) if isinstance(earlier, _Found) else (file,)
                gathered[key] = _Found(file.place.parent, each.reader, files)
                continue
        gathered[index] = each
    # A wildcard over an export also names its metadata.
    exports = {key[0] for key in gathered if isinstance(key, tuple)}
    return [
        each
        for each in gathered.values()
        if isinstance(each, StoredTrial) or each.recognised or each.place.parent not in exports
    ]


def _by_sensor(found: list[StoredTrial | _Found]) -> list[StoredTrial | _Found]:
    """Gathers tables whose names differ only in the sensor, as walk_acc.csv and walk_gyro.csv."""
    gathered = dict(enumerate(found))
    for folder, rest, group in _fellow_files(found):
        # A wildcard also names the magnetometer.
        used = [
            each
            for each in group.values()
            if each.recognised or sensor_at(each.place)[0] != "other"
        ]
        files = tuple(file for each in used for file in each.files)
        names = [bare_name(file.place) for file in files]
        readers = {each.reader for each in used}
        # A phyphox experiment may name the columns of only some sensors its own way.
        readers = {PLAIN_TABLE} if readers == {PLAIN_TABLE, PHYPHOX} else readers
        distinct = {(file.place.parent, bare_name(file.place).lower()) for file in files}
        if len(group) > 1 and len(readers) == 1 and len(distinct) == len(files):
            for index in group:
                del gathered[index]
            gathered[min(group)] = _Found(folder / _shared_name(names, rest), readers.pop(), files)
    return [gathered[index] for index in sorted(gathered)]


def _fellow_files(
    found: list[StoredTrial | _Found],
) -> Iterator[tuple[Path, str, dict[int, _Found]]]:
    """Each folder and name that sensors' files share, and those files by their index."""
    groups: dict[tuple[Path, str], dict[int, _Found]] = defaultdict(dict)
    for index, each in enumerate(found):
        if isinstance(each, _Found):
            sensor, folder, rest = sensor_at(place := each.files[0].place)
            # An app's export is one folder, whatever that is called.
            is_export = each.reader.companions and folder == place.parent
            if sensor and (is_export or each.reader in (PLAIN_TABLE, PARQUET)):
                groups[folder, rest][index] = each
    for (folder, rest), group in groups.items():
        places = {index: each.files[0].place for index, each in group.items()}
        rates = {index: rate_named(place.name) for index, place in places.items()}
        kinds = {(sensor_at(places[index])[0], rate) for index, rate in rates.items()}
        if len(kinds) == len(dict(kinds)):
            yield folder, rest, group
            continue
        # One sensor at two rates was recorded twice.
        for rate in dict.fromkeys(rates.values()):
            at_rate = {index: each for index, each in group.items() if rates[index] == rate}
            yield folder, f"{rest}_{rate}".strip("_"), at_rate


def _shared_name(names: list[str], rest: str) -> str:
    """The `rest` of these names besides their sensors, in their own spelling if possible."""
    first, *others = (re.split(r"[_ ]+", name) for name in names)
    shared = "_".join(word for word in first if all(word in other for other in others))
    return shared if plain(shared) == plain(rest) else rest


def _part(found: _Found, given: str, likely_places: Sequence[str], layout: Layout) -> Part:
    name, usual = bare_name(found.place), found.reader.usual_site
    named = split_name(name)
    place, side = place_of(given) or named.place, side_of(given) or named.side
    guess: str = "shank" if side and usual == "waist" else place_of(usual or "waist")
    if likely_places and guess not in likely_places:
        guess = likely_places[0]
    site = site_of(place or guess, side or "right")
    doubt = ""
    if usual is not None and not (place and (side or place in SITES)):
        doubt = (
            f"unknown site: taken to be {site}; give --site if it is not, to 'convert' or 'analyze'"
        )
    return Part(found.reader.name, Request(found.files, name, site, layout, doubt))


def _trials_of(found: _Found, part: Part) -> list[StoredTrial]:
    folder, name = found.place.parent, part.request.name
    if not found.reader.several:
        return [StoredTrial(folder, name, name, (part,))]
    return [
        StoredTrial(folder, trial.name, trial.subject.id, (replace(part, index=index),))
        for index, trial in enumerate(read_part(part))
    ]


def _one_trial(
    found: list[StoredTrial | _Found], sites: Sequence[str], layout: Layout
) -> StoredTrial:
    devices = [each for each in found if isinstance(each, _Found) and each.reader.usual_site]
    if not len(found) == len(devices) == len(sites):
        raise InputError(
            f"{len(sites)} sites were given for {len(devices)} recordings of one sensor each. "
            "Give --site once for all, or once for each file, in order."
        )
    parts = tuple(_part(d, site, (), layout) for d, site in zip(devices, sites, strict=True))
    if len({part.request.site for part in parts}) < len(parts):
        raise InputError(f"--site {', '.join(sites)}: a trial has one sensor at each site.")
    name = split_name(parts[0].request.name).rest or parts[0].request.name
    return StoredTrial(devices[0].place.parent, name, name, parts)


def _joined_by_name(trials: list[StoredTrial]) -> list[StoredTrial]:
    groups = defaultdict(list)
    for index, trial in enumerate(trials):
        named = split_name(trial.name)
        one_sensor = trial.parts and READERS[trial.parts[0].format].usual_site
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


def _told_apart(trials: list[StoredTrial]) -> list[StoredTrial]:
    """Files such as walk.csv and walk.xlsx would share a name."""
    taken: dict[Path, StoredTrial] = {t.folder / t.name: t for t in trials if not t.parts}
    named = []
    for trial in trials:
        name, count = trial.name, 1
        while taken.setdefault(trial.folder / name, trial) != trial:
            count += 1
            name = f"{trial.name}_{count}"
        named.append(replace(trial, name=name))
    return named
