"""The help lists the commands by job, and each command's examples are valid."""

import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from gaitbench.cli import app
from gaitbench.cli.help import RARE, description_and_examples

ROOT = typer.main.get_command(app)


def help_of(*command):
    result = CliRunner().invoke(app, [*command, "--help"])
    assert result.exit_code == 0
    return result.output


def test_every_command_is_listed_once_and_the_main_five_come_first():
    listing = help_of().partition("Main commands:")[2].partition("Options:")[0]
    listed = re.findall(r"(?m)^  ([a-z-]+)  ", listing)
    assert sorted(listed) == sorted(ROOT.commands)
    assert listed[:5] == ["run", "explain", "check", "data", "validate"]


@pytest.mark.parametrize("name", ROOT.commands)
def test_a_command_shows_examples_that_its_parser_accepts(name):
    _, examples = description_and_examples(ROOT.commands[name])
    assert any(example.startswith(f"gaitbench {name}") for example in examples)
    for example in examples:
        assert example in help_of(name)
        _, called, *arguments = shlex.split(example, comments=True)
        command = ROOT.commands[called]
        if arguments and hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        command.make_context(called, arguments)  # raises on an unknown option or a missing value


def test_rare_options_come_last():
    usual, _, rare = help_of("run").partition(f"{RARE}:")
    assert "--algorithm" in usual
    assert "--scheduler" in rare
    assert "--scheduler" not in usual
