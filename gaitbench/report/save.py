"""Writes the results of a run into a folder."""

import json
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from hashlib import file_digest, sha256
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from gaitbench.bench.plan import JOURNAL_NAME
from gaitbench.bench.results import Results
from gaitbench.formats.atomic import check_can_write_in, replacing, write_together
from gaitbench.formats.locking import locked
from gaitbench.model import InputError, suggest
from gaitbench.model.arguments import as_path, as_texts, check_type
from gaitbench.report.csv_text import to_csv
from gaitbench.report.leaderboard import Leaderboard, leaderboards
from gaitbench.report.side_by_side import SideBySide, side_by_side

if TYPE_CHECKING:
    from gaitbench.report.run_report import Chapter

_OTHER_PLACEMENTS = "other_placements.csv"
_FILES = ("scores.csv", "summary.csv", "manifest.json", "report.html", _OTHER_PLACEMENTS)
_TABLE_FORMATS, _FIGURE_FORMATS = ("md", "tex"), ("svg", "png")
_EXPORTS = {
    **{kind: f"tables.{kind}" for kind in _TABLE_FORMATS},
    **{kind: f"figures/*.{kind}" for kind in _FIGURE_FORMATS},
    "steps": "steps.csv",
}


def check_saveable(folder: Path, export: Collection[str] = ()) -> None:
    """Refuses a folder in which saving would replace anything but an earlier run's results."""
    if unknown := [kind for kind in export if kind not in _EXPORTS]:
        raise InputError(f"Cannot export as '{unknown[0]}'. {suggest(unknown[0], _EXPORTS)}")
    check_replaceable(folder, [_EXPORTS[kind] for kind in export if kind not in _FIGURE_FORMATS])


def check_replaceable(folder: Path, tables: Collection[str]) -> None:
    """Like `check_saveable`. `tables` names the files to be written besides those of every run."""
    for place in (folder, *folder.parents):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place}: is a file. Choose a folder for the results.")
    check_can_write_in(folder)
    manifest = folder / "manifest.json"
    if not (manifest.is_file() and b'"gaitbench"' in manifest.read_bytes()):
        others = [*_FILES, *tables]
    else:
        exported = _last_exports(folder)
        others = [name for name in tables if exported is not None and name not in exported]
    for path in (folder / name for name in others):
        if path.exists():
            fix = "Move it, or choose another folder."
            raise InputError(f"{path}: exists, and is not from a run's last results. {fix}")


def save_results(results: Results, folder: str | Path, *, export: Collection[str] = ()) -> None:
    """Writes the results of a run into a folder, as `gaitbench run` does.

    The files are scores.csv, summary.csv, manifest.json and report.html, and other_placements.csv
    if algorithms were also tried at other places. Either all are written or none. What an earlier
    run exported to the folder is removed, unless it has been edited.

    Args:
        results: What `run` returned.
        folder: Where to write. It is created if needed.
        export: What else to write: the report's tables as 'md' or 'tex', its figures as 'svg' or
            'png', and `results.steps` as 'steps' (steps.csv, written one trial at a time).

    Raises:
        InputError: If saving would replace a file that an earlier run did not write.

    Examples:
        >>> import gaitbench as gb
        >>> from pathlib import Path
        >>> trial = gb.simulate_trial(route=gb.Route(duration_s=15))
        >>> results = gb.run(trial, algorithms=["shank-gyro"], jobs=1)
        >>> gb.save_results(results, "out", export=["md"])
        >>> sorted(path.name for path in Path("out").glob("[!.]*"))
        ['manifest.json', 'report.html', 'scores.csv', 'summary.csv', 'tables.md']
    """
    check_type(results, Results, "results", "what run returns")
    folder, export = as_path(folder, "folder"), as_texts(export, "export")
    save_ranked(results, leaderboards(results), folder, export)


def save_ranked(
    results: Results,
    boards: Sequence[Leaderboard],
    folder: Path,
    export: Collection[str],
    *,
    jobs: int | None = 1,
) -> None:
    """Like `save_results`, for a caller that already has the leaderboards, which take time."""
    # Imported here, because it imports matplotlib, which is slow.
    from gaitbench.report.run_report import compose, report_html

    check_saveable(folder, export)
    chapters, compared = compose(boards), side_by_side(boards)
    # Drawing a figure in this process changes its layout, so export before drawing the page.
    exports = dict(_exports(chapters, compared, export))
    page = partial(report_html, results, chapters, compared, jobs=jobs)
    write_results(results, folder, page, exports, with_steps="steps" in export, jobs=jobs)


def write_results(
    results: Results,
    folder: Path,
    page: Callable[[], str],
    exports: Mapping[str, str | bytes],
    *,
    with_steps: bool = False,
    jobs: int | None = 1,
) -> None:
    """Writes the files of every run, and replaces the last run's exports with these."""
    digests = {name: _digest(content) for name, content in exports.items()}
    contents = {
        "scores.csv": to_csv(results.scores),
        "summary.csv": to_csv(results.summary),
        **exports,
        "report.html": page(),  # last, so that its charts reuse the memory that the tables needed
    }
    if results.other_placements is not None:
        contents[_OTHER_PLACEMENTS] = to_csv(results.other_placements.scores)
    with locked(folder):
        earlier = _last_exports(folder)
        with ExitStack() as drafts:
            if with_steps:
                draft = drafts.enter_context(replacing(folder / _EXPORTS["steps"]))
                _write_steps(results, draft, jobs)
                digests[_EXPORTS["steps"]] = _digest(draft)
            manifest = json.dumps({**results.manifest, "exports": digests}, indent=1) + "\n"
            contents = {"manifest.json": manifest, **contents}
            write_together({folder / name: content for name, content in contents.items()})
        for name in {JOURNAL_NAME, _OTHER_PLACEMENTS} - contents.keys():
            (folder / name).unlink(missing_ok=True)
        _remove_stale_exports(folder, earlier, digests.keys())


def _last_exports(folder: Path) -> dict[str, str] | None:
    """The digest of each file that the last run exported, or None if it kept no such record."""
    try:
        return dict(json.loads((folder / "manifest.json").read_bytes())["exports"])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _remove_stale_exports(
    folder: Path, earlier: Mapping[str, str] | None, fresh: Collection[str]
) -> None:
    """Removes the last run's exports. A file that has changed may be the user's, and is kept."""
    kept = []
    patterns = _EXPORTS.values() if earlier is None else ("*", "figures/*")
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern)):
        name = path.relative_to(folder).as_posix()
        if name in fresh or not path.is_file() or (earlier is not None and name not in earlier):
            continue
        if earlier is None or earlier[name] != _digest(path):
            kept.append(name)
            continue
        path.unlink()
        if path.parent != folder:
            with suppress(OSError):  # other files are in it
                path.parent.rmdir()
    if kept:
        text = "warning: %s: not from this run, and kept since they may be yours: %s"
        logging.getLogger("gaitbench").warning(text, folder, ", ".join(kept))


def _write_steps(results: Results, path: Path, jobs: int | None) -> None:
    from gaitbench.bench.steps.table import STEP_COLUMNS, step_tables

    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(STEP_COLUMNS) + "\n")
        for table in step_tables(results.plan, results.by_kind, jobs):
            file.write(to_csv(table).partition("\n")[2])


def _digest(content: str | bytes | Path) -> str:
    if isinstance(content, Path):
        with content.open("rb") as file:
            return file_digest(file, sha256).hexdigest()[:16]
    return sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:16]


def _exports(
    chapters: Sequence["Chapter"], compared: SideBySide | None, kinds: Collection[str]
) -> Iterator[tuple[str, str | bytes]]:
    from gaitbench.report.figures import to_bytes
    from gaitbench.report.run_report import credits_of

    if not kinds:
        return
    tables = list(map(compared.table_with_notes, compared.comparisons)) if compared else []
    tables += filter(None, [credits_of(chapters)])
    for chapter in chapters:
        board = chapter.board
        name = board.group + (" (simulated)" if board.simulated_share else "")
        name += " (incomplete)" if board.incomplete else ""
        tables += [table.titled(f"{name}. {table.title}") for table in chapter.tables]
    if "md" in kinds:
        yield "tables.md", "\n\n".join(table.to_markdown() for table in tables) + "\n"
    if "tex" in kinds:
        yield "tables.tex", "\n\n".join(table.to_latex() for table in tables) + "\n"
    for chapter in chapters:
        for (words, figure), kind in product(chapter.figures, set(kinds) & set(_FIGURE_FORMATS)):
            name = re.sub(r"\W+", "-", f"{chapter.board.group} {words}").strip("-").lower()[:150]
            yield f"figures/{name}.{kind}", to_bytes(figure, kind)
