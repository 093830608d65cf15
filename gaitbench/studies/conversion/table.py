"""Converts a whole study, from a table that has a row for each trial."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gaitbench import __version__
from gaitbench.bench.record import digest_of, file_digest, files_at
from gaitbench.bench.sources import RecordedSource, recorded_sources
from gaitbench.bench.workers.parallel import Progress, with_progress
from gaitbench.formats.atomic import check_can_write_in, replacing
from gaitbench.formats.events.reading import event_options
from gaitbench.formats.locking import locked
from gaitbench.formats.stored import conversion_record as record
from gaitbench.formats.stored.conversion_record import Problem
from gaitbench.formats.stored.trial_folder import (
    check_nothing_is_lost,
    check_writable,
    fill_trial_folder,
)
from gaitbench.formats.stored_trial import StoredTrial, files_read
from gaitbench.formats.study_table import Row, read_study_table
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import InputError
from gaitbench.model.arguments import as_path, as_texts
from gaitbench.model.clock import Offset, parse_offset
from gaitbench.studies.conversion.device_files import build_trial, check_keeps_inputs
from gaitbench.studies.conversion.reference import Reference

_BAD_FOLDER_NAME = r'[<>:"/\\|?*\x00-\x1f]|^\.|\.$|^.{150}'


@dataclass(frozen=True, kw_only=True)
class ConvertedTable:
    """What `convert_table` did.

    Attributes:
        converted: The names of the trials that were written.
        unchanged: The names of the trials that were already up to date.
        bad_rows: For each row that was not converted, its line and the reason.
        warnings: Pairs of a trial's (or the table's) name and a warning.
        accounts: Pairs of a trial's name and a line on how its clock or events were read.
    """

    converted: tuple[str, ...]
    unchanged: tuple[str, ...]
    bad_rows: tuple[str, ...]
    warnings: tuple[tuple[str, str], ...]
    accounts: tuple[tuple[str, str], ...] = ()


def convert_table(
    table: str | Path,
    *,
    out: str | Path,
    site: str | Sequence[str] = (),
    layout: Layout | None = None,
    offset_s: Offset = 0.0,
    events_rate_hz: float | None = None,
    events_columns: Mapping[str, str] | None = None,
    events_labels: Mapping[str, str | Sequence[str]] | None = None,
    events_of: str | Sequence[str] = (),
    complete: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> ConvertedTable:
    r"""Converts a study to trial folders, one for each row of a table.

    A bad row does not stop the others, and a trial whose row and files have not changed is skipped.
    The arguments from `site` to `complete` are defaults for rows that do not state their own.

    Args:
        table: A CSV file or workbook with columns such as `trial`, `subject`, `files` and
            `reference`. Its paths are relative to its own folder.
        out: The folder in which the trial folders are made.
        site: Where the sensors were worn, as in `convert`.
        layout: Columns, units and axes, for files that do not state them.
        offset_s: Seconds to add to the event times, or 'auto' to fit them to the signals.
        events_rate_hz: The frame rate, if the events are given in frames.
        events_columns: Maps gaitbench's column names to the files', as in `convert`.
        events_labels: Maps gaitbench's labels to the files', as in `convert`.
        events_of: The subject, rater or walk to read from a file that has several.
        complete: The events cover the whole recording. Otherwise only their span is scored.
        overwrite: Convert every row again, even if its trial is unchanged or was edited.
        progress: Called with the number of rows done and their total.

    Returns:
        The names of the `converted` and `unchanged` trials, the `bad_rows` with their reasons,
        the `warnings`, and `accounts` of how the files were read.

    Raises:
        InputError: If the table itself cannot be read, or `out` cannot be written.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> gb.write_flat_csv(gb.simulate_trial(seed=1), "walk.csv")
        >>> _ = Path("study.csv").write_text("subject,files\np1,walk.csv")
        >>> gb.convert_table("study.csv", site="waist", out="study").converted
        ('p1',)
        >>> gb.convert_table("study.csv", site="waist", out="study").unchanged
        ('p1',)
    """
    table, out = as_path(table, "table"), as_path(out, "out")
    rows = read_study_table(table)
    if out.is_file() or (out / "trial.json").exists():
        raise InputError(f"{out}: is a file or a trial. Choose a folder for the study.")
    check_can_write_in(out)
    options = event_options(layout, events_rate_hz, events_columns, events_labels, events_of)
    defaults = Reference((), parse_offset(offset_s), replace(options, in_study=True), complete)
    sites = as_texts(site, "site")
    converter = _Converter(table.name, rows, out, sites, layout, defaults, overwrite)
    converted, unchanged, problems, accounts = list[str](), list[str](), [], []
    warnings = [(table.name, text) for text in _table_warnings(rows)]
    with locked(out):
        for row in with_progress(rows, len(rows), progress):
            try:
                stamp, is_new = converter.convert(row)
            except InputError as error:
                reason = f"{table.name}, line {row.line}: {error}"
                cohort = row.cells.get("cohort") or None
                problem = Problem(table=table.name, trial=row.name, cohort=cohort, reason=reason)
                problems.append(problem)
                continue
            (converted if is_new else unchanged).append(row.name)
            warnings += [(row.name, text) for text in stamp.warnings]
            accounts += [(row.name, text) for text in stamp.account]
        orphans = list(converter.trials_without_a_row())
        earlier, named = record.read_problems(out), {row.name for row in rows}
        others = [p for p in earlier if p.table != table.name and p.trial not in named]
        record.write_problems(out, [*others, *problems, *orphans])
    return ConvertedTable(
        converted=tuple(converted),
        unchanged=tuple(unchanged),
        bad_rows=tuple(f"{p.trial}: {p.reason}".removeprefix(": ") for p in problems),
        warnings=(*warnings, *((p.trial, p.reason) for p in orphans)),
        accounts=tuple(accounts),
    )


def _table_warnings(rows: Sequence[Row]) -> Iterator[str]:
    if "subject" not in rows[0].cells and len(rows) > 1:
        yield "has no column 'subject', so its trials count as different people"
    for column, kind in (("subject", "people"), ("cohort", "groups")):
        firsts: dict[str, str] = {}
        for cell in dict.fromkeys(row.cells.get(column, "") for row in rows):
            if (first := firsts.setdefault(cell.casefold().replace(" ", ""), cell)) != cell:
                yield f"'{first}' and '{cell}' count as two {kind}; if not, fix the spelling"


@dataclass
class _Converter:
    table_name: str
    rows: Sequence[Row]
    out: Path
    sites: Sequence[str]
    layout: Layout | None
    defaults: Reference
    overwrite: bool

    def __post_init__(self) -> None:
        # Some file systems ignore the case of a name.
        self._first_lines = {row.name.casefold(): row.line for row in reversed(self.rows)}
        self._uses = Counter(path for row in self.rows for path in set(row.paths("reference")))

    def convert(self, row: Row) -> tuple[record.Stamp, bool]:
        """Returns the trial's stamp, and whether the trial was written by this call."""
        self._check_name(row)
        target, person, reference = self.out / row.name, row.subject(), self._reference(row)
        source, sites = self._source(row)
        if not (source or reference.files):
            raise InputError("It names no file. Give a reference file, a sensor file or both.")
        stored = source and source.stored
        read = [*(files_read(stored) if isinstance(stored, StoredTrial) else ()), *reference.files]
        check_keeps_inputs(target, map(Path.resolve, read))
        settings = (__version__, person, row.attributes, sites, self.layout)
        inputs = digest_of([repr((settings, replace(reference, files=()))), _digest(read)])
        earlier = None if self.overwrite else record.read_stamp(target)
        is_unedited = earlier is not None and earlier.written == _digest([target])
        if earlier and earlier.inputs == inputs:
            edited = ["it has been edited since it was converted"] * (not is_unedited)
            return earlier.model_copy(update={"warnings": [*earlier.warnings, *edited]}), False
        if earlier and not is_unedited:
            raise InputError(f"{target}: has been edited. Move it, or replace it with --overwrite.")
        check_writable(target, overwrite=self.overwrite or is_unedited)
        if not person.id and not (source and source.path.is_dir()):
            person = replace(person, id=row.name)
        trial, done = build_trial(source, sites, person, reference, target)
        check_nothing_is_lost(trial, target)
        trial = replace(trial, attributes={**trial.attributes, **row.attributes})
        with replacing(target) as draft:
            fill_trial_folder(draft, trial)
            stamp = record.Stamp(
                table=self.table_name,
                inputs=inputs,
                written=_digest([draft]),
                warnings=[*row.warnings, *done.warnings],
                account=list(done.account),
            )
            record.write_stamp(draft, stamp)
        return stamp, True

    def trials_without_a_row(self) -> Iterator[Problem]:
        """These are reported and not removed, because their source files may be gone too."""
        for path in sorted(self.out.glob(f"[!.]*/{record.STAMP_NAME}")):
            if (name := path.parent.name).casefold() not in self._first_lines:
                stamp = record.read_stamp(path.parent)
                if stamp and stamp.table == self.table_name:
                    reason = f"no longer in {stamp.table}; remove its folder, or it is still scored"
                    yield Problem(table=stamp.table, trial=name, reason=reason, has_row=False)

    def _check_name(self, row: Row) -> None:
        if not row.name:
            raise InputError("It names no trial. Fill in the cell.")
        if re.search(_BAD_FOLDER_NAME, row.name):
            raise InputError("Its name is not valid for a folder. Use letters, digits, - and _.")
        if (first := self._first_lines[row.name.casefold()]) != row.line:
            raise InputError(f"Line {first} has the same name. Use unique names under 'trial'.")

    def _reference(self, row: Row) -> Reference:
        files, options = row.paths("reference"), self.defaults.options
        offset_s = row.offset_s(self.defaults.offset_s)
        rate_hz = row.number("events rate") or options.rate_hz
        is_shared = any(self._uses[path] > 1 for path in files)
        options = replace(options, rate_hz=rate_hz, trial=row.name, is_shared=is_shared)
        complete = row.is_complete(self.defaults.complete)
        return Reference(files, offset_s, options, complete, duration_s=row.number("duration"))

    def _source(self, row: Row) -> tuple[RecordedSource | None, Sequence[str]]:
        paths, row_sites = row.sensors()
        sites = row_sites or self.sites
        sources = list(dict.fromkeys(recorded_sources(paths, site=sites, layout=self.layout)))
        if len(sources) > 1:
            raise InputError(
                f"Its files make {len(sources)} trials. If they were worn together, give each "
                "file's site under 'site'."
            )
        return next(iter(sources), None), sites


def _digest(paths: Sequence[Path]) -> str:
    """A digest of the files' names and content, which does not depend on their folders."""
    files = (file for path in paths for file in files_at(path) if file.name != record.STAMP_NAME)
    return digest_of(f"{file.name} {file_digest(file)}" for file in files if file.name[:1] != ".")
