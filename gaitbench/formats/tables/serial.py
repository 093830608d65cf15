"""Removes what a serial monitor and a plotter's labels add to the rows that a device prints."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from gaitbench.formats.tables.units import split_unit

_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.:,]\d+)?"
# The Arduino IDE writes '12:00:00.020 -> ', PlatformIO '… > ', and terminals brackets.
_PREFIX = re.compile(rf"""\s*("?)(?:({_CLOCK}) *-?>|\[({_CLOCK})\]) ?""")
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_KNOWN_UNIT = (
    r"(?i:m/s(?:\^?2|²|/s)|(?:rad(?:ians?)?|deg(?:rees?)?|°)/s(?:ec)?|m?dps|m?g|[mµu]?s|[µu]t)"
)
# After a space, any other word belongs to the next label, like the G of 'G X: 1'.
_UNIT = rf"(?: *[(\[]?{_KNOWN_UNIT}[)\]]?(?! +[xX] *[:=])|[A-Za-z]{{1,5}})(?![\w/^]| *[:=])"
_LABELLED = re.compile(
    r"""(?<!\w)([A-Za-z][\w /()\[\]°^²-]{0,40}?(?::\s*[xX])?)["']? *[:=]\s*"""
    rf"({_NUMBER}|nan)({_UNIT})?(?![\w.:])"
)
# In 'Gyro: X: 1' the title names the sensor of X. In 'Data: X: 1' it does not.
_SENSOR_TITLE = re.compile("acc|lin|gyr|rot|ang|mag|compass|grav|orient|euler", re.IGNORECASE)
_MIN_LABELS = 3
_MIN_SAMPLES = 3
_MIN_SHARE = 0.8  # a line that comes with this share of the samples is part of each
_EMPTY = ' \t,;"'
_BAD_LINE = "other labels"

_Labels = tuple[str, ...]


@dataclass(frozen=True)
class SerialFormat:
    """How a serial log is formatted.

    `stamped` is true if lines start with the time at which they were received. For labelled values,
    as in 'ax:1.1,ay:…', `parts` holds the labels on each line of one sample. `fillers` holds the
    templates of other lines that come with every sample, such as a row of dashes.
    """

    stamped: bool = False
    parts: tuple[_Labels, ...] = ()
    fillers: frozenset[str] = frozenset()

    @classmethod
    def of(cls, lines: Sequence[str]) -> Self:
        """Detects the format that most of these lines have."""
        head = [line[:4000] for line in lines[:300]]
        filled = [line for line in head if line.strip(_EMPTY)]
        stamped = 2 * sum(bool(_PREFIX.match(line)) for line in filled) > len(filled)
        bare = [cls(stamped).split_stamp(line)[1] for line in head]
        labels = [_labels_and_values(line)[0] if re.search("[:=]", line) else () for line in bare]
        if not (counts := Counter(filter(None, labels))):
            return cls(stamped)
        most = max(counts.values())
        usual = [found for found, count in counts.items() if count >= _MIN_SHARE * most]
        others = (line for line, found in zip(bare, labels, strict=True) if not found)
        templates = Counter(_template(line) for line in others if line.strip(_EMPTY))
        fillers = {
            template: count
            for template, count in templates.items()
            # A line of several numbers may be a sample itself.
            if count >= max(_MIN_SHARE * most, _MIN_SAMPLES) and template.count("\0") <= 1
        }
        explained = sum(counts[found] for found in usual) + sum(fillers.values())
        if (
            sum(map(len, usual)) < _MIN_LABELS
            or not 2 * explained > counts.total() + templates.total() > 1
            or (len(usual) > 1 and most < _MIN_SAMPLES)
        ):
            return cls(stamped)
        parts = _in_order(usual, labels)
        return cls(stamped, parts, frozenset(fillers)) if parts else cls(stamped)

    @property
    def names(self) -> list[str]:
        """The column names. 'Accel X: 1, Y: 2, Z: 3 m/s^2' gives all three the sensor and unit."""
        names, units, stem = list[str](), list[str](), ""
        labelled = [split_unit(label) for labels in self.parts for label in labels]
        is_alone = sum(name.lower().endswith("x") for name, _ in labelled) == 1
        for name, unit in labelled:
            if is_alone and not _SENSOR_TITLE.search(name):
                name = name.rpartition(":")[2]
            name = " ".join(name.replace(":", " ").split())
            stem = name[:-1] if name.lower().endswith("x") else stem
            names.append(stem + name if name.lower() in ("y", "z") else name)
            units.append(unit)
            is_third = [each.lower() for each in names[-3:]] == [stem.lower() + a for a in "xyz"]
            if is_third and not any(units[-3:-1]):
                units[-3:] = [unit] * 3
        return [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]

    def split_stamp(self, line: str) -> tuple[str, str]:
        """Splits a line into the time at which it was received, or '', and the rest."""
        if self.stamped and (prefix := _PREFIX.match(line)):
            return prefix[2] or prefix[3], prefix[1] + line[prefix.end() :]
        return "", line


class SerialParser:
    """Turns the lines of a serial log into plain rows, one line at a time.

    A sample of several lines becomes one row, in place of its last line. `first_sample` is the
    index of the line on which the first complete sample begins.
    """

    def __init__(self, serial_format: SerialFormat) -> None:
        self._format = serial_format
        self._positions = {_key(labels): at for at, labels in enumerate(serial_format.parts)}
        self._values: list[str] = []
        self._received = ""
        self._next = self._index = self._began = 0
        self._is_reported = False
        self.first_sample: int | None = None

    def rows(self, lines: Sequence[str]) -> list[str]:
        return [self.parse(line)[1] for line in lines]

    def parse(self, line: str) -> tuple[str, str]:
        """Returns the time at which the next line was received, or '', and its row."""
        received, line = self._format.split_stamp(line)
        self._index += 1
        if not self._positions or not line.strip(_EMPTY):
            return received, line
        labels, values = _labels_and_values(line)
        position = self._positions.get(_key(labels))
        if position is None and _template(line) in self._format.fillers:
            return "", ""
        if position is None:
            self._is_reported = True
            return received, _BAD_LINE
        # A sample that lacks a line is dropped, and counts as one bad line.
        bad_line = _BAD_LINE if position != self._next and not self._is_reported else ""
        if position == 0:
            self._values, self._received, self._began = [], received, self._index - 1
        elif position != self._next:
            self._next, self._is_reported = 0, True
            return received, bad_line
        self._values += values
        self._next, self._is_reported = (position + 1) % len(self._positions), False
        if self._next:
            return received, bad_line
        if self.first_sample is None:
            self.first_sample = self._began
        return self._received, ",".join(self._values)


def _in_order(usual: list[_Labels], lines: list[_Labels]) -> tuple[_Labels, ...]:
    """Returns a sample's lines in the order of printing, or () if they do not alternate.

    A log may begin in the middle of a sample. A sample is taken to start after a line without
    labels, or else with its time or its acceleration.
    """
    if len(usual) == 1:
        return tuple(usual)
    neighbours = Counter(pairwise(lines))
    successors = Counter(pairwise(labels for labels in lines if labels in usual))

    def start_priority(labels: _Labels) -> tuple[bool, ...]:
        first = labels[0].lower()
        is_time = re.match(r"t$|t[ _(]|time|millis|micros", first) is not None
        is_acceleration = re.match(r"acc.*x|ac?_?x", first) is not None
        return 2 * neighbours[(), labels] > lines.count(labels), is_time, is_acceleration

    order = [max(usual, key=start_priority)]
    for _ in usual:
        order.append(max(usual, key=lambda labels: successors[order[-1], labels]))
    return tuple(order[:-1]) if order[-1] == order[0] and set(order) == set(usual) else ()


def _key(labels: _Labels) -> str:
    return "\n".join(labels).lower()


def _template(line: str) -> str:
    """Returns a line without its readings. Integers stay: 'Sensor 1' and 'Sensor 2' differ."""
    return re.sub(r"[-+]?\d+\.\d+", "\0", line.strip())


def _labels_and_values(line: str) -> tuple[_Labels, list[str]]:
    """Returns a line's labels, with any unit in brackets, and its values.

    Both are empty if a number has no label, because that number would be lost.
    """
    parts = _LABELLED.split(line.replace("−", "-"))
    if re.search(r"(?<![\w^])\d", " ".join(parts[::4])):
        return (), []
    labels = []
    for label, unit in zip(parts[1::4], parts[3::4], strict=True):
        needs_unit = unit and label[-1] not in ")]"
        labels.append(f"{label.strip()} ({unit.strip(' ()[]')})" if needs_unit else label.strip())
    return tuple(labels), [value.replace(",", ".") for value in parts[2::4]]
