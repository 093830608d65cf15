"""Reads the Daphnet Freezing of Gait recordings (Bächlin et al., IEEE TITB 14(2), 2010)."""

import re

import numpy as np

from gaitbench.formats.devices.header import find_header
from gaitbench.formats.devices.reader import Reader, Request, episodes_where
from gaitbench.formats.tables.files import File
from gaitbench.formats.tables.table import Table
from gaitbench.formats.tables.text import read_head
from gaitbench.model import GRAVITY_MPS2, InputError, Stream, Subject, Trial, Truth
from gaitbench.model.damage import read_intact_parts, with_warnings

_SITES = ("ankle_left", "thigh_left", "waist")
_AXES = ("forward", "up", "lateral")
_OUTSIDE_EXPERIMENT, _NO_FREEZE, _FREEZE = 0, 1, 2
_INTEGER = r"\d+(?:\.0+|(?:\.\d+)?e\+?\d+)?"
_ROW = (
    rf'[ "]*{_INTEGER}(?:[ \t,;"]+[-−]?{_INTEGER}){{9}}[ \t,;"]+[012](?:\.0+(?:e\+00)?)?[ \t,;"]*$'
)
_PERIOD_S = 1 / 64
_GUESS_WARNING = (
    "no header: taken to be Daphnet's eleven columns, although its name and its rate are not "
    "Daphnet's; give --columns if it is not"
)


def _read(request: Request) -> list[Trial]:
    names = ["ms", *(f"{site} {axis}" for site in _SITES for axis in _AXES), "label"]
    header = find_header(read_head(request.file))
    table = Table(request.file, header=header.first_line if header else 0, names=names)
    time_s = table.numbers("ms", complete=True) / 1000
    labels = table.numbers("label", complete=True)
    is_unknown = ~np.isin(labels, (_OUTSIDE_EXPERIMENT, _NO_FREEZE, _FREEZE))
    table.reject(is_unknown, lambda row: f"the label is {labels[row]:g}. Write 0, 1 or 2.")

    def stream_at(site: str) -> Stream:
        # The axes are assumed to be right-handed, so lateral points to the right.
        forward, up, right = (table.numbers(f"{site} {a}") * GRAVITY_MPS2 / 1000 for a in _AXES)
        return Stream(time_s=time_s, acc_mps2=np.column_stack([forward, -right, up]))

    streams, damage = read_intact_parts(_SITES, stream_at, tolerated=InputError)
    # With no scored span at all, everything would count as scored.
    scored = episodes_where(time_s, labels != _OUTSIDE_EXPERIMENT, "scored")
    scored = scored or episodes_where(time_s[:1], np.array([True]), "scored")
    person = re.search(r"S\d+(?=R\d)", request.name.upper())
    if not person and len(time_s) > 1 and abs(np.median(np.diff(time_s)) - _PERIOD_S) > 0.001:
        first = next(iter(streams))
        streams[first] = streams[first].warn(_GUESS_WARNING)
    trial = Trial(
        name=request.name,
        subject=Subject(id=person[0] if person else request.name, cohort="parkinson"),
        streams=streams,
        truth=Truth(episodes=(*scored, *episodes_where(time_s, labels == _FREEZE, "fog"))),
        source="Daphnet (Bächlin et al. 2010)",
        reference="the authors' freeze labels",
    )
    return [with_warnings(trial, damage)]


def _is_daphnet(file: File, head: str) -> bool:
    """Most rows must have Daphnet's eleven integers, and there must be no header."""
    rows = [line for line in head.split("\n") if line.strip(" \t,;")]
    if 2 * sum(map(DAPHNET.matches, rows)) <= len(rows):
        return False
    return (header := find_header(head)) is not None and not any(header.names)


DAPHNET: Reader = Reader(
    name="Daphnet", signature=_ROW, accepts=_is_daphnet, read=_read, default_site=None
)
