"""Splits a table in long form, in which a column names each row's sensor or device."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitbench.formats.devices.assignment import Column
from gaitbench.formats.devices.naming import SENSORS, sensor_named, split_label
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.tolerant_table import TolerantTable
from gaitbench.model import SITES

_SENSOR_COLUMN = r"(sensor|data)?(type|name|kind|tag)?|source|stream|channel"
_DEVICE_COLUMN = r"(device|imu|node)(id|name|no|number|address|mac)?|sensor(id|location)|placement"
# These may label an activity or a step instead, so they count only if they change very often.
_AMBIGUOUS_COLUMN = rf"{_SENSOR_COLUMN}|id|mac|address|location|position|side|foot|leg|unit|segment"
_INITIALS = {"a": "acc", "g": "gyr", "m": "mag"}
_MIN_SHARE = 0.02  # of the rows; a rarer name is taken to be garbled
_MIN_CHANGES = 0.3  # of the rows; a label for each step changes less often, even at 10 Hz


class SensorRows(NamedTuple):
    """One sensor's rows. `device` is '' if all sensors belong to one device."""

    sensor: str
    log: TolerantTable
    device: str = ""


def by_sensor(log: TolerantTable, columns: list[Column]) -> tuple[list[SensorRows], list[str]]:
    """Splits a table that has all sensors under x, y and z, and names the sensor on each row.

    Also returns a warning for rows that are left out but may hold motion.
    """
    if not any(column.meaning.is_generic and column.is_axis for column in columns):
        return [], []
    for name in (c for c in log.columns if re.fullmatch(_SENSOR_COLUMN, normalise_name(c))):
        counts = Counter(labels := log.words(name))
        if not (named := _sensors_among(counts)):
            continue
        words, parts = np.array(labels), dict[tuple[str, str], str]()
        read = {word: pair for word, pair in named.items() if pair[0] != "other"}
        are_several = _are_several_devices(list(read.values()))
        unread = [word for word in counts if word not in named]
        for word, (sensor, rest) in read.items():
            if parts.setdefault((sensor, rest if are_several else ""), word) != word:
                unread.append(word)
        listed = ", ".join(f"'{word[:40]}'" for word in unread[:5]) + (
            ", …" if len(unread) > 5 else ""
        )
        warning = (
            f"unread rows: left out the {sum(counts[word] for word in unread)} whose {name} is "
            f"{listed}; if they hold motion, call it acc or gyro, or save them on their own"
        )
        found = [SensorRows(s, log.rows(words == w), device) for (s, device), w in parts.items()]
        found.sort(key=lambda rows: SENSORS.index(rows.sensor))
        return found or [SensorRows("other", log)], [warning] if unread else []
    return [], []


def _sensors_among(counts: Counter[str]) -> dict[str, tuple[str, str]]:
    """Maps each word that names a sensor to that sensor and the rest of the word."""
    initials = _INITIALS if {"a", "g"} <= counts.keys() <= _INITIALS.keys() else {}
    named = {word: sensor_named(initials.get(word, word)) for word in counts}
    largest: Counter[str] = Counter()
    for word, (sensor, _) in named.items():
        largest[sensor] = max(largest[sensor], counts[word])
    return {
        word: (sensor, rest)
        for word, (sensor, rest) in named.items()
        if sensor and counts[word] > _MIN_SHARE * largest[sensor]
    }


def _are_several_devices(named: list[tuple[str, str]]) -> bool:
    """Whether a sensor repeats or the sites differ. Different chip names alone do not count."""
    main = {(sensor, rest) for sensor, rest in named if sensor != "spare" and "uncal" not in rest}
    sites = {(label.place, label.side) for label in (split_label(rest) for _, rest in main)}
    return len(main) > len(dict(main)) or len(sites - {("", "")}) > 1


def by_device(log: TolerantTable) -> dict[str, TolerantTable]:
    """Splits a table by the site (in our flat CSV) or by the device that sent each row."""
    if "site" in log.columns and set(sites := np.array(log.words("site"))) <= set(SITES):
        return {site: log.rows(sites == site) for site in SITES if site in sites}
    for name in log.columns:
        is_certain = re.fullmatch(_DEVICE_COLUMN, normalise_name(name))
        if not (is_certain or re.fullmatch(_AMBIGUOUS_COLUMN, normalise_name(name))):
            continue
        cells = log.cells(name)
        codes, labels = pd.factorize(cells.astype(str).str.strip().mask(cells.isna()), sort=True)
        counts = np.bincount(codes[codes >= 0])
        frequent = np.flatnonzero(counts > max(_MIN_SHARE * len(log), 2)).tolist()
        known = np.isin(codes, frequent)
        if len(frequent) < 2 or known.mean() < 0.95:
            continue
        if is_certain or np.mean(codes[1:] != codes[:-1]) >= _MIN_CHANGES:
            log.reject(~known, lambda _: "its device is none of those in the other rows. Fix it.")
            return {str(labels[c]).removesuffix(".0"): log.rows(codes == c) for c in frequent}
    return {}
