"""The Daphnet Freezing of Gait recordings (Bächlin et al., IEEE TITB 14(2), 2010)."""

import io
import re
from pathlib import Path

import numpy as np

from gaitbench.formats.reader import Reader, bare_name, episodes_where
from gaitbench.formats.text import read_text
from gaitbench.model import GRAVITY_MPS2, InputError, Stream, Subject, Trial, Truth

_SITES = ("ankle_left", "thigh_left", "waist")
_OUTSIDE_EXPERIMENT, _FREEZE = 0, 2


def _read(path: Path) -> list[Trial]:
    try:
        rows = np.loadtxt(io.StringIO(read_text(path)), ndmin=2)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    time_s, labels = rows[:, 0] / 1000, rows[:, 10]
    streams = {}
    for site, milli_g in zip(_SITES, np.split(rows[:, 1:10], 3, axis=1), strict=True):
        # Forward, up, lateral: taken as right-handed, so that lateral points right.
        forward, up, right = milli_g.T * GRAVITY_MPS2 / 1000
        streams[site] = Stream(time_s=time_s, acc_mps2=np.column_stack([forward, -right, up]))
    episodes = (
        *episodes_where(time_s, labels != _OUTSIDE_EXPERIMENT, "scored"),
        *episodes_where(time_s, labels == _FREEZE, "fog"),
    )
    name = bare_name(path)
    person = re.search(r"S\d+(?=R\d)", name.upper())
    return [
        Trial(
            name=name,
            subject=Subject(id=person[0] if person else name, cohort="parkinson"),
            streams=streams,
            truth=Truth(episodes=episodes),
            source="Daphnet (Bächlin et al. 2010)",
            reference="the authors' freeze labels",
        )
    ]


DAPHNET = Reader(
    name="Daphnet", signature=r"\A\s*(\d+( +-?\d+){9} +[012] *(\n+|\Z)){2}", read=_read
)
