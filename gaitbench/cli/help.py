"""The layout of `--help`. The manual's page of commands is generated from the same parts."""

import inspect
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMAND_GROUPS = {
    "Main commands": ("run", "explain", "check", "data", "validate"),
    "Work with recordings": ("convert", "analyze", "plot", "trend"),
    "Develop an algorithm": ("check-algorithm", "limits", "tune", "compare", "train"),
    "Test a real-time device": ("firmware", "cue"),
    "Work with the simulation": ("simulate", "fit", "realism", "reproduce"),
    "Look things up": ("list", "cache"),
}
RARE = "Less common options"  # an option names its section as its `rich_help_panel`
_FIRST_SECTIONS = ("Arguments", "Options")


def description_and_examples(command: Any) -> tuple[str, list[str]]:
    """Split a command's docstring at its line 'Examples:'."""
    description, _, examples = inspect.cleandoc(command.help or "").partition("\n\nExamples:\n")
    return description, [line.strip() for line in examples.splitlines()]


def parameter_sections(command: Any, context: Any) -> dict[str, list[tuple[str, str]]]:
    """The usage and help text of each argument and option, by section. Rare options come last."""
    sections: dict[str, list[tuple[str, str]]] = {title: [] for title in _FIRST_SECTIONS}
    for parameter in command.get_params(context):
        usage, text = parameter.get_help_record(context)
        if parameter.param_type_name == "argument":
            sections["Arguments"].append((parameter.metavar, text))
        else:
            title = getattr(parameter, "rich_help_panel", None) or "Options"
            sections.setdefault(title, []).append((usage, text))
    titles = sorted(sections, key=lambda title: title == RARE)
    return {title: sections[title] for title in titles if sections[title]}


class HelpCommand(TyperCommand):
    """Shows examples before the options, and the options in sections."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [*(str(argument.metavar) for argument in arguments), "[OPTIONS]"]

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, formatter)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, rows in parameter_sections(self, ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


class HelpGroup(TyperGroup):
    """Lists the commands by job."""

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_description(self, formatter)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = {"Commands": tuple(self.commands)} if ctx.parent else COMMAND_GROUPS
        width = max(map(len, self.commands))
        for title, names in groups.items():
            summaries = (str(self.commands[name].help).splitlines()[0] for name in names)
            with formatter.section(title):
                rows = zip((name.ljust(width) for name in names), summaries, strict=True)
                formatter.write_dl(list(rows))
        with formatter.section("Options"):
            formatter.write_dl(parameter_sections(self, ctx)["Options"])


def _write_description(command: Any, formatter: Any) -> None:
    description, examples = description_and_examples(command)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(description)
    with formatter.section("Examples"):
        for line in examples:
            formatter.write(f"  {line}\n")  # not wrapped, so that it can be copied
