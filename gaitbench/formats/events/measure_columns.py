"""The columns of a table that state a measure, such as 'Cadence' or 'Gait speed (cm/s)'."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gaitbench.formats.events.vocabulary import SIDE, side_in
from gaitbench.formats.tables.table import Table, normalise_name
from gaitbench.model import SIDES, Floats, InputError
from gaitbench.model.measures import MEASURES
from gaitbench.model.possible_steps import UNKNOWN

# The spellings of each unit, with the factor that converts it to gaitbench's unit, which is first.
# If a header names no unit and the values are too large, the first smaller unit is tried.
_SECONDS = {"s|secs?|seconds": 1, "ms|msec": 1e-3}
_METRES = {"m|meters|metres": 1, "cm": 0.01, "mm": 1e-3, "in|inches": 0.0254, "ft": 0.3048}
_SPEEDS = {
    **{"mp?s(ec)?": 1, "cmp?s(ec)?": 0.01, "mmp?s(ec)?": 1e-3, "mp?min": 1 / 60},
    **{"kmp?h|kph": 1 / 3.6, "mph": 0.44704},
}
_PER_MINUTE = {"spm|(steps?|1)?(per)?min(ute)?": 1, "strides?(per)?min(ute)?": 2, "hz": 60}
_PERCENT = {"pct(of)?(gct?|(gait)?cycle|stride)?": 1}
_TIME, _CV = "(time|duration)", "(cv|cov|variability)"
_HEADERS: dict[str, tuple[str, dict[str, float] | dict[str, int]]] = {
    "step_count": ("(total|numberof|noof|num|n)?(steps|stepcount)(count|total)?|count", {"n": 1}),
    "cadence_spm": ("cadence|steprate", _PER_MINUTE),
    "step_time_s": (f"step{_TIME}", _SECONDS),
    "stride_time_s": (f"(stride|(gait)?cycle){_TIME}", _SECONDS),
    "stance_pct": (f"stance(phase)?|stance(phase)?{_TIME}(?=pct)", _PERCENT),
    "stance_time_s": (f"stance(phase)?{_TIME}?", _SECONDS),
    "swing_time_s": (f"swing(phase)?({_TIME}|(?=m?s))", _SECONDS),
    "double_support_pct": (f"(total)?doublesupport(phase|{_TIME})?(?=pct)", _PERCENT),
    "step_length_m": ("steplen(gth)?", _METRES),
    "stride_length_m": ("stridelen(gth)?", _METRES),
    "distance_m": ("(total|walking)?distance", _METRES),
    "speed_mps": ("(gait|walking|walk|stride)?(speed|velocity)", _SPEEDS),
    "stride_time_cv_pct": (f"stridetime{_CV}|{_CV}(of)?stridetime", _PERCENT),
    "asymmetry_pct": ("(steptime)?asymmetry", _PERCENT),
    "frozen_pct": ("(time)?(frozen|fog)(?=pct)|pct(time)?(frozen|fog|tf)", _PERCENT),
}
_MEAN = "(?:mean|avg|average)?"
_SIDE_WORD = rf"(?<![^\W_])({SIDE})(?![^\W_])"
_SUMS = ("step_count", "distance_m")


class Column(NamedTuple):
    """`factor` converts to the measure's unit, and is None if the header names no unit."""

    measure: str
    factor: float | None
    side: str


@lru_cache(maxsize=256)
def measure_in(header: str) -> Column | None:
    header = re.sub("%|percent(age)?", "pct", header, flags=re.IGNORECASE)
    side = re.search(_SIDE_WORD, header, re.IGNORECASE)
    spelled = normalise_name(header[: side.start()] + header[side.end() :] if side else header)
    for measure, (name, units) in _HEADERS.items():
        for unit, factor in (("", None), *units.items()):
            if re.fullmatch(f"{_MEAN}(?:{name}){_MEAN}(?:{unit}){_MEAN}", spelled):
                return Column(measure, factor, side_in(side[0]) if side else "")
    return None


def measure_columns(headers: Iterable[str]) -> dict[str, dict[str, Column]]:
    """The columns that state a measure, keyed by measure and then by header."""
    found: dict[str, dict[str, Column]] = {}
    for header in headers:
        if column := measure_in(header):
            found.setdefault(column.measure, {})[header] = column
    return found


def measure_values(
    columns: Mapping[str, Column], numbers: Callable[[str], Floats], warnings: list[str]
) -> Floats:
    """One measure for each row. Columns for each leg are combined if none is for both legs."""
    chosen: dict[str, str] = {}
    for header in sorted(columns, key=lambda header: columns[header].factor is None):
        if (first := chosen.setdefault(columns[header].side, header)) != header:
            warnings.append(f"'{first}' and '{header}' are the same measure; used the first")
    headers = [chosen[""]] if "" in chosen else list(chosen.values())
    values = np.array([_converted(h, columns[h], numbers(h), warnings) for h in headers])
    is_a_count = columns[headers[0]].measure == "step_count"
    if len(chosen) == 1 and "" not in chosen:
        use = "is not used" if is_a_count else "is used for both"
        warnings.append(f"'{headers[0]}' is of one leg only, and {use}")
        return np.asarray(values[0] * (np.nan if is_a_count else 1))
    legs = np.isfinite(values).sum(axis=0)
    means = np.nansum(values, axis=0) / np.where(legs, legs, np.nan)
    return np.asarray(values.sum(axis=0) if is_a_count else means)


def _converted(header: str, column: Column, values: Floats, warnings: list[str]) -> Floats:
    """Converts the values. An impossible one, such as 0 or -999 for "no result", becomes NaN."""
    least, most = MEASURES[column.measure].possible
    factor, given = column.factor or 1.0, values[values > 0]
    smaller_units = [unit for unit in _HEADERS[column.measure][1].items() if unit[1] < 1]
    if column.factor is None and smaller_units and len(given) and np.median(given) > most:
        pattern, factor = smaller_units[0]
        unit = pattern.partition("|")[0].replace("p?s(ec)?", "/s")
        warnings.append(f"unit: took '{header}' to be in {unit}")
    scaled = values * factor
    if (wrong := (scaled < least) | (scaled > most)).any():
        warnings.append(f"'{header}' is {values[wrong][0]:g}, which is impossible; {UNKNOWN}")
    return np.where(wrong, np.nan, scaled)


def stated_measures(table: Table, sides: Sequence[str], warnings: list[str]) -> dict[str, float]:
    """The measures of a table without times: one row, a row for each side, or many strides."""
    columns = measure_columns(table.columns)
    values = {m: measure_values(columns[m], table.numbers, warnings) for m in columns}
    if sorted(sides) == sorted(SIDES):
        values = {m: v.mean(keepdims=True) * (1 + (m == "step_count")) for m, v in values.items()}
    known = {m: v[np.isfinite(v)] for m, v in values.items() if np.isfinite(v).any()}
    if (rows := max(map(len, known.values()), default=0)) > 1:
        are_strides = any(m.startswith(("step_", "stride_")) for m in known.keys() - set(_SUMS))
        if rows == 2 or not are_strides or known.keys() & set(_SUMS):
            lines = ", ".join(map(str, table.lines[:3])) + (", …" if len(table) > 3 else "")
            raise InputError(
                f"{table.file}: lines {lines} hold totals for the same trial. Keep one of them; or "
                "if they are steps, add a column 'Heel strike (s)'."
            )
        warnings.append(f"read its {rows} rows as strides without times, and used their means")
    return {measure: float(v.mean()) for measure, v in known.items()}


def values_beside_events(table: Table, warnings: list[str]) -> Iterator[tuple[str, Floats]]:
    """Measures given on each row of events, such as speed. Lengths are read with the steps."""
    for measure, columns in measure_columns(table.columns).items():
        if measure not in (*_SUMS, "asymmetry_pct", "step_length_m", "stride_length_m"):
            with suppress(InputError):  # a bad cell here must not prevent reading the events
                yield measure, measure_values(columns, table.numbers, warnings)


def means_of_rows(values: Mapping[str, Floats]) -> dict[str, float]:
    """Averages rows as gaitbench averages events: cadence by a median, and times without outliers.

    The rows must be in time order. Consecutive rows are averaged in pairs first, because a limp
    makes them alternate.
    """
    means = {}
    for measure, column in values.items():
        if not len(known := column[np.isfinite(column)]):
            continue
        first, second = (known[:-1], known[1:]) if len(known) > 1 else (known, known)
        pairs = (first + second) / 2
        near = abs(pairs - np.median(pairs)) <= np.median(pairs) / 3
        if measure == "cadence_spm":
            means[measure] = float(np.median(first * second / pairs))  # harmonic means
        else:
            is_trimmed = measure.endswith("_time_s") and near.any()
            means[measure] = float((pairs[near] if is_trimmed else known).mean())
    return means
