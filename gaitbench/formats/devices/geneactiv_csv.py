"""CSV exports of the GENEActiv software: a hundred lines of settings, and no header."""

import re
from dataclasses import replace

import numpy as np

from gaitbench.formats.devices.phyphox import pause_files
from gaitbench.formats.devices.plain_table import Maker, read_table
from gaitbench.formats.devices.reader import Reader, Request
from gaitbench.formats.tables.layout import Layout
from gaitbench.formats.tables.text import read_head
from gaitbench.model import InputError, Stream, Trial

_PAGE_TICK_S = 0.5
_MAKER = Maker(
    source="GENEActiv", usual=Layout(acc_unit="g"), names=("time", "acc_x", "acc_y", "acc_z")
)


def _read(request: Request) -> list[Trial]:
    head = read_head(request.file)
    if re.search(r"^\W*sensor type.*(sum of vector|standard deviation)", head, re.I | re.M):
        raise InputError(
            f"{request.file}: holds GENEActiv's means for each epoch, not samples. "
            "Convert the .bin to CSV without epochs, or give the .bin."
        )
    worn = re.search(r'^\W*device location code"?[,;\t]([^,;\t\n]*)', head, re.I | re.M)
    [trial] = read_table(request.worn_at(worn[1] if worn else ""), _MAKER)
    return [replace(trial, streams={site: _even(each) for site, each in trial.streams.items()})]


def _even(stream: Stream) -> Stream:
    """A page of samples may be stamped half a second off, though the sampling is even."""
    if len(steps_s := np.diff(stream.time_s)) < 2:
        return stream
    late_s = steps_s - np.median(steps_s)
    late_s[np.abs(np.abs(late_s) - _PAGE_TICK_S) > 0.01] = 0
    if not late_s.any():
        return stream
    return stream.with_channels({}, time_s=stream.time_s - np.r_[0, np.cumsum(late_s)]).warn(
        f"page stamps: took out the clock's jumps of half a second, {late_s.sum():.1f} s in all"
    )


GENEACTIV_CSV = Reader(
    name="GENEActiv CSV",
    signature=r'\W*Device Type[ "]*[,;\t|]\W*GENEActiv',
    read=_read,
    usual_site="wrist_right",
    sidecars=pause_files,
    takes_layout=True,
)
