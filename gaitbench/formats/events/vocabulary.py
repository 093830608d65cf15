"""The words by which people name sides, gait events and activities."""

import re
from functools import lru_cache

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


@lru_cache(maxsize=256)
def side_in(word: str) -> str:
    """'left', 'right' or ''. A walkway may number its passes and footfalls, as in '1: Left 3'."""
    pattern = rf"(?:pass)?\d*(?:foot|leg|side)?({SIDE})(?:foot|leg|side|f)?\d*"
    found = re.fullmatch(pattern, normalise_name(word))
    return SIDES[found[1][0] == "r"] if found else ""


@lru_cache(maxsize=1024)
def event_in(word: str) -> tuple[str, str]:
    """The event and the side in a name such as 'LHS' or 'Foot Off (right)'. Either may be ''."""
    for event, pattern in _EVENTS.items():
        if found := re.fullmatch(
            rf"({SIDE})?(?:foot|leg)?(?:{pattern})({SIDE})?", normalise_name(word)
        ):
            return event, side_in(found[1] or found[2] or "")
    return "", ""


@lru_cache(maxsize=256)
def label_in(text: str) -> str:
    """The episode label that the text means, or ''."""
    words = _words(re.sub(r"(?<=\w) *\(.*\)", "", text))  # a label may be explained in brackets
    if is_qualified(text) or denies_freeze(text):
        return ""
    if _DESCRIBED_FREEZE.fullmatch(normalise_name(text)):
        return "fog"
    if len(words) > _MOST_LABEL_WORDS:
        return ""
    return next(
        (label for label in _LABELS if re.fullmatch(_LABELS[label], normalise_name(text))), ""
    )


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
