"""Follows a page of the manual in the current folder: its files, edits, programs and commands."""

import io
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from gaitbench.cli import main

_BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', re.MULTILINE)
_STEP = re.compile(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d)\n)?")
_APPEND = "Add to "
_FILE_MAKER = "make_files.py"  # it stands last on its page, but the commands need its files


class Command(NamedTuple):
    line: str
    shown: str
    shown_status: int
    printed: str
    status: int

    def lines_not_printed(self) -> list[str]:
        """The page may leave out whole lines, and marks a shortened line with three dots."""
        patterns = {s: ".*".join(map(re.escape, s.split("..."))) for s in self.shown.splitlines()}
        return [line for line, pattern in patterns.items() if not re.search(pattern, self.printed)]


def follow(page: str) -> Iterator[Command]:
    blocks = sorted(_BLOCK.findall(page), key=lambda block: block[1] != _FILE_MAKER)
    for language, name, body in blocks:
        if language == "diff":
            _edit(Path(name), body)
        elif language == "python" and name in ("", _FILE_MAKER):
            exec(body, {})
        elif name.startswith(_APPEND):
            with Path(name.removeprefix(_APPEND)).open("a", encoding="utf-8") as file:
                file.write(body)
        elif name:
            Path(name).write_text(body, "utf-8")
        elif language == "console":
            for line, shown, status in _STEP.findall(body):
                yield Command(line, shown, int(status or 0), *_execute(shlex.split(line)))


def _edit(path: Path, diff: str) -> None:
    """Replaces the removed lines with the added ones."""
    old, new = ("".join(re.findall(f"(?m)^[{sign}](.*\n)", diff)) for sign in "-+")
    text = path.read_text("utf-8")
    if old not in text:
        raise ValueError(f"{path} does not have the lines that the page removes: {old!r}")
    path.write_text(text.replace(old, new), "utf-8")


def _execute(arguments: list[str]) -> tuple[str, int]:
    if arguments[0] != "gaitbench":
        done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
        return done.stdout, done.returncode
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed):
            main(arguments[1:])
    except SystemExit as ending:
        return printed.getvalue(), int(ending.code or 0)
    return printed.getvalue(), 0
