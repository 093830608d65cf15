"""Renders self-contained HTML pages, in which all content is escaped, and their credits."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from gaitbench.formats.public.catalogue import public_studies
from gaitbench.report.tables import Table

TEMPLATES = Path(__file__).with_name("templates")


def render(template: Path, **content: Any) -> str:
    """The template may extend and import those in `TEMPLATES`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template.name).render(content)


def credits_table(studies: Iterable[str | None]) -> Table | None:
    """The citations and licences of the public studies among these, or None if there are none."""
    rows = [[s.name, s.citation, s.licence, s.about_truth] for s in public_studies(studies)]
    headers = ["data set", "please cite", "licence", "ground truth"]
    return Table("Public data sets", headers, rows, text_columns=4) if rows else None
