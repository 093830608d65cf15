"""Finds the sensor and the body site in a file's name or a device's label."""

import re
from typing import NamedTuple, get_args
from unicodedata import normalize

from gaitbench.model import SITES, Place

_PLACES = {
    **{place: place for place in get_args(Place)},
    "watch": "wrist",
    **{"lumbar": "waist", "pelvis": "waist", "sacrum": "waist", "tibia": "shank", "shin": "shank"},
}
_SIDES = {"left": "left", "right": "right", "l": "left", "r": "right"}
# These terms are unambiguous in a device's label, but are not used for file names.
_LABELS = {
    r"low(er)? ?back|\bl ?5\b|^back$": "waist",
    "lower ?leg": "shank",
    "upper ?leg": "thigh",
    r"\blt\b": "left",
    r"\brt\b": "right",
}
_ACCELERATION = r"acc(?:el(?:erometer|eration)?)?s?"
_SENSOR_WORDS = {
    "other": rf"(?:earth|angular) {_ACCELERATION}",
    "spare": rf"high ?g {_ACCELERATION}|(?:{_ACCELERATION}|gyro(?:scope)?) uncal(?:ibrated)?",
    "lin": rf"(?:linear|lin|user|free) ?{_ACCELERATION}|{_ACCELERATION} without g(?:ravity)?",
    "acc": rf"(?:total ?|raw ?)?{_ACCELERATION}(?: with g(?:ravity)?)?",
    "gyr": r"(?:gyr(?:o(?:s[ck]ope?|meter)?)?s?(?: rotation rate)?|rotation rate|angular velocity)",
    "inertial": "inertial",
}
_OTHER_SENSORS = (
    r"mag(?:n|net|netometer|netic(?: field)?)?|compass|grav(?:ity)?|orientation|quaternions?"
    r"|euler(?: angles)?|rotation vector|attitude"
)
# Matches a sensor's name that is joined to another word. Names that also begin ordinary words match
# only at the end of a word.
_JOINED_SENSOR = re.compile(
    r"(?:linear|lin|user)?acc(?:el(?:erometer|eration)?|(?!ur|ou|es|ep|id|or|um|h|i))"
    r"|gyr(?:o(?:s[ck]ope?|meter)?|\b)|magnetometer|(?:magn?|gravity|orientation|quaternion)\b"
)
_WORD_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_ABSENT_GYROSCOPE = re.compile(r"\b(?:no|without) ?gyr\w*")
_RATE = re.compile(r"\d+(?:\.\d+)? ?hz", re.IGNORECASE)
# In order of preference. A 'spare' (high-g or uncalibrated) is used only if there is no other.
SENSORS = ("inertial", "", "acc", "lin", "gyr", "spare", "other")


class NameParts(NamedTuple):
    """'walk3_left_shank' has the place 'shank', the side 'left' and the rest 'walk3'."""

    place: str
    side: str
    rest: str


def split_name(name: str) -> NameParts:
    words = re.split(r"[\W_]+", name)
    places = {_PLACES[word.lower()] for word in words if word.lower() in _PLACES}
    sides = {_SIDES[word.lower()] for word in words if word.lower() in _SIDES}
    rest = "_".join(word for word in words if word and word.lower() not in _PLACES | _SIDES)
    place, side = (found.pop() if len(found) == 1 else "" for found in (places, sides))
    return NameParts(place, side, rest)


def split_label(label: str) -> NameParts:
    """Like `split_name`, for a device's label such as 'LeftFoot' or 'lower back'."""
    spelled = " ".join(words_of(label))
    for pattern, place in _LABELS.items():
        spelled = re.sub(pattern, place, spelled)
    return split_name(re.sub("(left|right)", r" \1 ", spelled))


def words_of(name: str) -> list[str]:
    """Splits a name into lower-case words, at punctuation, capitals and digits."""
    separated = _WORD_BOUNDARY.sub(" ", normalize("NFKC", name))
    return re.findall(r"\d+|[^\W\d_]+", separated.lower())


def sensor_named(name: str) -> tuple[str, str]:
    """Returns which of `SENSORS` a name holds, and the rest of the name.

    The sensor may be joined to another word, as in 'walkgyro'.
    """
    sensor, rest = sensor_in_words(name)
    if sensor:
        return sensor, rest
    separated = sensor_in_words(_JOINED_SENSOR.sub(r" \g<0> ", _cleaned(name)))
    return separated if separated[0] else (sensor, rest)


def _cleaned(name: str) -> str:
    """Removes 'no gyro', and the rate that MbientLab adds, which differs between sensors."""
    return _ABSENT_GYROSCOPE.sub("", " ".join(words_of(_RATE.sub("", name))))


def sensor_in_words(name: str) -> tuple[str, str]:
    """Like `sensor_named`, but matches only whole words, which suits a longer text."""
    rest, found = _cleaned(name), []
    for sensor, pattern in _SENSOR_WORDS.items():
        rest, count = re.subn(rf"\b(?:raw)?(?:{pattern})(?:data|log|raw)?\b", "", rest)
        found += [sensor] * bool(count)
    if not found:
        rest, count = re.subn(rf"\b(?:{_OTHER_SENSORS})(?:data|log|raw)?\b", "", rest)
        found += ["other"] * bool(count)
    if found == ["spare"] and "gyr" in name.lower():
        return "gyr", "_".join([*rest.split(), "uncalibrated"])
    return found[0] if len(found) == 1 else "", "_".join(rest.split())


def rate_named(name: str) -> str:
    return "".join(_RATE.findall(name)).lower()


def site_of(place: str, side: str) -> str:
    return place if place in SITES else f"{place}_{side}"
