"""Reads Motion-BIDS: samples in *_motion.tsv, whose columns are listed in *_channels.tsv."""

import json
import re
from collections import defaultdict
from copy import copy
from dataclasses import replace

import numpy as np

from gaitbench.formats.devices.columns import read_channels, stated_factor
from gaitbench.formats.devices.header import find_header
from gaitbench.formats.devices.naming import split_label, words_of
from gaitbench.formats.devices.reader import Reader, Request, bare_name
from gaitbench.formats.tables.clock import read_time_s
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table, row_naming
from gaitbench.formats.tables.text import read_head, read_text
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.model import Floats, InputError, Stream, Trial

_CHANNELS = {"accel": "acc", "acc": "acc", "gyro": "gyr", "angvel": "gyr"}
_DEEPEST_FOLDERS = 4  # the data set, a subject, a session and motion/


def _read(request: Request) -> list[Trial]:
    file, layout = request.file, request.layout
    if (channels := _channels(file)) is None:
        raise InputError(f"{file}: its _channels.tsv is missing. Put it beside this file.")
    log, kinds = _samples(file, channels), channels.words("type")
    names, units, placements = map(channels.words, ("name", "units", "placement"))
    points: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    tracked, components = channels.words("tracked_point"), channels.words("component")
    for row, axis in enumerate(components):
        if kinds[row] in _CHANNELS and axis in ("x", "y", "z"):
            named = placements[row] if split_label(placements[row]).place else tracked[row]
            label = " ".join(words_of(named))
            if points[label][_CHANNELS[kinds[row]]].setdefault(axis, row) != row:
                message = f"'{names[row]}' repeats an axis of '{label}'. Remove one."
                raise channels.error(row, message)
    clock = next((_key(row) for row, kind in enumerate(kinds) if kind == "latency"), None)
    if not layout.rate_hz and (clock is None or log.cells(clock).isna().all()):
        layout = replace(layout, rate_hz=_rate_hz(file, channels))
    time_s, warnings = read_time_s(log, clock, layout, unit="s")
    if not points:
        raise InputError(f"{channels.file}: no ACCEL or GYRO channel has the component x, y or z.")

    def stream_of(point: str) -> Stream:
        point_log = copy(log)  # so that one point's bad lines do not count against another

        def values_of(channel: str) -> Floats:
            values = np.full((len(point_log), 3), np.nan)
            for axis, row in points[point][channel].items():
                factor = stated_factor(channels, names[row], channel, units[row]) or 1.0
                values[:, "xyz".index(axis)] = point_log.numbers(_key(row)) * factor
            return values

        values, damage = read_channels(file, points[point], values_of)
        return point_log.stream(time_s, values, [*warnings, *damage])

    return request.read_devices(points, stream_of, "Motion-BIDS")


def _samples(file: File, channels: Table) -> TolerantTable:
    """Opens the samples. Data sets that are older than the standard have a header."""
    if (header := find_header(read_head(file))) is None:
        raise InputError(f"{file}: holds no rows of numbers. Export it again.")
    if len(header.names) < len(channels):
        raise InputError(
            f"{file}: has {len(header.names)} columns, but {channels.file.name} lists "
            f"{len(channels)}. List one channel for each column."
        )
    names = [_key(row) for row in range(len(channels))]
    return TolerantTable(file, header=header.first_line, names=names, separator=header.separator)


def _key(row: int) -> str:
    return f"column {row + 1}"


def _rate_hz(file: File, channels: Table) -> float:
    stated: list[object] = []
    if (sidecar := _sidecar(file, "motion.json")) is not None:
        try:
            content = dict(json.loads(read_text(sidecar)))
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{sidecar}: not a JSON object ({error}). Correct it.") from error
        stated = [content.get(f"SamplingFrequency{kind}") for kind in ("Effective", "")]
    for rate in map(str, [*stated, *channels.words("sampling_frequency")[:1]]):
        if re.fullmatch(r"[1-9]\d{0,4}(\.\d*)?", rate):
            return float(rate)
    raise InputError(
        f"{file}: no _motion.json states its SamplingFrequency. "
        "Add it, or give --rate to 'gaitbench convert'."
    )


def _channels(file: File) -> Table | None:
    if (sidecar := _sidecar(file, "channels.tsv")) is None:
        return None
    table = Table(sidecar, header=row_naming("component"))
    table.rename({name: re.sub(r"[ -]", "_", name) for name in table.columns})
    return table


def _sidecar(file: File, ending: str) -> File | None:
    """Finds a sidecar. One in a parent folder applies if its name parts are all in this name."""
    stem = bare_name(file.virtual_path).removesuffix("motion")
    if (nearest := file.beside(stem + ending)) or file.member:
        return nearest
    for folder in file.path.parents[:_DEEPEST_FOLDERS]:
        for path in sorted(folder.glob(f"*{ending}"), key=lambda path: -len(path.name)):
            if set(path.name.split("_")[:-1]) <= set(stem.split("_")):
                return File(path)
    return None


def _is_inertial_bids(file: File, head: str) -> bool:
    """An optical system's files have the same names, but no inertial channels."""
    if not re.fullmatch(r".*_motion\.tsv(\.gz)?", file.name):
        return False
    channels = _channels(file)
    return channels is not None and bool(_CHANNELS.keys() & channels.words("type"))


MOTION_BIDS = Reader(
    name="Motion-BIDS",
    accepts=_is_inertial_bids,
    read=_read,
    default_site="waist",
    sidecars=lambda file: [_sidecar(file, "channels.tsv"), _sidecar(file, "motion.json")],
)
