"""The events.tsv of BIDS: onset and duration in seconds. An instant lasts 0, or n/a."""

from collections.abc import Sequence
from dataclasses import replace

from gaitbench.formats.events.event_table import EventTable, by_headers, event_table, header_line
from gaitbench.formats.events.headers import Meaning
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import normalise_name


def read_bids(file: File, head: Sequence[str]) -> EventTable | None:
    is_named = file.virtual_path.name.lower().removesuffix(".gz").endswith("_events.tsv")
    top = header_line(head, "onset", "duration", *["trialtype"] * (not is_named))
    if top is None:
        return None
    return replace(event_table(file, top, "BIDS events", _meanings), default_unit="s")


def _meanings(names: Sequence[str]) -> list[Meaning]:
    """Where `trial_type` names a condition, `value` may name the event."""
    return [
        Meaning("label", normalise_name(name))
        if normalise_name(name) in ("trialtype", "value")
        else meaning
        for name, meaning in zip(names, by_headers(names), strict=True)
    ]
