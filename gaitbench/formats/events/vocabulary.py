"""The words by which people name sides, gait events, activities and the columns of a table."""

import re
from functools import lru_cache
from typing import NamedTuple

from gaitbench.formats.tables.table import normalise_name
from gaitbench.model import SIDES

STRIKE, TOE_OFF = "heel strike", "toe-off"
SIDE = r"left|right|lt|rt|l|r"
_EVENTS = {
    STRIKE: r"(?:heel|foot)?strikes?|(?:initial|first|heel|foot)contacts?|heelon|footfall|touchdown"
    r"|footon|hs|ic|fs|hc|on",
    TOE_OFF: r"(?:toe|foot|lift)offs?|(?:final|last|terminal|end)contacts?|to|fo|fc|tc|off",
}
_LABELS = {
    "fog": r".*(freez(?!er)|frozen|akine|trembling).*"
    r"|(.*episode|is)?fog(episode|event|label)?s?\d*",
    "walking": r"(normal|fast|slow|level|straight|treadmill|overground)?walk(ing|s)?(bout)?\d*"
    r"|gait(sequence)?",
    "jogging": r"jog(ging)?|run(ning)?",
    "standing": r"stand(ing)?(still)?",
    "sitting": r"sit(ting)?|seated",
    "lying": r"lie|lying(down)?",
    "turning": rf"({SIDE}|u|\d+)?turn(ing|s)?({SIDE}|c?cw|deg(rees)?|\d)*",
    "upstairs": r"upstairs|stairs?(up|ascent)",
    "downstairs": r"downstairs|stairs?(down|descent)",
    **{label: label for label in ("stairs", "other", "cycling", "rowing")},
    "scored": r"scored|valid",
}
_DESCRIBED_FREEZE = re.compile(
    rf"(fog|freeze(?!r)|freezing)(ofgait|while|during|in|at|on|the|turn(ing)?|door(way)?|{SIDE}|\d|mild"
    r"|moderate|severe|short|long|shuffling|trembling|akinesia)*"
)
_DENIED_FREEZE = (
    r"(no|without|unfr)\w*(fog|freez|eez|frozen|akine|trembling)\w*|unfr\w*"
    r"|\w*(fog|freeze|freezing)free\w*|nfog"
)
# With one of these words, a label is not a definite freeze, as in 'pre FOG' or 'FOG task'.
_QUALIFIERS = re.compile(
    r"no|not|non|without|free|(pre|post)(fog|freez\w*)?|before|after|end|stop|near|almost|risk"
    r"|possibl[ey]|maybe|unsure|provo\w+|tasks?|tests?|study|protocol|disagreed?|notes?|comments?|remarks?"
)
_LEGEND = r"\?|[(\[].*[/=].*[)\]]|\b(yes|y)\W(no|n)\b"  # as in 'FOG (yes/no)'
_MEASURES = re.compile(
    r"n|num(ber)?|count|total|time|duration|pct|percent\w*|prob\w*|index|q|n?fogq"
)
_MOST_LABEL_WORDS = 4  # a longer text is a comment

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


@lru_cache(maxsize=256)
def side_in(word: str) -> str:
    """'left', 'right' or ''. A walkway may number its passes and footfalls, as in '1: Left 3'."""
    pattern = rf"(?:pass)?\d*(?:foot|leg|side)?({SIDE})(?:foot|leg|side|f)?\d*"
    found = re.fullmatch(pattern, normalise_name(word))
    return SIDES[found[1][0] == "r"] if found else ""


@lru_cache(maxsize=1024)
def event_in(word: str) -> tuple[str, str]:
    """The event and the side in a name such as 'LHS' or 'Foot Off (right)'. Either may be ''."""
    name = normalise_name(word)
    for event, pattern in _EVENTS.items():
        if found := re.fullmatch(rf"({SIDE})?(?:foot|leg)?(?:{pattern})({SIDE})?", name):
            return event, side_in(found[1] or found[2] or "")
    return "", ""


@lru_cache(maxsize=256)
def label_in(text: str) -> str:
    """The episode label that the text means, or ''."""
    if is_qualified(text) or denies_freeze(text):
        return ""
    if _DESCRIBED_FREEZE.fullmatch(name := normalise_name(text)):
        return "fog"
    # A label may be explained in brackets.
    if len(_words(re.sub(r"(?<=\w) *\(.*\)", "", text))) > _MOST_LABEL_WORDS:
        return ""
    return next((label for label, pattern in _LABELS.items() if re.fullmatch(pattern, name)), "")


@lru_cache(maxsize=256)
def labels_among(name: str) -> frozenset[str]:
    """The labels in a tier, column or file name: 'FOG rater 2' has one, and 'No FOG' none."""
    name = re.sub(_LEGEND, "", name.lower())
    return frozenset() if is_qualified(name) else frozenset(map(label_in, _words(name))) - {""}


@lru_cache(maxsize=256)
def marks_freezes(tier: str) -> bool:
    """Whether a tier or column says when the person froze, and not how often or how long."""
    words = _words(re.sub(_LEGEND, "", tier.lower()))
    is_a_measure = "%" in tier or any(map(_MEASURES.fullmatch, words))
    return not is_a_measure and (label_in(tier) == "fog" or "fog" in labels_among(tier))


def is_qualified(text: str) -> bool:
    return "?" in text or any(map(_QUALIFIERS.fullmatch, _words(text)))


def denies_freeze(text: str) -> bool:
    is_zero = re.fullmatch(r"(fog|freez\w*?)([\W_]*(0|no|false)| ?-)", text.strip().lower())
    return bool(is_zero or re.fullmatch(_DENIED_FREEZE, normalise_name(text)))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.lower())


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
        side = "left" if name == "leftrightfoot" else ""  # GAITRite's 0 is left
        return Meaning(role, name, unit, side)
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
