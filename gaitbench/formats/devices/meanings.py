"""Interprets a column's header as the time, or as a sensor's axis with a unit and a device."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from gaitbench.formats.devices.naming import words_of
from gaitbench.formats.tables.table import normalise_name
from gaitbench.formats.tables.units import factor_to_si, quantity_of, split_unit

_ACCELERATION = r"acceleration|accelerometer|accelero|accel|accl|acce|acc|ac"
_SENSORS = {
    "lin": rf"(?:linear|lin|user|free)(?:{_ACCELERATION})?",
    "gyr": r"gyroscope|gyro|gyr|gy|(?:gyro)?rotation(?:rate)?|ang(?:ular)?(?:vel(?:ocity)?|rate)"
    r"|(?:rot|turn)(?:rate|vel(?:ocity)?|speed)|rateofturn|omega|w|g",
    "acc": rf"(?:total|raw)?(?:{_ACCELERATION})+|gforce|gf|a|",
}
_TIME = (
    r"(?:unix|epoch|elapsed|sample|date|logging)?(?:timestamps?|times?|epoch?|seconds)(?:elapsed)?"
    r"|elapsed|t|(?=millis|micros|ms$|us$)"
)
# These are used only if no column is explicitly the time.
_GENERIC_TIME = (
    r".*stamp.*|timesince.*|(?:arrival|creation|event|rtc|system|device|sensor|local|utc|host|pc|phone|relative|experiment"
    r"|arduino|up|acc\w*?|gyr\w*?|imu)_?time(\w*)"
)
# Words that make a column something other than a sensor's reading.
_DERIVED = re.compile(
    r"angular|ang|angle|grav\w*|mag\w*|bias|offset|std|sd|var|mean|avg|min|max|rms|cov\w*|err\w*"
    r"|earth|world|global|pos\w*|vel\w*|quat\w*|vector|matrix|range|scale|accuracy|jerk|uncal\w*"
)
_NUMBERED = re.compile(r"(?P<name>.*?\D)[ _.\[(]*(?P<number>\d)[\])]?(?P<unit>[ _,(\[]+[^\W\d].*)?")
_LONGEST_NAME_WORDS = 12


@dataclass(frozen=True)
class Meaning:
    """`role` is 'time', 'acc_x' and so on. A generic header is a bare axis or some other clock."""

    role: str
    unit: str = ""
    device: str = ""
    is_generic: bool = False
    is_numbered: bool = False  # the axis is guessed from a number, as in acc[0]

    @property
    def channel(self) -> str:
        return self.role.partition("_")[0]


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning | None:
    """The unit is in brackets or is a suffix. Any other words name the device."""
    if len(header) > 200 or not re.search("[a-zA-Zµμ]", header):
        return None
    name, unit = split_unit(header)
    for sign, spelled in (("µ", "u"), ("μ", "u"), ("²", "2"), ("°", "deg")):
        name = name.replace(sign, spelled)
    found = (
        _time(normalise_name(name), unit)
        or _axis(normalise_name(name), unit)
        or _axis_among_words(name, unit)
    )
    if found is None and (clock := re.fullmatch(_GENERIC_TIME, normalise_name(name))):
        ending = next((word for word in words_of(name)[-1:] if factor_to_si("time", word)), "")
        return Meaning("time", unit or ending, is_generic=True) if ending or not clock[1] else None
    return found


def meanings_of(headers: Sequence[str]) -> list[Meaning | None]:
    """Interprets a row of headers. A sensor's columns 0, 1, 2 or 1, 2, 3 are its x, y and z."""
    meanings = [meaning_of(header) for header in headers]
    explicit = {meaning.channel for meaning in meanings if meaning and not meaning.is_generic}
    groups: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for index, header in enumerate(headers):
        if not meanings[index] and (found := _NUMBERED.fullmatch(header[:200])):
            groups[found["name"], found["unit"] or ""].append((int(found["number"]), index))
    for (name, unit), members in groups.items():
        numbers, indices = zip(*sorted(members), strict=True)
        axes = [meaning_of(f"{name} {axis} {unit}".strip()) for axis in "xyz"]
        # A0, A1 and A2 are a board's pins.
        if numbers in ((0, 1, 2), (1, 2, 3)) and re.search("(?i)acc|gyr|vel|rate|omega", name):
            for index, axis in zip(indices, axes, strict=True):
                if axis and axis.channel not in explicit:
                    meanings[index] = replace(axis, is_numbered=True)
    return meanings


def _time(name: str, unit: str) -> Meaning | None:
    if name == "ts" or (name == "x" and factor_to_si("time", unit)):
        return Meaning("time", unit)
    time = re.fullmatch(rf"(?:{_TIME})(\w*)", name)
    if time and (not time[1] or factor_to_si("time", time[1])):
        # The s of 'timestamps' and 'times' is a plural, and does not mean seconds.
        return Meaning("time", unit or time[1])
    return None


def _axis(name: str, unit: str) -> Meaning | None:
    for channel, sensor in _SENSORS.items():
        for pattern in (
            rf"(?P<sensor>{sensor})(?:axis|(?<=...)sensor)?(?P<axis>[xyz])(?:axis)?(?P<unit>\w*)",
            rf"(?P<axis>[xyz])(?:axis)?(?P<sensor>{sensor})(?P<unit>\w*)",
        ):
            if not (found := re.fullmatch(pattern, name)):
                continue
            if found["unit"] and not factor_to_si(quantity_of(channel), found["unit"]):
                continue
            stated, is_bare = unit or found["unit"], not found["sensor"]
            # For a column called gx or only x, the unit decides the sensor.
            other = "acc" if channel == "gyr" else "gyr"
            if len(found["sensor"]) <= 1 and factor_to_si(quantity_of(other), stated):
                return Meaning(f"{other}_{found['axis']}", stated, is_generic=is_bare)
            if is_bare and stated and not factor_to_si("acc", stated):
                return None
            implied = "g" if name.startswith("gf") else ""
            return Meaning(f"{channel}_{found['axis']}", stated or implied, is_generic=is_bare)
    # These could be angles, so they count only if their unit is an angular rate.
    rotation = re.fullmatch(r"(?:rot|rate|r)([xyz])(\w*)", name)
    if rotation and factor_to_si("gyr", stated := rotation[2] or unit):
        return Meaning(f"gyr_{rotation[1]}", stated)
    return None


def _axis_among_words(name: str, unit: str) -> Meaning | None:
    """Finds the longest run of words that names an axis, as in 'Lumbar/Acc/X' or 'acc2_x'."""
    all_words = words_of(name)[:_LONGEST_NAME_WORDS]
    for words in (all_words, [word for word in all_words if not word.isdecimal()]):
        numbers = [word for word in all_words if word not in words]
        runs = [(a, a + n) for n in range(len(words), 0, -1) for a in range(len(words) - n + 1)]
        for start, stop in runs:
            found = _axis("".join(words[start:stop]), unit)
            if found and (not found.is_generic or unit):
                rest = [*words[:start], *words[stop:], *numbers]
                if any(map(_DERIVED.fullmatch, rest)):
                    return None
                return replace(found, device=" ".join(dict.fromkeys(rest)), is_generic=False)
    return None
