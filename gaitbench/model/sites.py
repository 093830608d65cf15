"""Where sensors are worn. A site is a place on the body plus, on a limb, the side."""

from collections.abc import Sequence
from typing import Literal, cast, get_args

from gaitbench.model.arguments import as_texts, check_word
from gaitbench.model.arrays import read_only
from gaitbench.model.errors import InputError, suggest

Place = Literal["waist", "hand", "shank", "ankle", "thigh", "pocket", "foot", "wrist"]
SIDES = ("left", "right")
# Placeholders for a stored estimate: its site, and its place if it has the steps of only one leg.
UNKNOWN_SITE, UNKNOWN_ON_A_LEG = "unknown", "leg"
# The signs of the acc and gyr axes in a left-right mirror, which flips sideways, roll and yaw.
MIRROR = read_only([[1], [-1], [1], [-1], [1], [-1]], int)


def sites_at(place: Place) -> tuple[str, ...]:
    return (place,) if place in ("waist", "hand") else tuple(f"{place}_{side}" for side in SIDES)


SITES = tuple(site for place in get_args(Place) for site in sites_at(place))


def place_of(site: str) -> Place:
    return cast(Place, site.partition("_")[0])


def side_of(site: str) -> str:
    """'left', 'right', or '' for the waist and the hand."""
    return site.partition("_")[2]


def sees_one_leg(site: str) -> bool:
    """Whether a sensor detects only its own leg's steps. A pocket or a wrist detects both."""
    return place_of(site) in ("thigh", "shank", "ankle", "foot", UNKNOWN_ON_A_LEG)


def sides_seen(sites: Sequence[str]) -> tuple[str, ...]:
    """The legs whose steps these sensors are expected to detect."""
    legs = {side_of(site) if sees_one_leg(site) else "" for site in sites}
    return tuple(legs) if len(legs) == 1 and "" not in legs else SIDES


def check_sides(sides: str | Sequence[str]) -> tuple[str, ...]:
    named = {check_word(side, SIDES, "sides") for side in as_texts(sides, "sides")}
    if not named:
        raise InputError("sides is empty. Give 'left', 'right' or both.")
    return tuple(side for side in SIDES if side in named)


def check_site(site: str) -> str:
    if site not in SITES:
        raise InputError(f"'{site}' is not a sensor site. {suggest(str(site), SITES)}")
    return site


def check_site_or_place(word: str) -> str:
    """A place, such as 'shank', stands for either leg."""
    return word if word in get_args(Place) else check_site(word)
