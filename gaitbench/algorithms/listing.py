"""What `gaitbench list` says of each algorithm.

Importing every algorithm is slow, so the entries of the built-in ones are stored in listing.json.
scripts/make_listing.py writes that file, and a test checks it.
"""

import json
from pathlib import Path
from typing import NamedTuple

from gaitbench.algorithms.names import BUILT_IN, PEERS, installed_names

LISTING = Path(__file__).with_name("listing.json")


class Listed(NamedTuple):
    places: str
    outputs: str
    description: str


def listing() -> dict[str, Listed]:
    """The entry of every installed algorithm."""
    ours = json.loads(LISTING.read_bytes())
    return {n: Listed(*ours[n]) if n in ours else _listed(n) for n in installed_names()}


def make_listing() -> dict[str, Listed]:
    """What listing.json should hold. Peers are found by module, as they may not be installed."""
    return {name: _listed(f"{__package__}.{at}") for name, at in (BUILT_IN | PEERS).items()}


def _listed(name: str) -> Listed:
    """Builds an entry by importing the algorithm."""
    from gaitbench.algorithms.registry import describe
    from gaitbench.model import place_of

    found = describe(name)
    places = dict.fromkeys(map(place_of, found["sites"]))
    return Listed(", ".join(places), ", ".join(found["outputs"]), found["description"])
