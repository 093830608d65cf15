"""Works out from its header what a column of a table of events holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from gaitbench.formats.events.vocabulary import (
    STRIKE,
    TOE_OFF,
    event_in,
    label_in,
    marks_freezes,
    side_in,
)
from gaitbench.formats.tables.table import normalise_name

TIME_ROLES = (STRIKE, TOE_OFF, "time", "start", "end", "duration")
_FREEZE = "fog|freeze|freezing|episode"
_ROLES = {
    "side": r"(which)?(side|foot|leg|limb)(lr|rl|lorr|leftright|side)?|lr|rl|lorr|leftright"
    r"|rightleft|leftrightfoot|context|(lr|rl)label",
    "time": r"|t|time|timestamp|event|clock",
    "start": rf"({_FREEZE}|stride|cycle)?(start|begin|onset|from)",
    "end": rf"({_FREEZE}|stride|cycle)?(end|stop|offset|until)",
    "duration": rf"({_FREEZE})?duration",
    "label": r"(event)?(label|name|type)|event|annotation|activity|behaviou?r|class|state",
    "remark": r"description|value",  # read as labels only if no other column has any
    "tier": r"tier",
    "subject": r"(subject|participant|patient|person)(id|name|no|nr|number|code)?",
    "rater": r"(rater|annotator|observer|coder)(id|name)?",
    "observation": r"observationid",
    "trial": r"trial(name|id)?",
    "pass": r"(pass|test(record)?)(id|no|nr|number)?",
}
_TIME_UNIT = (
    r"(?:h?h)?mmss(?:ms|msec|f+|s+|c[cs])?|ssmsec|m?sec(?:ond)?s?|milliseconds?|min(?:ute)?s?|ms|us"
    r"|s|frames?|fr|samples?|index|idx"
)
_LEG = "(left|right|l|r)?"
_LENGTH = rf"{_LEG}(step|stride)len(?:gth)?{_LEG}(m|cm|mm|in|inches|ft|meters|metres)?{_LEG}"
_ZONE = re.compile(r"\s*[(\[]?\b(utc|gmt)\b[-+\d: ]*[)\]]?$|\s*[(\[][-+]\d\d:?\d\d[)\]]$")


class Meaning(NamedTuple):
    """A parsed header. `role` is '' for an unknown column, and `name` is the header less its unit.

    The role 'marks' is for a column that is named after a label, such as 'FOG', and ticks the rows
    that have it. In a column of sides, `side` is the side that 0 stands for.
    """

    role: str = ""
    name: str = ""
    unit: str = ""
    side: str = ""

    @property
    def counts_frames(self) -> bool:
        return self.unit.startswith(("f", "sa", "i"))


@lru_cache(maxsize=1024)
def meaning_of(header: str) -> Meaning:
    if length := re.fullmatch(_LENGTH, normalise_name(header)):
        side = side_in(length[1] or length[3] or length[5] or "")
        return Meaning(f"{length[2]} length", length[2], length[4] or "", side)
    name, unit = _name_and_unit(_ZONE.sub("", header.lower()))
    if name == "event" and not unit and normalise_name(header) == name:
        return Meaning("label", name)
    if not (name or unit):
        return Meaning()
    if role := next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), ""):
        return Meaning(role, name, unit, "left" * (name == "leftrightfoot"))  # GAITRite's 0 is left
    event, side = event_in(name)
    is_marks = not unit and (marks_freezes(header) or label_in(header) not in ("", "fog"))
    return Meaning(event or ("marks" if is_marks else ""), name if event else header, unit, side)


def _name_and_unit(header: str) -> tuple[str, str]:
    """Splits 'Heel strike time (ms)' into 'heelstrike' and 'ms'."""
    words = re.findall(r"[^\W_]+", header.replace("µ", "u"))
    for first in range(len(words)):
        unit = "".join(words[first:]).removesuffix("no").removesuffix("number")
        if re.fullmatch(_TIME_UNIT, unit):
            return _without_filler("".join(words[:first])), unit
    name = normalise_name(header)
    joined = re.fullmatch(r"(.+?)(frames?|samples?|seconds|(?<=time)m?s)", name)
    return (_without_filler(joined[1]), joined[2]) if joined else (_without_filler(name), "")


def _without_filler(name: str) -> str:
    return re.sub(r"^(timeof|timeat)|(?<=.)(time(stamp)?s?)(in)?$", "", name)
