"""The manual names everything that a user can reach, and its links lead somewhere."""

import re
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

from gaitbench.simulate.settings.route import Action, Hands, RoutePreset
from manual.reference import with_generated_parts

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md"), *(ROOT / "results").glob("*.md")]
every_page = pytest.mark.parametrize("page", sorted(PAGES), ids=lambda p: str(p.relative_to(ROOT)))


def read(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"(?m)^\.\. auto\w+:: (.*)", read("reference/api.md"))
    modules = map(import_module, ("gaitbench", "gaitbench.streaming", "gaitbench.strategies"))
    assert sorted(listed) == sorted(f"{m.__name__}.{name}" for m in modules for name in m.__all__)


def test_every_route_and_action_is_documented():
    actions = get_args(get_args(Action)[0])
    names = [*get_args(RoutePreset), *get_args(Hands)]
    for action in actions:
        names += [*action.model_fields, *get_args(action.model_fields["do"].annotation)]
    by_hand = read("reference/scenario-keys.md").partition("| Preset |")[2]
    assert [name for name in names if f"`{name}`" not in by_hand] == []


@pytest.mark.parametrize("name", ["commands.md", "algorithms.md", "scenario-keys.md"])
def test_the_generated_reference_is_current(name):
    page = read(f"reference/{name}")
    assert "<!-- generated" in page
    assert page == with_generated_parts(page), "run scripts/make_manual.py"


@every_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_code_names_only_pages_that_exist():
    folders = ("gaitbench", "scripts", "benchmarks", "scenarios", "examples")
    files = [
        f for name in folders for f in (ROOT / name).rglob("*") if f.suffix in (".py", ".toml")
    ]
    named = {page for f in files for page in re.findall(r"docs/[\w/-]+\.md", f.read_text("utf-8"))}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []
