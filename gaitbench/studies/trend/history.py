"""One person's walks over months, from recordings or from a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import attempt
from gaitbench.bench.choosing import AnyAlgorithm, one_entered
from gaitbench.bench.sources import recorded_sources
from gaitbench.formats.tables.dates import DATE, DAY_S, midnights_s
from gaitbench.formats.tables.files import members
from gaitbench.formats.tables.table import Table, plain
from gaitbench.formats.tables.text import read_head
from gaitbench.formats.tables.units import split_unit
from gaitbench.model import LONGEST_STEP_S, Floats, InputError, NotApplicable, Recording, Trial

_FEWEST_STRIDES = 5
_DATE = re.compile(r"(?<!\d)(\d{4})[-/](\d\d?)[-/](\d\d?)(?!\d)")
_HEADER_ROW = r".*step.?length.*step.?frequency|.*step.?frequency.*step.?length"
_SERIAL_DAYS = (30_000, 80_000)  # a spreadsheet's own count, for the years 1982 to 2119
_SERIAL_OF_1970 = 25_569
_PLAUSIBLE = {"step_length_m": (0.01, 2.5), "step_frequency_hz": (0.2, 6.0)}


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """`walks` has rows of day, step length and step frequency. Day 0 is `first_date`, if known."""

    walks: Floats
    first_date: date | None = None
    warnings: tuple[str, ...] = ()

    def name_of(self, day: float) -> str:
        if self.first_date is None:
            return f"day {day:g}"
        return (self.first_date + timedelta(days=day)).isoformat()


def step_measurer(given: AnyAlgorithm) -> Algorithm:
    name, spec = (given, AlgorithmSpec()) if isinstance(given, str) else one_entered(given, {})
    algorithm = spec.build(name)
    outputs = set(algorithm.outputs)
    if outputs and not ("heel_strike" in outputs and outputs & {"step_length", "stride_length"}):
        raise InputError(f"'{name}' does not time and measure steps. See 'gaitbench list'.")
    return algorithm


def measure(algorithm: Algorithm, recording: Recording, site: str | None) -> tuple[float, float]:
    """One walk's median step length and step frequency, or `NotApplicable` with the reason."""
    tried = attempt(algorithm, recording, site=site)
    if tried.outcome is None or (steps := tried.outcome.estimate.steps) is None:
        raise NotApplicable(tried.reason or "found no steps")
    legs, strikes_s = len(tried.outcome.sides), steps.heel_strike_s
    strides_s = strikes_s[legs:] - strikes_s[:-legs]
    strides_s = strides_s[(strides_s > 0) & (strides_s <= 2 * LONGEST_STEP_S)]
    strides_m = steps.with_strides().stride_length_m
    strides_m = strides_m[strides_m > 0]
    if min(len(strides_s), len(strides_m)) < _FEWEST_STRIDES:
        raise NotApplicable(f"found fewer than {_FEWEST_STRIDES} strides")
    return float(np.median(strides_m)) / 2, 2 / float(np.median(strides_s))


def measured_history(
    paths: Sequence[str | Path | Trial], algorithm: Algorithm, site: str | None
) -> History:
    """Each trial is dated by a YYYY-MM-DD in its name or its folder's."""
    sources = recorded_sources(paths)
    dates = [_date_in(s.name) or _date_in(s.path.parent.name) for s in sources]
    if any(dates) and not all(dates):
        undated = sources[dates.index(None)].path
        raise InputError(f"{undated}: has no date, but others do. Put YYYY-MM-DD in its name.")
    first = min(filter(None, dates), default=None)
    warnings = [] if first else ["no dates (YYYY-MM-DD) in the names: taken as one walk a day"]
    if len(people := {source.stored.person for source in sources}) > 1:
        warnings.append(f"the walks are of {len(people)} subjects, but are taken as one person's")
    walks, problems = [], []
    for index, (source, when) in enumerate(zip(sources, dates, strict=True)):
        recording = source.load(calibration=False).recording
        day = (when - first).days if when and first else index
        try:
            walks.append((day, *measure(algorithm, recording, site)))
        except NotApplicable as reason:
            problems.append(f"{source.name}: the algorithm {reason}")
    if not walks:
        raise InputError(f"{problems[0]}. Choose an algorithm that fits the sensors.")
    warnings += [f"left out {len(problems)} walks, first {text}" for text in problems[:1]]
    return History(walks=np.array(walks), first_date=first, warnings=tuple(warnings))


def read_history(path: Path) -> History:
    """A table with `date` or `day`, `step_length_m` and `step_frequency_hz`."""
    sheets = members(path)
    named = (sheet for sheet in sheets if re.search(_HEADER_ROW, read_head(sheet)[:9999], re.I))
    table = Table(next(named, sheets[0] if sheets else path), header=_HEADER_ROW, units_row=True)
    table.rename({name: split_unit(name)[0] for name in table.columns})
    others = [name for name in table.columns if plain(name) not in map(plain, _PLAUSIBLE)]
    table.expect(required=list(_PLAUSIBLE), optional=others)
    if ("date" in table.columns) == ("day" in table.columns):
        raise InputError(f"{path}: needs either a 'date' column or a 'day' column.")
    columns = [table.numbers(name) for name in _PLAUSIBLE]
    for values, (name, (least, most)) in zip(columns, _PLAUSIBLE.items(), strict=True):
        for row in np.flatnonzero((values < least) | (values > most))[:1]:
            cause = f"{name} is {values[row]:g}, outside {least:g} to {most:g}"
            raise table.error(int(row), f"{cause}. Use metres, and steps a second.")
    days = table.numbers("day") if "day" in table.columns else _days_since_1970(table)
    walks = np.column_stack([days, *columns])
    blank = np.isnan(walks).any(axis=1)
    warnings = [
        str(table.error(row, f"a cell is empty; left out {blank.sum()} of {len(walks)} walks"))
        for row in np.flatnonzero(blank)[:1].tolist()
    ]
    walks, first = walks[~blank], None
    if "date" in table.columns and len(walks):
        first = date(1970, 1, 1) + timedelta(days=walks[:, 0].min())
        walks[:, 0] -= walks[:, 0].min()
    return History(walks=walks, first_date=first, warnings=tuple(warnings))


def _days_since_1970(table: Table) -> Floats:
    """NaN where the cell is empty. A time of day after the date is ignored."""
    words, fix = pd.Series(table.words("date"), dtype=object), "Write dates as YYYY-MM-DD."
    dates = words.str.extract(rf"(?<!\d){DATE}(?!\d)")["date"]
    days = midnights_s(table, dates, None, fix) / DAY_S
    serials = pd.to_numeric(words.str.replace(",", "."), errors="coerce")
    days = np.where(serials.between(*_SERIAL_DAYS), serials // 1 - _SERIAL_OF_1970, days)
    table.reject(
        np.isnan(days) & (words != "").to_numpy(), lambda row: f"date is '{words[row][:40]}'. {fix}"
    )
    return days


def _date_in(text: str) -> date | None:
    try:
        return date(*map(int, found.groups())) if (found := _DATE.search(text)) else None
    except ValueError:
        return None
