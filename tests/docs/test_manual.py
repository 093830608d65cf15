"""Follows the manual to the letter, and compares what it shows with what the commands print."""

import re
from pathlib import Path

import pytest

from manual.examples import Command, follow

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
}
WITH_EXAMPLES = [name for name, page in PAGES.items() if re.search("```(console|python\n)", page)]
DOWNLOAD = re.compile(r"(?s)```console\n\$ gaitbench data get.*?```")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, reports_without_figures):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def check(page):
    commands = list(follow(page))
    assert len(commands) == len(re.findall(r"(?m)^\$ (?!echo)", page))
    for command in commands:
        assert command.status == command.shown_status, command.printed
        assert command.lines_not_printed() == [], command.printed
    assert [name for name in re.findall(r"images/(.+)\)", page) if not Path(name).exists()] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_page_works_as_written(name):
    check(DOWNLOAD.sub("", PAGES[name]))


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if DOWNLOAD.search(page)])
def test_a_page_works_on_public_data(name, mirrored):
    up_to_download = PAGES[name][: DOWNLOAD.search(PAGES[name]).end()]
    check(re.sub(r"(?s)```console\n(?!\$ gaitbench data get).*?```|!\[.*?\)", "", up_to_download))


def test_an_outdated_line_is_noticed():
    command = Command("gaitbench run", "F1 0.9 ... trials\nF1 0.8\n", 0, "F1 0.9 on 4 trials\n", 0)
    assert command.lines_not_printed() == ["F1 0.8"]
