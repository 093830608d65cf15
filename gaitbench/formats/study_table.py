"""A study's table, with a row for each trial. docs/how-to/validate.md lists its columns."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

from gaitbench.formats.devices.naming import split_name
from gaitbench.formats.devices.reader import bare_name
from gaitbench.formats.tables.files import members
from gaitbench.formats.tables.table import Table, normalise_name, row_naming
from gaitbench.model import SITES, InputError, Place, Subject
from gaitbench.model.clock import Offset, parse_offset
from gaitbench.model.possible_truth import HEIGHT_RANGE_M

_COLUMNS = {
    "trial": "trial(name|id)?",
    "files": "(sensor|device|imu|data)?files?|sensors?|recording",
    "reference": "(reference|ref|events|truth)(files?)?",
    "subject": "(subject|participant|patient|person)(id|no|nr|number|code)?|id",
    "cohort": "cohort|group",
    "height": "height(in)?(c?m)?",
    "leg length": "leglength(in)?(c?m)?",
    "site": "sites?|placement",
    "offset": "(clock)?offset(s|sec)?",
    "events rate": "eventsrate(hz)?",
    "complete": "complete",
    "duration": "duration(s|sec)",
}
_SITES = {normalise_name(site): site for site in (*SITES, *get_args(Place))}
_PATH = re.compile(r"[./\\]\w*[^\W\d]")
_YES, _NO = ("yes", "y", "true", "1", "x"), ("", "no", "n", "false", "0")
_NO_VALUE = ("", "na", "n/a", "nan", "-")


@dataclass(frozen=True)
class Row:
    """One trial's row. A cell is validated when it is used, so a bad cell affects only its row.

    `cells` has the known columns under gaitbench's names, `by_site` the columns of files that are
    headed by a site, and `attributes` all others. `in_cm` lists the columns whose header says cm.
    """

    line: int
    folder: Path
    cells: Mapping[str, str]
    by_site: Mapping[str, str]
    attributes: Mapping[str, str]
    in_cm: frozenset[str]
    name: str = ""
    warnings: list[str] = field(default_factory=list, compare=False, repr=False)

    def paths(self, column: str) -> list[Path]:
        return self._paths(self.cells.get(column, ""))

    def _paths(self, cell: str) -> list[Path]:
        """A table that was written on Windows has backslashes."""
        texts = (text.strip().replace("\\", "/") for text in re.split("[;|]", cell))
        return [self.folder / text for text in texts if text]

    def sensors(self) -> tuple[list[Path], list[str]]:
        """The sensor files, and one site for all of them, one for each, or none."""
        paths = self.paths("files")
        words = re.split(r"\s*[;|,]\s*", self.cells.get("site", ""))
        sites = [_SITES.get(normalise_name(word), word) for word in words if word and paths]
        if self.by_site and len(sites) != len(paths):
            raise InputError("Only some of its files have a site. Give a site for each file.")
        for site, cell in self.by_site.items():
            paths, sites = [*paths, *self._paths(cell)], [*sites, site]
        return paths, sites

    def subject(self) -> Subject:
        if self.cells.get("subject") == "":
            raise InputError("It names no subject. Fill in the cell.")
        return Subject(
            id=self.cells.get("subject", ""),
            cohort=self.cells.get("cohort") or None,
            height_m=self._length_m("height", *HEIGHT_RANGE_M),
            leg_length_m=self._length_m("leg length", 0.15, 2.0),
        )

    def number(self, column: str) -> float | None:
        if (cell := self.cells.get(column, "")).lower() in _NO_VALUE:
            return None
        is_a_number = re.fullmatch(r"\d*[.,]?\d+([eE][-+]?\d\d?)?", cell)
        if not is_a_number or not (number := float(cell.replace(",", "."))):
            raise InputError(f"Its {column} is '{cell}'. Write a number above 0.")
        return number

    def _length_m(self, column: str, least_m: float, most_m: float) -> float | None:
        if (number := self.number(column)) is None:
            return None
        in_cm = column in self.in_cm
        if not in_cm and least_m <= number / 100 <= most_m:
            in_cm = True
            self.warnings.append(f"took its {column} to be in cm")
        if not least_m <= (length_m := number / 100 if in_cm else number) <= most_m:
            raise InputError(f"Its {column} of {length_m:g} m is impossible. Check its unit.")
        return length_m

    def offset_s(self, default: Offset) -> Offset:
        cell = self.cells.get("offset", "")
        return default if cell.lower() in _NO_VALUE else parse_offset(cell)

    def is_complete(self, default: bool) -> bool:
        if (cell := self.cells.get("complete", "").lower()) not in (*_YES, *_NO):
            raise InputError(f"Its cell 'complete' is '{cell}'. Write yes or no.")
        return cell in _YES if cell else default


def read_study_table(path: Path) -> list[Row]:
    if not path.is_file():
        raise InputError(f"{path}: no such table. Check the path.")
    header = row_naming("|".join(_COLUMNS[known] for known in ("trial", "reference", "subject")))
    table = Table(next(iter(members(path)), path), header=header, as_text=True)
    texts = {name: table.texts(name) for name in table.columns}
    known = _known_columns(path, texts)
    # A column 'foot' or 'hand' may name the affected side instead of a file.
    with_paths = (name for name in texts if any(map(_PATH.search, texts[name])))
    site_columns = {name: site for name in with_paths if (site := _SITES.get(normalise_name(name)))}
    if not (site_columns or known.keys() & {"files", "reference"}):
        raise InputError(
            f"{path}: has no column of files, only {', '.join(texts)}. Add 'reference' for the "
            "events, and 'files' for any sensors."
        )
    if not len(table):
        raise InputError(f"{path}: has no rows. Add one for each trial.")
    others = [name for name in texts if name not in (*known.values(), *site_columns)]
    rows = [
        Row(
            line,
            path.parent,
            {key: texts[name][at] for key, name in known.items()},
            {site: texts[name][at] for name, site in site_columns.items() if texts[name][at]},
            {name: texts[name][at] for name in others if texts[name][at]},
            frozenset(key for key, name in known.items() if normalise_name(name).endswith("cm")),
        )
        for at, line in enumerate(table.lines)
    ]
    return [replace(row, name=name) for row, name in zip(rows, _names(rows), strict=True)]


def _known_columns(path: Path, texts: Mapping[str, list[str]]) -> dict[str, str]:
    """Maps gaitbench's column names to the table's headers.

    A 'site' column that names clinics is an ordinary attribute, and so is a 'trial' column that
    only numbers each person's walks.
    """
    found: dict[str, str] = {}
    for key, pattern in _COLUMNS.items():
        names = [name for name in texts if re.fullmatch(pattern, normalise_name(name))]
        if exact := [name for name in names if normalise_name(name) == normalise_name(key)]:
            names = exact
        if len(names) > 1:
            both = f"'{names[0]}' and '{names[1]}'"
            raise InputError(f"{path}: both {both} may be the {key}. Rename one.")
        if names:
            found[key] = names[0]
    words = (w for cell in texts.get(found.get("site", ""), ()) for w in re.split("[;|,]", cell))
    if not any(normalise_name(word) in _SITES for word in words):
        found.pop("site", None)
    trials = list(filter(None, texts.get(found.get("trial", ""), ())))
    if all(map(str.isdecimal, trials)) and 2 * len(set(trials)) <= len(trials):
        found.pop("trial", None)
    return found


def _names(rows: list[Row]) -> list[str]:
    """Trial names: the `trial` column, or else whichever kind of name is unique most often."""
    if "trial" in rows[0].cells:
        return [row.cells["trial"] for row in rows]
    subjects = [row.cells.get("subject", "") for row in rows]
    sensors = [_first_name([*row.paths("files"), *map(Path, row.by_site.values())]) for row in rows]
    kinds = [
        subjects,
        [split_name(name).rest if split_name(name).place else name for name in sensors],
        references := [_first_name(row.paths("reference")) for row in rows],
        ["_".join(filter(None, parts)) for parts in zip(subjects, references, strict=True)],
    ]
    unique = [[*Counter(filter(None, names)).values()].count(1) for names in kinds]
    return kinds[unique.index(max(unique))]


def _first_name(paths: list[Path]) -> str:
    return re.sub(r"(?i)\.(c3d|eaf)$", "", bare_name(paths[0])) if paths else ""
