"""One person's walks over months, from recordings or a table, with the day of each."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import attempt
from gaitbench.bench.choosing import AnyAlgorithm, name_and_spec
from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.formats.devices.assemble import in_zone
from gaitbench.formats.devices.reader import bare_name
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.dates import DATE, midnights_s
from gaitbench.formats.tables.files import File, members
from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.formats.tables.text import read_head
from gaitbench.formats.tables.units import split_unit
from gaitbench.formats.tables.zones import zone_in
from gaitbench.model import (
    LONGEST_STEP_S,
    Bools,
    Floats,
    InputError,
    NotApplicable,
    Recording,
    Trial,
    span_of,
)
from gaitbench.model.possible_steps import listed
from gaitbench.model.wall_clock import DAY_S, UTC_DAYS, Clock
from gaitbench.studies.trend.change import FEWEST_DAYS

_Sources = Sequence[RecordedSource]
_FEWEST_STRIDES, _FEWEST_WALKS_EACH = 5, 6
_LONGEST_GAP_DAYS = 730
# Stricter than a table's `DATE`, since a name may hold other numbers, such as an ID or a version.
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4}[-/]\d\d?[-/]\d\d?|\d\d[-.]\d\d[-.](19|20)\d\d)(?!\d)")
_SUBJECT = (
    r"(sub|u?subj|subject|participant|patient|person|user|record)"
    r"(id(entifier)?|name|no|nr|number|code|label)?|p?id|name"
)
_VAGUE = r"id|name|record\w*"
_WITH_OFFSET = r"\d:\d\d[\d.,:]* ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)$"
_TIME_AND_OFFSET = r"(\d\d?):(\d\d)[\d.,:]* ?([ap]m)? ?(?:utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?"
_HEADER_ROW = r".*step.?length.*step.?frequency|.*step.?frequency.*step.?length"
_SERIAL_DAYS = (30_000, 80_000)  # spreadsheet serial dates, for the years 1982 to 2119
_SERIAL_OF_1970 = 25_569
_PLAUSIBLE = {"step_length_m": (0.01, 2.5), "step_frequency_hz": (0.2, 6.0)}


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """`walks` has rows of day, step length and step frequency. Day 0 is `first_date`, if known.

    `order` says how the walks were put in order, as in 'by the dates in their names'.
    """

    walks: Floats
    first_date: date | None = None
    warnings: tuple[str, ...] = ()
    order: str = ""

    def name_of(self, day: float) -> str:
        if self.first_date is None:
            return f"day {day:g}"
        return (self.first_date + timedelta(days=day)).isoformat()


def step_algorithm(given: AnyAlgorithm) -> Algorithm:
    name, spec = (given, AlgorithmSpec()) if isinstance(given, str) else name_and_spec(given, {})
    algorithm = spec.build(name)
    outputs = set(algorithm.outputs)
    if outputs and not ("heel_strike" in outputs and outputs & {"step_length", "stride_length"}):
        raise InputError(f"'{name}' does not time and measure steps. See 'gaitbench list'.")
    return algorithm


def measure_walk(
    algorithm: Algorithm, recording: Recording, site: str | None
) -> tuple[float, float]:
    """One walk's median step length and step frequency. Raises `NotApplicable` if it has none."""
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
    paths: Sequence[str | Path | Trial],
    algorithm: Algorithm,
    site: str | None,
    subject: str | None = None,
    zone: str | None = None,
) -> History:
    sources, warnings = recorded_sources(paths), []
    people = _people(sources)
    if subject:
        sources = list(compress(sources, _select_subject(str(sources[0].path), people, subject)))
    elif (count := len(set(people) - {""})) > 1:
        warnings.append(
            f"the walks are of {count} subjects, but are taken as one person's; if they are not, "
            "choose one with --subject"
        )
    measures, clocks, problems = {}, [], []
    for index, source in enumerate(sources):
        trial = in_zone(source.load(calibration=False), zone)
        first_s, _ = span_of(trial.streams.values()) or (0.0, 0.0)
        clocks.append((trial.clock or Clock()).starting_at(first_s))
        try:
            measures[index] = measure_walk(algorithm, trial.recording, site)
        except NotApplicable as reason:
            problems.append(f"{source.name}: the algorithm {reason}")
    dates, order, notes = _dates(sources, clocks)
    if known := list(filter(None, dates)):
        if len(known) < len(dates):
            undated = sources[dates.index(None)].path
            raise InputError(f"{undated}: has no date, but others do. Put YYYY-MM-DD in its name.")
        days = [(day - min(known)).days for day in known]
    else:
        keys, order = _undated_order(sources, [clock.local() for clock in clocks])
        in_order = sorted(range(len(keys)), key=keys.__getitem__)
        days = np.argsort(in_order).tolist()
        order += f", {sources[in_order[0]].name} to {sources[in_order[-1]].name}"
        notes = ["no dates (YYYY-MM-DD) in the names: taken as one walk a day"]
    if not measures:
        raise InputError(f"{problems[0]}. Choose an algorithm that fits the sensors.")
    if problems:
        warnings.append(f"left out {len(problems)} walks, such as {problems[0]}")
    walks = np.array([(days[index], *measured) for index, measured in measures.items()])
    first_date = min(known, default=None)
    return History(walks=walks, first_date=first_date, warnings=(*notes, *warnings), order=order)


def _people(sources: _Sources) -> list[str]:
    """Each walk's subject. For device files, it is the file or folder name without its date."""
    people = [s.stored.person * (s.stored.person != bare_name(s.path)) for s in sources]
    if any(people):
        return people
    for names in ([bare_name(s.path) for s in sources], [s.path.parent.name for s in sources]):
        people = [_DATE_IN_NAME.sub("", name).strip("_- ") for name in names]
        if len(counts := Counter(people)) > 1 and min(counts.values()) >= _FEWEST_WALKS_EACH:
            return people
    return [""] * len(sources)


def _select_subject(place: str, people: Sequence[str], subject: str | None) -> Bools:
    """Selects the walks of `subject`. If that is None, all the walks must be one person's."""
    spelled = {name.casefold(): name for name in people if name}
    named = listed([f"'{name}'" for name in list(spelled.values())[:6]], len(spelled))
    if subject is None and len(spelled) > 1:
        raise InputError(
            f"{place}: has the walks of {len(spelled)} subjects: {named}. A trend is one person's, "
            "so choose one with --subject."
        )
    if subject is not None and subject.casefold() not in spelled:
        held = f"only of {named}" if spelled else "and names no subject"
        raise InputError(f"{place}: has no walk of '{subject}', {held}. Correct --subject.")
    return np.array([subject is None or p.casefold() == subject.casefold() for p in people], bool)


def _dates(sources: _Sources, clocks: list[Clock]) -> tuple[list[date | None], str, list[str]]:
    """Each walk's date, where the dates came from, and warnings."""
    by_name = _dates_in_names(sources)
    by_clock = [start and start.date() for start in map(Clock.local, clocks)]

    def are_enough(dates: list[date | None]) -> bool:
        return all(dates) and len(set(dates)) >= min(FEWEST_DAYS, len(dates))

    # Names are preferred, but may all carry the date of an export. A clock that was never set
    # also gives too few different dates.
    if are_enough(by_name) or not are_enough(by_clock):
        return by_name, "by the dates in their names", []
    warnings = [UTC_DAYS] if any(clock.is_utc_for_want_of_a_zone for clock in clocks) else []
    for before, after in pairwise(sorted(filter(None, by_clock))):
        if (after - before).days > _LONGEST_GAP_DAYS:
            fix = "if one was reset, put the dates (YYYY-MM-DD) in the names"
            warnings.append(f"the clocks jump from {before} to {after}; {fix}")
    return by_clock, "by their clocks", warnings


def _undated_order(sources: _Sources, starts: list[datetime | None]) -> tuple[Sequence[Any], str]:
    """Sort keys. An alphabetical order is from a folder or wildcard; any other is deliberate."""
    names = [source.name for source in sources]
    minutes = {start.replace(second=0, microsecond=0) for start in starts if start}
    if len(minutes) == len(starts):
        return starts, "by their clocks"
    is_alphabetical = any(names == sorted(names, key=k) for k in (str, str.lower, normalise_name))
    are_numbered = len({re.sub(r"\d+", "", normalise_name(name)) for name in names}) == 1
    if is_alphabetical or (are_numbered and isinstance(sources[0].stored, StoredTrial)):
        parts = (re.split(r"(\d+)", name.casefold()) for name in names)
        keys = [[int(p) if p.isdecimal() else normalise_name(p) for p in each] for each in parts]
        return keys, "by their names, in numerical order"
    return range(len(names)), "as they were given"


def _dates_in_names(sources: _Sources) -> list[date | None]:
    """If the year comes last, day-first or month-first is decided from all the names together."""
    found = [
        _DATE_IN_NAME.search(s.name) or _DATE_IN_NAME.search(s.path.parent.name) for s in sources
    ]
    day_first, month_first = (
        [match and _date_of(match[0], pattern) for match in found]
        for pattern in ("%d-%m-%Y", "%m-%d-%Y")
    )
    if day_first != month_first and day_first.count(None) == month_first.count(None):
        raise InputError(
            f"{sources[0].path}: the names do not tell the day from the month. Write their dates "
            "as YYYY-MM-DD."
        )
    return min(day_first, month_first, key=lambda dates: dates.count(None))


def _date_of(text: str, with_year_last: str) -> date | None:
    pattern = "%Y-%m-%d" if text[:4].isdecimal() else with_year_last
    with suppress(ValueError):
        return datetime.strptime(re.sub(r"\D", "-", text), pattern).date()
    return None


def read_history(path: Path, subject: str | None, zone: str | None) -> History:
    """A table with `date` or `day`, `step_length_m` and `step_frequency_hz`."""
    sheets = members(path)
    named = (sheet for sheet in sheets if re.search(_HEADER_ROW, read_head(sheet)[:9999], re.I))
    table = _read_one_subject(next(named, sheets[0] if sheets else path), subject)
    in_utc = any(zone_in(name) == "UTC" for name in table.columns if name.startswith("date"))
    table.rename({name: split_unit(name)[0] for name in table.columns})
    measured = set(map(normalise_name, _PLAUSIBLE))
    others = [name for name in table.columns if normalise_name(name) not in measured]
    table.expect(required=list(_PLAUSIBLE), optional=others)
    if ("date" in table.columns) == ("day" in table.columns):
        raise InputError(f"{path}: needs either a 'date' column or a 'day' column.")
    columns = [table.numbers(name) for name in _PLAUSIBLE]
    for values, (name, (least, most)) in zip(columns, _PLAUSIBLE.items(), strict=True):
        if (outside := (values < least) | (values > most)).any():
            cause = f"{name} is {values[outside][0]:g}, outside {least:g} to {most:g}"
            raise table.error(int(outside.argmax()), f"{cause}. Use metres, and steps a second.")
    if is_dated := "date" in table.columns:
        days, warnings = _local_days(table, _days_since_1970(table), zone, in_utc=in_utc)
    else:
        days, warnings = table.numbers("day"), []
    walks = np.column_stack([days, *columns])
    if (blank := np.isnan(walks).any(axis=1)).any():
        cause = f"a cell is empty; left out {blank.sum()} of {len(walks)} walks"
        warnings.append(str(table.error(int(blank.argmax()), cause)))
    walks, first = walks[~blank], None
    if is_dated and len(walks):
        first = date(1970, 1, 1) + timedelta(days=walks[:, 0].min())
        walks[:, 0] -= walks[:, 0].min()
    order = f"by the column '{'date' if is_dated else 'day'}'"
    return History(walks=walks, first_date=first, order=order, warnings=tuple(warnings))


def _read_one_subject(file: Path | File, subject: str | None) -> Table:
    """Reads one subject's rows. An 'id' or 'name' that differs in every row names the walk."""
    table = Table(file, header=_HEADER_ROW, units_row=True)
    people = [""] * len(table)
    named = (name for name in table.columns if re.fullmatch(_SUBJECT, normalise_name(name)))
    for column in sorted(named, key=lambda name: bool(re.fullmatch(_VAGUE, normalise_name(name)))):
        # It is read again, because as numbers the IDs 1.1 and 1.10 would be equal.
        as_text = Table(file, header=_HEADER_ROW, units_row=True, as_text=True)
        cells = dict(zip(as_text.lines, as_text.texts(column), strict=True))
        ids = pd.Series([cells[line] or None for line in table.lines], dtype=object)
        counts_rows = ids.dropna().is_unique and 2 * ids.count() > len(ids)
        if not (counts_rows and re.fullmatch(_VAGUE, normalise_name(column))):
            # A spreadsheet may name each person only on their first row.
            people = ids.ffill().fillna("").tolist()
            break
    return table.rows(_select_subject(str(table.file), people, subject))


def _local_days(
    table: Table, days: Floats, zone: str | None, *, in_utc: bool
) -> tuple[Floats, list[str]]:
    """Converts timestamps in UTC, or with an offset, to the date where the person lives."""
    words = table.words("date")
    stated = np.array([bool(re.search(":" if in_utc else _WITH_OFFSET, word)) for word in words])
    if not stated.any():
        return days, []
    # `clock_times` is not used, since it needs seconds and a time in every row.
    parts = pd.Series(words)[stated].str.extract(_TIME_AND_OFFSET)
    hour, minute, offset_h, offset_min = parts[[0, 1, 4, 5]].astype(float).fillna(0).to_numpy().T
    hour = np.where(parts[2].isna(), hour, hour % 12 + 12 * (parts[2] == "pm"))
    offsets_s = np.where(parts[3] == "-", -60, 60) * (60 * offset_h + offset_min)
    time_s = DAY_S * days[stated] + 3600 * hour + 60 * minute - offsets_s
    if not zone:
        return days, [UTC_DAYS] * (not offsets_s.any())
    clock, days = Clock(utc_offset_s=0.0).in_zone(zone, time_s), days.copy()
    days[stated] = [clock.local_s(stamp_s) // DAY_S for stamp_s in time_s]
    return days, []


def _days_since_1970(table: Table) -> Floats:
    """NaN where the cell is empty."""
    words, fix = pd.Series(table.words("date"), dtype=object), "Write dates as YYYY-MM-DD."
    dates = words.str.extract(rf"(?<!\d){DATE}(?!\d)")["date"]
    days = midnights_s(table, dates, None, fix) / DAY_S
    serials = pd.to_numeric(words.str.replace(",", "."), errors="coerce")
    days = np.where(serials.between(*_SERIAL_DAYS), serials // 1 - _SERIAL_OF_1970, days)
    unread = np.isnan(days) & (words != "").to_numpy()
    table.reject(unread, lambda row: f"date is '{words[row][:40]}'. {fix}")
    return days
