"""Writes a validation: its page, its tables as CSV and LaTeX, its figures and its methods."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gaitbench.bench.sources import unused_name
from gaitbench.bench.workers.forking import can_fork
from gaitbench.bench.workers.parallel import cores, in_parallel
from gaitbench.model.arguments import as_path, as_texts, check_type, check_word
from gaitbench.model.measures import MEASURES
from gaitbench.model.possible_steps import listed
from gaitbench.report.csv_text import to_csv
from gaitbench.report.figures import as_data_uri
from gaitbench.report.leaderboard import SIMULATED
from gaitbench.report.pages import credits_table, render
from gaitbench.report.save import check_replaceable, write_results
from gaitbench.report.tables import Table, fill_phrases, wrapped
from gaitbench.studies.validation import tables
from gaitbench.studies.validation.figures import Plot, draw, plots
from gaitbench.studies.validation.observations import ALL_GROUPS, natural_order
from gaitbench.studies.validation.people import WHOLE_TRIAL
from gaitbench.studies.validation.study import Validation

_FRAMES = (
    *("sample", "left_out", "events", "agreement", "retest", "comparisons"),
    *("people", "trials", "measures"),
)
_FILES = (*(f"{name}.csv" for name in _FRAMES), "tables.tex", "methods.txt")
_FEWEST_PLOTS_A_JOB, _MOST_GROUPS_ACROSS = 8, 6


class Section(NamedTuple):
    """The tables of one system or pair of systems: for all people together, and for each group."""

    title: str
    overall: Sequence[Table]
    by_group: Mapping[str, Sequence[Table]]
    people: Table | None = None
    outliers: Sequence[str] = ()

    @property
    def tables(self) -> list[Table]:
        of_groups = (table for group in self.by_group.values() for table in group)
        return [*self.overall, *of_groups, *filter(None, [self.people])]


def check_saveable(folder: Path, export: Collection[str]) -> None:
    for kind in export:
        check_word(kind, ("pdf", "png", "svg"), "--export")
    check_replaceable(folder, _FILES)


def save_validation(
    validation: Validation,
    folder: str | Path,
    *,
    export: Collection[str] = (),
    jobs: int | None = 1,
) -> None:
    """Writes a validation into a folder, as `gaitbench validate` does.

    The files are report.html, a CSV file for each table, tables.tex, methods.txt, the figures as
    SVG, and the scores and manifest of the run.

    Args:
        validation: What `validate` returned.
        folder: Where to write. It is created if needed.
        export: Other formats for the figures: 'pdf', 'png' or both.
        jobs: The number of processes that draw the figures, or None to choose it automatically.

    Raises:
        InputError: If saving would replace a file that an earlier run did not write.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> walks = {"repeats": 2, "route": {"duration_s": 15}}
        >>> counter = {"counter": lambda recording: {"step_count": 15}}
        >>> gb.save_validation(gb.validate(walks, algorithms=counter, jobs=1), "paper")
        >>> print(Path("paper/methods.txt").read_text("utf-8"))
        We compared counter with the reference on 2 trials of 2 simulated people, ...
    """
    check_type(validation, Validation, "validation", "what validate returns")
    folder, export = as_path(folder, "folder"), as_texts(export, "export")
    check_saveable(folder, export)
    first = [tables.sample_table(validation.sample), tables.left_out_table(validation.left_out)]
    first, sections = [table for table in first if table.rows], list(_sections(validation))
    every = [*first, *(table for section in sections for table in section.tables)]
    files: dict[str, str | bytes] = {
        **{f"{name}.csv": to_csv(getattr(validation, name)) for name in _FRAMES},
        "tables.tex": "\n\n".join(table.to_latex() for table in every) + "\n",
        "methods.txt": validation.methods + "\n",
    }
    shown: dict[str, dict[str, list[tuple[str, str, str]]]] = {}
    for plot, name, images in _figures(validation, list(dict.fromkeys(["svg", *export])), jobs):
        files |= {f"figures/{name}.{kind}": image for kind, image in images.items()}
        heading = tables.title_of(plot.quantity) if plot.quantity in MEASURES else "Events"
        row = shown.setdefault(plot.system, {}).setdefault(heading, [])
        row.append((plot.caption, name, as_data_uri(images["svg"], "svg+xml")))
    results = validation.results
    [scenario] = results.plan.scenarios
    page = render(
        Path(__file__).with_name("validation.html"),
        name=scenario.name,
        origin=SIMULATED * any(results.simulated_share.values()),
        validation=validation,
        first=first,
        sections=sections,
        figures=shown,
        credits=credits_table(filter(None, [results.plan.study_of(scenario.name)])),
    )
    write_results(results, folder, lambda: page, files)


def _where(frame: pd.DataFrame, **values: str) -> pd.DataFrame:
    """The rows that have these values."""
    return frame[(frame[list(values)] == list(values.values())).all(axis="columns")]


def _groups(validation: Validation) -> list[str]:
    return sorted(set(validation.sample["group"]) - {ALL_GROUPS}, key=natural_order)


def _sections(validation: Validation) -> Iterator[Section]:
    """A section for each system, for the reference's own reliability, and for each pair."""
    groups = _groups(validation)

    def of_system(system: str, group: str) -> list[Table]:
        frames = (validation.events, validation.agreement, validation.retest)
        events, agreement, retest = (_where(frame, system=system, group=group) for frame in frames)
        return tables.results_tables(events, agreement, retest, f"{system}, {group}")

    for system in dict.fromkeys([*validation.sample["system"], *validation.retest["system"]]):
        select, overall = partial(_where, system=system), of_system(system, ALL_GROUPS)
        table = tables.groups_table(select(validation.events), select(validation.agreement), system)
        if table.rows and 0 < len(groups) <= _MOST_GROUPS_ACROSS:
            overall.insert(0, table)
        by_group = {group: of_system(system, group) for group in groups}
        people = select(validation.people)
        each_person = tables.people_table(people, system) if len(people) else None
        yield Section(system, overall, by_group, each_person, tables.outliers(people))
    for _, pair in validation.comparisons.groupby(["system", "against"], sort=False):
        title = f"{pair['system'].iloc[0]} minus {pair['against'].iloc[0]}"
        made = {
            group: [tables.comparison_table(_where(pair, group=group), f"{title}, {group}")]
            for group in (ALL_GROUPS, *groups)
        }
        yield Section(title, made.pop(ALL_GROUPS), made)


def _figures(
    validation: Validation, kinds: Sequence[str], jobs: int | None
) -> Iterator[tuple[Plot, str, dict[str, bytes]]]:
    """Each plot, with the stem of its file names and its image in each format."""
    all_plots, stems = list(plots(validation)), dict[str, str]()
    for system in dict.fromkeys(plot.system for plot in all_plots):
        stem = re.sub(r"\W+", "-", system).strip("-").lower()[:60] or "system"
        stems[system] = unused_name(stem, stems.values())
    jobs = jobs or (cores() if can_fork() else 1)  # new processes would take longer to start
    size = max(_FEWEST_PLOTS_A_JOB, math.ceil(len(all_plots) / jobs))
    parts = [all_plots[start : start + size] for start in range(0, len(all_plots), size)]
    work = partial(draw, groups=_groups(validation), kinds=kinds)
    drawn = in_parallel(work, parts, total=len(parts), jobs=jobs, progress=None)
    for plot, images in zip(all_plots, (images for part in drawn for images in part), strict=True):
        name = f"{stems[plot.system]}-{plot.quantity}-{plot.kind}"
        yield plot, name, dict(zip(kinds, images, strict=True))


def summary_lines(validation: Validation) -> Iterator[str]:
    """The results of all people together, for a terminal."""
    for row in _where(validation.sample, group=ALL_GROUPS).to_dict("records"):
        select = partial(_where, system=row["system"], group=ALL_GROUPS)
        extent = f"{row['scored_trials']} of {row['trials']} trials, {row['scored_people']} people"
        yield from wrapped(f"== {row['system']}: {extent} ==")
        if any(validation.results.simulated_share.values()):
            yield SIMULATED
        left_out = _where(validation.left_out, system=row["system"], left_out_of=WHOLE_TRIAL)
        for reason, names in list(left_out.groupby("reason", sort=False)["trial"])[:3]:
            named = listed(list(names)[:5], len(names))
            yield from wrapped(f"Left out: {named}: {reason}", max_lines=3)
        if events := list(tables.brief_events(select(validation.events))):
            yield from fill_phrases([*events[:-1], events[-1][:-1] + "."], indent=0)
        if len(agreement := select(validation.agreement)):
            yield tables.brief_table(agreement).to_text()
        if outliers := tables.outliers(_where(validation.people, system=row["system"])):
            yield from wrapped(f"Outliers: {'; '.join(outliers)}.", max_lines=3)
        yield ""
