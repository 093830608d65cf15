"""One person's walks over months, measured from recordings and put in date order."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gaitbench.algorithms.base import Algorithm
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.attempt import attempt
from gaitbench.bench.choosing import AnyAlgorithm, name_and_spec
from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.formats.devices.assemble import in_zone
from gaitbench.formats.devices.reader import bare_name
from gaitbench.formats.stored_trial import StoredTrial
from gaitbench.formats.tables.table import normalise_name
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
from gaitbench.model.wall_clock import UTC_DAYS, Clock
from gaitbench.studies.trend.change import FEWEST_DAYS

_FEWEST_STRIDES, _FEWEST_WALKS_EACH = 5, 6
_LONGEST_GAP_DAYS = 730
_DATE = re.compile(r"(?<!\d)(\d{4}[-/]\d\d?[-/]\d\d?|\d\d[-.]\d\d[-.](19|20)\d\d)(?!\d)")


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
        sources = list(compress(sources, select_subject(str(sources[0].path), people, subject)))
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
    days, ordered = _days(sources, clocks)
    if not measures:
        raise InputError(f"{problems[0]}. Choose an algorithm that fits the sensors.")
    warnings += [f"left out {len(problems)} walks, such as {text}" for text in problems[:1]]
    walks = np.array([(days[index], *measured) for index, measured in measures.items()])
    return replace(ordered, walks=walks, warnings=(*ordered.warnings, *warnings))


def _people(sources: Sequence[RecordedSource]) -> list[str]:
    """Each walk's subject. For device files, it is the file or folder name without its date."""
    people = [s.stored.person * (s.stored.person != bare_name(s.path)) for s in sources]
    if any(people):
        return people
    for names in (
        [bare_name(s.path) for s in sources],
        [s.path.parent.name for s in sources],
    ):
        people = [_DATE.sub("", name).strip("_- ") for name in names]
        if len(counts := Counter(people)) > 1 and min(counts.values()) >= _FEWEST_WALKS_EACH:
            return people
    return [""] * len(sources)


def select_subject(place: str, people: Sequence[str], subject: str | None) -> Bools:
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
    return np.array(
        [subject is None or name.casefold() == subject.casefold() for name in people], dtype=bool
    )


def _days(sources: Sequence[RecordedSource], clocks: Sequence[Clock]) -> tuple[list[int], History]:
    """Each walk's day number, and a `History` without walks that says how they were ordered."""
    empty, starts = np.empty((0, 3)), [clock.local() for clock in clocks]
    dates = _dates_in_names(sources)
    order, warnings = "by the dates in their names", []
    # Names are preferred, but may all carry the date of an export. The clocks are used only if
    # they give enough different dates, which a clock that was never set does not.
    by_clock, enough = [start and start.date() for start in starts], min(FEWEST_DAYS, len(starts))
    if all(by_clock) and len(set(by_clock)) >= enough > len(set(dates)) * all(dates):
        dates, order = by_clock, "by their clocks"
        warnings = [UTC_DAYS] * any(clock.is_utc_for_want_of_a_zone for clock in clocks)
        for before, after in pairwise(sorted(filter(None, dates))):
            if (after - before).days > _LONGEST_GAP_DAYS:
                warnings += [
                    f"the clocks jump from {before} to {after}; if one was reset, put the dates "
                    "(YYYY-MM-DD) in the names"
                ]
    if known := list(filter(None, dates)):
        if len(known) < len(dates):
            undated = sources[dates.index(None)].path
            raise InputError(f"{undated}: has no date, but others do. Put YYYY-MM-DD in its name.")
        history = History(walks=empty, first_date=min(known), order=order, warnings=tuple(warnings))
        return [(day - min(known)).days for day in known], history
    keys, order = _undated_order(sources, starts)
    ranks = np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).tolist()
    first, last = (sources[ranks.index(rank)].name for rank in (0, len(ranks) - 1))
    warning = "no dates (YYYY-MM-DD) in the names: taken as one walk a day"
    return ranks, History(walks=empty, order=f"{order}, {first} to {last}", warnings=(warning,))


def _undated_order(
    sources: Sequence[RecordedSource], starts: Sequence[datetime | None]
) -> tuple[Sequence[Any], str]:
    """Sort keys. An alphabetical order is from a folder or wildcard; any other is deliberate."""
    names = [source.name for source in sources]
    minutes = {start.replace(second=0, microsecond=0) for start in starts if start}
    if len(minutes) == len(starts):
        return starts, "by their clocks"
    is_alphabetical = any(
        names == sorted(names, key=key) for key in (str, str.lower, normalise_name)
    )
    are_numbered = len({re.sub(r"\d+", "", normalise_name(name)) for name in names}) == 1
    if is_alphabetical or (are_numbered and isinstance(sources[0].stored, StoredTrial)):
        parts = (re.split(r"(\d+)", name.casefold()) for name in names)
        keys = [
            [int(p) if i % 2 else normalise_name(p) for i, p in enumerate(pieces)]
            for pieces in parts
        ]
        return keys, "by their names, in numerical order"
    return range(len(names)), "as they were given"


def _dates_in_names(sources: Sequence[RecordedSource]) -> list[date | None]:
    """If the year comes last, day-first or month-first is decided from all the names together."""
    found = [_DATE.search(s.name) or _DATE.search(s.path.parent.name) for s in sources]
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
