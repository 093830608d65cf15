"""The version of the generator, and how to read it from a simulated trial."""

import re

from gaitbench.model import Trial

GENERATOR_VERSION = 4  # raise it whenever the same scenario gives other signals or another truth
SOURCE = f"simulated by gaitbench, generator {GENERATOR_VERSION}"


def generator_of(trial: Trial) -> int | None:
    """The version, or None if the trial is not simulated. Version 1 did not state its number."""
    stated = re.match(r"simulated by gaitbench(?:, generator (\d+))?", trial.source or "")
    return int(stated[1] or 1) if stated else None
