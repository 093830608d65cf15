"""Reads the HDF5 files of APDM's Opal sensors: m/s², rad/s, and UTC microseconds since 1970."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from gaitbench.formats.devices.naming import site_of, split_label
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.files import File, on_disk, parsing
from gaitbench.formats.tables.size_limits import check_span, check_unpacked
from gaitbench.formats.tables.zones import valid_zone
from gaitbench.model import SITES, InputError, Stream, Subject, Trial
from gaitbench.model.damage import DamageError, damage_warning, read_intact_parts, with_warnings
from gaitbench.model.wall_clock import EPOCHS_S, Clock, parse_zone

MAGIC = b"\x89HDF\r\n\x1a\n"
# Each channel's dataset in version 5 of the format, and in earlier versions.
_DATASETS = {
    "acc": ("Accelerometer", "Calibrated/Accelerometers"),
    "gyr": ("Gyroscope", "Calibrated/Gyroscopes"),
}
_UNREADABLE = (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError)


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import h5py

    with parsing(file, "HDF5 file"), on_disk(file) as path, h5py.File(path, "r") as root:
        yield root


def _is_apdm(file: File, head: str) -> bool:
    with _opened(file) as root:
        return bool(_sensors(root))


def _sensors(root: Any) -> list[tuple[str, Any]]:
    """Returns each sensor's label and group. A group that cannot be opened is None."""
    cases, monitors = (np.ravel(root.attrs.get(n, [])) for n in ("CaseIdList", "MonitorLabelList"))
    labels = {_text(case): _text(label) for case, label in zip(cases, monitors, strict=False)}
    groups = root.get("Sensors", root)
    found = {name: _group(groups, name) for name in dict.fromkeys([*groups, *labels])}
    complete = [
        name
        for name, group in found.items()
        if group and "Time" in group and any(d in group for ds in _DATASETS.values() for d in ds)
    ]
    # If no sensor has APDM's layout, the file comes from another program.
    names = [n for n in found if complete and (n in complete or n in labels or "Sensors" in root)]
    return [(_label(found[name], labels.get(name, "")) or name, found[name]) for name in names]


def _group(groups: Any, name: str) -> Any:
    with suppress(*_UNREADABLE):
        if hasattr(group := groups[name], "keys"):
            return group
    return None


def _label(sensor: Any, listed: str) -> str:
    with suppress(*_UNREADABLE):
        return _text(_setting(sensor, "Label 0", listed))
    return listed


def _setting(sensor: Any, name: str, default: Any) -> Any:
    return np.ravel(sensor.get("Configuration", sensor).attrs.get(name, default))[0]


def _text(value: Any) -> str:
    """Strings have a fixed length, and anything may follow the NUL that ends one."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.partition("\0")[0].strip()


def _read(request: Request) -> list[Trial]:
    with _opened(request.file) as root:
        by_site, warnings = _by_site(_sensors(root), request)
        readable, damage = read_intact_parts(
            by_site, lambda site: _stream(request.file, *by_site[site]), tolerated=InputError
        )
        latest_us = max(stream.time_s[0] for stream in readable.values())
        for site, stream in list(readable.items()):
            if stream.time_s[0] / 1e6 < EPOCHS_S[0] < latest_us / 1e6:
                damage.append(damage_warning(site, f"{request.file}: its clock was not set"))
                del readable[site]
        origin_us = min(stream.time_s[0] for stream in readable.values())
        streams = {
            site: stream.with_channels({}, time_s=(stream.time_s - origin_us) / 1e6)
            for site, stream in readable.items()
        }
        _, first = by_site[next(iter(readable))]
        zone = valid_zone(_text(_setting(first, "Timezone Offset", 0)))
        zone_s = (parse_zone(zone or "UTC")[0].utcoffset(None) or timedelta()).total_seconds()
        origin = datetime.fromtimestamp(origin_us / 1e6 + zone_s, UTC)
    source = f"APDM; time 0 is {origin:%Y-%m-%d %H:%M:%S.%f} on the device's clock"
    subject = Subject(id=request.name)
    clock = Clock(origin_s=origin.timestamp(), utc_offset_s=zone_s, zone=zone if zone_s else None)
    trial = Trial(name=request.name, subject=subject, streams=streams, source=source, clock=clock)
    return [with_warnings(trial, [*warnings, *damage])]


def _by_site(sensors: list[tuple[str, Any]], request: Request) -> tuple[dict[str, Any], list[str]]:
    """Returns the label and group of the sensor at each site, and warnings."""
    by_site, others, damage = {}, [], []
    for label, sensor in sensors:
        place, side, _ = split_label(label)
        site = site_of(place or ("shank" if "leg" in label.lower() else ""), side)
        if site in SITES and site not in by_site:
            by_site[site] = label, sensor
        elif sensor is None:
            cause = f"{request.file}: its group cannot be opened"
            damage.append(damage_warning(f"'{label}'", cause))
        else:
            others.append(f"'{label}'")
    named = ", ".join(others)
    if by_site:
        return by_site, [f"unknown site: left out {named}"] * bool(others) + damage
    if len(others) > 1:
        raise InputError(
            f"{request.file}: the labels {named} do not tell where the sensors were worn. "
            "Export each as CSV with Motion Studio, and give its --site."
        )
    warning = f"unknown site: {named} is taken to be {request.site}; give --site if it is not"
    return {request.site: next(pair for pair in sensors if pair[1] is not None)}, [warning, *damage]


def _values(file: File, label: str, sensor: Any, *names: str) -> Any:
    """Reads whichever of these datasets the sensor has."""
    try:
        if not (present := [name for name in names if sensor is not None and name in sensor]):
            raise _damaged(file, label, names[0], "is missing")
        check_unpacked(file, file.path.stat().st_size, sensor[present[0]].nbytes)
        if not np.isfinite(values := np.asarray(sensor[present[0]][()])).any():
            raise _damaged(file, label, names[0], "is empty")
        return values
    except InputError:
        raise
    except _UNREADABLE as error:
        raise _damaged(file, label, names[0], f"cannot be read ({error})") from error


def _damaged(file: File, label: str, dataset: str, fault: str) -> DamageError:
    return DamageError(f"{file}: the {dataset} of '{label}' {fault}. Export the recording again.")


def _stream(file: File, label: str, sensor: Any) -> Stream:
    """Reads one sensor. Its `time_s` is in microseconds, which the caller converts."""
    stamps_us = _values(file, label, sensor, "Time").ravel()
    if not (stamped := stamps_us > 0).any():
        raise _damaged(file, label, "Time", "is zero throughout")
    check_span(file, stamps_us[stamped] / 1e6)

    def values_of(channel: str) -> Any:
        values = _values(file, label, sensor, *_DATASETS[channel])
        if values.shape != (len(stamps_us), 3):
            fault = f"has the shape {values.shape}, for {len(stamps_us)} time stamps"
            raise _damaged(file, label, _DATASETS[channel][0], fault)
        return values if stamped.all() else values[stamped]

    channels, warnings = read_intact_parts(_DATASETS, values_of)
    if not stamped.all():
        warnings.append(f"damaged file: left out {(~stamped).sum()} unstamped samples")
    return Stream(time_s=stamps_us[stamped]).with_channels(channels).warn(*warnings)


APDM = Reader(name="APDM .h5", magic=MAGIC, accepts=_is_apdm, read=_read, default_site=None)
