"""An event-by-event comparison as text and JSON."""

import json
import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from gaitbench.report.tables import Table, number
from gaitbench.studies.comparison.study import TrialComparison

_MAX_TRIALS_SHOWN = 20


def comparison_text(comparisons: Sequence[TrialComparison], first: str, second: str) -> str:
    compared = [each for each in comparisons if not each.skipped]
    differing = [each for each in compared if each.differences]
    matched = f"{sum(each.matched_steps for each in compared)} matched steps"
    if not differing:
        return f"{first} and {second} agree on every trial ({len(compared)}; {matched})."
    rows = [
        [
            *(each.trial, earliest.quantity, number(earliest.time_s, 3)),
            *(textwrap.fill(text, 40) for text in (earliest.first, earliest.second)),
            str(len(each.differences)),
        ]
        for each in differing[:_MAX_TRIALS_SHOWN]
        for earliest in each.differences[:1]
    ]
    headers = ["trial", "first difference", "at s", first, second, "differences"]
    counts = Counter(difference.quantity for each in differing for difference in each.differences)
    return (
        f"{Table('', headers, rows, text_columns=2).to_text()}\n\n"
        f"{first} and {second} differ on {len(differing)} of {len(compared)} trials ({matched}): "
        f"{', '.join(f'{count} × {quantity}' for quantity, count in counts.most_common())}. "
        "--json lists every difference."
    )


def comparison_json(comparisons: Sequence[TrialComparison]) -> str:
    """One line for each trial."""
    entries = [asdict(each) for each in comparisons]
    for difference in (difference for entry in entries for difference in entry["differences"]):
        if math.isnan(difference["time_s"]):
            difference["time_s"] = None
    return "\n".join(map(json.dumps, entries))
