"""Writes the results of a run into a folder."""

import json
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from gaitbench.bench.record.journal import JOURNAL_NAME
from gaitbench.bench.results import Results
from gaitbench.formats.atomic import check_can_write_in, write_together
from gaitbench.formats.locking import locked
from gaitbench.model import InputError, suggest
from gaitbench.report.csv_text import to_csv
from gaitbench.report.leaderboard import Leaderboard, leaderboards

if TYPE_CHECKING:
    from gaitbench.report.run_report import Chapter

_OTHER_PLACEMENTS = "other_placements.csv"
_FILES = ("scores.csv", "summary.csv", "manifest.json", "report.html", _OTHER_PLACEMENTS)
_TABLE_FORMATS, _FIGURE_FORMATS = ("md", "tex"), ("svg", "png")


def check_saveable(folder: Path, export: Collection[str] = ()) -> None:
    """Refuses a folder in which saving would replace anything but an earlier run's results."""
    for kind in set(export) - {*_TABLE_FORMATS, *_FIGURE_FORMATS}:
        raise InputError(
            f"Cannot export as '{kind}'. {suggest(kind, _TABLE_FORMATS + _FIGURE_FORMATS)}"
        )
    for place in (folder, *folder.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place}: is a file. Choose a folder for the results.")
    check_can_write_in(folder)
    manifest = folder / "manifest.json"
    if manifest.is_file() and b'"gaitbench"' in manifest.read_bytes():
        return
    for path in (folder / name for name in (*_FILES, *(f"tables.{kind}" for kind in export))):
        if path.exists():
            raise InputError(f"{path}: exists, and is not from a run. Choose another folder.")


def save_results(results: Results, folder: str | Path, *, export: Collection[str] = ()) -> None:
    """Writes scores.csv, summary.csv, manifest.json and report.html, all or none.

    Scores from other placements, if there are any, go in other_placements.csv.

    `export` adds the report's tables as 'md' or 'tex', and its figures as 'svg' or 'png'.
    """
    save_ranked(results, leaderboards(results), Path(folder), export)


def save_ranked(
    results: Results,
    boards: Sequence[Leaderboard],
    folder: Path,
    export: Collection[str],
    *,
    jobs: int | None = 1,
) -> None:
    """For a caller that needs the leaderboards too, which are slow to make."""
    from gaitbench.report.run_report import compose, report_html  # it brings matplotlib along

    check_saveable(folder, export)
    chapters = compose(boards)
    contents = {
        "manifest.json": json.dumps(results.manifest, indent=1) + "\n",
        "scores.csv": to_csv(results.scores),
        "summary.csv": to_csv(results.summary),
        # Exports first, since drawing changes a figure's layout, unless a worker does it.
        **dict(_exports(chapters, export)),
        "report.html": report_html(results, chapters, jobs=jobs),
    }
    if results.other_placements is not None:
        contents[_OTHER_PLACEMENTS] = to_csv(results.other_placements.scores)
    with locked(folder):
        write_together({folder / name: content for name, content in contents.items()})
        for name in {JOURNAL_NAME, _OTHER_PLACEMENTS} - contents.keys():
            (folder / name).unlink(missing_ok=True)


def _exports(
    chapters: Sequence["Chapter"], kinds: Collection[str]
) -> Iterator[tuple[str, str | bytes]]:
    from gaitbench.report.figures import to_bytes

    tables = [
        table.titled(
            f"{c.board.group}{' (simulated)' * bool(c.board.simulated_share)}. {table.title}"
        )
        for c in chapters
        for table in c.tables
    ]
    if "md" in kinds:
        yield "tables.md", "\n\n".join(table.to_markdown() for table in tables) + "\n"
    if "tex" in kinds:
        yield "tables.tex", "\n\n".join(table.to_latex() for table in tables) + "\n"
    for chapter in chapters:
        figures = {"overview": chapter.overview[1]} if chapter.overview else {}
        for section in chapter.sections:
            figures |= {f"{section.job} {c.partition(', with')[0]}": f for c, f in section.figures}
        for (words, figure), kind in product(figures.items(), set(kinds) & set(_FIGURE_FORMATS)):
            name = re.sub(r"\W+", "-", f"{chapter.board.group} {words}").strip("-").lower()[:150]
            yield f"figures/{name}.{kind}", to_bytes(figure, kind)
