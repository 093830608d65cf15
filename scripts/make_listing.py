"""Writes what `gaitbench list` says of the built-in algorithms and the peers.

python scripts/make_listing.py
"""

import json

from gaitbench.algorithms.listing import LISTING, make_listing
from gaitbench.formats.atomic import write_text

if __name__ == "__main__":
    write_text(LISTING, json.dumps(make_listing(), indent=1) + "\n")
