"""Parses units as headers and options spell them."""

import math
import re
import unicodedata
from typing import Literal

from gaitbench.model import GRAVITY_MPS2

Quantity = Literal["time", "acc", "gyr"]
DEGREE_RAD = math.pi / 180
_WIDE_BRACKETS = {0xFF08: "(", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"}
# The usual spelling of each unit, its factor to SI, and a pattern for all its spellings.
UNITS: dict[Quantity, dict[str, tuple[float, str]]] = {
    "time": {
        "s": (1.0, r"s|secs?|seconds?"),
        "ms": (1e-3, r"ms|msecs?|millis(econds?)?"),
        "us": (1e-6, r"[uμ]s(ec)?|micros(econds?)?"),
        "ns": (1e-9, r"ns|nanos(econds?)?"),
        "min": (60.0, r"min(utes?)?"),
        "days": (86_400.0, r"days?"),
    },
    "acc": {
        "m/s^2": (1.0, r"m[/p]?s(ec)?(-?2|/?s(ec)?)"),
        "g": (GRAVITY_MPS2, r"gs?"),
        "mg": (GRAVITY_MPS2 / 1000, r"mg|millig"),
        "cm/s^2": (0.01, r"cm/s2"),
        "ft/s^2": (0.3048, r"ft/s2"),
    },
    "gyr": {
        "rad/s": (1.0, r"rad(ians?)?(/|p|per)?s(ec(ond)?)?(-1)?"),
        "deg/s": (DEGREE_RAD, r"(deg(rees?)?|[°o])(/|p|per)?s(ec(ond)?)?(-1)?|dps|d/s"),
        "mdps": (DEGREE_RAD / 1000, r"mdps|mdeg/s"),
    },
}


def quantity_of(channel: str) -> Quantity:
    return "gyr" if channel == "gyr" else "acc"


def factor_to_si(quantity: Quantity, unit: str) -> float | None:
    """Returns the factor from this unit to SI, or None if it is not a unit of the quantity."""
    spelled = re.sub(r"[\s^*()·_]", "", unicodedata.normalize("NFKC", unit).lower())
    spelled = spelled.replace("−", "-")
    fitting = (f for f, pattern in UNITS[quantity].values() if re.fullmatch(pattern, spelled))
    return next(fitting, None)


def split_unit(header: str) -> tuple[str, str]:
    """Splits 'ax (m/s^2)', 'ax [m/s^2]' or Noraxon's 'ax,mG' into the name and the unit, or ''."""
    name, _, unit = header.rpartition(",")
    if name and any(factor_to_si(quantity, unit) for quantity in UNITS):
        return name.strip(), unit.strip()
    parts = re.fullmatch(r"([^(\[]*?)\s*[(\[](.*)[)\]]", header.translate(_WIDE_BRACKETS))
    return (parts[1], parts[2].strip()) if parts else (header, "")
