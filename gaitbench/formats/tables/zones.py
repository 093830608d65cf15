"""Finds the time zone that a file states in its stamps, its headers or its preamble."""

import re
from collections.abc import Sequence
from contextlib import suppress

from gaitbench.model import InputError
from gaitbench.model.wall_clock import parse_zone

_REGIONS = "africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|us|canada|etc"
_NAME = rf"\b(?:{_REGIONS})/[\w/+-]*\w"
_OFFSET = (
    r"(?:(?<![a-z])(?:utc|gmt) ?)[-+] ?\d\d?(?:\.\d+|:?\d\d)?"
    r"|(?<=[(\[])[-+]?(?:0\d|1[0-4]):?(?:00|30|45)(?=[)\]])"  # MbientLab leaves out a plus
)
_UTC = r"(?<![a-z])(?:utc|gmt)(?![a-z])"
_SETTING = re.compile(
    r"(?:time[ _]?zone(?:[ _]?offset)?|utc[ _]?offset)[^\w\n+-]*"
    rf"({_NAME}|{_OFFSET}|[-+]\d{{4}}\b|[-+]?\d\d?(?:\.\d+|(?::\d\d){{0,2}})\b|{_UTC})",
    re.IGNORECASE,
)


def zone_in(text: str) -> str | None:
    """Returns the zone in a text such as 'timestamp (-0700)' or '10:00:00 Europe/Paris'."""
    found = re.search(f"{_NAME}|{_OFFSET}|{_UTC}", text, re.IGNORECASE)
    return found and valid_zone(found[0])


def zone_in_metadata(headers: Sequence[str], preamble: str) -> str | None:
    """Returns the zone of another time column, or of a setting such as 'Time Zone: GMT +01'.

    A column in UTC is ignored, as it does not show where the recording was made.
    """
    of_headers = (zone_in(name) for name in headers if re.search("time|date|stamp", name))
    of_setting = (valid_zone(found) for found in _SETTING.findall(preamble))
    return next(filter(None, (*(z for z in of_headers if z != "UTC"), *of_setting)), None)


def valid_zone(text: str) -> str | None:
    """Returns the name of a valid zone, or else None. A bare number is an offset east of UTC."""
    with suppress(InputError):
        return parse_zone("+" * text[:1].isdecimal() + text)[1]
    return None
